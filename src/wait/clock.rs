//! The clock, which only the workers of a multi-threaded runtime read.
//!
//! Everywhere else the crate is deterministic, and assumes the worst about time.

use super::scheduler::has_other_workers;
use std::sync::LazyLock;
use std::time::Instant;

/// A lock that is held for this long is taken to be held across an `.await`.
const LONG_HOLD_NANOS: u64 = 20_000;

/// Nanoseconds since the first reading.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) struct Timestamp(u64);

impl Timestamp {
    pub(super) fn now() -> Option<Self> {
        static START: LazyLock<Instant> = LazyLock::new(Instant::now);
        has_other_workers().then(|| Self(START.elapsed().as_nanos() as u64))
    }

    pub(super) fn nanos_since(self, earlier: Self) -> u32 {
        u32::try_from(self.0.saturating_sub(earlier.0)).unwrap_or(u32::MAX)
    }

    pub(super) fn after(self, nanos: u32) -> Self {
        Self(self.0 + u64::from(nanos))
    }
}

/// Times a holder that has overtaken a waiter, which only short holds may do often.
#[derive(Clone, Copy)]
pub(crate) struct HoldTimer {
    /// When the hold becomes long.
    deadline: u64,
}

impl HoldTimer {
    pub(crate) fn start() -> Self {
        Self { deadline: Timestamp::now().map_or(0, |now| now.0 + LONG_HOLD_NANOS) }
    }

    /// With no clock, every hold that is timed is long.
    pub(crate) fn is_long(self) -> bool {
        Timestamp::now().is_none_or(|now| now.0 >= self.deadline)
    }
}
