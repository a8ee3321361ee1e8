//! Taking slots, and handing them to the senders that wait.

use super::state::{
    CHANGED, CLOSED, GRANTED, INTERRUPTED, ITEM, OFFERED, QUEUED, RETURNING, SENDERS,
};
use super::state::{Chan, Locked, Place, Refusal, Request, Tail, first_sender, senders_wait};
use crate::backend::Ordering::{Acquire, Relaxed};
use crate::wait::observer::{Plate, Want};
use crate::wait::{Left, Signal, Spin, Step};

/// One sender's wait for slots.
pub(crate) struct Seeker {
    pub(super) request: Request,
    /// Whether it has been woken in vain.
    pub(super) is_returning: bool,
    /// How often it has yielded to give a sink its head start.
    pub(super) yields: u8,
}

impl Seeker {
    pub(crate) const SINK: Self = Self::new(Request::SINK.0);

    /// A wait for `slots`, of which there is at least one by the time that it has to wait.
    #[inline]
    pub(crate) const fn new(slots: usize) -> Self {
        Self { request: Request(slots), is_returning: false, yields: 0 }
    }

    /// What diagnostics see. Nobody is held up by a sink's offer.
    pub(crate) fn want<'a>(&self, plate: &'a Plate) -> Want<'a> {
        match self.request {
            Request::SINK => plate.room(),
            _ => plate.room().kept().not_granted_by(CHANGED.0),
        }
    }
}

impl<T> Chan<T> {
    /// Reserves `n` slots if that needs no wait. `takes_offers` is as in `try_send`.
    #[inline]
    pub(crate) fn try_reserve(&self, n: usize, takes_offers: bool) -> Result<(), Refusal> {
        self.queue().lock(|queue| {
            self.admit(queue, n as u64, takes_offers).map(|()| queue.shared().reserved += n as u64)
        })
    }

    /// # Safety
    ///
    /// The caller has `n` slots reserved, and gives them up.
    pub(crate) unsafe fn unreserve(&self, n: usize) {
        self.queue().lock(|queue| self.give_back(queue, n as u64));
    }

    /// How many slots of a bounded channel a newcomer could take.
    pub(crate) fn free_slots(&self) -> usize {
        self.queue().lock(|queue| match senders_wait(queue) {
            false => self.renewed_room(queue.shared()) as usize + queue.shared().offered as usize,
            true => 0,
        })
    }

    /// One step of a wait for slots. It resolves to whether they are reserved.
    #[inline(always)]
    pub(crate) fn wait_for_slots(
        &self,
        seeker: &mut Seeker,
        place: &Place<'_, T>,
        signal: Option<Signal>,
    ) -> Step<bool> {
        if signal == Some(GRANTED) && !self.is_closed() {
            return Step::Ready(true);
        }
        self.spin_for_slots(signal);
        self.queue().lock(|queue| self.seek(queue, seeker, place, signal))
    }

    /// Ends a wait for slots, and passes on those that it had been given.
    pub(crate) fn cancel_wait_for_slots(&self, seeker: &Seeker, place: &Place<'_, T>) {
        self.queue().lock(|queue| {
            let signal = if let Left::Signalled(it) = place.leave(queue) { Some(it) } else { None };
            self.give_up(queue, seeker.request, signal);
        });
    }

    /// Gives a running receiver a moment, unless the caller or others have waited already.
    #[inline]
    pub(super) fn spin_for_slots(&self, signal: Option<Signal>) {
        if signal.is_none() {
            let before = self.front.freed.load(Relaxed);
            let backlog = (self.back.sent.load(Relaxed) / ITEM).saturating_sub(before / ITEM);
            if before & QUEUED == 0 && backlog >= self.capacity() as u64 {
                self.spin(|| self.front.freed.load(Relaxed) != before);
            }
        }
    }

    /// Reserves slots or joins the queue, at first or after `signal`.
    #[inline(always)]
    pub(super) fn seek(
        &self,
        queue: &mut Locked<'_, T>,
        seeker: &mut Seeker,
        place: &Place<'_, T>,
        signal: Option<Signal>,
    ) -> Step<bool> {
        // As in tokio, a close wins over a grant that nobody has seen yet.
        if self.back.sent.load(Relaxed) & CLOSED != 0 {
            self.give_up(queue, seeker.request, signal);
            return Step::Ready(false);
        }
        if signal == Some(GRANTED) {
            return Step::Ready(true);
        }
        if signal.is_some() || seeker.yields > 0 || queue.shared().offered > 0 {
            return self.seek_beside_sinks(queue, seeker, place, signal);
        }
        let (is_first, slots) = (!senders_wait(queue), seeker.request.slots());
        if is_first && self.has_room(queue.shared(), slots) {
            queue.shared().reserved += slots;
            self.back.looks_full.store(0, Relaxed);
            return Step::Ready(true);
        }
        place.join(queue, SENDERS, seeker.request);
        if is_first && self.flag_queue() != queue.shared().limit {
            self.grant_waiters(queue);
        }
        Step::Queued(Spin::NONE)
    }

