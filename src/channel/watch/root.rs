//! The sender of the crate's root, which is also a `Sink`.

use crate::wait::{self, Budget, TimeoutError};
use futures_sink::Sink;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

super::sender::sender!();

/// Changes the value of a [`watch`](crate::watch) channel.
///
/// Each way to send blocks the thread while the value is [borrowed](crate::watch#borrowing). What was
/// done before a send is visible to a receiver that sees it.
///
/// <div class="warning">
///
/// With `SinkExt` in scope, `send` on a `&mut Sender` is the sink's, so `_ = tx.send(value)` makes a
/// future, drops it and sends nothing. Use [`sync::watch::Sender`](crate::sync::watch::Sender)
/// unless you need a `Sink`.
///
/// </div>
pub struct Sender<T> {
    tx: Tx<T>,
    sink: Budget,
}

impl<T> Sender<T> {
    fn with(tx: Tx<T>) -> Self {
        Self { tx, sink: Budget::default() }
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
}

impl<T> From<super::plain::Sender<T>> for Sender<T> {
    fn from(sender: super::plain::Sender<T>) -> Self {
        Self::with(sender.tx)
    }
}

/// Sends as [`Sender::send`] does. The sink is always ready, except that it lets its task yield.
/// Closing it does nothing: the channel closes when the last sender is dropped.
impl<T> Sink<T> for Sender<T> {
    type Error = SendError<T>;

    fn poll_ready(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<(), SendError<T>>> {
        self.get_mut().sink.poll_start(cx, || false).map(|()| _ = wait::budget::charge()).map(Ok)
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
