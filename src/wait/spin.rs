//! The spin policy: bounded by a count, and rarer where it keeps failing.
//!
//! Each processor remembers, for each [`Site`], how many spins in a row have
//! failed. After a few, it skips a number of spins that doubles with every
//! further failure, so a wait that spinning cannot shorten (one thread, or a
//! holder that is itself parked) soon pays next to nothing for it.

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

/// Failures in a row that cost nothing: one preemption must not end spinning.
const FORGIVEN: u32 = 2;
/// At most `2^MAX_DOUBLINGS - 1` spins are skipped between two tries.
const MAX_DOUBLINGS: u32 = 10;
/// A history is `skips_left << SKIP_SHIFT | failures`.
const SKIP_SHIFT: u32 = 8;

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
        let history = backend::with_local(|local| local.spin_history[site].get());
        let (success, history) = if history >> SKIP_SHIFT != 0 {
            (false, history - (1 << SKIP_SHIFT))
        } else if (0..backend::spin_rounds(self.rounds.into())).any(|_| {
            (0..self.pauses).for_each(|_| backend::spin_hint());
            ready()
        }) {
            (true, history / 2)
        } else {
            (false, after_failure(history))
        };
        backend::with_local(|local| local.spin_history[site].set(history));
        success
    }
}

fn after_failure(failures: u32) -> u32 {
    let failures = (failures + 1).min(FORGIVEN + MAX_DOUBLINGS);
    let skips = (1 << failures.saturating_sub(FORGIVEN)) - 1;
    skips << SKIP_SHIFT | failures
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    const SPIN: Spin = Spin::new(Site::Mutex, 10, 1);

    #[test]
    fn spins_that_keep_failing_become_rare_and_come_back_on_success() {
        let mut looks = 0;
        for _ in 0..10_000 {
            assert!(!SPIN.until(|| {
                looks += 1;
                false
            }));
        }
        assert!((10..=250).contains(&looks), "{looks} looks");

        let skipped = (0..).take_while(|_| !SPIN.until(|| true)).count();
        assert!(skipped < 1 << MAX_DOUBLINGS);
        assert!((0..100).all(|_| SPIN.until(|| true)));
    }
}
