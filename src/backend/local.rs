//! State that belongs to one processor: a thread, or its stand-in.

use std::cell::Cell;

/// Everything that the crate remembers per processor. It affects speed only.
pub(crate) struct Local {
    /// How recent spins went, for each kind of wait.
    pub(crate) spin_history: [Cell<u32>; Self::SPIN_SITES],
    /// Operations since the scheduler's budget was last charged.
    pub(crate) uncharged: Cell<u8>,
}

impl Local {
    pub(crate) const SPIN_SITES: usize = 16;

    pub(crate) const fn new() -> Self {
        Self { spin_history: [const { Cell::new(0) }; Self::SPIN_SITES], uncharged: Cell::new(0) }
    }
}
