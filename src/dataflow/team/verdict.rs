//! Which rounds of a team count, once a participant has left.
//!
//! The first to leave decides for all: the rounds that everyone had reached by then stand, and no
//! later one does.
//!
//! Orderings: the leaver's `SeqCst` store of `closing` and its fence pair with the `SeqCst` load
//! after a round. So a participant that finds `closing` unset has seen only arrivals that the
//! leaver will count.

use crate::backend::Ordering::SeqCst;
use crate::backend::{AtomicU32, fence};
use crate::dataflow::graph::Closed;
use crate::wait::Queue;

pub(super) struct Verdict {
    closing: AtomicU32,
    /// How many rounds stand, and why no more do.
    decided: Queue<(), Option<(u64, Closed)>, 0>,
}

impl Verdict {
    pub(super) fn new() -> Self {
        Self { closing: AtomicU32::new(0), decided: Queue::new(None) }
    }

    /// Ends the team, unless it has ended. `reached` counts the rounds that everyone has reached.
    pub(super) fn decide(&self, closed: impl FnOnce() -> Closed, reached: impl FnOnce() -> u64) {
        self.decided.lock(|decided| {
            decided.shared().get_or_insert_with(|| {
                // Unchecked: the fence does this `SeqCst`'s work under loom.
                self.closing.store(1, SeqCst);
                fence(SeqCst);
                (reached(), closed())
            });
        });
    }

    /// Whether the round after `passed` others may stand.
    #[inline]
    pub(super) fn check(&self, passed: u64) -> Result<(), Closed> {
        // Unchecked: under loom, the fence that follows each published count does this work.
        if self.closing.load(SeqCst) == 0 { Ok(()) } else { self.look_up(passed) }
    }

    #[cold]
    pub(super) fn look_up(&self, passed: u64) -> Result<(), Closed> {
        self.decided.lock(|decided| match decided.shared() {
            Some((rounds, closed)) if passed >= *rounds => Err(closed.clone()),
            _ => Ok(()),
        })
    }
}

/// What [`Closed`] calls a participant.
pub(super) fn name(index: usize) -> String {
    format!("participant {index}")
}
