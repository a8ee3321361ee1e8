//! The wait of a channel's only receiver, or a `oneshot`'s sender.
//!
//! Its waker lives in the channel, so it needs no node and may move between polls. This is the rest
//! of a [`Wait`](super::Wait): the budget, and what observers are told.

use super::observer::{Act, Call, Mark, Site, Want};
use super::{Budget, budget};
use std::task::{Context, Poll, Waker, ready};

pub(crate) struct Solo {
    budget: Budget,
    has_parked: bool,
    call: Call,
    mark: Mark,
}

// SAFETY: `&Solo` gives access to nothing.
unsafe impl Sync for Solo {}

impl Solo {
    #[inline(always)]
    pub(crate) fn new(call: Call) -> Self {
        Self { budget: Budget::default(), has_parked: false, call, mark: Mark::new() }
    }

    pub(crate) fn site(&self) -> Site {
        self.call.site()
    }

    /// Has later polls go by the name and line of `call`.
    #[inline(always)]
    pub(crate) fn rename(&mut self, call: Call) {
        self.call.rename(call);
    }

    /// Whether the poll may go ahead. With the budget spent it may only if it `would_park`.
    #[inline(always)]
    pub(crate) fn poll_start(
        &mut self,
        cx: &Context<'_>,
        is_parked: impl FnOnce() -> bool,
        would_park: impl FnOnce() -> bool,
    ) -> Poll<()> {
        let is_queued = || Some(is_parked()).filter(|&is_parked| is_parked || self.has_parked);
        ready!(self.call.poll_step(cx, is_queued));
        self.budget.poll_start(cx, would_park)
    }

    /// The future at `future` has parked on the channel of `T`s at the address `channel`.
    #[inline(always)]
    pub(crate) fn note_parked<T>(
        &mut self,
        future: *const impl Sized,
        channel: usize,
        waker: &Waker,
        want: Want<'_>,
    ) {
        self.has_parked = true;
        self.mark.polled::<T>(self.call.site(), future, channel, Some(waker), want);
        self.mark.queued();
    }

    /// The caller keeps the result until it has taken what it waited for.
    #[inline(always)]
    pub(crate) fn complete(&mut self) -> Act {
        self.stop();
        budget::charge();
        self.call.complete()
    }

    /// Nobody waits any longer, though a waker may stay set.
    #[inline(always)]
    pub(crate) fn end(&mut self) {
        self.call.abandon(self.has_parked);
        self.stop();
    }

    #[inline(always)]
    fn stop(&mut self) {
        self.has_parked = false;
        self.mark.end();
    }
}
