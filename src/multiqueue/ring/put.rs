//! The senders' end of the ring.
//!
//! A reservation is a count in the tail and has no position, so it holds up no later item. A
//! sender leaves room for it by asking for a slot that much further on to be free.

use super::word::{Head, Stamp, Tail};
use super::{Ring, Slot};
use crate::backend::Ordering::{Acquire, Relaxed, Release};
use crate::multiqueue::TrySendError;
use crate::multiqueue::pace::{back_off, wait_for_peer};

impl<T> Ring<T> {
    /// The fast path: one try, which reads no word that receivers keep writing. The value stays
    /// where it is until it has a slot, because each move of a large one is a copy.
    #[inline(always)]
    pub(in crate::multiqueue) fn push_at_once(&self, value: &mut Option<T>) -> bool {
        let tail = Tail(self.tail.load(Relaxed));
        // Whatever is worked out after the compare-and-swap lengthens every send.
        let slot = self.slot(tail.position().into());
        let stamp = Stamp(slot.stamp.load(Relaxed));
        let has_room = stamp.is_free_for(tail.position())
            && (self.slack == 0 || self.is_free(tail.position().wrapping_add(self.slack)));
        if !tail.is_plain() || !has_room {
            return false;
        }
        let next = tail.0.wrapping_add(Tail::STEP);
        if self.tail.compare_exchange(tail.0, next, Acquire, Relaxed).is_err() {
            back_off(self.capacity(), &mut 0);
            return false;
        }
        // The stamp differs only if the tail went through all of its 2³² positions meanwhile.
        let unchanged = Stamp(slot.stamp.load(Acquire)) == stamp;
        let stamp = if unchanged { stamp } else { self.await_vacancy(tail) };
        let value = unsent(value);
        // SAFETY: this moved the tail past the slot, which is free.
        unsafe { slot.fill(stamp, value) };
        self.announce(tail, 1);
        true
    }

    /// `vacated`, kept out of the fast path's code.
    #[cold]
    #[inline(never)]
    fn await_vacancy(&self, tail: Tail) -> Stamp {
        self.vacated(tail).1
    }

    /// Sends `value` unless the channel is full or closed.
    pub(in crate::multiqueue) fn push(&self, value: T) -> Result<(), TrySendError<T>> {
        match self.admit(Tail::STEP, false) {
            Ok(tail) => {
                // SAFETY: `admit` moved the tail on from `tail`.
                unsafe { self.fill(tail, value) };
                self.announce(tail, 1);
                Ok(())
            }
            Err(refusal) => Err(refusal.with(value)),
        }
    }

    /// Makes a reservation. Only the `keeper` may have a slot that is being kept.
    pub(in crate::multiqueue) fn reserve(&self, keeper: bool) -> Result<(), TrySendError<()>> {
        self.admit(Tail::RESERVATION, keeper).map(drop)
    }

    /// A hint that a sender need not wait, and nor need `more` after it.
    pub(in crate::multiqueue) fn looks_open(&self, more: u32) -> bool {
        let tail = Tail(self.tail.load(Relaxed));
        let ahead = self.slack + promised(tail, false) + more;
        tail.is_closed() || self.is_free(tail.position().wrapping_add(ahead))
    }

    /// Adds `amount` to the tail if there is room, and returns what the tail was.
    #[inline]
    fn admit(&self, amount: u64, keeper: bool) -> Result<Tail, TrySendError<()>> {
        let mut collisions = 0;
        loop {
            let tail = self.tail();
            if tail.is_closed() {
                return Err(TrySendError::Closed(()));
            }
            if !self.shows_room(tail, keeper) && !self.has_room(tail, keeper) {
                return Err(TrySendError::Full(()));
            }
            let next = tail.0.wrapping_add(amount);
            match self.tail.compare_exchange(tail.0, next, Acquire, Relaxed) {
                Ok(_) => return Ok(tail),
                Err(_) => back_off(self.capacity(), &mut collisions),
            }
        }
    }

