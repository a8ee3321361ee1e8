//! The receiving end.

use super::error::{RecvError, TryRecvError};
use super::ring::Ring;
use super::wait::{Arrival, Recv};
use crate::wait::observer::Act;
use crate::wait::{self, Reusable};
use futures_core::Stream;
use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

/// Gets a clone of each value that is sent on a [`broadcast`](super) channel after it was made.
pub struct Receiver<T> {
    ring: Arc<Ring<T>>,
    /// The first position that it is owed.
    next: u64,
    stream: Reusable<Ring<T>, Arrival<T>>,
}

impl<T> UnwindSafe for Receiver<T> {}
impl<T> RefUnwindSafe for Receiver<T> {}

impl<T> Receiver<T> {
    #[track_caller]
    pub(super) fn new(ring: &Arc<Ring<T>>) -> Self {
        let _act = Act::here(&"broadcast::Sender::subscribe");
        // `Arc` stops the count from overflowing.
        Self { ring: Arc::clone(ring), next: ring.subscribe(), stream: Reusable::new() }
    }

    /// How many values this receiver has yet to get. That includes those it has
    /// [missed](super#lagging) and not been told of, so it can exceed the capacity.
    pub fn len(&self) -> usize {
        usize::try_from(self.ring.tail().0 - self.next).unwrap_or(usize::MAX)
    }

    /// Whether it has had every value so far.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether every sender is gone. There may still be values to receive.
    pub fn is_closed(&self) -> bool {
        self.ring.senders() == 0
    }

    /// How many [`Sender`](super::Sender)s there are.
    pub fn sender_strong_count(&self) -> usize {
        self.ring.senders()
    }

    /// How many [`WeakSender`](super::WeakSender)s there are.
    pub fn sender_weak_count(&self) -> usize {
        self.ring.weak_senders()
    }

    /// Whether both belong to one channel.
    pub fn same_channel(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.ring, &other.ring)
    }
}

impl<T: Clone> Receiver<T> {
    /// Makes a receiver of what is sent from now on. It does not get this one's backlog.
    #[track_caller]
    pub fn resubscribe(&self) -> Self {
        Self::new(&self.ring)
    }

    /// Waits for the next value, and returns a [clone](super#cloning) of it. What was done before
    /// its send is visible afterwards.
    ///
    /// # Errors
    ///
    /// [`Lagged`](RecvError::Lagged) if values were dropped before this receiver got them, and
    /// [`Closed`](RecvError::Closed) if no more can come.
    ///
    /// # Cancel safety
    ///
    /// A future that is dropped before it completes has received nothing.
    ///
    /// # Panics
    ///
    /// A panic in the value's `clone` reaches the caller, and this receiver goes on from the value
    /// after. The future also panics if it is polled after it has completed.
    #[inline]
    #[track_caller]
    pub fn recv(&mut self) -> Recv<'_, T> {
        // SAFETY: these are a receiver's ring and position.
        unsafe { Recv::new(&self.ring, &mut self.next) }
    }

    /// Like [`recv`](Self::recv), but fails with [`Empty`](TryRecvError::Empty) where that would
    /// wait for a send.
    #[inline]
    #[track_caller]
    pub fn try_recv(&mut self) -> Result<T, TryRecvError> {
        let _act = Act::here(&"broadcast::Receiver::try_recv");
        // SAFETY: these are a receiver's ring and position.
        unsafe { self.ring.receive(&mut self.next) }
    }

    /// Like [`recv`](Self::recv), but parks the thread: see
    /// [blocking calls](crate#blocking-calls).
    #[track_caller]
    pub fn blocking_recv(&mut self) -> Result<T, RecvError> {
        wait::block_on(self.recv())
    }

    /// Like [`recv`](Self::recv), but parks the thread. It fails with
    /// [`Empty`](TryRecvError::Empty) if nothing is sent within `timeout`.
    #[track_caller]
    pub fn blocking_recv_timeout(&mut self, timeout: Duration) -> Result<T, TryRecvError> {
        match wait::block_on_timeout(self.recv(), timeout).or(Err(TryRecvError::Empty))? {
            Ok(value) => Ok(value),
            Err(RecvError::Closed) => Err(TryRecvError::Closed),
            Err(RecvError::Lagged(missed)) => Err(TryRecvError::Lagged(missed)),
        }
    }
}

/// Yields what [`Receiver::recv`] would, and ends in place of `Closed`. So the only error is
/// [`Lagged`](RecvError::Lagged), after which the stream goes on.
///
/// The first poll allocates the stream's place in the queue, which later polls reuse.
///
/// ```
/// # tokio_test::block_on(async {
/// use futures::StreamExt;
/// use syncbit::broadcast::{self, error::RecvError};
///
/// let (tx, rx) = broadcast::channel(2);
/// futures::stream::iter(1..=3).map(Ok).forward(tx).await.unwrap();
/// assert_eq!(rx.collect::<Vec<_>>().await, [Err(RecvError::Lagged(1)), Ok(2), Ok(3)]);
/// # });
/// ```
impl<T: Clone> Stream for Receiver<T> {
    type Item = Result<T, RecvError>;

    #[inline]
    #[track_caller]
    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let Self { ring, next, stream } = self.get_mut();
        ready!(stream.poll_as(cx, ring, Arrival::at(*next), |()| ()));
        // SAFETY: these are a receiver's ring and position.
        Poll::Ready(match unsafe { ring.receive(next) } {
            Err(TryRecvError::Closed) => None,
            received => Some(received.map_err(TryRecvError::after_wait)),
        })
    }
}

impl<T> Drop for Receiver<T> {
    fn drop(&mut self) {
        let _act = Act::dropping(|| self.ring.plate.site());
        // SAFETY: these are a receiver's ring and position, for the last time.
        unsafe { self.ring.unsubscribe(self.next) };
    }
}

impl<T> fmt::Debug for Receiver<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("broadcast::Receiver")
    }
}
