//! A [`Receiver`] as a `Stream`.

use super::Receiver;
use super::operation::Receive;
use futures_core::{FusedStream, Stream};
use std::pin::Pin;
use std::task::{Context, Poll, ready};

/// Yields what [`Receiver::recv`] would, and ends when the channel is closed and empty.
///
/// A stream cannot tell when its caller stops waiting, as when `next()` loses a `select!`. So that
/// no item is stranded, nothing is kept for a stream, and an item wakes more than one. Among many
/// idle streams that is a few if the item is sent inside a tokio runtime, and otherwise all.
///
/// The first poll allocates the stream's place in the queue, which later polls reuse.
///
/// ```
/// # #[tokio::main] async fn main() {
/// use futures::StreamExt;
///
/// let (tx, rx) = syncbit::multiqueue::bounded(1);
/// tx.send_n(7, 3).await.unwrap();
/// drop(tx);
/// assert_eq!(rx.map(|n| n * 2).collect::<Vec<_>>().await, [14, 14, 14]);
/// # }
/// ```
impl<T> Stream for Receiver<T> {
    type Item = T;

    #[inline]
    #[track_caller]
    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<T>> {
        let Self { ring, stream, ended } = self.get_mut();
        // Returning the item through the wait would copy it in each frame of a debug build.
        let mut item = None;
        ready!(stream.poll(
            cx,
            ring,
            || Receive::new(1, true),
            |claim| match claim {
                // SAFETY: the claim is on this ring.
                Ok(claim) => item = Some(unsafe { claim.take(ring) }),
                Err(_) => *ended = true,
            }
        ));
        Poll::Ready(item)
    }
}

impl<T> FusedStream for Receiver<T> {
    fn is_terminated(&self) -> bool {
        self.ended
    }
}
