//! A call's scheduling point, where an explorer may hold its task.

use super::scheduler;
use crate::diagnostics::record::Site;
use crate::explore::schedule::{Gate, Poller};
use std::task::{Context, Poll, Waker, ready};

#[derive(Clone, Copy, Default)]
pub(super) struct Point(Gate);

impl Point {
    /// Holds the task before the call's first step, and never again.
    #[inline]
    pub(super) fn poll_once(&mut self, site: Site, cx: &Context<'_>) -> Poll<()> {
        self.poll(site, false, cx.waker())
    }

    /// Holds the task before each poll that can do something. If a waiter that is still queued were
    /// held too, two in one task would wake each other for ever.
    #[inline]
    pub(super) fn poll_step(
        &mut self,
        site: Site,
        cx: &Context<'_>,
        is_queued: impl FnOnce() -> Option<bool>,
    ) -> Poll<()> {
        let is_queued = is_queued();
        if is_queued != Some(true) {
            ready!(self.poll(site, is_queued.is_some(), cx.waker()));
            *self = Self::default();
        }
        Poll::Ready(())
    }

    #[inline]
    fn poll(&mut self, site: Site, resumes: bool, waker: &Waker) -> Poll<()> {
        self.0.poll((site, resumes), waker, || {
            // A waker with no data is one that does nothing.
            if scheduler::is_task(waker) {
                Poller::Task
            } else if waker.data().is_null()
                || !scheduler::is_present()
                || scheduler::is_unconstrained()
            {
                Poller::Impatient
            } else {
                Poller::Unknown
            }
        })
    }
}
