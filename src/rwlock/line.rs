//! Who waits for a readers/writers lock, and whose turn it is under each policy.
//!
//! The paper's processes spin and retry. So do tasks here where they can, since
//! a lock handed to a parked task is idle until that task runs. Two counts keep
//! retries from starving anybody, which the paper does not promise.
//!
//! Invariant: whoever changes what a waiter depends on, and sees that waiter's
//! flag, calls [`Line::settle`]. A waiter publishes its flag and then settles too,
//! so one of the two sees the other.

use super::Policy;
use super::state::{Access, CLOSED, DRAINING, GATE, HELD_BACK, MAX_READERS, QUEUED, READERS_WAIT};
use super::state::{State, WOKEN, overtakes, readers};
use crate::wait::{self, Left, Signal};

/// The lane of those who wait for the gate, and of everyone under `Fifo`.
const LINE: u8 = 0;
/// The lane of readers, under the other policies.
const READERS: u8 = 1;
/// The lane of the gate's owner, while it waits for readers to leave.
const DRAIN: u8 = 2;

/// The waiter has the access that it asked for.
pub(super) const GRANTED: Signal = Signal(0);
/// A reader should try again, or the first in line is `WOKEN`.
pub(super) const RETRY: Signal = Signal(1);

/// Writes after which parked readers are let in ahead of the waiting writers.
const READERS_PATIENCE: u32 = Policy::MAX_WRITES_AHEAD - Policy::MAX_OVERTAKES - 1;

/// What the syncbit guards beside the lanes.
pub(crate) struct Turns {
    /// Writers that are in line or woken.
    writers: u32,
    /// Writes that have gone ahead of the readers now parked.
    writes_ahead: u32,
    woken: bool,
}

impl Turns {
    pub(super) const NEW: Self = Self { writers: 0, writes_ahead: 0, woken: false };
}

pub(super) type Queue = wait::Queue<Access, Turns, 3>;
pub(super) type Place<'a> = wait::Place<'a, Queue>;

/// The lock's waiters, with the syncbit held.
pub(super) struct Line<'a, 'q> {
    pub(super) state: &'a State,
    pub(super) queue: &'a mut wait::Locked<'q, Access, Turns, 3>,
}

impl Line<'_, '_> {
    pub(super) fn waiters(&mut self) -> usize {
        self.queue.len() + usize::from(self.queue.shared().woken)
    }

    /// Joins as a newcomer. Returns whether nobody is ahead.
    pub(super) fn join(&mut self, place: &Place<'_>, access: Access) -> bool {
        let next = self.waiters() == 0;
        let apart = access == Access::Read && self.state.policy != Policy::Fifo;
        place.join(self.queue, if apart { READERS } else { LINE }, access);
        self.queue.shared().writers += u32::from(access == Access::Write);
        self.settle();
        next
    }

    /// Joins as the gate's owner.
    pub(super) fn join_drain(&mut self, place: &Place<'_>, access: Access) {
        place.join(self.queue, DRAIN, access);
        self.settle();
    }

    /// Makes it the parked readers' turn as soon as the lock is not closed.
    pub(super) fn owe_readers(&mut self) {
        self.queue.shared().writes_ahead = READERS_PATIENCE;
    }

    fn count_writes(&mut self, writes: u32) {
        let turns = self.queue.shared();
        turns.writes_ahead = turns.writes_ahead.saturating_add(writes);
    }

    /// For the woken waiter: takes the gate, or goes back to the front of the line.
    pub(super) fn take_turn(&mut self, place: &Place<'_>, access: Access) -> bool {
        self.queue.shared().woken = false;
        let overtakes = self.state.take_gate_in_turn(access);
        match overtakes {
            Some(overtakes) => {
                self.queue.shared().writers -= u32::from(access == Access::Write);
                self.count_writes(overtakes + 1);
            }
            None => place.join_front(self.queue, LINE, access),
        }
        self.settle();
        overtakes.is_some()
    }

    /// Takes a cancelled waiter out. Returns whether it had been granted its access.
    pub(super) fn cancel(&mut self, place: &Place<'_>, access: Access, has_gate: bool) -> bool {
        let left = place.leave(self.queue);
        if left == Left::Signalled(GRANTED) {
            return true;
        }
        if access != Access::Read && !has_gate {
            let turns = self.queue.shared();
            turns.woken &= left != Left::Signalled(RETRY);
            turns.writers -= u32::from(access == Access::Write);
            if !turns.woken && self.queue.is_empty(LINE) {
                // The count ends with the line, but those writes passed parked readers too.
                self.count_writes(overtakes(self.state.get()));
            }
        }
        self.settle();
        false
    }

    /// Gives up the gate. Readers whose turn it is go in before a writer can take it.
    pub(super) fn release_gate(&mut self) {
        self.state.clear(CLOSED);
        self.admit_readers();
        self.state.clear(GATE);
        self.settle();
    }

    /// Signals everyone who can go now, and brings the flags up to date.
    pub(super) fn settle(&mut self) {
        self.publish();
        if self.queue.front(DRAIN).is_some_and(|access| self.state.pass_gate(access)) {
            self.queue.signal_front(DRAIN, GRANTED);
        }
        self.admit_readers();
        self.wake_first_in_line();
        self.publish();
    }

    fn admit_readers(&mut self) {
        let state = self.state;
        if state.policy == Policy::Fifo {
            return self.queue.signal_while(LINE, GRANTED, |queue, access| {
                access == Access::Read && !queue.shared().woken && state.admit()
            });
        }
        // Under a cap, waking all to fight for one place would be neither fast nor fair.
        let hand_off = state.policy == Policy::ReaderFirst || state.cap() < MAX_READERS.into();
        let mut admitted = false;
        loop {
            self.queue.make_room();
            let turns = self.queue.shared();
            let owed = turns.writes_ahead >= READERS_PATIENCE;
            let behind = turns.writers > 0 && state.policy == Policy::WriterFirst && !owed;
            if self.queue.is_empty(READERS) || behind || state.get() & CLOSED != 0 {
                break;
            }
            if (hand_off || owed) && !state.admit() {
                break;
            }
            admitted =
                self.queue.signal_front(READERS, if hand_off || owed { GRANTED } else { RETRY });
        }
        if admitted || self.queue.is_empty(READERS) {
            self.queue.shared().writes_ahead = 0;
        }
    }

    fn wake_first_in_line(&mut self) {
        let state = self.state.get();
        let can_go = match self.queue.front(LINE) {
            Some(Access::Write) => readers(state) == 0,
            Some(Access::Upgradable) => true,
            Some(Access::Read) | None => false,
        };
        if can_go && state & GATE == 0 && !self.queue.shared().woken {
            self.queue.shared().woken = self.queue.signal_front(LINE, RETRY);
        }
    }

    fn publish(&mut self) {
        let Turns { writers, woken, .. } = *self.queue.shared();
        let queued = woken || !self.queue.is_empty(LINE);
        let held_back = match self.state.policy {
            Policy::WriterFirst => writers > 0,
            Policy::Fifo => queued,
            Policy::ReaderFirst => false,
        };
        let flag = |flag, set| if set { flag } else { 0 };
        self.state.publish(
            flag(QUEUED, queued)
                | flag(WOKEN, woken)
                | flag(HELD_BACK, held_back)
                | flag(READERS_WAIT, !self.queue.is_empty(READERS))
                | flag(DRAINING, !self.queue.is_empty(DRAIN)),
        );
    }
}
