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
    /// Slots that are free for the first lap, unless there is no memory. They are all zeros, which
    /// the system provides only as each page is used.
    #[cfg(not(loom))]
    pub(super) fn allocate(count: std::num::NonZeroUsize) -> Option<Box<[Self]>> {
        let layout = std::alloc::Layout::array::<Self>(count.get()).ok()?;
        // SAFETY: a slot has a stamp, so the layout is not empty.
        let first = std::ptr::NonNull::new(unsafe { std::alloc::alloc_zeroed(layout) })?;
        let slots = std::ptr::slice_from_raw_parts_mut(first.as_ptr().cast(), count.get());
        // SAFETY: the layout is that of the box. An atomic word may be all zeros on each backend.
        Some(unsafe { Box::from_raw(slots) })
    }

    #[cfg(loom)]
    pub(super) fn allocate(count: std::num::NonZeroUsize) -> Option<Box<[Self]>> {
        let value = || UnsafeCell::new(MaybeUninit::uninit());
        Some((0..count.get()).map(|_| Self { stamp: AtomicU64::new(0), value: value() }).collect())
    }

    /// # Safety
    ///
    /// The slot is stamped `free`, and the caller moved the tail past that position.
    #[inline]
    pub(super) unsafe fn fill(&self, free: Stamp, value: T) {
        // SAFETY: the slot is the caller's alone until it is stamped.
        unsafe { self.value.with_mut(|cell| cell.cast::<T>()).write(value) };
        self.stamp.store(free.filled().0, Release);
    }

    /// The item, which must be moved out before the slot is freed.
    ///
    /// # Safety
    ///
    /// The caller saw a single item here, then moved the head past it, and calls this once.
    #[inline]
    pub(super) unsafe fn read(&self) -> T {
        // SAFETY: the item is the caller's alone, and is read once.
        unsafe { self.value.with(|cell| cell.cast::<T>()).read() }
    }

    #[inline]
    pub(super) fn free(&self, next: Stamp) {
        self.stamp.store(next.0, Release);
    }
}
