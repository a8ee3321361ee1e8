//! One slot of the ring.

use super::word::Stamp;
use crate::backend::Ordering::Release;
use crate::backend::{AtomicU64, UnsafeCell};
use std::mem::MaybeUninit;

pub(super) struct Slot<T> {
    pub(super) stamp: AtomicU64,
    /// Set while the stamp is `single`.
    value: UnsafeCell<MaybeUninit<T>>,
}

impl<T> Slot<T> {
    /// A slot that waits for the item at `position`.
    pub(super) fn new(position: u64) -> Self {
        Self {
            stamp: AtomicU64::new(Stamp::free(position).0),
            value: UnsafeCell::new(MaybeUninit::uninit()),
        }
    }

    /// # Safety
    ///
    /// The slot is stamped `free`, and the caller moved the tail past that position.
    #[inline]
    pub(super) unsafe fn fill(&self, free: Stamp, value: T) {
        // SAFETY: the slot is the caller's alone until it is stamped.
        self.value.with_mut(|cell| unsafe { cell.write(MaybeUninit::new(value)) });
        self.stamp.store(free.filled().0, Release);
    }

    /// Takes the item, and leaves the slot to the one at `next_position`.
    ///
    /// # Safety
    ///
    /// The caller saw a single item here, and then moved the head past it.
    #[inline]
    pub(super) unsafe fn empty(&self, next_position: u64) -> T {
        // SAFETY: the item is the caller's alone, and is read once.
        let value = self.value.with(|cell| unsafe { (*cell).assume_init_read() });
        self.free(next_position);
        value
    }

    #[inline]
    pub(super) fn free(&self, next_position: u64) {
        self.stamp.store(Stamp::free(next_position).0, Release);
    }
}
