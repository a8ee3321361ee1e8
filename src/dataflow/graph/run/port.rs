//! From a port to the buffer that it stands for in a firing.

use super::buffers::Buffers;
use super::node::Cursors;
use crate::dataflow::graph::build::{Id, PoolRight, ReadPort, WritePort};
use std::any::Any;
use std::sync::Arc;

/// A pool's [`Buffers`], whatever their type.
pub(in crate::dataflow::graph) type AnyBuffers = Arc<dyn Any + Send + Sync>;

/// The pools that one node uses, in order.
// It is `pub` for the sealed trait, and is not exported.
#[expect(missing_debug_implementations, reason = "it cannot be named outside the crate")]
pub struct PoolRights {
    pub(in crate::dataflow::graph) graph: usize,
    pub(in crate::dataflow::graph) rights: Box<[(PoolRight, AnyBuffers)]>,
}

impl PoolRights {
    #[track_caller]
    fn find<T: 'static>(&self, pool: Id) -> (&PoolRight, &Buffers<T>) {
        let pool = pool.index_in(self.graph);
        let Ok(found) = self.rights.binary_search_by_key(&pool, |(right, _)| right.pool) else {
            panic!("the firing node does not use this port's pool");
        };
        let (right, buffers) = &self.rights[found];
        (right, buffers.downcast_ref().expect("the port belongs to another graph"))
    }
}

impl Cursors for PoolRights {
    fn advance(&mut self, firings: usize) {
        self.rights.iter_mut().for_each(|(right, _)| right.advance(firings));
    }
}

/// What [`Firing::get`](crate::graph::Firing::get) takes: a port, or a tuple of up to six.
/// Tuples may nest. The trait is sealed.
pub trait Ports: Copy + sealed::Sealed {
    /// `&T` for a [`ReadPort`], `&mut T` for a [`WritePort`], and a tuple for a tuple.
    type Buffers<'a>;

    /// Calls `visit` with the index of each port's pool.
    #[doc(hidden)]
    fn each_pool(self, visit: &mut impl FnMut(usize));

    /// # Safety
    ///
    /// The node of `rights` is firing for all of `'a`, no pool is named twice, and
    /// none of its buffers is borrowed already.
    #[doc(hidden)]
    unsafe fn borrow<'a>(self, rights: &'a PoolRights) -> Self::Buffers<'a>;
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
    unsafe fn borrow(self, rights: &PoolRights) -> &T {
        let (right, buffers) = rights.find::<T>(self.0);
        // SAFETY: the node is firing and has a right, so no other firing writes the buffer.
        unsafe { &*buffers.read(right, 0) }
    }
}

impl<T> sealed::Sealed for WritePort<T> {}

impl<T: 'static> Ports for WritePort<T> {
    type Buffers<'a> = &'a mut T;

    fn each_pool(self, visit: &mut impl FnMut(usize)) {
        visit(self.0.index);
    }

    #[track_caller]
    unsafe fn borrow(self, rights: &PoolRights) -> &mut T {
        let (right, buffers) = rights.find::<T>(self.0);
        assert!(right.writes, "the firing node may only read this port's pool");
        // SAFETY: the node is firing and its right writes, so no other firing uses the
        // buffer. The caller makes no other reference to it.
        unsafe { &mut *buffers.write(right, 0) }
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
            unsafe fn borrow<'a>(self, rights: &'a PoolRights) -> Self::Buffers<'a> {
                // SAFETY: the caller may borrow the whole, and so each part.
                unsafe { ($(self.$index.borrow(rights),)*) }
            }
        }
    };
}

tuple_of_ports!(A 0, B 1);
tuple_of_ports!(A 0, B 1, C 2);
tuple_of_ports!(A 0, B 1, C 2, D 3);
tuple_of_ports!(A 0, B 1, C 2, D 3, E 4);
tuple_of_ports!(A 0, B 1, C 2, D 3, E 4, F 5);
