//! The memory of a pool, and a node's way into it.

use super::node::Cursors;
use crate::backend::UnsafeCell;
use crate::dataflow::graph::build::{BuildErrorKind, Plan, PoolRight};
use std::hint::black_box;
use std::sync::Arc;

/// The buffers of one pool. Only a firing with a [`PoolRight`] may reach into them.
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

    /// The buffer of the right's firing that is `ahead` of its next, to read.
    #[inline]
    pub(in crate::dataflow::graph) fn read(&self, right: &PoolRight, ahead: usize) -> *const T {
        self.0[right.buffer(ahead)].with(|buffer| buffer)
    }

    /// The same, to write.
    #[inline]
    pub(in crate::dataflow::graph) fn write(&self, right: &PoolRight, ahead: usize) -> *mut T {
        debug_assert!(right.writes);
        self.0[right.buffer(ahead)].with_mut(|buffer| buffer)
    }
}

/// A right, and the pool that it is in.
// It is `pub` for the sealed traits of `pipeline`, and is not exported.
#[expect(missing_debug_implementations, reason = "it cannot be named outside the crate")]
pub struct PoolCursor<T> {
    buffers: Buffers<T>,
    right: PoolRight,
}

impl<T> PoolCursor<T> {
    pub(crate) fn new(buffers: &Buffers<T>, right: PoolRight) -> Self {
        Self { buffers: Buffers(Arc::clone(&buffers.0)), right }
    }

    #[inline]
    pub(crate) fn read(&self, ahead: usize) -> *const T {
        self.buffers.read(&self.right, ahead)
    }

    #[inline]
    pub(crate) fn write(&self, ahead: usize) -> *mut T {
        self.buffers.write(&self.right, ahead)
    }
}

impl<T> Cursors for PoolCursor<T> {
    #[inline]
    fn advance(&mut self, firings: usize) {
        self.right.advance(firings);
    }
}

impl<A, B> Cursors for (PoolCursor<A>, PoolCursor<B>) {
    #[inline]
    fn advance(&mut self, firings: usize) {
        self.0.advance(firings);
        self.1.advance(firings);
    }
}
