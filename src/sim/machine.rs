//! Describing a machine.

use super::options::{Faults, Latencies};

/// The description of a multiprocessor. Each [`run`](Self::run) starts with empty caches.
#[derive(Clone, Debug)]
#[must_use = "a machine does nothing until it is run"]
pub struct Machine {
    pub(super) processors: usize,
    pub(super) seed: u64,
    pub(super) combining: bool,
    pub(super) hardware_syncbits: bool,
    pub(super) latencies: Latencies,
    pub(super) faults: Faults,
    pub(super) step_limit: u64,
    pub(super) stack_size: usize,
}

impl Machine {
    /// The most processors that a machine can have.
    pub const MAX_PROCESSORS: usize = 16_384;

    /// A machine with seed 0, hardware syncbits, no combining and no faults.
    ///
    /// # Panics
    ///
    /// If `processors` is 0 or more than [`Self::MAX_PROCESSORS`].
    #[track_caller]
    pub fn new(processors: usize) -> Self {
        let most = Self::MAX_PROCESSORS;
        assert!(
            (1..=most).contains(&processors),
            "`processors` must be between 1 and {most}, but is {processors}"
        );
        Self {
            processors,
            seed: 0,
            combining: false,
            hardware_syncbits: true,
            latencies: Latencies::new(),
            faults: Faults::none(),
            step_limit: 5_000_000 + 50_000 * processors as u64,
            stack_size: 1 << 20,
        }
    }

    /// Sets the seed, which decides the jitter, the faults and [`random`](super::random()).
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Puts a combining network between the processors and memory.
    ///
    /// Loads and fetch-and-adds that wait for the same line then merge, and are
    /// served as one. Stores and compare-and-swaps never merge. In return, every
    /// transaction crosses log₂ `processors` switches each way.
    pub fn combining(self, combining: bool) -> Self {
        Self { combining, ..self }
    }

    /// Chooses what runs the short internal lock of each of this crate's primitives.
    ///
    /// With `true`, the default, it is a syncbit with a hardware queue, which no real processor
    /// has. With `false` it is the spin lock that ships: its waiters back off, then yield at 500
    /// cycles a time, and then sleep for 75,000 or more. Use `false` to judge how the crate would
    /// scale on real hardware. A [`Syncbit`](super::Syncbit) of your own has its queue either way.
    pub fn hardware_syncbits(self, hardware_syncbits: bool) -> Self {
        Self { hardware_syncbits, ..self }
    }

    /// Sets what events cost.
    pub fn latencies(self, latencies: Latencies) -> Self {
        Self { latencies, ..self }
    }

    /// Sets the faults to inject.
    pub fn faults(self, faults: Faults) -> Self {
        Self { faults, ..self }
    }

    /// Sets how many steps all processors together may take, which ends a livelock.
    ///
    /// A step is a shared-memory operation, a poll or a call of [`work`](super::work).
    /// The default is 5 million, and 50,000 more for each processor. With 0, nothing runs.
    pub fn step_limit(self, steps: u64) -> Self {
        Self { step_limit: steps, ..self }
    }

    /// Sets the size of each processor's stack. The default is 1 MiB, of which
    /// only the pages in use take memory. An overflow ends the process.
    ///
    /// # Panics
    ///
    /// If `bytes` is less than 64 KiB or more than 1 GiB.
    #[track_caller]
    pub fn stack_size(self, bytes: usize) -> Self {
        assert!(
            (1 << 16..=1 << 30).contains(&bytes),
            "the `bytes` of a stack must be between 64 KiB and 1 GiB, but are {bytes}"
        );
        Self { stack_size: bytes, ..self }
    }
}
