//! Tokio's cooperative budget, which makes a task that never waits still yield.
//!
//! Every operation looks at the budget, but only one in [`OPERATIONS_PER_UNIT`] spends
//! from it: tokio's yield costs far more than an uncontended lock.

use super::scheduler;
use crate::backend;
use std::task::{Context, Poll};

const OPERATIONS_PER_UNIT: u8 = 16;

/// Charges one operation. Returns `false` if the task should yield.
#[inline]
#[must_use]
pub(crate) fn charge() -> bool {
    if !scheduler::is_present() {
        return true;
    }
    if !scheduler::has_budget() {
        return false;
    }
    let uncharged = backend::with_local(|local| {
        local.uncharged.set(local.uncharged.get().wrapping_add(1));
        local.uncharged.get()
    });
    if uncharged.is_multiple_of(OPERATIONS_PER_UNIT) {
        scheduler::spend();
    }
    true
}

/// Like [`charge`], for a caller that has counted this many operations by itself.
#[inline]
#[must_use]
pub(crate) fn charge_many(operations: u8) -> bool {
    let pay = |_| scheduler::has_budget().then(scheduler::spend).is_some();
    !scheduler::is_present() || (0..operations / OPERATIONS_PER_UNIT).all(pay)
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
