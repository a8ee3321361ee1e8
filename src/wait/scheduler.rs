//! Everything that the crate asks of tokio.

use crate::backend;
use std::task::{Context, Poll, Waker};
use tokio::runtime::Handle;
use tokio::task::coop;

/// Whether tokio's rules can apply to the caller.
#[inline]
pub(super) fn is_present() -> bool {
    backend::is_native()
}

#[inline]
pub(super) fn has_budget() -> bool {
    coop::has_budget_remaining()
}

/// Spends one unit of a budget that has some left.
#[cold]
pub(super) fn spend() {
    if let Poll::Ready(unit) = coop::poll_proceed(&mut Context::from_waker(Waker::noop())) {
        unit.made_progress();
    }
}

/// Whether the caller is a task of a runtime with several workers.
pub(crate) fn has_other_workers() -> bool {
    is_present()
        && tokio::task::try_id().is_some()
        && Handle::try_current().is_ok_and(|runtime| runtime.metrics().num_workers() > 1)
}
