//! Tokio's cooperative budget, which makes a task that never waits still yield.
//!
//! Every operation looks at the budget, but only one in [`BATCH`] spends from
//! it: tokio's yield costs far more than an uncontended lock. Without the
//! feature `tokio` there is no budget.

use std::task::{Context, Poll};

#[cfg(all(feature = "tokio", not(loom)))]
const BATCH: u8 = 16;

/// Charges one operation. Returns `false` if the task should yield.
#[cfg(all(feature = "tokio", not(loom)))]
#[inline]
#[must_use]
pub(crate) fn charge() -> bool {
    use crate::backend;
    use tokio::task::coop;

    #[cold]
    fn spend() {
        let mut cx = Context::from_waker(std::task::Waker::noop());
        if let Poll::Ready(unit) = coop::poll_proceed(&mut cx) {
            unit.made_progress();
        }
    }

    if !backend::is_native() {
        return true;
    }
    if !coop::has_budget_remaining() {
        return false;
    }
    let uncharged = backend::with_local(|local| {
        local.uncharged.set(local.uncharged.get().wrapping_add(1));
        local.uncharged.get()
    });
    if uncharged % BATCH == 0 {
        spend();
    }
    true
}

#[cfg(not(all(feature = "tokio", not(loom))))]
#[inline]
#[must_use]
pub(crate) fn charge() -> bool {
    true
}

/// Yields by waking the task itself. Tokio's own yield defers the wake-up to its
/// scheduler, which never runs while a nested executor blocks the thread.
#[cold]
pub(crate) fn yield_now<T>(cx: &Context<'_>) -> Poll<T> {
    cx.waker().wake_by_ref();
    Poll::Pending
}

/// The one charge of an operation that is made of several steps.
#[derive(Default)]
pub(crate) struct Charge {
    paid: bool,
}

impl Charge {
    /// Passes on the outcome of a step. A step that parks settles the charge.
    #[inline]
    pub(crate) fn step<T>(&mut self, outcome: Poll<T>) -> Poll<T> {
        self.paid |= outcome.is_pending();
        outcome
    }

    /// Charges the operation if that is still due. It is pending at most once.
    #[inline]
    pub(crate) fn poll(&mut self, cx: &Context<'_>) -> Poll<()> {
        if std::mem::replace(&mut self.paid, true) || charge() {
            Poll::Ready(())
        } else {
            yield_now(cx)
        }
    }
}
