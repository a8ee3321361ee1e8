//! The readers/writers lock's state word, and every step that needs no spin lock.
//!
//! This is Figure 3 of Freudenthal and Gottlieb. A reader is one
//! fetch-and-increment, undone if a writer is present. A writer takes the *gate*
//! from other writers, closes the lock to readers, and waits for those inside to
//! leave. Both counters share one word, so the increment also reads the writers'
//! side and no fence is needed. An upgradable reader is a reader with the gate.
//!
//! | Bits, from the top | Meaning                                               |
//! |--------------------|-------------------------------------------------------|
//! | `CLOSED`           | the gate's owner has shut readers out                 |
//! | `HELD_BACK`        | new readers must wait behind someone in the queue          |
//! | `READERS_WAIT`     | someone is in the readers' lane                       |
//! | `READER`..         | readers inside, and increments about to be undone     |
//! | `OVERTAKE`..       | newcomers that have passed the first in the queue          |
//! | `IN_ORDER`         | no newcomer may take the gate                         |
//! | `DRAINING`         | the gate's owner is parked until readers leave        |
//! | `WOKEN`            | the first in the queue was told to take the gate           |
//! | `QUEUED`           | someone is in the queue or is `WOKEN`                      |
//! | `GATE`             | a writer or an upgradable reader owns the gate        |
//!
//! The bits that stop a reader are above the count, so one comparison checks
//! them and the cap. The flags in [`WAITING`] change only under the spin lock.
//!
//! Invariant: a writer has the data only once it has seen `CLOSED` with no
//! readers, and a reader only once it has counted itself without `CLOSED`.
//!
//! Orderings: every change is a read-modify-write. Each `Acquire` lets someone in,
//! and pairs with the `Release` of each earlier way out: a reader's decrement, and
//! the clearing of `CLOSED` or `GATE`.

use super::policy::Policy;
use crate::backend::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::backend::{AtomicU64, const_fn};

pub(super) const GATE: u64 = 1;
pub(super) const QUEUED: u64 = 1 << 1;
pub(super) const WOKEN: u64 = 1 << 2;
pub(super) const DRAINING: u64 = 1 << 3;
pub(super) const IN_ORDER: u64 = 1 << 4;
const OVERTAKE: u64 = 1 << 8;
const OVERTAKES: u64 = READER - OVERTAKE;
const READER: u64 = 1 << 16;
pub(super) const READERS_WAIT: u64 = 1 << 61;
pub(super) const HELD_BACK: u64 = 1 << 62;
pub(super) const CLOSED: u64 = 1 << 63;

/// The flags of a queue under `Fifo`.
pub(super) const LINE: u64 = QUEUED | HELD_BACK;
const NO_READERS: u64 = CLOSED | HELD_BACK | READERS_WAIT;
pub(super) const WAITING: u64 = QUEUED | WOKEN | DRAINING | IN_ORDER | READERS_WAIT | HELD_BACK;

/// The most readers that a lock may be made for, as in tokio.
pub(super) const MAX_READERS: u32 = u32::MAX >> 3;

/// What a caller wants of the lock.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    Read,
    Upgradable,
    Write,
}

#[inline]
pub(super) fn readers(state: u64) -> u64 {
    (state & !NO_READERS) / READER
}

pub(super) fn overtakes(state: u64) -> u32 {
    ((state & OVERTAKES) / OVERTAKE) as u32
}

pub(super) struct State {
    word: AtomicU64,
    cap: u32,
    pub(super) policy: Policy,
}

impl State {
    const_fn! {
        pub(super) const fn new(policy: Policy, cap: u32) -> Self {
            Self { word: AtomicU64::new(0), cap, policy }
        }
    }

    #[inline]
    pub(super) fn get(&self) -> u64 {
        self.word.load(Relaxed)
    }

    #[inline]
    pub(super) fn cap(&self) -> u64 {
        self.cap.into()
    }

    #[inline]
    pub(super) fn admits_reader(&self, state: u64) -> bool {
        state < self.cap() * READER
    }

