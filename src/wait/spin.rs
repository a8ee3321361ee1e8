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

/// One processor's recent luck with one kind of wait.
#[derive(Clone, Copy)]
struct History {
    skips_left: u16,
    debt: u8,
    /// Breaks since spinning last paid off.
    breaks: u8,
}

impl History {
    fn unpack(bits: u32) -> Self {
        Self { skips_left: (bits >> 16) as u16, debt: (bits >> 8) as u8, breaks: bits as u8 }
    }

    fn pack(self) -> u32 {
        u32::from(self.skips_left) << 16 | u32::from(self.debt) << 8 | u32::from(self.breaks)
    }

    fn after_success(self) -> Self {
        match self.debt {
            0 => Self { breaks: self.breaks.saturating_sub(1), ..self },
            debt => Self { debt: debt - 1, ..self },
        }
    }

    fn after_failure(self) -> Self {
        if self.debt < (TRIES - 1) * FAILURE_COST {
            return Self { debt: self.debt + FAILURE_COST, ..self };
        }
        let breaks = MAX_BREAKS.min(self.breaks + 1);
        Self { skips_left: FIRST_BREAK << (2 * self.breaks), debt: 0, breaks }
    }
}

/// How one kind of wait spins.
#[derive(Clone, Copy)]
pub(crate) struct Spin {
    site: Site,
    pauses: u8,
    rounds: u16,
}

impl Spin {
    /// Up to `rounds` looks, each after `pauses` spin hints. Looking less often
    /// leaves the cache line with the processor that is making progress.
    pub(crate) const fn new(site: Site, rounds: u16, pauses: u8) -> Self {
        Self { site, pauses, rounds }
    }

    /// Spins until `ready` holds. Returns `false` if it gave up or did not try.
    #[inline]
    pub(crate) fn until(self, mut ready: impl FnMut() -> bool) -> bool {
        let site = self.site as usize;
        let history = History::unpack(backend::with_local(|local| local.spin_history[site].get()));
        let look = |_| {
            (0..self.pauses).for_each(|_| backend::spin_hint());
            ready()
        };
        let (success, history) = match history.skips_left {
            0 if (0..backend::spin_rounds(self.rounds.into())).any(look) => {
                (true, history.after_success())
            }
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
}
