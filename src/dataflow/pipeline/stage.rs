//! The handle to one stage.

use super::{Access, Acquire, AcquireBatch, Batch, Closed, Exclusive, Slot, TryAcquireError};
use crate::dataflow::graph::run::{Monitor, Runner};
use crate::wait::TimeoutError;
use crate::wait::observer::Call;
use std::fmt;
use std::time::Duration;

/// The one handle to a stage of a pipeline whose buffers are of type `T`.
///
/// Dropping it ends the stage, and [closes](super#shutdown) the others.
pub struct Stage<T, A: Access<T> = Exclusive> {
    /// Its rights write, unless `A` is `Shared`.
    pub(super) runner: Runner<A::Rings>,
}

impl<T, A: Access<T>> Stage<T, A> {
    /// Waits for the stage's next buffer.
    ///
    /// The buffer is as the stage before left it. For the first stage that is an old
    /// item, or a new buffer on the first lap.
    ///
    /// # Errors
    ///
    /// [`Closed`] if a later stage has ended, or if an earlier one has and nothing is left.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future loses nothing, and neither does dropping the slot: the
    /// buffer stays at this stage until [`Slot::pass_on`].
    ///
    /// # Fairness
    ///
    /// Buffers arrive in the order the first stage passed them on, and stages never
    /// compete for one. On tokio, a stage that never has to wait still yields now and then:
    /// for the budget, or so that a stage that it woke can run on another worker. The second
    /// happens only in tasks of a multi-threaded runtime. Neither happens under `unconstrained`,
    /// and [`try_acquire`](Self::try_acquire) never yields.
    ///
    /// # Panics
    ///
    /// The future panics if it is polled after it has completed.
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let [mut fill, mut drain] = syncbit::pipeline::chain::<u32, 2>(4, || 0);
    /// let mut slot = fill.acquire().await?;
    /// *slot = 7;
    /// slot.pass_on();
    /// assert_eq!(*drain.acquire().await?, 7);
    /// # Ok::<(), syncbit::pipeline::Closed>(()) }).unwrap();
    /// ```
    #[inline]
    #[track_caller]
    pub fn acquire(&mut self) -> Acquire<'_, T, A> {
        Acquire::new(&mut self.runner, Call::here(&"Stage::acquire"))
    }

    /// Like [`acquire`](Self::acquire), but never waits.
    ///
    /// # Errors
    ///
    /// If the buffer has not arrived, or the stage is closed.
    #[inline]
    pub fn try_acquire(&mut self) -> Result<Slot<'_, T, A>, TryAcquireError> {
        self.runner.try_turn().map(|()| Slot::granted(&mut self.runner))
    }

    /// Like [`acquire`](Self::acquire), but parks the thread. It needs no runtime.
    ///
    /// # Errors
    ///
    /// As for `acquire`.
    #[inline]
    #[track_caller]
    pub fn blocking_acquire(&mut self) -> Result<Slot<'_, T, A>, Closed> {
        self.runner.blocking_turn(Call::here(&"Stage::acquire")).map(Slot::granted)
    }

    /// Like [`blocking_acquire`](Self::blocking_acquire), but waits for at most `timeout`.
    ///
    /// # Errors
    ///
    /// The outer error if the time ran out, which loses nothing, and the inner as for `acquire`.
    #[track_caller]
    pub fn blocking_acquire_timeout(
        &mut self,
        timeout: Duration,
    ) -> Result<Result<Slot<'_, T, A>, Closed>, TimeoutError> {
        Ok(self
            .runner
            .blocking_turn_timeout(Call::here(&"Stage::acquire"), timeout)?
            .map(Slot::granted))
    }

    /// Waits for the next buffer, and takes with it those that have arrived behind
    /// it, up to `max` in all.
    ///
    /// A batch is passed on with one write, which pays where the work on a buffer
    /// takes nanoseconds. The next stage sees none of it until then, so a `max` of a
    /// fraction of the pool keeps the stages overlapping.
    ///
    /// # Errors
    ///
    /// As for [`acquire`](Self::acquire).
    ///
    /// # Cancel safety
    ///
    /// Dropping the future or the batch loses nothing.
    ///
    /// # Fairness
    ///
    /// As for `acquire`. It never waits for a batch to fill.
    ///
    /// # Panics
    ///
    /// If `max` is 0. The future panics if it is polled after it has completed.
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let [mut fill, mut drain] = syncbit::pipeline::chain::<u32, 2>(8, || 0);
    /// let mut batch = fill.acquire_batch(3).await?;
    /// batch.iter_mut().zip(1..).for_each(|(buffer, n)| *buffer = n);
    /// batch.pass_on();
    /// assert_eq!(drain.acquire_batch(8).await?.iter().sum::<u32>(), 6);
    /// # Ok::<(), syncbit::pipeline::Closed>(()) }).unwrap();
    /// ```
    #[inline]
    #[track_caller]
    pub fn acquire_batch(&mut self, max: usize) -> AcquireBatch<'_, T, A> {
        check_max(max);
        AcquireBatch::new(self.acquire(), max)
    }

    /// Like [`acquire_batch`](Self::acquire_batch), but never waits.
    ///
    /// # Errors
    ///
    /// If no buffer has arrived, or the stage is closed.
    ///
    /// # Panics
    ///
    /// If `max` is 0.
    #[track_caller]
    pub fn try_acquire_batch(&mut self, max: usize) -> Result<Batch<'_, T, A>, TryAcquireError> {
        check_max(max);
        self.try_acquire().map(|first| Batch::new(first, max))
    }

    /// Like [`acquire_batch`](Self::acquire_batch), but parks the thread.
    ///
    /// # Errors
    ///
    /// As for [`acquire`](Self::acquire).
    ///
    /// # Panics
    ///
    /// If `max` is 0.
    #[track_caller]
    pub fn blocking_acquire_batch(&mut self, max: usize) -> Result<Batch<'_, T, A>, Closed> {
        check_max(max);
        self.blocking_acquire().map(|first| Batch::new(first, max))
    }

    /// The stage's number, as [`Closed::stage`] gives it. Stages are numbered from 0
    /// in the order that their shape returns them.
    pub fn index(&self) -> usize {
        self.runner.index()
    }

    /// A view of the whole pipeline, which shows where a stalled one is stuck.
    pub fn monitor(&self) -> Monitor {
        self.runner.monitor()
    }
}

impl<T, A: Access<T>> fmt::Debug for Stage<T, A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.runner.debug("Stage", f)
    }
}

#[inline]
#[track_caller]
fn check_max(max: usize) {
    assert!(max > 0, "`max` is 0, but a batch holds at least 1 buffer");
}
