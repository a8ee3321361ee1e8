//! The backend for the loom model checker. `native.rs` documents each name.

use super::{Local, Ordering};
use std::pin::Pin;
use std::time::Duration;

pub(crate) use loom::cell::UnsafeCell;
#[cfg(test)]
pub(crate) use loom::sync::atomic::AtomicBool;
pub(crate) use loom::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize, fence};
pub(crate) use loom::thread::{yield_now, yield_now as relax_briefly};
pub(crate) use std::thread::panicking;

/// A lock that loom knows to block: it cannot bound two threads that spin at
/// once. The real lock has a model of its own in `spinlock.rs`.
pub(crate) struct SpinLock {
    guard: std::cell::Cell<Option<loom::sync::MutexGuard<'static, ()>>>,
    mutex: loom::sync::Mutex<()>,
}

// SAFETY: only the holder of `mutex` touches `guard`, and loom runs all of a
// model's threads on one real thread.
unsafe impl Send for SpinLock {}
// SAFETY: as for `Send`.
unsafe impl Sync for SpinLock {}

impl SpinLock {
    pub(crate) fn new() -> Self {
        Self { guard: std::cell::Cell::new(None), mutex: loom::sync::Mutex::new(()) }
    }

    pub(crate) fn lock(&self) {
        // SAFETY: a holder keeps `self` borrowed until `unlock` drops the guard.
        let mutex: &'static loom::sync::Mutex<()> = unsafe { &*std::ptr::from_ref(&self.mutex) };
        self.guard.set(Some(mutex.lock().unwrap()));
    }

    pub(crate) unsafe fn unlock(&self) {
        drop(self.guard.take());
    }
}

pub(crate) fn waiter_word(value: u32) -> AtomicU32 {
    AtomicU32::new(value)
}

pub(crate) fn seq_cst_order() {
    fence(Ordering::SeqCst);
}

/// One round reaches both outcomes of a spin.
pub(crate) fn spin_rounds(wanted: u32) -> u32 {
    wanted.min(1)
}

pub(crate) fn spin_hint() {}

pub(crate) fn stop_point() {}

pub(crate) fn rank(word: &AtomicU32) -> u64 {
    std::ptr::from_ref(word).addr() as u64
}

pub(crate) fn sleep(_: Duration) {
    yield_now();
}

pub(crate) fn with_local<R>(f: impl FnOnce(&Local) -> R) -> R {
    loom::thread_local!(static LOCAL: Local = Local::new());
    LOCAL.with(f)
}

pub(crate) fn processor_index() -> usize {
    // Not a loom atomic: choosing an index must not order the model's threads.
    loom::lazy_static!(static ref NEXT: std::sync::atomic::AtomicUsize = 0.into(););
    loom::thread_local!(static INDEX: usize = NEXT.fetch_add(1, Ordering::Relaxed));
    INDEX.with(|index| *index)
}

/// Loom has no clock, so a timeout never expires.
pub(crate) fn block_on<F: Future>(future: Pin<&mut F>, _: Option<Duration>) -> Option<F::Output> {
    Some(loom::future::block_on(future))
}
