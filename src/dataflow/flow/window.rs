//! How many more items a stage may take.

use super::run::Bell;
use std::sync::Arc;
use std::sync::atomic::{AtomicIsize, AtomicUsize, Ordering::Relaxed};

/// The window of a stage for which the user has set none. Quick items need this many to a task
/// switch. Row: "Flow, two ordered steps of 4 workers".
pub(super) fn default_window(workers: usize) -> usize {
    128 + 32 * workers
}

/// The counts guard no data, and the bell's lock orders them against the feeder's parking.
pub(super) struct Window {
    /// A loan can take this below 0.
    room: AtomicIsize,
    loans: AtomicUsize,
    /// How many items have left the stage. Only its reader uses this.
    given: AtomicUsize,
    pub(super) feeder: Arc<Bell>,
}

impl Window {
    pub(super) fn new(size: usize) -> Arc<Self> {
        let (loans, given, feeder) = Default::default();
        Arc::new(Self { room: AtomicIsize::new(size as isize), loans, given, feeder })
    }

    /// Takes the room for one item. If there is none, the feeder is woken when there is.
    #[inline]
    pub(super) fn try_take(&self) -> bool {
        self.room.fetch_update(Relaxed, Relaxed, |room| (room > 0).then(|| room - 1)).is_ok()
    }

    #[inline]
    pub(super) fn release(&self, items: usize) {
        let before = self.room.fetch_add(items as isize, Relaxed);
        if before <= 0 && before + items as isize > 0 {
            self.feeder.ring();
        }
    }

    /// Notes that an item has left the stage.
    #[inline]
    pub(super) fn give(&self) {
        self.given.store(self.given.load(Relaxed).wrapping_add(1), Relaxed);
        self.release(1);
    }

    /// Runs `read`. If that takes an item from the stage, the item keeps its room for as long as the
    /// loan lives.
    pub(super) fn lend<R>(self: &Arc<Self>, read: impl FnOnce() -> R) -> (R, Option<Loan>) {
        self.room.fetch_sub(1, Relaxed);
        self.loans.fetch_add(1, Relaxed);
        let (loan, given) = (Loan(self.clone()), self.given.load(Relaxed));
        (read(), (self.given.load(Relaxed) != given).then_some(loan))
    }

    /// Whether the stage's own items fill it.
    pub(super) fn is_full(&self) -> bool {
        self.room.load(Relaxed) <= 0 && self.loans.load(Relaxed) == 0
    }
}

pub(super) struct Loan(Arc<Window>);

impl Drop for Loan {
    fn drop(&mut self) {
        self.0.loans.fetch_sub(1, Relaxed);
        self.0.release(1);
    }
}
