//! A [`Receiver`] as a `Stream`.

use super::Receiver;
use super::line::Standing;
use super::retry::Items;
use super::turn::Turn;
use futures_core::{FusedStream, Stream};
use std::pin::Pin;
use std::task::{Context, Poll, ready};

/// Yields what [`Receiver::recv`] would, and ends when the channel is closed and empty.
///
/// A stream cannot tell when its caller stops waiting, as when `next()` loses a `select!`. So that
/// no item is stranded, waking a stream never counts as waking a receiver: the next in line is
/// woken too, and nothing is kept for a stream that is overtaken. With many idle receivers, `recv`
/// wakes fewer tasks.
///
/// The first poll allocates the stream's place in line, which later polls reuse.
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
    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<T>> {
        let Self { ring, stream, ended } = self.get_mut();
        let turn = stream.get_or_insert_with(|| Box::pin(Turn::new()));
        turn.as_mut().rearm();
        if ready!(turn.as_mut().poll_start(cx))
            && let Some(value) = ring.pop_or_else(|value, _| Some(value), || None)
        {
            return Poll::Ready(Some(value));
        }
        let claim =
            ready!(turn.as_mut().poll_wait(cx, || ring.clone(), Items(1), Standing::HANDLE));
        *ended = claim.is_err();
        Poll::Ready(claim.ok().map(|claim| claim.into_one().0))
    }
}

impl<T> FusedStream for Receiver<T> {
    fn is_terminated(&self) -> bool {
        self.ended
    }
}
