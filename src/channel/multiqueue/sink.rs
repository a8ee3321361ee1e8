//! A [`Sender`] as a `Sink`.

use super::operation::{Purpose, Reserve};
use super::ring::Room;
use super::{SendError, Sender};
use crate::backend;
use futures_sink::Sink;
use std::mem;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

/// Sends as [`Sender::send`] does. Nothing is buffered, so there is never anything to flush.
///
/// `poll_ready` reserves a slot, which the sender holds until `start_send`, `poll_close` or its
/// drop. Closing the sink counts as dropping this one sender: its later sends fail, and the channel
/// closes if it was the last.
///
/// Some combinators hold that slot for long: `buffer` while it is idle, and `fanout` while it
/// waits for its other sink. Allow a slot for each such sink. Like any permit, the slot also keeps
/// receivers from seeing the end of a closed channel.
///
/// A sink cannot tell when its caller stops waiting, so it is woken as a
/// [stream](super::Receiver#impl-Stream-for-Receiver<T>) is, and it too allocates once.
///
/// # Panics
///
/// `start_send` panics unless `poll_ready` has succeeded since the last item.
///
/// ```
/// # #[tokio::main] async fn main() {
/// use futures::{StreamExt, stream};
///
/// let (tx, rx) = syncbit::multiqueue::bounded(1);
/// let (sent, got) = tokio::join!(stream::iter(0..3).map(Ok).forward(tx), rx.collect::<Vec<_>>());
/// assert_eq!((sent, got), (Ok(()), vec![0, 1, 2]));
/// # }
/// ```
impl<T> Sink<T> for Sender<T> {
    type Error = SendError<()>;

    #[track_caller]
    fn poll_ready(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<(), SendError<()>>> {
        backend::stop_point();
        let Self { ring, sink, reserved, attached } = self.get_mut();
        if !*attached {
            return Poll::Ready(Err(SendError(())));
        }
        if *reserved && ring.is_closed() {
            *reserved = false;
            // SAFETY: `reserved` stood for a reservation.
            unsafe { ring.unreserve() };
        }
        if !*reserved {
            ready!(sink.poll(cx, ring, || Reserve::new(Purpose::Permit, true), |room| room))?;
            *reserved = true;
        }
        Poll::Ready(Ok(()))
    }

    fn start_send(mut self: Pin<&mut Self>, value: T) -> Result<(), SendError<()>> {
        if !mem::take(&mut self.reserved) {
            assert!(self.is_closed(), "`start_send` was called before `poll_ready` succeeded");
            return Err(SendError(()));
        }
        let unheard = self.ring.receivers_gone();
        // SAFETY: `reserved` stood for a reservation.
        unsafe { self.ring.fill(Room::Reserved, value) };
        if unheard { Err(SendError(())) } else { Ok(()) }
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), SendError<()>>> {
        Poll::Ready(Ok(()))
    }

    fn poll_close(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), SendError<()>>> {
        self.get_mut().detach();
        Poll::Ready(Ok(()))
    }
}
