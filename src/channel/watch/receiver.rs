//! The receiving end.

use super::error::{RecvError, RecvTimeoutError};
use super::raw::State;
use super::shared::{Ref, Shared};
use super::wait::{Changed, News, WaitFor};
use crate::backend;
use crate::backend::Ordering::{Relaxed, SeqCst};
use crate::channel::event::Until;
use crate::wait::{self, Reusable};
use futures_core::Stream;
use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

/// Reads the value of a [`watch`](super) channel, and waits for it to change.
///
/// A clone starts out having seen what the original has.
pub struct Receiver<T> {
    shared: Arc<Shared<T>>,
    /// The version that it has seen.
    seen: u64,
    stream: Reusable<Shared<T>, Until<News>>,
}

impl<T> UnwindSafe for Receiver<T> {}
impl<T> RefUnwindSafe for Receiver<T> {}

impl<T> Receiver<T> {
    pub(super) fn new(shared: &Arc<Shared<T>>, seen: u64) -> Self {
        // `Arc` stops the count from overflowing.
        let shared = Arc::clone(shared);
        shared.raw.receivers.fetch_add(1, Relaxed);
        Self { shared, seen, stream: Reusable::new() }
    }

    #[inline]
    fn state(&self) -> State {
        self.shared.raw.state()
    }

    /// [Borrows](super#borrowing) the current value, and does not mark it seen.
    ///
    /// After [`changed`](Self::changed), use [`borrow_and_update`](Self::borrow_and_update).
    /// Otherwise a value that is sent between the two calls is handled twice.
    #[inline]
    #[track_caller]
    pub fn borrow(&self) -> Ref<'_, T> {
        self.shared.borrow(|version| version != self.seen)
    }

    /// [Borrows](super#borrowing) the current value, and marks it seen.
    #[inline]
    #[track_caller]
    pub fn borrow_and_update(&mut self) -> Ref<'_, T> {
        self.shared.borrow_and_update(&mut self.seen)
    }

    /// Whether the current value is unseen. Each send counts, even of an equal value.
    ///
    /// # Errors
    ///
    /// Fails once every sender is gone, even if the last value is unseen.
    #[inline]
    pub fn has_changed(&self) -> Result<bool, RecvError> {
        let state = self.state();
        if state.is_closed() { Err(RecvError(())) } else { Ok(state.version() != self.seen) }
    }

    /// Whether every sender is gone.
    pub fn is_closed(&self) -> bool {
        self.state().is_closed()
    }

    /// Marks the current value unseen, so that [`changed`](Self::changed) and the stream report it.
    pub fn mark_changed(&mut self) {
        self.seen = State::NO_VERSION;
        // No send will end a wait that the stream has begun.
        self.stream = Reusable::new();
    }

    /// Marks the current value seen.
    pub fn mark_unchanged(&mut self) {
        self.seen = self.state().version();
    }

    /// Waits until the current value is unseen, and marks it seen.
    ///
    /// # Errors
    ///
    /// Fails once every sender is gone and the last value has been seen.
    ///
    /// # Cancel safety
    ///
    /// A future that is dropped before it completes has marked nothing seen.
    ///
    /// # Panics
    ///
    /// The future panics if it is polled after it has completed.
    #[inline]
    #[track_caller]
    pub fn changed(&mut self) -> Changed<'_, T> {
        Changed::new(&self.shared, &mut self.seen)
    }

    /// Waits for a value that `f` accepts, and [borrows](super#borrowing) it.
    ///
    /// `f` gets the current value first, seen or not, and then the latest after each change. Each
    /// value that it gets is marked seen. It runs under the borrow, so it must not send.
    ///
    /// # Errors
    ///
    /// Fails once every sender is gone and `f` has refused the last value.
    ///
    /// # Cancel safety
    ///
    /// A future that is dropped before it completes has marked seen only what `f` refused.
    ///
    /// # Panics
    ///
    /// A panic in `f` reaches the caller, and leaves the channel usable. The future also panics if
    /// it is polled after it has completed.
    ///
    /// # Examples
    ///
    /// ```
    /// # tokio_test::block_on(async {
    /// let (tx, mut replicas) = syncbit::watch::channel(0);
    /// tokio::spawn(async move { (0..3).for_each(|_| tx.send_modify(|up| *up += 1)) });
    /// assert!(*replicas.wait_for(|up| *up >= 2).await.unwrap() >= 2);
    /// # });
    /// ```
    #[inline]
    #[track_caller]
    pub fn wait_for<F: FnMut(&T) -> bool>(&mut self, f: F) -> WaitFor<'_, T, F> {
        WaitFor::new(&self.shared, &mut self.seen, f)
    }

    /// Like [`changed`](Self::changed), but parks the thread: see
    /// [blocking calls](crate#blocking-calls).
    #[track_caller]
    pub fn blocking_changed(&mut self) -> Result<(), RecvError> {
        wait::block_on(self.changed())
    }

    /// Like [`changed`](Self::changed), but parks the thread for at most `timeout`.
    #[track_caller]
    pub fn blocking_changed_timeout(&mut self, timeout: Duration) -> Result<(), RecvTimeoutError> {
        within(self.changed(), timeout)
    }

    /// Like [`wait_for`](Self::wait_for), but parks the thread: see
    /// [blocking calls](crate#blocking-calls).
    #[track_caller]
    pub fn blocking_wait_for(
        &mut self,
        f: impl FnMut(&T) -> bool,
    ) -> Result<Ref<'_, T>, RecvError> {
        wait::block_on(self.wait_for(f))
    }

    /// Like [`wait_for`](Self::wait_for), but parks the thread for at most `timeout`. A borrow that
    /// has to wait for a send is not cut short.
    #[track_caller]
    pub fn blocking_wait_for_timeout(
        &mut self,
        f: impl FnMut(&T) -> bool,
        timeout: Duration,
    ) -> Result<Ref<'_, T>, RecvTimeoutError> {
        within(self.wait_for(f), timeout)
    }

    /// Whether both belong to one channel.
    pub fn same_channel(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.shared, &other.shared)
    }
}

