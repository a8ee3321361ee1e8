//! Times a holder that has overtaken a waiter, which only short holds may do often.
//!
//! Only the tasks of a runtime with several workers read the clock. Everywhere else the crate is
//! deterministic, and every hold that is timed counts as long.

use crate::wait::scheduler::has_other_workers;
use std::sync::LazyLock;
use std::time::Instant;

/// A lock that is held for this long is taken to be held across an `.await`.
const LONG_HOLD_NANOS: u64 = 20_000;

#[derive(Clone, Copy)]
pub(super) struct HoldTimer {
    /// When the hold becomes long, or 0 where there is no clock.
    deadline: u64,
}

impl HoldTimer {
    pub(super) fn start() -> Self {
        Self { deadline: if has_other_workers() { now() + LONG_HOLD_NANOS } else { 0 } }
    }

    pub(super) fn is_long(self) -> bool {
        self.deadline == 0 || now() >= self.deadline
    }
}

/// Nanoseconds since the first reading.
fn now() -> u64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed().as_nanos() as u64
}
