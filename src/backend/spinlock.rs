//! The syncbit on real hardware: test-and-test-and-set.
//!
//! It is held for a few pointer writes and never across user code, so a waiter
//! that fails for long has met a preempted holder and gives up its core.

use super::Ordering::{Acquire, Relaxed, Release};
use super::const_fn;
use super::imp::{AtomicU32, relax};

/// A short internal lock that guards no data of its own.
pub(crate) struct SpinLock {
    /// 1 while held. The `Acquire` in `try_lock` pairs with the `Release` in `unlock`.
    held: AtomicU32,
}

impl SpinLock {
    const_fn! {
        pub(crate) const fn new() -> Self {
            Self { held: AtomicU32::new(0) }
        }
    }

    #[inline]
    pub(crate) fn lock(&self) {
        if !self.try_lock() {
            self.lock_contended();
        }
    }

    #[inline]
    pub(super) fn try_lock(&self) -> bool {
        self.held.compare_exchange(0, 1, Acquire, Relaxed).is_ok()
    }

    #[cold]
    fn lock_contended(&self) {
        let mut failures = 0u32;
        loop {
            relax(failures);
            if self.held.load(Relaxed) == 0 && self.try_lock() {
                return;
            }
            failures = failures.saturating_add(1);
        }
    }

    /// # Safety
    ///
    /// The caller holds the lock.
    #[inline]
    pub(crate) unsafe fn unlock(&self) {
        self.held.store(0, Release);
    }
}

#[cfg(all(test, loom))]
mod tests {
    use super::SpinLock;
    use loom::cell::Cell;
    use std::rc::Rc;

    #[test]
    fn holders_exclude_and_see_each_other() {
        loom::model(|| {
            let shared = Rc::new((SpinLock::new(), Cell::new(0)));
            let bump = |(lock, count): &(SpinLock, Cell<u32>)| {
                lock.lock();
                count.set(count.get() + 1);
                // SAFETY: locked two lines above.
                unsafe { lock.unlock() };
            };
            let theirs = Rc::clone(&shared);
            let other = loom::thread::spawn(move || bump(&theirs));
            bump(&shared);
            other.join().unwrap();
            assert_eq!(shared.1.get(), 2);
        });
    }
}
