//! The senders' end of the ring.
//!
//! A reservation is a count in the tail and has no position, so it holds up no later item. A
//! sender leaves room for it by asking for a slot that much further on to be free.

use super::Ring;
use super::contention::stand_back;
use super::word::{Head, Stamp, Tail};
use crate::backend::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::backend::relax;
use crate::channel::multiqueue::TrySendError;

/// What a sender has won in the ring.
pub(in crate::channel::multiqueue) enum Room {
    /// The position at the tail, whose slot has this stamp. Receivers may be spinning for it, so
    /// no user code may run before it is filled.
    Position(Tail, Stamp),
    Reserved,
}

impl<T> Ring<T> {
    /// The fast path: one try for a position, which reads no word that receivers keep writing.
    #[inline(always)]
    pub(in crate::channel::multiqueue) fn room_at_once(&self) -> Option<Room> {
        let tail = Tail(self.tail.load(Relaxed));
        // Whatever is worked out after the compare-and-swap lengthens every send.
        let slot = self.slot(tail.position().into());
        let stamp = Stamp(slot.stamp.load(Relaxed));
        let has_room = stamp.is_free_for(self.lap(tail.position().into()))
            && (self.slack == 0 || self.is_free(tail.position().wrapping_add(self.slack)));
        if !tail.is_plain() || !has_room {
            return None;
        }
        let next = tail.0.wrapping_add(Tail::STEP);
        if self.tail.compare_exchange(tail.0, next, Acquire, Relaxed).is_err() {
            stand_back(self.capacity(), &mut 0);
            return None;
        }
        // The stamp differs only if the tail went through all of its 2³² positions meanwhile.
        let unchanged = Stamp(slot.stamp.load(Acquire)) == stamp;
        Some(Room::Position(tail, if unchanged { stamp } else { self.vacated(tail) }))
    }

    /// Takes a position, unless the channel is full or closed.
    pub(in crate::channel::multiqueue) fn room(&self) -> Result<Room, TrySendError<()>> {
        self.admit(Tail::STEP, false, false).map(|tail| Room::Position(tail, self.vacated(tail)))
    }

    /// # Safety
    ///
    /// The room is in this ring.
    #[inline(always)]
    pub(in crate::channel::multiqueue) unsafe fn fill(&self, room: Room, value: T) {
        let reserved = matches!(room, Room::Reserved);
        let (tail, stamp) = match room {
            Room::Position(tail, stamp) => (tail, stamp),
            Room::Reserved => self.redeem(),
        };
        // SAFETY: the tail has moved past the slot, which is free.
        unsafe { self.slot(tail.position().into()).fill(stamp, value) };
        self.plate.sent();
        if reserved { self.announce_reserved(tail, 1) } else { self.announce(tail, 1) }
    }

    /// Makes a reservation. One that `defers` leaves a slot for each woken sender. Only the `keeper` may have
    /// a slot that is being kept.
    pub(in crate::channel::multiqueue) fn reserve(
        &self,
        keeper: bool,
        defers: bool,
    ) -> Result<(), TrySendError<()>> {
        self.admit(Tail::RESERVATION, keeper, defers).map(drop)
    }

    /// A hint that a sender need not wait.
    pub(in crate::channel::multiqueue) fn looks_open(&self) -> bool {
        let tail = Tail(self.tail.load(Relaxed));
        let ahead = self.slack + promised(tail, false);
        tail.is_closed() || self.is_free(tail.position().wrapping_add(ahead))
    }

    /// Adds `amount` to the tail if there is room, and returns what the tail was.
    #[inline]
    fn admit(&self, amount: u64, keeper: bool, defers: bool) -> Result<Tail, TrySendError<()>> {
        let mut collisions = 0;
        loop {
            let tail = self.tail();
            if tail.is_closed() {
                return Err(TrySendError::Closed(()));
            }
            // The count comes after the tail, or a sender would be counted in both.
            let ahead = if defers { self.senders().waiters.woken() } else { 0 };
            let taken = promised(tail, keeper) + ahead;
            if !self.shows_room(tail, taken) && !self.has_room(tail, taken) {
                return Err(TrySendError::Full(()));
            }
            let next = tail.0.wrapping_add(amount);
            match self.tail.compare_exchange(tail.0, next, AcqRel, Relaxed) {
                Ok(_) => return Ok(tail),
                Err(_) => stand_back(self.capacity(), &mut collisions),
            }
        }
    }

