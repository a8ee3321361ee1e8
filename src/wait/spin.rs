//! The spin policy: how long a wait spins, and when it does not try.
//!
//! A primitive on which spinning has been paying off always spins. The others share a few tries,
//! which their thread allows less and less often while they fail. So a wait that spinning cannot
//! shorten (one thread, or a holder that is itself parked) soon pays next to nothing, and spoils
//! nothing for other primitives. A task that another worker has taken over finds fresh tries there,
//! just when it runs beside its peer.
//!
//! A constant that is here for speed names the benchmark row that needs it.

use crate::backend;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

/// About a microsecond, which is less than a park and a wake-up on another worker cost. A longer spin
/// succeeds more often, and then burns more than it saves.
const HINTS: u32 = 64;
/// Failures in a row that start a break. Tokio keeps a woken task on its waker's worker for three
/// turns, so it takes several tries to catch two tasks running side by side.
const TRIES: u8 = 6;
/// The first break skips this many spins, and each further one four times as many.
const FIRST_BREAK: u16 = 32;
const MAX_BREAKS: u8 = 5;
/// How many successes make up for one failure.
const FAILURE_COST: u8 = 4;

/// How one kind of wait spins: for up to `hints` spin hints, with a look after each `gap` of them.
/// Looking less often leaves the cache line with the processor that is making progress.
///
/// It is as aligned as a word, so that a [`Step`](super::Step) is copied in whole words.
#[derive(Clone, Copy)]
#[repr(C, align(8))]
pub(crate) struct Spin {
    hints: u32,
    gap: u32,
}

impl Spin {
    pub(crate) const NONE: Self = Self::new(0, 1);
    /// For a holder that is running, or a few others, to finish. Rows: "Mutex, 2 tasks, work 10 in
    /// and 100 out" and "Barrier, 2 tasks".
    pub(crate) const BRIEF: Self = Self::new(HINTS, 1);
    /// The loser of a race for a readers/writers lock, who leaves the winner a run.
    /// Row: "RwLock, 64 tasks, 10% writes, work 10 out".
    pub(crate) const BEHIND_WINNER: Self = Self::new(HINTS, 32);

    #[inline]
    pub(crate) const fn new(hints: u32, gap: u32) -> Self {
        Self { hints, gap }
    }

    /// For the last but one of `parties` at a barrier. With more than two, the one that is missing
    /// is often queued on the spinner's own worker. Rows: "Barrier, 2 tasks" and "Barrier, 64 tasks".
    #[inline]
    pub(crate) const fn last_but_one(parties: u64) -> Self {
        if parties == 2 { Self::BRIEF } else { Self::NONE }
    }

    /// One end of a channel. The other must not run out of slots or items during a gap.
    /// Row: "Channel of 128, 1 to 1".
    #[inline]
    pub(crate) fn channel(capacity: usize) -> Self {
        Self::new(HINTS, (capacity / 4).clamp(1, 32) as u32)
    }

    /// Spins until `ready` holds. Returns `false` if it gave up or did not try.
    #[inline(always)]
    pub(crate) fn until(self, history: &SpinHistory, ready: impl FnMut() -> bool) -> bool {
        self.hints > 0 && history.allows() && self.run(history, ready)
    }

    #[inline(never)]
    fn run(self, history: &SpinHistory, mut ready: impl FnMut() -> bool) -> bool {
        let credit = history.0.load(Relaxed);
        let success = (0..backend::spin_rounds(self.hints.div_ceil(self.gap))).any(|_| {
            backend::pause(self.gap);
            ready()
        });
        history.note(credit, success);
        success
    }
}

const UNTRIED: u8 = 0;
const NO_CREDIT: u8 = 1;
const FULL_CREDIT: u8 = TRIES * FAILURE_COST;

/// How a primitive's recent spins went. It affects speed only, so racing updates may be lost.
#[derive(Default)]
pub(crate) struct SpinHistory(AtomicU8);

impl SpinHistory {
    pub(crate) const fn new() -> Self {
        Self(AtomicU8::new(UNTRIED))
    }

    #[inline(always)]
    fn allows(&self) -> bool {
        let credit = self.0.load(Relaxed);
        credit > NO_CREDIT || with_tries(credit, Tries::take)
    }

    fn note(&self, credit: u8, success: bool) {
        if credit <= NO_CREDIT {
            with_tries(credit, |tries| tries.note(success));
        }
        let after = match success {
            true => credit.max(FULL_CREDIT * 2 / 3) + 1,
            false => credit.saturating_sub(FAILURE_COST),
        };
        if after.clamp(NO_CREDIT, FULL_CREDIT) != credit {
            self.0.store(after.clamp(NO_CREDIT, FULL_CREDIT), Relaxed);
        }
    }
}

/// A thread's tries for primitives that are untried, or else for those that have no credit.
struct Tries {
    skips: u16,
    failures: u8,
    breaks: u8,
}

#[inline]
fn with_tries<R>(credit: u8, f: impl FnOnce(&mut Tries) -> R) -> R {
    backend::with_local(|local| {
        let cell = &local.spin_tries[usize::from(credit)];
        let (skips, failures, breaks) = cell.get();
        let mut tries = Tries { skips, failures, breaks };
        let result = f(&mut tries);
        cell.set((tries.skips, tries.failures, tries.breaks));
        result
    })
}

impl Tries {
    #[inline]
    fn take(&mut self) -> bool {
        self.skips.checked_sub(1).map(|left| self.skips = left).is_none()
    }

    fn note(&mut self, success: bool) {
        if success {
            self.breaks = self.breaks.saturating_sub(1);
        } else if self.failures + 1 < TRIES {
            self.failures += 1;
        } else {
            let skips = FIRST_BREAK << (2 * self.breaks);
            *self = Self { skips, failures: 0, breaks: MAX_BREAKS.min(self.breaks + 1) };
        }
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    /// How many looks a spin takes before it gives up.
    fn length(history: &SpinHistory) -> u32 {
        let mut looks = 0;
        assert!(!Spin::BRIEF.until(history, || (looks += 1, false).1));
        looks
    }

    #[test]
    fn spins_that_keep_failing_become_rare_and_come_back_on_success() {
        let history = SpinHistory::new();
        let looks: u32 = (0..100_000).map(|_| length(&history)).sum();
        assert!((64..=6_400).contains(&looks), "{looks} looks");

        let skipped = (0..).take_while(|_| !Spin::BRIEF.until(&history, || true)).count();
        assert!(skipped <= usize::from(FIRST_BREAK << (2 * MAX_BREAKS)));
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
