//! Taking slots, filling them, and handing them to the senders that wait.

use super::state::{
    CHANGED, CLOSED, DESERTED, GRANTED, INTERRUPTED, ITEM, QUEUED, RECEIVER, SENDERS,
};
use super::state::{Chan, Locked, Place, Refusal, Tail};
use crate::backend::Ordering::{Acquire, Relaxed, Release};
use crate::channel::mpsc::blocks::Block;
use crate::wait::observer::Want;
use crate::wait::{Left, Signal, Spin, Step, contain};
use std::task::Waker;

impl<T> Chan<T> {
    /// Sends `value` if that needs no wait, and otherwise leaves it.
    #[inline(always)]
    pub(crate) fn try_send(&self, value: &mut Option<T>) -> Result<(), Refusal> {
        self.queue().lock(
            #[inline(always)]
            |queue| {
                self.provide_block(queue);
                self.admit(queue, 1)?;
                // SAFETY: there is a block, and a free slot.
                unsafe { self.push(queue, value) };
                Ok(())
            },
        )
    }

    /// Reserves `n` slots if that needs no wait.
    #[inline]
    pub(crate) fn try_reserve(&self, n: usize) -> Result<(), Refusal> {
        self.queue().lock(|queue| self.reserve(queue, n))
    }

    /// Sends `value` in a reserved slot, or leaves it if the receiver is gone. Returns the waker of
    /// a parked receiver, for the caller to wake.
    ///
    /// # Safety
    ///
    /// The caller has a slot reserved, and gives it up.
    #[inline]
    pub(crate) unsafe fn fill(&self, value: &mut Option<T>) -> Option<Waker> {
        self.queue().lock(|queue| {
            self.provide_block(queue);
            queue.shared().reserved -= 1;
            if self.back.sent.load(Relaxed) & DESERTED == 0 {
                // SAFETY: there is a block, and the caller's slot.
                unsafe { self.push(queue, value) };
            }
            self.end_if_drained(queue);
            queue.take_waker()
        })
    }

    /// Like `fill`, but wakes the receiver. Returns whether the value was sent.
    ///
    /// # Safety
    ///
    /// As for `fill`.
    #[inline]
    pub(crate) unsafe fn fill_and_wake(&self, value: &mut Option<T>) -> bool {
        // SAFETY: the caller's promise.
        if let Some(receiver) = unsafe { self.fill(value) } {
            contain(|| receiver.wake());
        }
        value.is_none()
    }

    /// # Safety
    ///
    /// The caller has `n` slots reserved, and gives them up.
    pub(crate) unsafe fn unreserve(&self, n: usize) {
        self.queue().lock(|queue| self.give_back(queue, n));
    }

    /// How many slots of a bounded channel a newcomer could take.
    pub(crate) fn free_slots(&self) -> usize {
        self.queue().lock(|queue| match queue.is_empty(SENDERS) {
            true => self.renewed_room(queue.shared()) as usize,
            false => 0,
        })
    }

