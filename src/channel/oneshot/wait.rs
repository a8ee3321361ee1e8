//! One end's dealings with the scheduler and with observers.
//!
//! A receiver is its own future, and may move between polls. So it has no node in a queue, and
//! cannot be a [`Wait`](crate::wait::Wait).

use crate::wait::observer::{Call, Mark, Want};
use crate::wait::{Budget, budget};
use std::task::{Context, Poll, Waker, ready};

pub(super) struct OwnWait {
    budget: Budget,
    call: Call,
    mark: Mark,
}

impl OwnWait {
    #[inline(always)]
    pub(super) fn new(call: Call) -> Self {
        Self { budget: Budget::default(), call, mark: Mark::new() }
    }

    #[inline(always)]
    pub(super) fn begin(&mut self, call: Call) {
        self.call = call;
    }

    /// Whether the poll may go ahead. With the budget spent it may only if it `would_park`.
    #[inline(always)]
    pub(super) fn poll_start(
        &mut self,
        cx: &Context<'_>,
        is_parked: impl FnOnce() -> bool,
        would_park: impl FnOnce() -> bool,
    ) -> Poll<()> {
        ready!(self.call.poll_step(cx, || is_parked().then_some(true)));
        self.budget.poll_start(cx, would_park)
    }

    /// `end` has parked on the channel at the address `channel`.
    #[inline(always)]
    pub(super) fn note_parked<E>(&self, end: &E, channel: usize, waker: &Waker) {
        self.mark.polled::<E>(self.call.site(), end, channel, Some(waker), Want::EVENT);
        self.mark.queued();
    }

    #[inline(always)]
    pub(super) fn complete(&self) {
        self.end();
        budget::charge();
    }

    /// The end waits no longer, if it did.
    #[inline(always)]
    pub(super) fn end(&self) {
        self.mark.end();
    }
}
