//! Wakers that are collected under a spin lock and called after it is released.

use std::mem::{self, MaybeUninit};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::task::Waker;

/// A loop stops to wake this many. Loom's models are too small to fill more than 2.
const FULL: usize = if cfg!(loom) { 2 } else { 32 };
/// Room for the few single signals that may follow a loop.
const SLACK: usize = 4;

pub(super) struct Batch {
    /// The first `len` are initialized.
    wakers: [MaybeUninit<Waker>; FULL + SLACK],
    len: usize,
}

impl Batch {
    #[inline]
    pub(super) fn new() -> Self {
        Self { wakers: [const { MaybeUninit::uninit() }; FULL + SLACK], len: 0 }
    }

    #[inline]
    pub(super) fn is_full(&self) -> bool {
        self.len >= FULL
    }

    #[inline]
    pub(super) fn push(&mut self, waker: Waker) {
        self.wakers[self.len].write(waker);
        self.len += 1;
    }

    /// Takes back the waker that was added last.
    #[inline]
    pub(super) fn pop(&mut self) -> Option<Waker> {
        self.len = self.len.checked_sub(1)?;
        // SAFETY: the slot was below `len`, and no longer is.
        Some(unsafe { self.wakers[self.len].assume_init_read() })
    }

    /// Wakes each task in the order it was added, and empties the batch.
    #[inline(always)]
    pub(super) fn wake_all(&mut self) {
        if self.len > 1 {
            self.wake_several();
        } else if let Some(waker) = self.pop() {
            wake(waker);
        }
    }

    #[inline(never)]
    fn wake_several(&mut self) {
        for slot in &self.wakers[..mem::take(&mut self.len)] {
            // SAFETY: the slot was below `len`, which is now 0, so it is read once.
            wake(unsafe { slot.assume_init_read() });
        }
    }
}

/// Wakes another task. A panic in its waker stops here.
#[inline(never)]
pub(crate) fn wake(waker: Waker) {
    contain(|| waker.wake());
}

/// Runs code that belongs to another task, and stops its panic here.
///
/// The panic hook has reported it by then. Unwinding further would punish a
/// bystander that is halfway through serving other waiters.
#[inline]
pub(crate) fn contain(foreign: impl FnOnce()) {
    /// A payload can panic again as it is dropped.
    #[cold]
    #[inline(never)]
    fn discard(payload: Box<dyn Send>) {
        mem::forget(catch_unwind(AssertUnwindSafe(|| drop(payload))));
    }
    catch_unwind(AssertUnwindSafe(foreign)).unwrap_or_else(|payload| discard(payload));
}
