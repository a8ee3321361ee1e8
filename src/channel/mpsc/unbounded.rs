//! The sending end of an unbounded channel.

use super::error::SendError;
use super::handle::{self, Tx};
use super::receiver::UnboundedReceiver;
use super::send::ClosedFuture;
use crate::backend;
use futures_sink::Sink;
use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

/// Makes a channel whose senders never wait. Only memory limits how far the receiver falls behind.
///
/// ```
/// let (tx, mut rx) = syncbit::mpsc::unbounded_channel();
/// std::thread::spawn(move || tx.send("from a plain thread"));
/// assert_eq!(rx.blocking_recv(), Some("from a plain thread"));
/// ```
pub fn unbounded_channel<T>() -> (UnboundedSender<T>, UnboundedReceiver<T>) {
    let (tx, rx) = handle::pair(None);
    (UnboundedSender { tx }, UnboundedReceiver { rx })
}

/// Sends items into an [`unbounded_channel`]. Clone it for each task that sends.
///
/// A reference to it is a `Sink`.
pub struct UnboundedSender<T> {
    pub(super) tx: Tx<T>,
}

impl<T> UnboundedSender<T> {
    /// Sends `message`. This never waits, so it works in any code.
    ///
    /// # Errors
    ///
    /// Gives the message back if the receiver has been closed or dropped.
    #[inline]
    pub fn send(&self, message: T) -> Result<(), SendError<T>> {
        backend::stop_point();
        let mut value = Some(message);
        match (self.tx.chan.try_send(&mut value), value) {
            (Err(_), Some(value)) => Err(SendError(value)),
            _ => Ok(()),
        }
    }

    /// Waits until the receiver is closed or dropped, so that work on items can be given up.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future loses nothing.
    #[track_caller]
    pub fn closed(&self) -> ClosedFuture<'_, T> {
        ClosedFuture::new(&self.tx.chan)
    }

    /// Whether the receiver has been closed or dropped.
    pub fn is_closed(&self) -> bool {
        backend::stop_point();
        self.tx.chan.is_closed()
    }

    /// Whether both send into one channel.
    pub fn same_channel(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.tx.chan, &other.tx.chan)
    }

    /// How many senders keep the channel open.
    pub fn strong_count(&self) -> usize {
        handle::strong_count(&self.tx.chan)
    }

    /// How many weak senders there are.
    pub fn weak_count(&self) -> usize {
        handle::weak_count(&self.tx.chan)
    }
}

impl<T> Clone for UnboundedSender<T> {
    #[inline]
    fn clone(&self) -> Self {
        Self { tx: self.tx.clone() }
    }
}

impl<T> fmt::Debug for UnboundedSender<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("UnboundedSender").field("closed", &self.is_closed()).finish()
    }
}

/// Sends as [`UnboundedSender::send`] does. It never yields, and flushing and closing do nothing.
///
/// The sender itself is no `Sink`. With `SinkExt` in scope, `_ = tx.send(item)` on a
/// `&mut UnboundedSender` would then make a future and drop it, and the item would be lost.
///
/// ```
/// # #[tokio::main] async fn main() {
/// use futures::{StreamExt, stream};
///
/// let (tx, rx) = syncbit::mpsc::unbounded_channel();
/// stream::iter(0..3).map(Ok).forward(&tx).await.unwrap();
/// assert_eq!(rx.len(), 3);
/// # }
/// ```
impl<T> Sink<T> for &UnboundedSender<T> {
    type Error = SendError<()>;

    fn poll_ready(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), SendError<()>>> {
        Poll::Ready(if self.is_closed() { Err(SendError(())) } else { Ok(()) })
    }

    fn start_send(self: Pin<&mut Self>, value: T) -> Result<(), SendError<()>> {
        self.send(value).map_err(|_| SendError(()))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), SendError<()>>> {
        Poll::Ready(Ok(()))
    }

    fn poll_close(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), SendError<()>>> {
        Poll::Ready(Ok(()))
    }
}
