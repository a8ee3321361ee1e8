//! The memory of a pool, and a node's way into it.

use super::BuildErrorKind;
use super::node::Cursors;
use super::plan::Plan;
use super::pools::Seat;
use crate::backend::UnsafeCell;
use std::hint::black_box;
use std::sync::Arc;

/// The buffers of one pool. Only a firing with a [`Seat`] may reach into them.
pub(crate) struct Buffers<T>(Arc<[UnsafeCell<T>]>);

// SAFETY: a buffer goes from one writer to the next as if it were sent. Firings that
// overlap on a buffer only read, and both ways to ask for that demand `T: Sync`.
unsafe impl<T: Send> Sync for Buffers<T> {}
// SAFETY: as for `Sync`, and the last handle drops the buffers on its own thread.
unsafe impl<T: Send> Send for Buffers<T> {}

impl<T> Buffers<T> {
    /// Adds a pool to `plan`, and makes its buffers unless the plan is refused.
    pub(crate) fn add(
        plan: &mut Plan,
        name: &str,
        count: usize,
        mut init: impl FnMut() -> T,
    ) -> (usize, Self) {
        // An `Arc` that cannot be allocated aborts the program, so a `Vec` asks first.
        let fits = || black_box(&mut Vec::<T>::new()).try_reserve_exact(count).is_ok();
        if plan.admits_pool(name, count) && !fits() {
            let size = size_of::<T>();
            let message = format!("no memory for {count} buffers of {size} bytes in pool `{name}`");
            plan.refuse(BuildErrorKind::TooLarge, message);
        }
        let made = if plan.is_refused() { 0 } else { count };
        let cells = (0..made).map(|_| UnsafeCell::new(init())).collect();
        // The pool is added last, so a panic in `init` leaves the plan as it was.
        (plan.pool(name, count), Self(cells))
    }

    /// The buffer of the seat's firing that is `ahead` of its next, to read.
    #[inline]
    pub(super) fn read(&self, seat: &Seat, ahead: usize) -> *const T {
        self.0[seat.buffer(ahead)].with(|buffer| buffer)
    }

    /// The same, to write.
    #[inline]
    pub(super) fn write(&self, seat: &Seat, ahead: usize) -> *mut T {
        debug_assert!(seat.writes);
        self.0[seat.buffer(ahead)].with_mut(|buffer| buffer)
    }
}

/// A seat, and the pool that it is in.
// It is `pub` for the sealed traits of `pipeline`, and is not exported.
#[expect(missing_debug_implementations, reason = "it cannot be named outside the crate")]
pub struct Ring<T> {
    buffers: Buffers<T>,
    seat: Seat,
}

impl<T> Ring<T> {
    pub(crate) fn new(buffers: &Buffers<T>, seat: Seat) -> Self {
        Self { buffers: Buffers(Arc::clone(&buffers.0)), seat }
    }

    #[inline]
    pub(crate) fn read(&self, ahead: usize) -> *const T {
        self.buffers.read(&self.seat, ahead)
    }

    #[inline]
    pub(crate) fn write(&self, ahead: usize) -> *mut T {
        self.buffers.write(&self.seat, ahead)
    }
}

impl<T> Cursors for Ring<T> {
    #[inline]
    fn advance(&mut self, firings: usize) {
        self.seat.advance(firings);
    }
}

impl<A, B> Cursors for (Ring<A>, Ring<B>) {
    #[inline]
    fn advance(&mut self, firings: usize) {
        self.0.advance(firings);
        self.1.advance(firings);
    }
}