    /// For a reader that has counted itself elsewhere: `sharded` has the pairing.
    #[inline]
    pub(super) fn get_after_own_count(&self) -> u64 {
        self.word.load(SeqCst)
    }

    /// Counts the caller as a reader. If this returns `false`, it must `leave`.
    #[inline]
    pub(super) fn enter(&self) -> bool {
        self.admits_reader(self.word.fetch_add(READER, Acquire))
    }

    /// Counts the caller as a reader, or changes nothing.
    #[inline]
    pub(super) fn try_enter(&self) -> bool {
        let enter = |state| self.admits_reader(state).then(|| state + READER);
        self.word.fetch_update(Acquire, Relaxed, enter).is_ok()
    }

    /// Uncounts a reader. Returns the state before.
    #[inline]
    pub(super) fn leave(&self) -> u64 {
        self.word.fetch_sub(READER, Release)
    }

    /// Counts a reader whose turn it is, whoever else waits.
    pub(super) fn admit(&self) -> bool {
        let room = |state| state & CLOSED == 0 && readers(state) < self.cap();
        self.word.fetch_update(Acquire, Relaxed, |s| room(s).then(|| s + READER)).is_ok()
    }

    /// Gives `access` to the first in a strict queue, if the holders allow it. The flags of the queue
    /// go with the waiter that `is_last`.
    #[inline(always)]
    pub(super) fn admit_first(&self, access: Access, is_last: bool) -> bool {
        let admit = |state: u64| {
            let (obstacles, most_readers, hold) = match access {
                Access::Read => (CLOSED, self.cap() - 1, READER),
                Access::Upgradable => (GATE, self.cap() - 1, READER | GATE),
                Access::Write => (GATE, 0, GATE | CLOSED),
            };
            let fits = state & obstacles == 0 && readers(state) <= most_readers;
            fits.then(|| (state + hold) & if is_last { !LINE } else { !0 })
        };
        self.word.fetch_update(Acquire, Relaxed, admit).is_ok()
    }

    /// Counts a reader that was told to retry, unless a writer has come since.
    /// Those still in the readers' lane were behind it.
    pub(super) fn admit_retrying(&self) -> bool {
        self.get() & HELD_BACK == 0 && self.admit()
    }

    /// Counts the writer as a reader too, just before it gives up the gate.
    pub(super) fn count_writer_as_reader(&self) {
        self.word.fetch_add(READER, Relaxed);
    }

    /// Takes a lock that nobody holds or waits for, to write.
    #[inline]
    pub(super) fn take_idle(&self) -> bool {
        self.word.compare_exchange(0, GATE | CLOSED, Acquire, Relaxed).is_ok()
    }

    /// The state after a newcomer takes the gate, if it may.
    fn gate_for_newcomer(&self, state: u64, access: Access) -> Option<u64> {
        let may_overtake = state & WOKEN != 0
            && (access == Access::Write || state & HELD_BACK == 0)
            && overtakes(state) < Policy::MAX_OVERTAKES;
        match state & (GATE | QUEUED | IN_ORDER) {
            0 => Some(state | self.gate_bits(access)),
            QUEUED if may_overtake => Some((state + OVERTAKE) | self.gate_bits(access)),
            _ => None,
        }
    }

    /// Whether a newcomer could take the gate if it were given up now, and nobody
    /// has parked for the present owner already.
    pub(super) fn newcomer_is_next(&self, access: Access) -> bool {
        let state = self.get();
        let stalled = state & DRAINING != 0 || state & (QUEUED | WOKEN) == QUEUED;
        !stalled && self.gate_for_newcomer(state & !GATE, access).is_some()
    }

    /// Taking the gate to write also shuts readers out, unless they come first.
    fn gate_bits(&self, access: Access) -> u64 {
        let closes = access == Access::Write && self.policy != Policy::ReaderFirst;
        if closes { GATE | CLOSED } else { GATE }
    }

