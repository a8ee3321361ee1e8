//! Waiting for K of N: the second global event of Goodman, Vernon and Woest.

use crate::backend::const_fn;
use crate::meeting::tally::Tally;
use crate::wait::observer::Act;
use crate::wait::{self, Operation, Place, Primitive, Queue, Signal, Spin, Step};
use crate::wait::{TimeoutError, named_future};
use std::fmt;
use std::time::Duration;

/// A gate that opens for good once it has been counted down `k` times.
///
/// Any number of tasks may count down, and any number may wait. Use it for a
/// quorum, a start signal (`k` is 1), or the end of `k` jobs.
///
/// # Examples
///
/// ```
/// # tokio_test::block_on(async {
/// let quorum = std::sync::Arc::new(syncbit::Latch::new(2));
/// for _replica in 0..3 {
///     let quorum = quorum.clone();
///     tokio::spawn(async move { quorum.count_down() });
/// }
/// quorum.wait().await;
/// assert!(quorum.is_open());
/// # });
/// ```
pub struct Latch {
    tally: Tally,
    goal: u64,
}

impl Primitive for Latch {
    type Raw = Self;

    #[inline]
    fn raw(&self) -> &Self {
        self
    }
}

impl Latch {
    const_fn! {
        /// Makes a latch that opens after `k` counts. Any `k` is allowed, and 0 is open.
        pub const fn new(k: usize) -> Self {
            Self { tally: Tally::new(), goal: k as u64 }
        }
    }

    /// Counts one arrival, and wakes every waiter if it is the `k`th. Later ones do nothing.
    #[track_caller]
    pub fn count_down(&self) {
        let _act = Act::here(&"Latch::count_down");
        self.tally.arrive(|_| self.goal);
    }

    /// How many more counts it takes to open.
    pub fn remaining(&self) -> usize {
        self.goal.saturating_sub(self.tally.count()) as usize
    }

    /// Whether the latch has opened.
    #[inline]
    pub fn is_open(&self) -> bool {
        self.tally.count() >= self.goal
    }

    /// How many wait for it to open. This is a snapshot for metrics.
    pub fn waiters(&self) -> usize {
        crate::backend::stop_point();
        self.tally.queue.len()
    }

    /// Waits until the latch is open. What the first `k` tasks did before they
    /// counted down is visible afterwards.
    ///
    /// # Cancel safety
    ///
    /// Waiting changes nothing, so dropping the future loses nothing.
    ///
    /// # Fairness
    ///
    /// All waiters are released together.
    ///
    /// # Panics
    ///
    /// The future panics if it is polled after it has completed.
    ///
    /// # Examples
    ///
    /// ```
    /// # tokio_test::block_on(async {
    /// let start = syncbit::Latch::new(1);
    /// tokio::join!(start.wait(), start.wait(), async { start.count_down() });
    /// # });
    /// ```
    #[track_caller]
    pub fn wait(&self) -> Wait<'_> {
        Wait { inner: wait::Wait::new(self, Opening) }
    }

    /// Like [`wait`](Self::wait), but parks the thread: see
    /// [blocking calls](crate#blocking-calls).
    #[track_caller]
    pub fn blocking_wait(&self) {
        wait::block_on(self.wait());
    }

    /// Like [`wait`](Self::wait), but parks the thread for at most `timeout`.
    #[track_caller]
    pub fn blocking_wait_timeout(&self, timeout: Duration) -> Result<(), TimeoutError> {
        wait::block_on_timeout(self.wait(), timeout)
    }
}

impl fmt::Debug for Latch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Latch").field("remaining", &self.remaining()).finish()
    }
}

struct Opening;

impl Operation for Opening {
    type Raw = Latch;
    type Queue = Queue<u64>;
    type Output = ();

    const NAME: &'static str = "Latch::wait";

    fn queue(latch: &Latch) -> &Queue<u64> {
        &latch.tally.queue
    }

    #[inline]
    fn try_now(&mut self, latch: &Latch) -> Option<()> {
        latch.is_open().then_some(())
    }

    fn is_busy(&self, latch: &Latch) -> bool {
        !latch.is_open()
    }

    fn advance(&mut self, latch: &Latch, place: &Place<'_, Queue<u64>>, _: Option<Signal>) -> Step {
        latch.tally.wait_for(latch.goal, place, Spin::last_but_one(latch.goal))
    }

    fn cancel(&mut self, latch: &Latch, place: &Place<'_, Queue<u64>>) {
        latch.tally.leave(place);
    }
}

named_future! {
    /// The future of [`Latch::wait`].
    Wait<'a>(wait::Wait<&'a Latch, Opening>) -> () = |_| ()
}
