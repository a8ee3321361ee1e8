//! The spin policy: bounded by a count, and rarer where it keeps failing.
//!
//! Each processor remembers how its spins went, for each [`Site`]. When too many
//! fail, it skips a number of spins that grows each time, so a wait that spinning
//! cannot shorten (one thread, or a holder that is itself parked) soon pays next
//! to nothing for it.
//!
//! After a break it tries several waits in a row, and not just one. Two tasks that
//! wake each other stay on one tokio worker for a few turns before another worker
//! may take one, and only a spin at that very turn gets them running side by side.

use super::budget;
use super::scheduler::has_other_workers;
use crate::backend::{self, Local};

/// The kinds of wait that keep separate histories.
#[derive(Clone, Copy)]
pub(crate) enum Site {
    Mutex,
    Read,
    Write,
    Semaphore,
    Notify,
    Barrier,
    Group,
    Send,
    Receive,
    Stage,
    Team,
    Counter,
}

const _: () = assert!((Site::Counter as usize) < Local::SPIN_SITES);

/// How many successes make up for one failure.
const FAILURE_COST: u8 = 4;
/// Failures, less what successes have made up for, that start a break.
const TRIES: u8 = 6;
/// The first break skips this many spins, and each further one four times as many.
const FIRST_BREAK: u16 = 32;
const MAX_BREAKS: u8 = 4;
/// How many times as long a patient spin may last.
const PATIENCE: u32 = 5;
/// For how many breaks after a success patient spins stay long.
const HOPE: u8 = 3;
/// After this many breaks spins are so rare that patient ones can be long again.
const RARE: u8 = 3;

/// One processor's recent luck with one kind of wait.
#[derive(Clone, Copy)]
struct History {
    skips_left: u16,
    debt: u8,
    /// Breaks since spinning last paid off.
    breaks: u8,
    hope: u8,
}

impl History {
    fn unpack(bits: u32) -> Self {
        let [both, debt, ..] = bits.to_le_bytes();
        Self { skips_left: (bits >> 16) as u16, debt, breaks: both >> 4, hope: both & 15 }
    }

    fn pack(self) -> u32 {
        let low = u32::from_le_bytes([self.breaks << 4 | self.hope, self.debt, 0, 0]);
        u32::from(self.skips_left) << 16 | low
    }

    /// Whether a patient spin should be long. A short one ends before a sleeping worker
    /// is up, so without the second case a convoy that outlasted hope would never end.
    fn warrants_patience(self) -> bool {
        self.hope > 0 || (self.skips_left == 0 && self.breaks >= RARE && has_other_workers())
    }

    fn after_success(self) -> Self {
        match self.debt {
            0 => Self { breaks: self.breaks.saturating_sub(1), hope: HOPE, ..self },
            debt => Self { debt: debt - 1, hope: HOPE, ..self },
        }
    }

    fn after_failure(self) -> Self {
        if self.debt < (TRIES - 1) * FAILURE_COST {
            return Self { debt: self.debt + FAILURE_COST, ..self };
        }
        Self {
            skips_left: FIRST_BREAK << (2 * self.breaks),
            debt: 0,
            breaks: MAX_BREAKS.min(self.breaks + 1),
            hope: self.hope.saturating_sub(1),
        }
    }
}

/// How one kind of wait spins.
#[derive(Clone, Copy)]
pub(crate) struct Spin {
    site: Site,
    pauses: u8,
    rounds: u16,
    patient: bool,
}

impl Spin {
    /// Up to `rounds` looks, each after `pauses` spin hints. Looking less often
    /// leaves the cache line with the processor that is making progress.
    pub(crate) const fn new(site: Site, rounds: u16, pauses: u8) -> Self {
        Self { site, pauses, rounds, patient: false }
    }

    /// For the next in a strict line, where one park starts a convoy. While spinning has
    /// lately paid off, it outlasts the time that a sleeping worker takes to wake up.
    pub(crate) const fn next_in_line(site: Site) -> Self {
        Self { site, pauses: 1, rounds: 200, patient: true }
    }

    /// For the last but one of `parties` at a barrier. With more than two, the one that is
    /// missing is often queued on the spinner's own worker, so this is brief.
    pub(crate) const fn last_but_one(parties: u64) -> Self {
        if parties == 2 {
            Self::next_in_line(Site::Barrier)
        } else {
            Self::new(Site::Barrier, 100, 1)
        }
    }

    /// Spins until `ready` holds. Returns `false` if it gave up or did not try.
    #[inline]
    pub(crate) fn until(self, mut ready: impl FnMut() -> bool) -> bool {
        // With the budget spent, a spin that succeeds would put off the task's yield.
        if !budget::is_available() {
            return false;
        }
        let site = self.site as usize;
        let history = History::unpack(backend::with_local(|local| local.spin_history[site].get()));
        let stretch = if self.patient && history.warrants_patience() { PATIENCE } else { 1 };
        let rounds = backend::spin_rounds(u32::from(self.rounds) * stretch);
        let look = |_| {
            (0..self.pauses).for_each(|_| backend::spin_hint());
            ready()
        };
        let (success, history) = match history.skips_left {
            0 if (0..rounds).any(look) => (true, history.after_success()),
            0 => (false, history.after_failure()),
            left => (false, History { skips_left: left - 1, ..history }),
        };
        backend::with_local(|local| local.spin_history[site].set(history.pack()));
        success
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    const SPIN: Spin = Spin::new(Site::Mutex, 10, 1);

    #[test]
    fn spins_that_keep_failing_become_rare_and_come_back_on_success() {
        let mut looks = 0;
        for _ in 0..100_000 {
            assert!(!SPIN.until(|| {
                looks += 1;
                false
            }));
        }
        assert!((10..=1_000).contains(&looks), "{looks} looks");

        let skipped = (0..).take_while(|_| !SPIN.until(|| true)).count();
        assert!(skipped <= usize::from(FIRST_BREAK << (2 * MAX_BREAKS)));
        assert!((0..100).all(|_| SPIN.until(|| true)));
    }

    const PATIENT: Spin = Spin::next_in_line(Site::Barrier);

    /// How many looks a patient spin takes before it gives up.
    fn length() -> u32 {
        let mut looks = 0;
        PATIENT.until(|| (looks += 1, false).1);
        looks
    }

    /// The lengths of those that are tried, out of very many that would fail.
    fn lengths_in_a_convoy() -> Vec<u32> {
        (0..100_000).map(|_| length()).filter(|&looks| looks > 0).collect()
    }

    #[test]
    fn with_no_other_worker_the_next_in_line_spins_longer_only_after_a_success() {
        let short = length();
        assert!(PATIENT.until(|| true));
        assert_eq!(length(), short * PATIENCE);
        assert_eq!(lengths_in_a_convoy().last(), Some(&short));
    }

    #[cfg(feature = "tokio")]
    #[tokio::test(flavor = "multi_thread", worker_threads = 2)]
    async fn beside_another_worker_the_rare_spins_of_a_convoy_are_long() {
        let tried = tokio::spawn(async { lengths_in_a_convoy() }).await.unwrap();
        assert_eq!(tried.last(), Some(&(tried[0] * PATIENCE)));
        let looks: u32 = tried.iter().sum();
        assert!(looks <= 100_000, "{looks} looks, which is more than one a wait");
    }
}
