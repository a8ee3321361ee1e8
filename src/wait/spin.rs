//! The spin policy: how long each kind of wait spins, and when it does not try.
//!
//! Each primitive keeps a [`SpinHistory`]. When its spins keep failing, it skips a number of them
//! that grows each time, so a wait that spinning cannot shorten (one thread, or a holder that is
//! itself parked) soon pays next to nothing. One that has never spun goes by its thread's luck with
//! other new ones, so that a thousand locks need not each learn the same.
//!
//! A constant that is here for speed names the benchmark row that needs it.

use super::budget;
use super::scheduler::has_other_workers;
use crate::backend;
use std::sync::atomic::{AtomicU16, Ordering::Relaxed};

/// Failures in a row that start a break. Tokio keeps a woken task on its waker's worker for three
/// turns, so it takes several tries to catch two tasks running side by side.
const TRIES: u16 = 6;
/// How many spins the first, second and later breaks skip.
const BREAKS: [u16; 4] = [32, 128, 512, 2047];

/// How one kind of wait spins: up to `looks` looks, each after `gap` spin hints. Looking less often
/// leaves the cache line with the processor that is making progress.
#[derive(Clone, Copy)]
pub(crate) struct Spin {
    looks: u16,
    gap: u8,
    /// How many times as long it may last on a worker.
    stretch: u8,
}

impl Spin {
    pub(crate) const NONE: Self = Self::new(0, 0);
    /// The next in a strict queue, where one park starts a convoy.
    pub(crate) const NEXT_IN_QUEUE: Self = Self { stretch: 5, ..Self::new(200, 1) };
    /// For a few others to finish what they are doing.
    pub(crate) const BRIEF: Self = Self::new(100, 1);
    /// The loser of a race for a readers/writers lock, who leaves the winner a run.
    pub(crate) const BEHIND_WINNER: Self = Self::new(8, 32);
    /// For the requests ahead to go up a tall combining tree and come down.
    pub(crate) const TREE_NODE: Self = Self::new(128, 8);

    const fn new(looks: u16, gap: u8) -> Self {
        Self { looks, gap, stretch: 1 }
    }

    /// For the last but one of `parties` at a barrier. With more than two, the one that is missing
    /// is often queued on the spinner's own worker.
    pub(crate) const fn last_but_one(parties: u64) -> Self {
        if parties == 2 { Self::NEXT_IN_QUEUE } else { Self::BRIEF }
    }

    /// One end of a channel. The other must not run out of slots or items during a gap.
    pub(crate) fn channel(capacity: usize) -> Self {
        let gap = (capacity / 4).clamp(1, 32) as u8;
        Self { stretch: 8, ..Self::new(128 / u16::from(gap), gap) }
    }

    /// A process of a graph, before which up to `depth` tokens can gather.
    pub(crate) fn process(depth: usize, is_task: bool) -> Self {
        let gap = (depth / 10).clamp(1, 24) as u8;
        let hints = match is_task {
            true if depth > 8 => 0,
            true => 200,
            false => 2_000,
        };
        Self::new(hints / u16::from(gap), gap)
    }

    pub(crate) fn hang_back(depth: usize, found: usize) -> Self {
        if (2..(depth / 4).min(64)).contains(&found) {
            Self::new(1, (depth / 10).clamp(1, 24) as u8)
        } else {
            Self::NONE
        }
    }

    /// Spins until `ready` holds. Returns `false` if it gave up or did not try.
    #[inline]
    pub(crate) fn until(self, history: &SpinHistory, mut ready: impl FnMut() -> bool) -> bool {
        // With the budget spent, a spin that succeeds would put off the task's yield.
        if self.looks == 0 || !budget::is_available() || !history.is_due() {
            return false;
        }
        let stretch = if has_other_workers() { self.stretch } else { 1 };
        let success =
            (0..backend::spin_rounds(u32::from(self.looks) * u32::from(stretch))).any(|_| {
                backend::pause(self.gap.into());
                ready()
            });
        history.note(success);
        success
    }
}

