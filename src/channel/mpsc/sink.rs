//! A bounded [`Sender`] as a `Sink`.

use super::error::SendError;
use super::operation::Reserve;
use super::sender::{Sender, channel};
use crate::backend;
use futures_sink::Sink;
use std::mem;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

/// Sends as [`Sender::send`] does. Nothing is buffered, so there is never anything to flush.
///
/// `poll_ready` waits in the queue with the other senders, and reserves a slot. A sink cannot tell
/// when its caller stops waiting, so it keeps that place or slot until `start_send`, `poll_close` or
/// its drop. The first call allocates its place in the queue.
///
/// With `SinkExt` in scope, `send` on a `&mut Sender` is the sink's. Write `(*tx).send(item)` there for
/// the sender's own.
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
            this.unreserve();
        }
        if !this.is_reserved {
            ready!(this.sink.poll(cx, &this.tx.chan, || Reserve::new(1), |slots| slots))?;
            this.is_reserved = true;
        }
        Poll::Ready(Ok(()))
    }

    fn start_send(mut self: Pin<&mut Self>, value: T) -> Result<(), SendError<()>> {
        backend::stop_point();
        if !mem::take(&mut self.is_reserved) {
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
