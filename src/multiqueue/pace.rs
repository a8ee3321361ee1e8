//! How long to keep off a cache line that another processor is using. It affects speed only.
//!
//! A line that moves between cores costs as much as ten operations on one that stays. So a waiter
//! looks rarely and comes back to a batch, and the loser of a race leaves the winner a run.

use crate::backend::Ordering::Relaxed;
use crate::backend::{self, AtomicU32};
use crate::wait::{Site, Spin};

/// The spin hints within which a running peer is expected to answer.
const SHORT: u32 = 128;
/// The further spin hints within which a sleeping thread is expected to wake up.
const LONG: u32 = 1024;
/// The most spin hints between two looks.
const WIDEST_GAP: u32 = 32;
/// How many spins stay short after one that was answered late.
const RESTRAINT: u32 = 16;
/// The spin hints that the loser of a race leaves to the winner.
const RUN: u32 = 96;

/// How the waiters at one end of one channel spin.
pub(super) struct Pace {
    /// The spin hints between two looks. It grows while waiting brings batches. It shrinks while
    /// waiting brings one item at a time, as with requests and replies, where it only adds delay.
    gap: AtomicU32,
    /// How many more spins stay short. A long spin lets a peer's sleeping thread wake up, after
    /// which both run and answers come soon. If they do not, the peer is just slow, and a long
    /// spin would burn a core on it.
    restraint: AtomicU32,
}

impl Pace {
    pub(super) fn new() -> Self {
        Self { gap: AtomicU32::new(1), restraint: AtomicU32::new(0) }
    }

    /// Spins until `ready(0)`. `ready(n)` says whether `n` more operations could follow that one.
    pub(super) fn spin(&self, site: Site, capacity: usize, ready: impl Fn(u32) -> bool) -> bool {
        let (gap, restraint) = (self.gap.load(Relaxed), self.restraint.load(Relaxed));
        let looks = SHORT / gap + if restraint == 0 { LONG / WIDEST_GAP } else { 0 };
        let mut spent = 0;
        let answered = Spin::new(site, looks as u16, 0).until(|| {
            let hints = if spent < SHORT { gap } else { WIDEST_GAP };
            pause(hints);
            spent += hints;
            ready(0)
        });
        if !answered {
            update(&self.restraint, restraint, restraint.saturating_sub((spent > 0).into()));
            return false;
        }
        update(&self.restraint, restraint, if spent > SHORT { RESTRAINT } else { 0 });
        // The other end must not run out of slots or items during one gap.
        let widest = (capacity as u32 / 4).clamp(1, WIDEST_GAP);
        let wanted = if widest > 1 && ready(1) { gap * 2 } else { gap / 2 };
        update(&self.gap, gap, wanted.clamp(1, widest));
        true
    }
}

fn update(word: &AtomicU32, old: u32, new: u32) {
    if new != old {
        word.store(new, Relaxed);
    }
}

/// Stands back after losing a race for the head or the tail. `collisions` counts the races that
/// this operation has lost.
#[cold]
pub(super) fn back_off(capacity: usize, collisions: &mut u32) {
    const DOUBLINGS: u32 = 2;
    pause((capacity as u32).clamp(2, RUN) << (*collisions).min(DOUBLINGS));
    *collisions = collisions.saturating_add(1);
}

/// Stands back after a claim of copies that came second in a race, though it succeeded.
#[cold]
pub(super) fn give_way() {
    pause(2 * RUN);
}

/// Waits for another processor to finish with a slot that it has claimed.
#[cold]
pub(super) fn wait_for_peer(failures: &mut u32) {
    backend::relax(*failures);
    *failures = failures.saturating_add(1);
}

fn pause(hints: u32) {
    (0..hints).for_each(|_| backend::spin_hint());
}
