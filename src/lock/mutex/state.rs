//! The mutex's state word, and its transitions as pure functions.
//!
//! | Bits, from the bottom | Meaning                                                          |
//! |-----------------------|------------------------------------------------------------------|
//! | `locked`              | held, or handed to a waiter that has yet to notice               |
//! | `queued`              | someone waits for the lock, in the queue or `woken`              |
//! | `watched`             | someone waits for the data to change                             |
//! | `woken`               | eventual fairness: the first waiter was told to retry            |
//! | `overtakes`           | eventual fairness: newcomers that have passed the first waiter   |
//! | `hand_offs`           | eventual fairness: releases that must go straight to the queue   |
//!
//! Invariant: `queued` implies `locked` or `woken`, so somebody will serve the queue. Only `locked`
//! and `overtakes` change outside the spin lock.

const LOCKED: u32 = 1;
const QUEUED: u32 = 1 << 1;
const WATCHED: u32 = 1 << 2;
const WOKEN: u32 = 1 << 3;
const OVERTAKE: u32 = 1 << 4;
const HAND_OFF: u32 = 1 << 13;

pub(super) const MAX_OVERTAKES: u32 = 256;

/// Which of the queue's lanes hold a waiter.
#[derive(Clone, Copy)]
pub(super) struct Occupied {
    pub(super) waiters: bool,
    pub(super) watchers: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct State(pub(super) u32);

impl State {
    pub(super) const FREE: Self = Self(0);
    /// Held, with nobody waiting.
    pub(super) const HELD: Self = Self(LOCKED);
    /// Held, with nothing to note but a queue.
    pub(super) const AWAITED: Self = Self(LOCKED | QUEUED);

    #[inline]
    pub(super) fn is_locked(self) -> bool {
        self.0 & LOCKED != 0
    }

    pub(super) fn is_woken(self) -> bool {
        self.0 & WOKEN != 0
    }

    pub(super) fn has_waiters(self) -> bool {
        self.0 & (QUEUED | WATCHED) != 0
    }

    /// Whether others wait for a holder, who must take the spin lock to release.
    #[inline]
    pub(super) fn has_queue_behind_holder(self) -> bool {
        self.0 & (LOCKED | QUEUED | WOKEN) == LOCKED | QUEUED
    }

    pub(super) fn owes_hand_off(self) -> bool {
        self.0 >= HAND_OFF
    }

    fn may_overtake(self) -> bool {
        self.0 / OVERTAKE < MAX_OVERTAKES
    }

    /// Whether a newcomer could have the lock once it is released, and nobody has parked for this
    /// holder already.
    pub(super) fn favours_newcomers(self) -> bool {
        self.0 & (QUEUED | WOKEN) != QUEUED && self.may_overtake()
    }

    /// A newcomer takes the lock, past the first waiter only if it `overtakes`.
    pub(super) fn taken(self, overtakes: bool) -> Option<Self> {
        match self.0 & (LOCKED | QUEUED) {
            0 => Some(Self(self.0 | LOCKED)),
            QUEUED if overtakes && self.may_overtake() => Some(Self(self.0 + LOCKED + OVERTAKE)),
            _ => None,
        }
    }

    /// A newcomer joins the queue.
    pub(super) fn joined(self) -> Self {
        Self(self.0 | QUEUED)
    }

    /// The woken waiter takes the lock if it is free, and otherwise is about to queue again.
    pub(super) fn retried(self, lanes: Occupied) -> Self {
        if self.is_locked() { Self(self.0 & !WOKEN) } else { Self::HELD.with(lanes) }
    }

    /// The holder lets go and leaves the queue to the woken waiter, if there is nobody else to wake.
    pub(super) fn released_quietly(self) -> Option<Self> {
        (self.0 & (WOKEN | WATCHED) == WOKEN).then(|| Self(self.0 - LOCKED))
    }

    /// The holder lets go, and the first waiter has been woken.
    pub(super) fn released_to_woken(self, lanes: Occupied) -> Self {
        Self(self.0 & !LOCKED | WOKEN).with(lanes)
    }

    /// The lock has gone straight to the first waiter.
    pub(super) fn handed_off(self, lanes: Occupied) -> Self {
        Self(((self.0 / HAND_OFF).saturating_sub(1) * HAND_OFF) | LOCKED).with(lanes)
    }

    /// The next `waiters` releases are hand-offs.
    pub(super) fn in_order_for(self, waiters: usize) -> Self {
        let hand_offs = waiters.min((u32::MAX / HAND_OFF) as usize) as u32;
        Self((self.0 % HAND_OFF) | (hand_offs * HAND_OFF))
    }

    /// The flags follow the queue. The counts end with it.
    pub(super) fn with(self, lanes: Occupied) -> Self {
        let rest = match lanes.waiters || self.is_woken() {
            true => self.0 & !WATCHED | QUEUED,
            false => self.0 & LOCKED,
        };
        Self(if lanes.watchers { rest | WATCHED } else { rest })
    }
}
