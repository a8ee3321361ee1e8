//! The root's senders as sinks.

use super::chan::Chan;
use super::error::SendError;
use super::operation::Reserve;
use super::root::{Sender, UnboundedSender, channel};
use crate::wait::Reusable;
use crate::wait::observer::Act;
use futures_sink::Sink;
use std::mem;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::pin::Pin;
use std::task::{Context, Poll, ready};

/// A bounded sender's wait for a slot, and the slot that it holds.
pub(super) struct SinkState<T> {
    wait: Reusable<Chan<T>, Reserve<T>>,
    /// Only a poll of `wait` sets it.
    is_reserved: bool,
}

// A panic leaves the wait either queued or not, and it goes on from either.
impl<T> UnwindSafe for SinkState<T> {}
impl<T> RefUnwindSafe for SinkState<T> {}

impl<T> SinkState<T> {
    #[inline]
    pub(super) fn new() -> Self {
        Self { wait: Reusable::new(), is_reserved: false }
    }

    #[inline]
    fn unreserve(&mut self) {
        if mem::take(&mut self.is_reserved)
            && let Some(chan) = self.wait.primitive()
        {
            // SAFETY: `is_reserved` stood for a slot.
            unsafe { chan.unreserve(1) };
        }
    }
}

impl<T> Drop for SinkState<T> {
    #[inline]
    fn drop(&mut self) {
        self.unreserve();
    }
}

/// Sends as [`Sender::send`] does. Nothing is buffered, so there is never anything to flush.
///
/// `poll_ready` waits in the queue with the other senders. Once it is ready, the sink holds a slot
/// until `start_send`, `poll_close` or its drop. The first call allocates its place in the queue.
///
/// A sink cannot tell when its caller stops waiting, as after a timeout. So that no slot is lost, a
/// free one also wakes the senders behind the sink, up to the first that is no sink, and whoever runs
/// first takes it. For hundreds of senders that wait at once, [`Sender::send`] is cheaper.
///
/// Closing the sink counts as dropping this one sender. It then belongs to no channel, and its
/// sends fail.
///
/// # Panics
///
/// `start_send` panics unless `poll_ready` has succeeded since the last item.
///
/// ```
/// # #[tokio::main] async fn main() {
/// use futures::{StreamExt, stream};
///
/// let (tx, rx) = syncbit::mpsc::channel(1);
/// let (sent, got) = tokio::join!(stream::iter(0..3).map(Ok).forward(tx), rx.collect::<Vec<_>>());
/// assert_eq!((sent, got), (Ok(()), vec![0, 1, 2]));
/// # }
/// ```
impl<T> Sink<T> for Sender<T> {
    type Error = SendError<()>;

    #[track_caller]
    fn poll_ready(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<(), SendError<()>>> {
        let this = self.get_mut();
        if this.is_closed() {
            this.sink.unreserve();
        }
        if !this.sink.is_reserved {
            ready!(this.sink.wait.poll(cx, &this.tx.chan, Reserve::for_sink, |slots| slots))?;
            this.sink.is_reserved = true;
        }
        Poll::Ready(Ok(()))
    }

    #[track_caller]
    fn start_send(mut self: Pin<&mut Self>, value: T) -> Result<(), SendError<()>> {
        let _act = Act::here(&"mpsc::Sender::start_send");
        if !mem::take(&mut self.sink.is_reserved) {
            assert!(self.is_closed(), "`start_send` was called before `poll_ready` succeeded");
            return Err(SendError(()));
        }
        // SAFETY: `is_reserved` stood for a slot.
        let is_sent = unsafe { self.chan().fill_and_wake(&mut Some(value)) };
        if is_sent { Ok(()) } else { Err(SendError(())) }
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), SendError<()>>> {
        Poll::Ready(Ok(()))
    }

    fn poll_close(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
    ) -> Poll<Result<(), SendError<()>>> {
        // A closed channel of its own spares every send a check for this case.
        *self = channel(self.max_capacity()).0;
        Poll::Ready(Ok(()))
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