    /// A wait for slots, as diagnostics see it.
    pub(crate) fn want_slots(&self) -> Want<'_> {
        Want::TURN.not_granted_by(CHANGED.0)
    }

    /// One step of a wait for `n` slots. It resolves to whether they are reserved.
    #[inline(always)]
    pub(crate) fn wait_for_slots(
        &self,
        n: usize,
        place: &Place<'_, T>,
        signal: Option<Signal>,
    ) -> Step<bool> {
        match signal {
            Some(GRANTED) if !self.is_closed() => Step::Ready(true),
            // As in tokio, a close wins over a grant that nobody has seen yet.
            Some(signal) => {
                self.queue().lock(|queue| self.give_back(queue, held(signal, n)));
                Step::Ready(false)
            }
            None => {
                self.spin_for_slots();
                self.queue().lock(|queue| self.reserve_or_join(queue, n, place))
            }
        }
    }

    /// Ends a wait for `n` slots, and passes on those that it had been given.
    pub(crate) fn cancel_wait_for_slots(&self, n: usize, place: &Place<'_, T>) {
        self.queue().lock(|queue| {
            let held = match place.leave(queue) {
                Left::Signalled(signal) => held(signal, n),
                _ => 0,
            };
            self.give_back(queue, held);
        });
    }

    /// Gives a running receiver a moment, unless others wait already.
    #[inline]
    fn spin_for_slots(&self) {
        let before = self.front.freed.load(Relaxed);
        let backlog = (self.back.sent.load(Relaxed) / ITEM).saturating_sub(before / ITEM);
        if before & QUEUED == 0 && backlog >= self.capacity() as u64 {
            self.spin(|| self.front.freed.load(Relaxed) != before);
        }
    }

    #[inline(always)]
    fn reserve_or_join(
        &self,
        queue: &mut Locked<'_, T>,
        n: usize,
        place: &Place<'_, T>,
    ) -> Step<bool> {
        match self.reserve(queue, n) {
            Err(Refusal::Full(())) => {}
            outcome => return Step::Ready(outcome.is_ok()),
        }
        let is_first = queue.is_empty(SENDERS);
        place.join(queue, SENDERS, n);
        if is_first {
            self.front.freed.fetch_or(QUEUED, Relaxed);
            self.grant_waiters(queue);
        }
        Step::Queued(Spin::NONE)
    }

    #[inline]
    fn reserve(&self, queue: &mut Locked<'_, T>, n: usize) -> Result<(), Refusal> {
        self.admit(queue, n as u64).map(|()| queue.shared().reserved += n as u64)
    }

    /// Whether a newcomer may have `n` slots.
    #[inline(always)]
    fn admit(&self, queue: &mut Locked<'_, T>, n: u64) -> Result<(), Refusal> {
        if self.back.sent.load(Relaxed) & CLOSED != 0 {
            return Err(Refusal::Closed(()));
        }
        let may_go = n == 0 || queue.is_empty(SENDERS) && self.has_room(queue.shared(), n);
        if may_go { Ok(()) } else { Err(Refusal::Full(())) }
    }

    #[inline(always)]
    fn has_room(&self, tail: &mut Tail<T>, n: u64) -> bool {
        self.room(tail) >= n || self.renewed_room(tail) >= n
    }

    /// An unbounded channel never runs out of room, and so never gets here.
    #[inline]
    fn renewed_room(&self, tail: &mut Tail<T>) -> u64 {
        tail.limit = self.capacity() as u64 + self.front.freed.load(Acquire) / ITEM;
        self.room(tail)
    }

    fn give_back(&self, queue: &mut Locked<'_, T>, n: usize) {
        queue.shared().reserved -= n as u64;
        self.grant_waiters(queue);
        self.end_if_drained(queue);
    }

    /// Hands slots to waiters in order, for as long as there are enough.
    #[inline]
    pub(super) fn grant_waiters(&self, queue: &mut Locked<'_, T>) {
        while let Some(n) = queue.front(SENDERS)
            && self.back.sent.load(Relaxed) & CLOSED == 0
            && self.has_room(queue.shared(), n as u64)
        {
            queue.shared().reserved += n as u64;
            queue.signal_front(SENDERS, GRANTED);
            queue.unlock_and_wake_if_full();
        }
        if queue.is_empty(SENDERS) && self.front.freed.load(Relaxed) & QUEUED != 0 {
            self.front.freed.fetch_and(!QUEUED, Relaxed);
        }
    }

    /// Makes sure that the next item has a block. It may let go of the spin lock for a moment.
    #[inline(always)]
    fn provide_block(&self, queue: &mut Locked<'_, T>) {
        if queue.shared().writer.is_at_end() {
            self.link_block(queue);
        }
    }

    #[cold]
    fn link_block(&self, queue: &mut Locked<'_, T>) {
        let slots = queue.shared().writer.block_slots();
        while queue.shared().writer.is_at_end() {
            // SAFETY: the spin lock is held.
            let spare = unsafe { self.back.spare.take() };
            let block = spare.unwrap_or_else(|| queue.unlocked(|| Block::new(slots)));
            match queue.shared().writer.is_at_end() {
                true => queue.shared().writer.link(block),
                false => queue.unlocked(|| drop(block)),
            }
        }
    }

    /// # Safety
    ///
    /// The writer is not at the end of its block, and a slot is free or was the caller's.
    #[inline(always)]
    unsafe fn push(&self, queue: &mut Locked<'_, T>, value: &mut Option<T>) {
        // SAFETY: the caller's promise.
        unsafe { queue.shared().writer.write(value) };
        self.back.sent.store(self.back.sent.load(Relaxed) + ITEM, Release);
        if !queue.is_empty(RECEIVER) {
            Self::wake_receiver(queue);
        }
    }
}

/// How many slots are reserved for a waiter that asked for `n` and got `signal`.
fn held(signal: Signal, n: usize) -> usize {
    match signal {
        GRANTED => n,
        INTERRUPTED => 1,
        _ => 0,
    }
}