    /// Whether a stamp shows that there is room. It misses a receive that is under way.
    #[inline]
    fn shows_room(&self, tail: Tail, taken: u32) -> bool {
        self.is_free(tail.position().wrapping_add(self.slack + taken))
    }

    #[inline]
    fn is_free(&self, position: u32) -> bool {
        Stamp(self.slot(position.into()).stamp.load(Acquire)).is_free_for(self.lap(position.into()))
    }

    fn has_room(&self, tail: Tail, taken: u32) -> bool {
        let len = tail.lead_over(Head(self.head.load(Acquire)));
        i64::from(len) + i64::from(taken) < i64::from(self.capacity)
    }

    /// Gives a reservation up.
    ///
    /// # Safety
    ///
    /// The caller has a reservation, which this uses up.
    pub(in crate::channel::multiqueue) unsafe fn unreserve(&self) {
        let tail = Tail(self.tail.fetch_sub(Tail::RESERVATION, Release) - Tail::RESERVATION);
        if tail.is_final() {
            self.receivers().wake_all();
        } else {
            // The senders' flag is in the head, which this did not write, so it may be stale.
            self.senders().wake(1);
        }
    }

    /// # Safety
    ///
    /// The caller has a reservation, which this uses up. `copies` is not 0.
    pub(in crate::channel::multiqueue) unsafe fn push_copies_reserved(
        &self,
        value: T,
        copies: usize,
    ) where
        T: Clone + Sync,
    {
        let draft = self.rest.pool.draft(value, copies);
        let (tail, free) = self.redeem();
        let position = u64::from(tail.position());
        // The stamp comes first, or a receiver that still knows the block from an earlier use
        // could take every copy and free the slot before it is stamped.
        self.slot(position).stamp.store(Stamp::multi(draft.address()).0, Release);
        draft.publish(free.lap() + position - self.lap(position));
        self.announce_reserved(tail, copies);
    }

    /// Turns a reservation into a position. Returns what the tail was, and its slot's stamp.
    #[inline(never)]
    fn redeem(&self) -> (Tail, Stamp) {
        let tail = Tail(self.tail.fetch_add(Tail::STEP - Tail::RESERVATION, Acquire));
        (tail, self.vacated(tail))
    }

    /// The stamp of the slot at `tail`, once its last receiver is out of it.
    #[inline(never)]
    fn vacated(&self, tail: Tail) -> Stamp {
        let (position, mut failures) = (tail.position().into(), 0);
        loop {
            let stamp = Stamp(self.slot(position).stamp.load(Acquire));
            if stamp.is_free_for(self.lap(position)) {
                return stamp;
            }
            relax(&mut failures);
        }
    }

    /// Wakes a receiver for each copy that went in at `tail`.
    #[inline]
    fn announce(&self, tail: Tail, copies: usize) {
        if tail.receivers_wait() {
            self.receivers().wake(copies);
        }
    }

    /// Like `announce`, for a reservation, which may have outlived the channel.
    #[inline(never)]
    fn announce_reserved(&self, tail: Tail, copies: usize) {
        if tail.is_closed() && self.receivers_gone() {
            self.discard_all();
        } else if Tail(tail.0 - Tail::RESERVATION).is_final() {
            self.receivers().wake_all();
        } else {
            self.announce(tail, copies);
        }
    }
}

/// How many free slots a sender has to leave to others.
#[inline]
fn promised(tail: Tail, keeper: bool) -> u32 {
    tail.reservations() + u32::from(tail.keeps_a_slot() && !keeper)
}
