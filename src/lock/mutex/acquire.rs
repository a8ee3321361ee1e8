//! The ways to wait for a mutex.

use super::raw::{Grant, Place, Queue, RAN, RawMutex, Request};
use crate::wait::observer::Want;
use crate::wait::{Operation, Signal, Spin, Step};

/// A plain wait for the lock. It takes part in the budget if it is the `FIRST` step of its operation.
pub(super) struct Acquire<const FIRST: bool = true>;

impl<const FIRST: bool> Operation for Acquire<FIRST> {
    type Raw = RawMutex;
    type Queue = Queue;
    type Output = ();

    const NAME: &'static str = "Mutex::lock";
    const YIELDS: bool = FIRST;

    fn queue(raw: &RawMutex) -> &Queue {
        &raw.queue
    }

    fn want<'a>(&self, raw: &'a RawMutex) -> Want<'a> {
        raw.label.exclusive()
    }

    #[inline]
    fn try_now(&mut self, raw: &RawMutex) -> Option<()> {
        raw.try_lock(Request::Lock).then_some(())
    }

    fn is_busy(&self, raw: &RawMutex) -> bool {
        raw.state().is_locked()
    }

    #[inline(always)]
    fn advance(&mut self, raw: &RawMutex, place: &Place<'_>, signal: Option<Signal>) -> Step {
        raw.advance(place, signal, Request::Lock).map(drop)
    }

    fn cancel(&mut self, raw: &RawMutex, place: &Place<'_>) {
        raw.cancel(place);
    }
}

/// A wait for the lock with any request.
pub(super) struct LockRequest {
    pub(super) request: Request,
    /// The lock is held: give it up, and take it again once it may guard other data.
    watch: bool,
}

impl LockRequest {
    #[inline]
    pub(super) fn new(request: Request) -> Self {
        Self { request, watch: false }
    }

    /// # Safety
    ///
    /// The caller holds the lock, hands that over to a wait that has begun, and lets it enter.
    pub(super) unsafe fn watch() -> Self {
        Self { request: Request::Lock, watch: true }
    }
}

impl Operation for LockRequest {
    type Raw = RawMutex;
    type Queue = Queue;
    type Output = Grant;

    const NAME: &'static str = "Mutex::lock_when";

    fn queue(raw: &RawMutex) -> &Queue {
        &raw.queue
    }

    fn want<'a>(&self, raw: &'a RawMutex) -> Want<'a> {
        raw.label.exclusive().not_granted_by(RAN.0)
    }

    #[inline]
    fn try_now(&mut self, raw: &RawMutex) -> Option<Grant> {
        raw.try_lock(self.request).then_some(Grant::Lock)
    }

    fn is_busy(&self, raw: &RawMutex) -> bool {
        raw.state().is_locked()
    }

    fn advance(
        &mut self,
        raw: &RawMutex,
        place: &Place<'_>,
        signal: Option<Signal>,
    ) -> Step<Grant> {
        if std::mem::take(&mut self.watch) {
            // SAFETY: the promise made to `watch`.
            unsafe { raw.watch(place) };
            return Step::Queued(Spin::NONE);
        }
        raw.advance(place, signal, self.request)
    }

    fn cancel(&mut self, raw: &RawMutex, place: &Place<'_>) {
        // SAFETY: the promise made to `watch`, whose wait was unwound before it could enter.
        if self.watch { unsafe { raw.unlock(None) } } else { raw.cancel(place) }
    }
}
