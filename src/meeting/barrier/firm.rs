//! The barrier of [`sync`](crate::sync), whose arrivals cannot be taken back.

use super::raw::Arrival;
use super::typed::BarrierWaitResult;
use crate::wait::observer::Call;
use crate::wait::{self, Operation, debug_as_name, polled_after_completion};
use pin_project_lite::pin_project;
use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

/// Holds tasks until `n` of them have arrived, round after round.
///
/// # Examples
///
/// ```
/// # tokio_test::block_on(async {
/// let barrier = syncbit::sync::Barrier::new(2);
/// let (a, b) = tokio::join!(barrier.wait(), barrier.wait());
/// assert_ne!(a.is_leader(), b.is_leader());
/// # });
/// ```
pub struct Barrier(crate::Barrier);

impl Barrier {
    /// Makes a barrier for rounds of `n`. Any `n` is allowed, and 0 acts as 1.
    pub fn new(n: usize) -> Self {
        Self(crate::Barrier::new(n))
    }

    /// Arrives at the first poll, and waits until the round is complete. The last to arrive is the
    /// leader. What each task did before it arrived is visible to all of them afterwards.
    ///
    /// # Cancel safety
    ///
    /// A future that is dropped after its first poll still counts as arrived, so a task that retries
    /// counts twice. [`syncbit::Barrier`](crate::Barrier) takes such an arrival back.
    #[track_caller]
    pub fn wait(&self) -> Wait<'_> {
        Wait { barrier: Some(&self.0), call: Call::here(const { &Arrival::NAME }), round: None }
    }
}

impl fmt::Debug for Barrier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

pin_project! {
    /// The future of [`Barrier::wait`].
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct Wait<'a> {
        // `None` once it has arrived.
        barrier: Option<&'a crate::Barrier>,
        call: Call,
        #[pin]
        round: Option<wait::Wait<&'a crate::Barrier, Arrival>>,
    }
}

debug_as_name!([] Wait<'_>);

impl Future for Wait<'_> {
    type Output = BarrierWaitResult;

    /// As in tokio, it arrives whatever the budget, and the leader never yields.
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<BarrierWaitResult> {
        let mut this = self.project();
        ready!(this.call.poll_start(cx));
        if let Some(barrier) = this.barrier.take() {
            let mut arrival = Arrival::firm();
            if arrival.try_now(&barrier.raw).is_some() {
                return Poll::Ready(BarrierWaitResult(true));
            }
            this.round.set(Some(wait::Wait::begun_in(*this.call, barrier, arrival)));
        }
        let Some(round) = this.round.as_pin_mut() else { polled_after_completion() };
        round.poll(cx).map(|_| BarrierWaitResult(false))
    }
}
