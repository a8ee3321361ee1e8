//! Slots for sinks.
//!
//! A sink is not told when its caller stops waiting, so a slot that was granted to one could be lost
//! for good. A sink gets an *offer* instead, which any sender that runs first may take away. If the
//! sink has been passed before, that sender yields, to give it a head start.
//!
//! Invariant: while there are offers and the queue is not empty, a sender that is no sink has been
//! woken. So somebody will use the slots if the sinks do not.

use super::slots::Seeker;
use super::state::{CHANGED, OFFERED, RETURNING, SENDERS};
use super::state::{Chan, Locked, Place, Request, Tail, first_sender, senders_wait};
use crate::wait::scheduler::yields_to_let_all_run;
use crate::wait::{Signal, Spin, Step};
use std::mem;

impl<T> Tail<T> {
    /// Makes an offer of a slot that has just been reserved, for the first sink in `lane`.
    pub(super) fn offer(&mut self, lane: u8) -> Signal {
        self.offered += 1;
        self.head_start |= lane == RETURNING;
        OFFERED
    }

    /// Turns an offer into a reservation, if one is left.
    pub(super) fn accept_offer(&mut self) -> bool {
        self.head_start &= self.offered > 1;
        self.offered.checked_sub(1).map(|left| self.offered = left).is_some()
    }

    pub(super) fn revoke_offers(&mut self) {
        self.reserved -= u64::from(mem::take(&mut self.offered));
        self.head_start = false;
    }
}

impl<T> Chan<T> {
    /// Revokes the offers if that makes room for `n`.
    #[inline]
    pub(super) fn take_offers(&self, tail: &mut Tail<T>, n: u64) -> bool {
        let is_enough = self.room(tail) + u64::from(tail.offered) >= n;
        is_enough.then(|| tail.revoke_offers()).is_some()
    }

    /// Wakes the waiters up to the first that is no sink.
    #[cold]
    pub(super) fn wake_stand_ins(queue: &mut Locked<'_, T>) {
        for _ in 0..queue.len() {
            queue.unlock_and_wake_if_full();
            let Some((lane, request)) = first_sender(queue) else { return };
            queue.signal_front(lane, CHANGED);
            if request != Request::SINK {
                return;
            }
        }
    }

    /// The rest of `seek`, for a waiter that has been woken with no grant or that finds offers.
    #[cold]
    pub(super) fn seek_beside_sinks(
        &self,
        queue: &mut Locked<'_, T>,
        seeker: &mut Seeker,
        place: &Place<'_, T>,
        signal: Option<Signal>,
    ) -> Step<bool> {
        let Seeker { request, is_returning, yields } =
            mem::replace(seeker, Seeker::new(seeker.request.0));
        if signal == Some(OFFERED) && queue.shared().accept_offer() {
            return Step::Ready(true);
        }
        let is_returning = is_returning || signal.is_some();
        if !is_returning && senders_wait(queue) {
            place.join(queue, SENDERS, request);
            return Step::Queued(Spin::NONE);
        }
        if !self.has_room(queue.shared(), request.slots()) {
            if queue.shared().head_start && yields < yields_to_let_all_run() {
                *seeker = Seeker { request, is_returning, yields: yields + 1 };
                return Step::Yield;
            }
            queue.shared().revoke_offers();
        }
        if self.room(queue.shared()) >= request.slots() {
            queue.shared().reserved += request.slots();
            self.grant_waiters(queue);
            return Step::Ready(true);
        }
        place.join(queue, if is_returning { RETURNING } else { SENDERS }, request);
        self.flag_queue();
        self.grant_waiters(queue);
        Step::Queued(Spin::NONE)
    }
}
