//! The waiters under `Policy::Fifo`: one queue, whose front is handed the lock as soon as it fits.
//!
//! Invariant: [`LINE`] is set while anyone waits. It keeps every newcomer out, and has each holder
//! whose release may let the front in call `serve`. The first waiter sets it and then calls `serve`
//! too, so one of the two sees the other.

use super::overtaking::Ticket;
use super::queue::{AT_GATE, DRAIN, GRANTED, Locked, Place, Request};
use super::raw::RawRwLock;
use super::state::{Access, CLOSED, DRAINING, GATE, LINE};
use crate::wait::{Left, Spin, Step};

impl RawRwLock {
    /// Joins the back of the queue.
    #[inline(always)]
    pub(super) fn join_in_order(&self, place: &Place<'_>, access: Access) -> Step {
        self.queue.lock(|queue| {
            let is_first = queue.is_empty(AT_GATE);
            place.join(queue, AT_GATE, Request { access, ticket: Ticket::FIRST });
            if is_first {
                self.flag_and_serve(queue, LINE);
            }
            Step::Queued(if is_first { Spin::BRIEF } else { Spin::NONE })
        })
    }

    /// Waits ahead of the queue for the other readers to leave, as an upgrade does.
    pub(super) fn drain_in_order(&self, place: &Place<'_>) {
        self.queue.lock(|queue| {
            place.join(queue, DRAIN, Request { access: Access::Write, ticket: Ticket::FIRST });
            self.flag_and_serve(queue, DRAINING);
        });
    }

    /// Takes a cancelled waiter out. Returns whether it had been granted its access.
    pub(super) fn cancel_in_order(&self, place: &Place<'_>) -> bool {
        self.queue.lock(|queue| {
            let left = place.leave(queue);
            let stale = |flag, lane| if queue.is_empty(lane) { flag } else { 0 };
            self.state.clear(stale(LINE, AT_GATE) | stale(DRAINING, DRAIN));
            self.serve(queue);
            matches!(left, Left::Signalled(GRANTED))
        })
    }

    /// Follows a release, and first gives up the gate if the caller `has_gate`.
    #[inline(never)]
    pub(super) fn release_in_order(&self, has_gate: bool) {
        self.queue.lock(|queue| {
            if has_gate {
                self.state.clear(GATE | CLOSED);
            }
            self.serve(queue);
        });
    }

    #[inline(never)]
    fn flag_and_serve(&self, queue: &mut Locked<'_>, flag: u64) {
        self.state.set(flag);
        self.serve(queue);
    }

    /// Hands the lock to everyone at the front who can have it now.
    #[inline(always)]
    fn serve(&self, queue: &mut Locked<'_>) {
        // An upgrade keeps the gate closed, so nobody in the queue passes it.
        if !queue.is_empty(DRAIN) && self.state.pass_gate(Access::Write) {
            self.state.clear(DRAINING);
            queue.signal_front(DRAIN, GRANTED);
        }
        queue.signal_while(AT_GATE, GRANTED, |queue, first| {
            self.state.admit_first(first.access, queue.has_one(AT_GATE))
        });
    }
}
