//! What a process asks of tokio's scheduler. Without the feature `tokio`, nothing.

/// Turns that a task pays for at once, which keeps the budget off the fast path.
pub(super) const TURNS_PER_CHARGE: u8 = 32;

pub(super) use imp::{charge_turns, has_other_workers};

#[cfg(all(feature = "tokio", not(loom)))]
mod imp {
    use crate::backend;
    use std::task::{Context, Poll, Waker};
    use tokio::runtime::Handle;
    use tokio::task::coop;

    /// The same rate as `wait::budget`, one unit for 16 operations.
    const UNITS: u8 = super::TURNS_PER_CHARGE / 16;

    /// Pays for the last run of turns. Returns `false` if the task should yield.
    #[inline]
    pub(crate) fn charge_turns() -> bool {
        let spend = |_| {
            coop::has_budget_remaining()
                && coop::poll_proceed(&mut Context::from_waker(Waker::noop()))
                    .map(|unit| unit.made_progress())
                    == Poll::Ready(())
        };
        !backend::is_native() || (0..UNITS).all(spend)
    }

    /// Whether the caller is a task that another worker could take.
    pub(crate) fn has_other_workers() -> bool {
        backend::is_native()
            && tokio::task::try_id().is_some()
            && Handle::try_current().is_ok_and(|runtime| runtime.metrics().num_workers() > 1)
    }
}

#[cfg(not(all(feature = "tokio", not(loom))))]
mod imp {
    pub(crate) fn charge_turns() -> bool {
        true
    }

    pub(crate) fn has_other_workers() -> bool {
        false
    }
}
