//! How long things take on a machine, and what goes wrong there.

/// What each kind of event costs, in cycles.
///
/// ```
/// use syncbit::sim::{Latencies, Machine};
///
/// let distant_memory = Machine::new(8).latencies(Latencies::new().transfer(200));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Latencies {
    pub(super) hit: u32,
    pub(super) transfer: u32,
    pub(super) switch: u32,
    pub(super) wake: u32,
    pub(super) jitter: u32,
}

impl Latencies {
    /// The defaults, which each method states.
    pub const fn new() -> Self {
        Self { hit: 1, transfer: 20, switch: 2, wake: 100, jitter: 8 }
    }

    /// What every operation costs, and all that a hit in the cache costs. The default is 1.
    ///
    /// # Panics
    ///
    /// If `cycles` is 0, since a spinning processor would then stop time.
    #[track_caller]
    pub const fn hit(self, cycles: u32) -> Self {
        assert!(cycles > 0, "the `cycles` of a hit must be at least 1");
        Self { hit: cycles, ..self }
    }

    /// How long a transaction occupies its line. The default is 20.
    pub const fn transfer(self, cycles: u32) -> Self {
        Self { transfer: cycles, ..self }
    }

    /// The delay in each switch of a [combining](super::Machine::combining)
    /// network, in each direction. The default is 2.
    pub const fn switch(self, cycles: u32) -> Self {
        Self { switch: cycles, ..self }
    }

    /// The time from a waker's call until its processor runs again. The default is 100.
    pub const fn wake(self, cycles: u32) -> Self {
        Self { wake: cycles, ..self }
    }

    /// The longest of the seeded delays that come before every operation. The
    /// default is 8. With 0 and no faults, every seed gives the same schedule.
    pub const fn jitter(self, cycles: u32) -> Self {
        Self { jitter: cycles, ..self }
    }
}

impl Default for Latencies {
    fn default() -> Self {
        Self::new()
    }
}

/// Seeded mishaps that a correct algorithm survives.
///
/// Each method takes a probability, and panics unless it is in `0.0..=1.0`.
///
/// ```
/// use syncbit::sim::{Faults, Machine};
///
/// let hostile = Machine::new(8).faults(Faults::all());
/// let preempting = Machine::new(8).faults(Faults::none().stalls(0.01, 50_000));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[must_use]
pub struct Faults {
    pub(super) queue_breakdown: f64,
    pub(super) ignored_hints: f64,
    pub(super) stalls: f64,
    pub(super) longest_stall: u32,
    pub(super) spurious_wakes: f64,
}

impl Faults {
    /// No faults, which is the default.
    pub fn none() -> Self {
        Self::default()
    }

    /// Every kind of fault, often enough to meet each in a short run.
    pub fn all() -> Self {
        Self::none().queue_breakdown(0.2).ignored_hints(0.2).stalls(0.03, 2_000).spurious_wakes(0.3)
    }

    /// An Unset destroys its syncbit's queue. The waiters queue again, in any order.
    #[track_caller]
    pub fn queue_breakdown(self, probability: f64) -> Self {
        Self { queue_breakdown: checked(probability), ..self }
    }

    /// The hardware ignores a QOSB.
    #[track_caller]
    pub fn ignored_hints(self, probability: f64) -> Self {
        Self { ignored_hints: checked(probability), ..self }
    }

    /// A processor stands still before an operation, for up to `longest` cycles,
    /// as if it had been preempted. This reaches schedules that jitter does not.
    #[track_caller]
    pub fn stalls(self, probability: f64, longest: u32) -> Self {
        Self { stalls: checked(probability), longest_stall: longest, ..self }
    }

    /// A parked future is polled though nobody woke it. That never happens twice
    /// in a row, so a deadlock is still found.
    #[track_caller]
    pub fn spurious_wakes(self, probability: f64) -> Self {
        Self { spurious_wakes: checked(probability), ..self }
    }
}

#[track_caller]
fn checked(probability: f64) -> f64 {
    assert!(
        (0.0..=1.0).contains(&probability),
        "`probability` must be between 0 and 1, but is {probability}"
    );
    probability
}