/// Stands back after losing a race for one end of a channel, and leaves the winner a run.
#[cold]
pub(crate) fn stand_back(capacity: usize, losses: &mut u32) {
    backend::pause((capacity as u32).clamp(2, 96));
    backend::back_off(*losses);
    *losses = losses.saturating_add(1);
}

/// The same after a claim of copies that came second, though it succeeded.
#[cold]
pub(crate) fn give_way() {
    backend::pause(192);
}

/// How a primitive's recent spins went. It affects speed only, so racing updates may be lost.
#[derive(Default)]
pub(crate) struct SpinHistory(AtomicU16);

impl SpinHistory {
    pub(crate) const fn new() -> Self {
        Self(AtomicU16::new(Record::UNTRIED.0))
    }

    fn get(&self) -> Record {
        Record(self.0.load(Relaxed))
    }

    /// Whether to try now. If not, the break is one spin shorter.
    pub(super) fn is_due(&self) -> bool {
        let skip = |record: Record| record.skipped();
        match self.get() {
            Record::UNTRIED => backend::with_local(|local| {
                skip(Record(local.first_spins.get())).map(|rest| local.first_spins.set(rest.0))
            }),
            record => skip(record).map(|rest| self.0.store(rest.0, Relaxed)),
        }
        .is_none()
    }

    pub(super) fn note(&self, success: bool) {
        let before = self.get();
        if before == Record::UNTRIED {
            backend::with_local(|local| {
                local.first_spins.set(Record(local.first_spins.get()).after(success).0);
            });
        }
        if before.after(success) != before {
            self.0.store(before.after(success).0, Relaxed);
        }
    }
}

/// From the top: 11 bits of spins left to skip, 2 of breaks taken, and 3 of failures plus one.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Record(u16);

impl Record {
    const UNTRIED: Self = Self(0);
    const SKIP: u16 = 1 << 5;

    fn new(skips: u16, breaks: u16, misses: u16) -> Self {
        Self((skips * Self::SKIP) | (breaks << 3) | (misses + 1))
    }

    fn breaks(self) -> u16 {
        self.0 >> 3 & 3
    }

    fn misses(self) -> u16 {
        (self.0 & 7).saturating_sub(1)
    }

    fn skipped(self) -> Option<Self> {
        self.0.checked_sub(Self::SKIP).map(Self)
    }

    fn after(self, success: bool) -> Self {
        match (success, self.breaks(), self.misses()) {
            (true, breaks, 0) => Self::new(0, breaks.saturating_sub(1), 0),
            (true, breaks, misses) => Self::new(0, breaks, misses - 1),
            (false, breaks, misses) if misses + 1 < TRIES => Self::new(0, breaks, misses + 1),
            (false, breaks, _) => Self::new(BREAKS[usize::from(breaks)], 3.min(breaks + 1), 0),
        }
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    /// How many looks a spin takes before it gives up.
    fn length(history: &SpinHistory) -> u32 {
        let mut looks = 0;
        assert!(!Spin::NEXT_IN_QUEUE.until(history, || (looks += 1, false).1));
        looks
    }

    #[test]
    fn spins_that_keep_failing_become_rare_and_come_back_on_success() {
        let history = SpinHistory::new();
        let looks: u32 = (0..100_000).map(|_| length(&history)).sum();
        assert!((200..=100_000).contains(&looks), "{looks} looks");

        let skipped = (0..).take_while(|_| !Spin::BRIEF.until(&history, || true)).count();
        assert!(skipped <= BREAKS[3].into());
        assert!((0..100).all(|_| Spin::BRIEF.until(&history, || true)));
    }

    #[test]
    fn one_convoy_does_not_stop_other_locks_on_its_thread_from_spinning() {
        let convoyed = SpinHistory::new();
        for _ in 0..10_000 {
            length(&convoyed);
            assert!(Spin::BRIEF.until(&SpinHistory::new(), || true));
        }
    }

    #[test]
    fn new_locks_learn_from_each_other_that_spinning_fails() {
        let tried = (0..100_000).filter(|_| length(&SpinHistory::new()) > 0).count();
        assert!((1..=500).contains(&tried), "{tried} spins");
    }
}
