//! Typed names for a pool and for the access to its buffers.

use super::buffers::Buffers;
use super::builder::Id;
use super::node::Cursors;
use super::pools::Seat;
use std::any::Any;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

macro_rules! typed_id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        pub struct $name<T>(pub(super) Id, pub(super) PhantomData<fn(T) -> T>);

        impl<T> Clone for $name<T> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<T> Copy for $name<T> {}

        impl<T> fmt::Debug for $name<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_tuple(stringify!($name)).field(&self.0).finish()
            }
        }
    };
}

typed_id! {
    /// Names a pool of buffers of type `T`, from [`Builder::pool`](super::Builder::pool).
    Pool
}
typed_id! {
    /// Gets a `&T` from a [`Firing`](super::Firing) of any node that uses the pool.
    ReadPort
}
typed_id! {
    /// Gets a `&mut T` from a [`Firing`](super::Firing) of any node that writes the pool.
    WritePort
}

/// A pool's [`Buffers`], whatever their type.
pub(super) type AnyBuffers = Arc<dyn Any + Send + Sync>;

/// The pools that one node uses, in order.
// It is `pub` for the sealed trait, and is not exported.
#[expect(missing_debug_implementations, reason = "it cannot be named outside the crate")]
pub struct Seats {
    pub(super) graph: usize,
    pub(super) seats: Box<[(Seat, AnyBuffers)]>,
}

impl Seats {
    #[track_caller]
    fn find<T: 'static>(&self, pool: Id) -> (&Seat, &Buffers<T>) {
        let pool = pool.index_in(self.graph);
        let Ok(found) = self.seats.binary_search_by_key(&pool, |(seat, _)| seat.pool) else {
            panic!("the firing node does not use this port's pool");
        };
        let (seat, buffers) = &self.seats[found];
        (seat, buffers.downcast_ref().expect("the port belongs to another graph"))
    }
}

impl Cursors for Seats {
    fn advance(&mut self, firings: usize) {
        self.seats.iter_mut().for_each(|(seat, _)| seat.advance(firings));
    }
}

/// What [`Firing::get`](super::Firing::get) takes: a port, or a tuple of up to six.
/// Tuples may nest. The trait is sealed.
pub trait Ports: Copy + sealed::Sealed {
    /// `&T` for a [`ReadPort`], `&mut T` for a [`WritePort`], and a tuple for a tuple.
    type Buffers<'a>;

    /// Calls `visit` with the index of each port's pool.
    #[doc(hidden)]
    fn each_pool(self, visit: &mut impl FnMut(usize));

    /// # Safety
    ///
    /// The node of `seats` is firing for all of `'a`, no pool is named twice, and
    /// none of its buffers is borrowed already.
    #[doc(hidden)]
    unsafe fn borrow<'a>(self, seats: &'a Seats) -> Self::Buffers<'a>;
}

mod sealed {
    pub trait Sealed {}
}

impl<T> sealed::Sealed for ReadPort<T> {}

impl<T: Sync + 'static> Ports for ReadPort<T> {
    type Buffers<'a> = &'a T;

    fn each_pool(self, visit: &mut impl FnMut(usize)) {
        visit(self.0.index);
    }

    #[track_caller]
    unsafe fn borrow(self, seats: &Seats) -> &T {
        let (seat, buffers) = seats.find::<T>(self.0);
        // SAFETY: the node is firing and has a seat, so no other firing writes the buffer.
        unsafe { &*buffers.read(seat, 0) }
    }
}

impl<T> sealed::Sealed for WritePort<T> {}

impl<T: 'static> Ports for WritePort<T> {
    type Buffers<'a> = &'a mut T;

    fn each_pool(self, visit: &mut impl FnMut(usize)) {
        visit(self.0.index);
    }

    #[track_caller]
    unsafe fn borrow(self, seats: &Seats) -> &mut T {
        let (seat, buffers) = seats.find::<T>(self.0);
        assert!(seat.writes, "the firing node may only read this port's pool");
        // SAFETY: the node is firing and its seat writes, so no other firing uses the
        // buffer. The caller makes no other reference to it.
        unsafe { &mut *buffers.write(seat, 0) }
    }
}

macro_rules! tuple_of_ports {
    ($($port:ident $index:tt),*) => {
        impl<$($port: Ports),*> sealed::Sealed for ($($port,)*) {}

        impl<$($port: Ports),*> Ports for ($($port,)*) {
            type Buffers<'a> = ($($port::Buffers<'a>,)*);

            fn each_pool(self, visit: &mut impl FnMut(usize)) {
                $(self.$index.each_pool(visit);)*
            }

            #[track_caller]
            unsafe fn borrow<'a>(self, seats: &'a Seats) -> Self::Buffers<'a> {
                // SAFETY: the caller's promise covers each part.
                unsafe { ($(self.$index.borrow(seats),)*) }
            }
        }
    };
}

tuple_of_ports!(A 0, B 1);
tuple_of_ports!(A 0, B 1, C 2);
tuple_of_ports!(A 0, B 1, C 2, D 3);
tuple_of_ports!(A 0, B 1, C 2, D 3, E 4);
tuple_of_ports!(A 0, B 1, C 2, D 3, E 4, F 5);
