//! State that belongs to one processor: a thread, or its stand-in.

use std::cell::Cell;

/// Everything that the crate remembers per processor.
pub(crate) struct Local {
    /// How recent spins went, for each kind of wait.
    pub(crate) spin_history: [Cell<u32>; Self::SPIN_SITES],
    /// Whether it is running a closure for a mutex's waiter.
    pub(crate) runs_job: Cell<bool>,
}

impl Local {
    pub(crate) const SPIN_SITES: usize = 16;

    pub(crate) const fn new() -> Self {
        Self {
            spin_history: [const { Cell::new(0) }; Self::SPIN_SITES],
            runs_job: Cell::new(false),
        }
    }
}
