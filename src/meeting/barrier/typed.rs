//! The barrier as users see it.

use super::raw::{Arrival, RawBarrier};
use crate::backend::const_fn;
use crate::wait::observer::Act;
use crate::wait::{self, Operation, Primitive, TimeoutError, named_future};
use std::fmt;
use std::time::Duration;

/// Holds tasks until `n` of them have arrived, round after round.
///
/// A wait is safe to cancel: dropping it takes the arrival back. So a barrier can
/// stand in a `select!` or under a timeout, and a task that gave up is not counted
/// as present. In [`sync::Barrier`](crate::sync::Barrier) it is, as in tokio.
///
/// Any tasks may make up a round. If the same tasks meet every time,
/// [`team`](crate::team) also tells them when one is gone for good. If their number
/// changes, see [`Group`](crate::Group).
///
/// # Examples
///
/// ```
/// # tokio_test::block_on(async {
/// let barrier = syncbit::Barrier::new(2);
/// let (a, b) = tokio::join!(barrier.wait(), barrier.wait());
/// assert_ne!(a.is_leader(), b.is_leader());
/// # });
/// ```
pub struct Barrier {
    pub(super) raw: RawBarrier,
}

impl Primitive for Barrier {
    type Raw = RawBarrier;

    #[inline]
    fn raw(&self) -> &RawBarrier {
        &self.raw
    }
}

impl Barrier {
    const_fn! {
        /// Makes a barrier for rounds of `n`. Any `n` is allowed, and 0 acts as 1.
        pub const fn new(n: usize) -> Self {
            Self { raw: RawBarrier::new(if n == 0 { 1 } else { n as u64 }) }
        }
    }

    const_fn! {
        /// The same as [`new`](Self::new), under the name that tokio's other types have for it.
        pub const fn const_new(n: usize) -> Self {
            Self::new(n)
        }
    }

    /// Arrives at the first poll, and waits until the round is complete.
    ///
    /// What each task did before it arrived is visible to all of them afterwards.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future withdraws its arrival, and the round needs one more
    /// again. If the round has completed, it stays completed: the others go on,
    /// the dropped future counts as one of them, and a new wait joins the next round.
    /// To keep an arrival across a `select!`, pin the future and await `&mut` it.
    ///
    /// # Fairness
    ///
    /// Rounds are filled in order of arrival. The last to arrive is the leader.
    ///
    /// # Panics
    ///
    /// The future panics if it is polled after it has completed.
    ///
    /// # Examples
    ///
    /// A task that timed out is not counted:
    ///
    /// ```
    /// use std::time::Duration;
    /// use tokio::time::timeout;
    ///
    /// # tokio_test::block_on(async {
    /// let barrier = syncbit::Barrier::new(2);
    /// for _ in 0..2 {
    ///     assert!(timeout(Duration::from_millis(1), barrier.wait()).await.is_err());
    ///     assert_eq!(barrier.waiters(), 0);
    /// }
    /// # });
    /// ```
    #[inline]
    #[track_caller]
    pub fn wait(&self) -> Wait<'_> {
        Wait { inner: wait::Wait::new(self, Arrival::default()) }
    }

    /// Arrives *now*, and returns a future that waits for the rest of the round.
    ///
    /// The others need not wait while this task does work that they do not depend
    /// on. Only what it did before this call is sure to be visible to them.
    ///
    /// Cancel safety, fairness and panics are those of [`wait`](Self::wait):
    /// dropping the future, polled or not, withdraws the arrival unless the round
    /// has completed.
    ///
    /// # Examples
    ///
    /// ```
    /// # tokio_test::block_on(async {
    /// let barrier = syncbit::Barrier::new(2);
    /// let round = barrier.arrive();
    /// // The other party gets through at once, though `round` has not been awaited.
    /// assert!(barrier.wait().await.is_leader());
    /// assert!(!round.await.is_leader());
    /// # });
    /// ```
    #[track_caller]
    pub fn arrive(&self) -> Wait<'_> {
        let _act = Act::here(&"Barrier::arrive");
        let mut arrival = Arrival::default();
        arrival.try_now(&self.raw);
        Wait { inner: wait::Wait::begun(self, arrival) }
    }

    /// Like [`wait`](Self::wait), but parks the thread: see
    /// [blocking calls](crate#blocking-calls).
    #[track_caller]
    pub fn blocking_wait(&self) -> BarrierWaitResult {
        wait::block_on(self.wait())
    }

    /// Like [`wait`](Self::wait), but parks the thread for at most `timeout`. An
    /// error means that the arrival was withdrawn, and counts in no round.
    #[track_caller]
    pub fn blocking_wait_timeout(
        &self,
        timeout: Duration,
    ) -> Result<BarrierWaitResult, TimeoutError> {
        let mut wait = std::pin::pin!(self.wait());
        wait::block_on_timeout(wait.as_mut(), timeout).or_else(|timed_out| {
            // The round may have completed after the last look.
            let withdrawn = wait.as_mut().project().operation().withdraw(&self.raw);
            if withdrawn { Err(timed_out) } else { Ok(wait::block_on(wait)) }
        })
    }

    /// How many have arrived in the present round. This is a snapshot for metrics.
    pub fn waiters(&self) -> usize {
        crate::backend::stop_point();
        self.raw.arrived()
    }
}

impl fmt::Debug for Barrier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Barrier")
            .field("n", &self.raw.parties)
            .field("waiters", &self.waiters())
            .finish()
    }
}

/// What a task learns as it passes a [`Barrier`].
#[derive(Clone, Debug)]
pub struct BarrierWaitResult(pub(super) bool);

impl BarrierWaitResult {
    /// Whether this task is the round's one leader.
    pub fn is_leader(&self) -> bool {
        self.0
    }
}

named_future! {
    /// The future of [`Barrier::wait`] and [`Barrier::arrive`].
    Wait<'a>(wait::Wait<&'a Barrier, Arrival>) -> BarrierWaitResult
    = |(_, leader)| BarrierWaitResult(leader)
}