    /// Has the receiver grant each slot that it frees from now on. Returns the limit as it was then.
    #[inline]
    pub(super) fn flag_queue(&self) -> u64 {
        let flag = |freed| (freed & QUEUED == 0).then_some(freed | QUEUED);
        let (Ok(freed) | Err(freed)) = self.front.freed.fetch_update(Relaxed, Relaxed, flag);
        self.capacity() as u64 + freed / ITEM
    }

    /// Whether a newcomer may have `n` slots.
    #[inline(always)]
    pub(super) fn admit(
        &self,
        queue: &mut Locked<'_, T>,
        n: u64,
        takes_offers: bool,
    ) -> Result<(), Refusal> {
        if self.back.sent.load(Relaxed) & CLOSED != 0 {
            return Err(Refusal::Closed(()));
        }
        let (is_first, tail) = (!senders_wait(queue), queue.shared());
        let may_go = n == 0
            || is_first && (self.has_room(tail, n) || takes_offers && self.take_offers(tail, n));
        if may_go { Ok(()) } else { Err(Refusal::Full(())) }
    }

    #[inline(always)]
    pub(super) fn has_room(&self, tail: &mut Tail<T>, n: u64) -> bool {
        self.room(tail) >= n || self.renewed_room(tail) >= n
    }

    /// An unbounded channel never runs out of room, and so never gets here.
    #[inline]
    fn renewed_room(&self, tail: &mut Tail<T>) -> u64 {
        tail.limit = self.capacity() as u64 + self.front.freed.load(Acquire) / ITEM;
        self.room(tail)
    }

    /// Passes on what `signal` has brought to a waiter that no longer wants it.
    #[cold]
    fn give_up(&self, queue: &mut Locked<'_, T>, request: Request, signal: Option<Signal>) {
        let held = match signal {
            Some(GRANTED) => request.slots(),
            Some(INTERRUPTED) => 1,
            Some(OFFERED) => queue.shared().accept_offer().into(),
            _ => 0,
        };
        self.give_back(queue, held);
    }

    fn give_back(&self, queue: &mut Locked<'_, T>, n: u64) {
        queue.shared().reserved -= n;
        self.grant_waiters(queue);
        self.end_if_drained(queue);
    }

    /// Follows the freeing of slots while `QUEUED` is set.
    #[inline(never)]
    pub(super) fn wake_senders(&self) {
        self.queue().lock(|queue| {
            // A sender that is served mostly waits again, so the flag stays until it is found stale.
            let is_plain = queue.is_empty(RETURNING) && queue.shared().offered == 0;
            if is_plain
                && queue.front(SENDERS) == Some(Request(1))
                && self.back.sent.load(Relaxed) & CLOSED == 0
                && self.renewed_room(queue.shared()) == 1
            {
                queue.shared().reserved += 1;
                queue.signal_front(SENDERS, GRANTED);
            } else {
                self.grant_waiters(queue);
            }
        });
    }

    /// Hands slots to waiters in order, for as long as there are enough.
    #[inline(never)]
    pub(super) fn grant_waiters(&self, queue: &mut Locked<'_, T>) {
        while let Some((lane, request)) = first_sender(queue)
            && self.back.sent.load(Relaxed) & CLOSED == 0
            && self.has_room(queue.shared(), request.slots())
        {
            queue.shared().reserved += request.slots();
            let signal =
                if request == Request::SINK { queue.shared().offer(lane) } else { GRANTED };
            queue.signal_front(lane, signal);
            queue.unlock_and_wake_if_full();
        }
        if queue.shared().offered > 0 {
            Self::wake_stand_ins(queue);
        }
        if !senders_wait(queue) && self.front.freed.load(Relaxed) & QUEUED != 0 {
            self.front.freed.fetch_and(!QUEUED, Relaxed);
        }
    }
}