fn within<T>(
    future: impl Future<Output = Result<T, RecvError>>,
    timeout: Duration,
) -> Result<T, RecvTimeoutError> {
    let outcome = wait::block_on_timeout(future, timeout).or(Err(RecvTimeoutError::Timeout))?;
    outcome.or(Err(RecvTimeoutError::Closed))
}

/// Yields a clone of the value each time that it is unseen, and ends when
/// [`changed`](Receiver::changed) would fail. To begin with the current value, call
/// [`mark_changed`](Receiver::mark_changed) first.
///
/// The first poll allocates the stream's place in the queue, which later polls reuse.
///
/// ```
/// # tokio_test::block_on(async {
/// use futures::StreamExt;
///
/// let (tx, mut rx) = syncbit::watch::channel(1);
/// rx.mark_changed();
/// assert_eq!(rx.next().await, Some(1));
/// tx.send(2).unwrap();
/// drop(tx);
/// assert_eq!(rx.collect::<Vec<_>>().await, [2]);
/// # });
/// ```
impl<T: Clone> Stream for Receiver<T> {
    type Item = T;

    #[inline]
    #[track_caller]
    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<T>> {
        let Self { shared, seen, stream } = self.get_mut();
        let news = News { seen: *seen };
        stream.poll_as(cx, shared, Until(news), |()| {
            let value = shared.borrow_and_update(seen);
            value.has_changed().then(|| T::clone(&value))
        })
    }
}

impl<T> Clone for Receiver<T> {
    fn clone(&self) -> Self {
        backend::stop_point();
        Self::new(&self.shared, self.seen)
    }
}

impl<T> Drop for Receiver<T> {
    fn drop(&mut self) {
        if self.shared.raw.receivers.fetch_sub(1, SeqCst) == 1 {
            self.shared.raw.unheard.wake_all();
        }
    }
}

impl<T: fmt::Debug> fmt::Debug for Receiver<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.shared.debug("Receiver", f)
    }
}
