//! State that belongs to one processor: a thread, or its stand-in.

use std::cell::Cell;

/// Everything that the crate remembers per processor.
pub(crate) struct Local {
    /// How the first spins on new primitives went.
    pub(crate) first_spins: Cell<u16>,
    /// Whether it is running a closure for a mutex's waiter.
    pub(crate) runs_job: Cell<bool>,
}

impl Local {
    pub(crate) const fn new() -> Self {
        Self { first_spins: Cell::new(0), runs_job: Cell::new(false) }
    }
}