    /// Whether a stamp shows that there is room. It misses a receive that is under way.
    #[inline]
    fn shows_room(&self, tail: Tail, keeper: bool) -> bool {
        self.is_free(tail.position().wrapping_add(self.slack + promised(tail, keeper)))
    }

    #[inline]
    fn is_free(&self, position: u32) -> bool {
        Stamp(self.slot(position.into()).stamp.load(Acquire)).is_free_for(position)
    }

    fn has_room(&self, tail: Tail, keeper: bool) -> bool {
        let len = tail.lead_over(Head(self.head.load(Acquire)));
        i64::from(len) + i64::from(promised(tail, keeper)) < i64::from(self.capacity)
    }

    /// Gives a reservation up.
    ///
    /// # Safety
    ///
    /// The caller has a reservation, which this uses up.
    pub(in crate::multiqueue) unsafe fn unreserve(&self) {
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
    /// The caller has a reservation, which this uses up.
    pub(in crate::multiqueue) unsafe fn push_reserved(&self, value: T) {
        let tail = self.redeem();
        // SAFETY: `redeem` moved the tail on from `tail`.
        unsafe { self.fill(tail, value) };
        self.announce_reserved(tail, 1);
    }

    /// # Safety
    ///
    /// The caller has a reservation, which this uses up. `copies` is not 0.
    pub(in crate::multiqueue) unsafe fn push_copies_reserved(&self, value: T, copies: usize)
    where
        T: Clone + Sync,
    {
        let draft = self.rest.pool.draft(value, copies);
        let tail = self.redeem();
        let (slot, free) = self.vacated(tail);
        // The stamp comes first, or a receiver that still knows the block from an earlier use
        // could take every copy and free the slot before it is stamped.
        slot.stamp.store(Stamp::multi(draft.address()).0, Release);
        draft.publish(free.position());
        self.announce_reserved(tail, copies);
    }

    /// Turns a reservation into a position, and returns what the tail was.
    #[inline]
    fn redeem(&self) -> Tail {
        Tail(self.tail.fetch_add(Tail::STEP - Tail::RESERVATION, Acquire))
    }

    /// The slot at `tail` and its stamp, once its last receiver is out of it.
    #[inline]
    fn vacated(&self, tail: Tail) -> (&Slot<T>, Stamp) {
        let slot = self.slot(tail.position().into());
        let mut failures = 0;
        loop {
            let stamp = Stamp(slot.stamp.load(Acquire));
            if stamp.is_free_for(tail.position()) {
                return (slot, stamp);
            }
            wait_for_peer(&mut failures);
        }
    }

    /// # Safety
    ///
    /// The caller moved the tail on from `tail`, and has not filled that position.
    #[inline(never)]
    unsafe fn fill(&self, tail: Tail, value: T) {
        let (slot, stamp) = self.vacated(tail);
        // SAFETY: the slot is free for this position, which is the caller's alone.
        unsafe { slot.fill(stamp, value) };
    }

    /// Wakes a receiver for each copy that went in at `tail`.
    #[inline]
    fn announce(&self, tail: Tail, copies: usize) {
        if tail.receivers_wait() {
            self.receivers().wake(copies);
        }
    }

    /// Like `announce`, for a reservation, which may have outlived the channel.
    #[inline]
    fn announce_reserved(&self, tail: Tail, copies: usize) {
        if tail.is_closed() && self.rest.receivers.load(Relaxed) == 0 {
            self.discard_all();
        } else if Tail(tail.0 - Tail::RESERVATION).is_final() {
            self.receivers().wake_all();
        } else {
            self.announce(tail, copies);
        }
    }
}

/// Takes the value out of a send.
#[inline]
pub(in crate::multiqueue) fn unsent<T>(value: &mut Option<T>) -> T {
    value.take().expect("a send that is not complete has its value")
}

/// How many free slots a sender has to leave to others.
#[inline]
fn promised(tail: Tail, keeper: bool) -> u32 {
    tail.reservations() + u32::from(tail.keeps_a_slot() && !keeper)
}
