//! The sending end.

use super::error::SendError;
use super::receiver::Receiver;
use super::shared::{Ref, Shared};
use super::wait::Closed;
use crate::backend;
use crate::backend::Ordering::{AcqRel, Relaxed};
use crate::wait::{self, Budget, TimeoutError};
use futures_sink::Sink;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;
use std::{fmt, mem};

/// Changes the value of a [`watch`](super) channel.
///
/// Each way to send blocks the thread while the value is [borrowed](super#borrowing). What was done
/// before a send is visible to a receiver that sees it.
pub struct Sender<T> {
    shared: Arc<Shared<T>>,
    sink: Budget,
}

impl<T> Sender<T> {
    /// Makes a channel that holds `init`, and has no receiver yet.
    pub fn new(init: T) -> Self {
        Self { shared: Arc::new(Shared::new(init)), sink: Budget::default() }
    }

    /// Replaces the value, and wakes the receivers.
    ///
    /// # Errors
    ///
    /// With no receiver, this gives `value` back and changes nothing. The other ways to send
    /// store it all the same, for receivers to come.
    #[inline]
    #[track_caller]
    pub fn send(&self, value: T) -> Result<(), SendError<T>> {
        if self.is_closed() {
            return Err(SendError(value));
        }
        self.send_replace(value);
        Ok(())
    }

    /// Replaces the value, wakes any receivers, and returns the old one.
    #[inline]
    #[track_caller]
    pub fn send_replace(&self, mut value: T) -> T {
        self.send_modify(|current| mem::swap(current, &mut value));
        value
    }

    /// Changes the value in place, and wakes any receivers.
    ///
    /// `modify` has the value to itself, so it must not borrow or send on this channel.
    ///
    /// # Panics
    ///
    /// A panic in `modify` reaches the caller. The value stays as `modify` left it, and does not
    /// count as changed.
    #[inline]
    #[track_caller]
    pub fn send_modify<F: FnOnce(&mut T)>(&self, modify: F) {
        self.shared.modify(|value| {
            modify(value);
            true
        });
    }

    /// Like [`send_modify`](Self::send_modify), but it counts as a change only if `modify` returns
    /// `true`. Returns what `modify` did.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, rx) = syncbit::watch::channel(5);
    /// let set = |new| tx.send_if_modified(|value| std::mem::replace(value, new) != new);
    /// assert!(!set(5) && !rx.has_changed().unwrap());
    /// assert!(set(6) && rx.has_changed().unwrap());
    /// ```
    #[inline]
    #[track_caller]
    pub fn send_if_modified<F: FnOnce(&mut T) -> bool>(&self, modify: F) -> bool {
        self.shared.modify(modify)
    }

    /// [Borrows](super#borrowing) the current value.
    #[inline]
    #[track_caller]
    pub fn borrow(&self) -> Ref<'_, T> {
        self.shared.borrow(|_| false)
    }

    /// Makes a receiver that has seen the current value.
    pub fn subscribe(&self) -> Receiver<T> {
        backend::stop_point();
        Receiver::new(&self.shared, self.shared.raw.state().version())
    }

    /// Whether there is no receiver now.
    #[inline]
    pub fn is_closed(&self) -> bool {
        self.receiver_count() == 0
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
    /// let (stop, mut stopping) = syncbit::watch::channel(false);
    /// tokio::spawn(async move { stopping.changed().await });
    /// stop.send_replace(true);
    /// stop.closed().await; // The worker has finished.
    /// # });
    /// ```
    #[track_caller]
    pub fn closed(&self) -> Closed<'_, T> {
        Closed::new(&self.shared)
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
    #[inline]
    pub fn receiver_count(&self) -> usize {
        backend::stop_point();
        self.shared.raw.receivers.load(Relaxed)
    }

    /// How many senders there are.
    pub fn sender_count(&self) -> usize {
        backend::stop_point();
        self.shared.raw.senders.load(Relaxed)
    }

    /// Whether both belong to one channel.
    pub fn same_channel(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.shared, &other.shared)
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
        Sender::send(&self, value)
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
        // `Arc` stops the count from overflowing.
        let shared = Arc::clone(&self.shared);
        shared.raw.senders.fetch_add(1, Relaxed);
        Self { shared, sink: Budget::default() }
    }
}

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        // Each `AcqRel` pairs with the next, so the close follows all that any sender did.
        if self.shared.raw.senders.fetch_sub(1, AcqRel) == 1 {
            self.shared.raw.close();
        }
    }
}

impl<T: Default> Default for Sender<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T: fmt::Debug> fmt::Debug for Sender<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.shared.debug("Sender", f)
    }
}
