//! State that belongs to one processor: a thread, or its stand-in.

use std::cell::Cell;

/// Everything that the crate remembers per processor.
pub(crate) struct Local {
    /// The state of the spin policy.
    pub(crate) spin_tries: [Cell<(u16, u8, u8)>; 2],
    /// Whether it is running a closure for a mutex's waiter.
    pub(crate) runs_job: Cell<bool>,
}

impl Local {
    pub(crate) const fn new() -> Self {
        Self { spin_tries: [const { Cell::new((0, 0, 0)) }; 2], runs_job: Cell::new(false) }
    }
}
