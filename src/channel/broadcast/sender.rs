//! The sending ends: one that keeps the channel open, and one that does not.

use super::error::SendError;
use super::receiver::Receiver;
use super::ring::Ring;
use super::wait::Closed;
use crate::backend;
use crate::backend::Ordering::{Acquire, Relaxed, Release};
use crate::wait::{self, Budget, TimeoutError};
use futures_sink::Sink;
use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

/// Sends to every receiver of a [`broadcast`](super) channel.
pub struct Sender<T> {
    ring: Arc<Ring<T>>,
    sink: Budget,
}

impl<T> Sender<T> {
    /// Like [`channel`](super::channel), with no receiver yet.
    ///
    /// # Panics
    ///
    /// As `channel` does.
    #[track_caller]
    pub fn new(capacity: usize) -> Self {
        assert!(capacity > 0, "broadcast channel capacity cannot be zero");
        assert!(capacity <= usize::MAX / 2, "broadcast channel capacity exceeded `usize::MAX / 2`");
        Self::counted(Arc::new(Ring::new(capacity)))
    }

    /// A sender that `ring` has counted. `Arc` stops that count from overflowing.
    fn counted(ring: Arc<Ring<T>>) -> Self {
        Self { ring, sink: Budget::default() }
    }

    /// Sends `value` to every receiver, and returns how many there are. It never waits, so a slow
    /// one may [miss it](super#lagging).
    ///
    /// # Errors
    ///
    /// With no receiver, this gives `value` back.
    #[inline]
    pub fn send(&self, value: T) -> Result<usize, SendError<T>> {
        backend::stop_point();
        self.ring.send(value).map_err(SendError)
    }

    /// Makes a receiver of what is sent from now on.
    pub fn subscribe(&self) -> Receiver<T> {
        Receiver::new(&self.ring)
    }

    /// Makes a handle that does not keep the channel open.
    #[must_use = "this makes a weak sender, and leaves the sender as it is"]
    pub fn downgrade(&self) -> WeakSender<T> {
        WeakSender::new(&self.ring)
    }

    /// How many values the channel keeps because some receiver has yet to get them.
    pub fn len(&self) -> usize {
        backend::stop_point();
        self.ring.len()
    }

    /// Whether every receiver has had every value.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Waits until there is no receiver. What the receivers did before they were dropped is visible
    /// afterwards. It may miss a moment with none that [`subscribe`](Self::subscribe) ends.
    ///
    /// # Cancel safety
    ///
    /// Waiting changes nothing, so dropping the future loses nothing.
    ///
    /// # Panics
    ///
    /// The future panics if it is polled after it has completed.
    ///
    /// # Examples
    ///
    /// ```
    /// # tokio_test::block_on(async {
    /// let (tx, mut rx) = syncbit::broadcast::channel(1);
    /// tokio::spawn(async move { rx.recv().await });
    /// tx.send("stop").unwrap();
    /// tx.closed().await; // The worker has finished.
    /// # });
    /// ```
    #[track_caller]
    pub fn closed(&self) -> Closed<'_, T> {
        Closed::new(&self.ring)
    }

    /// Like [`closed`](Self::closed), but parks the thread: see
    /// [blocking calls](crate#blocking-calls).
    #[track_caller]
    pub fn blocking_closed(&self) {
        wait::block_on(self.closed());
    }

    /// Like [`closed`](Self::closed), but parks the thread for at most `timeout`.
    #[track_caller]
    pub fn blocking_closed_timeout(&self, timeout: Duration) -> Result<(), TimeoutError> {
        wait::block_on_timeout(self.closed(), timeout)
    }

    /// How many receivers there are.
    pub fn receiver_count(&self) -> usize {
        backend::stop_point();
        self.ring.receivers()
    }

    /// How many senders there are.
    pub fn strong_count(&self) -> usize {
        self.ring.senders()
    }

    /// How many [`WeakSender`]s there are.
    pub fn weak_count(&self) -> usize {
        self.ring.weak_senders()
    }

    /// Whether both belong to one channel.
    pub fn same_channel(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.ring, &other.ring)
    }
}

/// Sends as [`Sender::send`] does. The sink is always ready, except that it lets its task yield.
/// Closing it does nothing: the channel closes when the last sender is dropped.
impl<T> Sink<T> for Sender<T> {
    type Error = SendError<T>;

    fn poll_ready(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<(), SendError<T>>> {
        self.get_mut().sink.poll_start(cx, || false).map(|()| wait::budget::charge()).map(Ok)
    }

    fn start_send(self: Pin<&mut Self>, value: T) -> Result<(), SendError<T>> {
        Sender::send(&self, value).map(drop)
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), SendError<T>>> {
        Poll::Ready(Ok(()))
    }

    fn poll_close(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), SendError<T>>> {
        Poll::Ready(Ok(()))
    }
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Self {
        backend::stop_point();
        self.ring.senders.fetch_add(1, Relaxed);
        Self::counted(Arc::clone(&self.ring))
    }
}

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        self.ring.drop_sender();
    }
}

impl<T> fmt::Debug for Sender<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("broadcast::Sender")
    }
}

/// A handle that can become a [`Sender`], and does not keep the channel open.
///
/// # Examples
///
/// ```
/// let (tx, rx) = syncbit::broadcast::channel::<u8>(1);
/// let weak = tx.downgrade();
/// assert!(weak.upgrade().is_some());
/// drop(tx);
/// assert!(rx.is_closed() && weak.upgrade().is_none());
/// ```
pub struct WeakSender<T> {
    ring: Arc<Ring<T>>,
}

impl<T> WeakSender<T> {
    fn new(ring: &Arc<Ring<T>>) -> Self {
        backend::stop_point();
        ring.weak_senders.fetch_add(1, Relaxed);
        Self { ring: Arc::clone(ring) }
    }

    /// Makes a sender, unless the last has been dropped.
    #[must_use]
    pub fn upgrade(&self) -> Option<Sender<T>> {
        backend::stop_point();
        let add = |senders| (senders > 0).then(|| senders + 1);
        self.ring.senders.fetch_update(Relaxed, Acquire, add).ok()?;
        Some(Sender::counted(Arc::clone(&self.ring)))
    }

    /// How many [`Sender`]s there are.
    pub fn strong_count(&self) -> usize {
        self.ring.senders()
    }

    /// How many weak senders there are.
    pub fn weak_count(&self) -> usize {
        self.ring.weak_senders()
    }
}

impl<T> Clone for WeakSender<T> {
    fn clone(&self) -> Self {
        Self::new(&self.ring)
    }
}

impl<T> Drop for WeakSender<T> {
    fn drop(&mut self) {
        self.ring.weak_senders.fetch_sub(1, Release);
    }
}

impl<T> fmt::Debug for WeakSender<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("broadcast::WeakSender")
    }
}
