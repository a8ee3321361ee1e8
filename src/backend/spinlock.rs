//! The crate's internal lock: test-and-test-and-set, with exponential back-off.
//!
//! It is held for a few pointer writes and never across user code. A queue lock would make less
//! traffic, but would stall behind each waiter that is preempted. With back-off, `n` contenders
//! make about `n log n` tries, and one that fails for long gives up its core.

use super::Ordering::{Acquire, Relaxed, Release};
use super::imp::AtomicBool;
use super::{back_off, const_fn};

/// A short lock that guards no data of its own.
pub(crate) struct SpinLock {
    /// The `Acquire` in `try_lock` pairs with the `Release` in `unlock`.
    held: AtomicBool,
}

impl SpinLock {
    const_fn! {
        pub(crate) const fn new() -> Self {
            Self { held: AtomicBool::new(false) }
        }
    }

    #[inline]
    pub(crate) fn lock(&self) {
        self.lock_observed(|_| {});
    }

    /// The same, telling `before` of each access to the word, and whether it writes.
    #[inline]
    pub(super) fn lock_observed(&self, before: impl Fn(bool)) {
        before(true);
        if !self.try_lock() {
            self.lock_contended(before);
        }
    }

    #[inline]
    pub(super) fn try_lock(&self) -> bool {
        self.held.compare_exchange(false, true, Acquire, Relaxed).is_ok()
    }

    #[cold]
    fn lock_contended(&self, before: impl Fn(bool)) {
        for failures in (0..u32::MAX).chain(std::iter::repeat(u32::MAX)) {
            back_off(failures);
            #[cfg(loom)]
            super::yield_now();
            before(false);
            if !self.held.load(Relaxed) {
                before(true);
                if self.try_lock() {
                    return;
                }
            }
        }
    }

    /// # Safety
    ///
    /// The caller holds the lock.
    #[inline]
    pub(crate) unsafe fn unlock(&self) {
        self.held.store(false, Release);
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