    /// Takes the gate as a newcomer. `pass_gate` does the rest.
    pub(super) fn take_gate(&self, access: Access) -> bool {
        self.word.fetch_update(Relaxed, Relaxed, |s| self.gate_for_newcomer(s, access)).is_ok()
    }

    /// Takes the gate as the `WOKEN` waiter. Returns how often it was overtaken.
    pub(super) fn take_gate_in_turn(&self, access: Access) -> Option<u32> {
        let take = |s| (s & GATE == 0).then(|| s & !OVERTAKES | self.gate_bits(access));
        self.word.fetch_update(Relaxed, Relaxed, take).ok().map(overtakes)
    }

    /// The state after the gate's owner gets `access`, if the readers inside allow it.
    fn passed(&self, state: u64, access: Access) -> Option<u64> {
        let readers_first = self.policy == Policy::ReaderFirst && state & READERS_WAIT != 0;
        match access {
            Access::Write => (readers(state) == 0 && !readers_first).then_some(state | CLOSED),
            _ => (readers(state) < self.cap()).then(|| state + READER),
        }
    }

    /// Gets `access` for the gate's owner, if the readers inside allow it.
    pub(super) fn pass_gate(&self, access: Access) -> bool {
        self.word.fetch_update(Acquire, Relaxed, |state| self.passed(state, access)).is_ok()
    }

    /// The state after a newcomer takes the gate and gets `access`, if it can do both at once.
    pub(super) fn taken_and_passed(&self, state: u64, access: Access) -> Option<u64> {
        self.passed(self.gate_for_newcomer(state, access)?, access)
    }

    /// Takes the gate and passes it in one step, or does nothing.
    pub(super) fn take_and_pass_gate(&self, access: Access) -> bool {
        self.word.fetch_update(Acquire, Relaxed, |s| self.taken_and_passed(s, access)).is_ok()
    }

    /// Turns the upgradable reader into a writer, if it is the only reader.
    ///
    /// # Safety
    ///
    /// The caller is the upgradable reader.
    pub(super) unsafe fn upgrade_alone(&self) -> bool {
        let upgrade = |state| (readers(state) == 1).then(|| (state - READER) | CLOSED);
        self.word.fetch_update(Acquire, Relaxed, upgrade).is_ok()
    }

    /// Shuts readers out for the gate's owner, as far as the policy lets a writer.
    pub(super) fn close_to_write(&self) {
        self.word.fetch_or(self.gate_bits(Access::Write), Relaxed);
    }

    /// Gives up a write lock for which nobody waits.
    #[inline]
    pub(super) fn release_to_idle(&self) -> bool {
        self.word.compare_exchange(GATE | CLOSED, 0, Release, Relaxed).is_ok()
    }

    /// Gives up the gate, unless that would leave somebody to be woken.
    #[inline]
    pub(super) fn release_gate_quietly(&self) -> bool {
        let quiet = |state| match state & WAITING {
            0 => true,
            // The woken waiter will see to the queue, and no reader could go in before it.
            flags => {
                flags & (WOKEN | IN_ORDER) == WOKEN
                    && flags & (HELD_BACK | READERS_WAIT) != READERS_WAIT
            }
        };
        let release = |state| quiet(state).then_some(state & !(GATE | CLOSED));
        self.word.fetch_update(Release, Relaxed, release).is_ok()
    }

    /// Clears `GATE` or `CLOSED` for the gate's owner, or flags under the spin lock.
    #[inline]
    pub(super) fn clear(&self, bits: u64) {
        self.word.fetch_and(!bits, Release);
    }

    /// Sets flags, under the spin lock.
    pub(super) fn set(&self, flags: u64) {
        self.word.fetch_or(flags, Relaxed);
    }

    /// Sets the [`WAITING`] flags. The count of overtakes ends with the queue.
    pub(super) fn publish(&self, flags: u64) {
        let stale = if flags & QUEUED == 0 { WAITING | OVERTAKES } else { WAITING };
        let update = |state| Some(state & !stale | flags).filter(|new| *new != state);
        let _ = self.word.fetch_update(Relaxed, Relaxed, update);
    }
}
