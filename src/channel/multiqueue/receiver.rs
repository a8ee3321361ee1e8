//! The receiving handle.

use super::operation::Receive;
use super::ring::{Claim, Ring};
use super::{RecvError, RecvTimeoutError, TryRecvError};
use super::{RecvFuture, RecvIndexedFuture, RecvManyFuture};
use crate::backend;
use crate::wait::observer::Act;
use crate::wait::{Reusable, TimeoutError, block_on, block_on_timeout};
use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::time::Duration;

/// The receiving end of a channel from [`bounded`](super::bounded). Clone it or share it: each
/// item or copy goes to one receiver.
///
/// Dropping the last receiver closes the channel and drops the queued items. If the drop of one
/// panics, the rest are dropped before the panic goes on.
pub struct Receiver<T> {
    pub(super) ring: Arc<Ring<T>>,
    pub(super) stream: Reusable<Ring<T>, Receive<T>>,
    /// Whether the stream has yielded `None`.
    pub(super) ended: bool,
}

impl<T> Receiver<T> {
    /// A receiver that the ring has counted.
    pub(super) fn new(ring: Arc<Ring<T>>) -> Self {
        Self { ring, stream: Reusable::new(), ended: false }
    }

    /// Waits for the next item, or the next copy of a multi-item. It fails once the channel is
    /// closed and nothing is left.
    ///
    /// # Cancel safety
    ///
    /// A cancelled receive has taken nothing.
    ///
    /// # Fairness
    ///
    /// Waiting receivers are woken in order, and [overtaking is limited](super#fairness).
    ///
    /// # Panics
    ///
    /// If the `clone` of a multi-item panics, which uses up that one copy, or if the future is
    /// polled after it has completed.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() {
    /// use syncbit::multiqueue::{self, RecvError};
    ///
    /// let (tx, rx) = multiqueue::bounded(1);
    /// tokio::spawn(async move { tx.send("last words").await });
    /// assert_eq!(rx.recv().await, Ok("last words"));
    /// assert_eq!(rx.recv().await, Err(RecvError));
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn recv(&self) -> RecvFuture<'_, T> {
        RecvFuture::new(&self.ring)
    }

    /// Like [`recv`](Self::recv), and says which copy this is. Each index in `0..copies` is given
    /// out once, in rising order. An item from [`send`](super::Sender::send) has index 0.
    ///
    /// # Cancel safety
    ///
    /// A cancelled receive has taken no index.
    ///
    /// # Fairness
    ///
    /// It stands in the same queue as `recv`.
    ///
    /// # Panics
    ///
    /// As for `recv`.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() {
    /// let (tx, rx) = syncbit::multiqueue::bounded(1);
    /// tx.send_n(["a", "b"], 2).await.unwrap();
    /// let (names, index) = rx.recv_indexed().await.unwrap();
    /// assert_eq!(names[index], "a");
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn recv_indexed(&self) -> RecvIndexedFuture<'_, T> {
        RecvIndexedFuture::new(&self.ring)
    }

    /// Waits for one value, then appends to `buffer` as many as are there, up to `limit` or
    /// [`MAX_BATCH`](super::MAX_BATCH). It returns how many, which is 0 only if `limit` is 0 or
    /// the channel is closed and nothing is left.
    ///
    /// One atomic operation claims many copies of a multi-item, or a whole run of single items.
    ///
    /// # Cancel safety
    ///
    /// A cancelled receive has taken nothing, and has not changed `buffer`.
    ///
    /// # Fairness
    ///
    /// It stands in the same queue as [`recv`](Self::recv).
    ///
    /// # Panics
    ///
    /// If the `clone` of a multi-item panics, or if the future is polled after it has completed.
    /// After a panic in `clone`, `buffer` holds the values before it, and the other copies that
    /// this call had claimed are used up.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() {
    /// let (tx, rx) = syncbit::multiqueue::bounded(2);
    /// tx.send('a').await.unwrap();
    /// tx.send_n('b', 1000).await.unwrap();
    /// let mut batch = Vec::new();
    /// assert_eq!(rx.recv_many(&mut batch, 3).await, 3);
    /// assert_eq!(batch, ['a', 'b', 'b']);
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn recv_many<'a>(&'a self, buffer: &'a mut Vec<T>, limit: usize) -> RecvManyFuture<'a, T> {
        RecvManyFuture::new(&self.ring, buffer, limit)
    }

    /// Like [`recv`](Self::recv), but fails if there is nothing to receive.
    #[inline]
    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        // SAFETY: the claim is on this ring.
        Ok(unsafe { self.claim()?.take(&self.ring) })
    }

    /// Like [`recv_indexed`](Self::recv_indexed), but fails if there is nothing to receive.
    #[inline]
    pub fn try_recv_indexed(&self) -> Result<(T, usize), TryRecvError> {
        // SAFETY: the claim is on this ring.
        Ok(unsafe { self.claim()?.take_indexed(&self.ring) })
    }

    /// Like [`recv`](Self::recv), but parks the thread. It needs no runtime. Inside one it does not
    /// panic, but it stalls the worker's other tasks.
    ///
    /// ```
    /// let (tx, rx) = syncbit::multiqueue::bounded(1);
    /// std::thread::spawn(move || tx.blocking_send(5));
    /// assert_eq!(rx.blocking_recv(), Ok(5));
    /// ```
    #[track_caller]
    pub fn blocking_recv(&self) -> Result<T, RecvError> {
        match self.try_recv() {
            Err(_) => block_on(self.recv()),
            Ok(item) => Ok(item),
        }
    }

    /// Like [`recv_indexed`](Self::recv_indexed), but parks the thread as
    /// [`blocking_recv`](Self::blocking_recv) does.
    #[track_caller]
    pub fn blocking_recv_indexed(&self) -> Result<(T, usize), RecvError> {
        match self.try_recv_indexed() {
            Err(_) => block_on(self.recv_indexed()),
            Ok(item) => Ok(item),
        }
    }

    /// Like [`recv_many`](Self::recv_many), but parks the thread as
    /// [`blocking_recv`](Self::blocking_recv) does.
    #[track_caller]
    pub fn blocking_recv_many(&self, buffer: &mut Vec<T>, limit: usize) -> usize {
        block_on(self.recv_many(buffer, limit))
    }

    /// Like [`blocking_recv`](Self::blocking_recv), but gives up after `timeout`.
    ///
    /// ```
    /// use std::time::Duration;
    /// use syncbit::multiqueue::{self, RecvTimeoutError};
    ///
    /// let (_tx, rx) = multiqueue::bounded::<u8>(1);
    /// let outcome = rx.blocking_recv_timeout(Duration::from_millis(1));
    /// assert_eq!(outcome, Err(RecvTimeoutError::Timeout));
    /// ```
    #[track_caller]
    pub fn blocking_recv_timeout(&self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        self.blocking_recv_indexed_timeout(timeout).map(|(value, _)| value)
    }

    /// Like [`blocking_recv_indexed`](Self::blocking_recv_indexed), but gives up after `timeout`.
    #[track_caller]
    pub fn blocking_recv_indexed_timeout(
        &self,
        timeout: Duration,
    ) -> Result<(T, usize), RecvTimeoutError> {
        block_on_timeout(self.recv_indexed(), timeout)
            .map_err(|_| RecvTimeoutError::Timeout)?
            .map_err(|RecvError| RecvTimeoutError::Disconnected)
    }

    /// Like [`blocking_recv_many`](Self::blocking_recv_many), but gives up if nothing has come
    /// after `timeout`.
    #[track_caller]
    pub fn blocking_recv_many_timeout(
        &self,
        buffer: &mut Vec<T>,
        limit: usize,
        timeout: Duration,
    ) -> Result<usize, TimeoutError> {
        block_on_timeout(self.recv_many(buffer, limit), timeout)
    }

    /// Closes the channel for every handle. Waiting and later sends fail. Queued items, and items
    /// sent with a [`Permit`](super::Permit) from before, can still be received.
    ///
    /// ```
    /// use syncbit::multiqueue::{self, TryRecvError, TrySendError};
    ///
    /// let (tx, rx) = multiqueue::bounded(2);
    /// tx.try_send(1).unwrap();
    /// rx.close();
    /// assert_eq!(tx.try_send(2), Err(TrySendError::Closed(2)));
    /// assert_eq!(rx.try_recv(), Ok(1));
    /// assert_eq!(rx.try_recv(), Err(TryRecvError::Disconnected));
    /// ```
    #[track_caller]
    pub fn close(&self) {
        let _act = Act::here(&"multiqueue::Receiver::close");
        self.ring.close();
    }

    /// Whether the channel is closed. Items may be left in it.
    pub fn is_closed(&self) -> bool {
        self.ring.is_closed()
    }

    /// How many slots hold an item. A multi-item counts once, however many copies it has left.
    pub fn len(&self) -> usize {
        self.ring.len()
    }

    /// Whether no item is queued.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// How many slots are free now: neither filled nor reserved.
    pub fn free_slots(&self) -> usize {
        self.ring.vacancies()
    }

    /// The capacity that the channel was made with.
    pub fn capacity(&self) -> usize {
        self.ring.capacity()
    }

    /// Whether both receivers belong to one channel.
    pub fn same_channel(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.ring, &other.ring)
    }

    #[inline]
    #[track_caller]
    fn claim(&self) -> Result<Claim<T>, TryRecvError> {
        let _act = Act::here(&"multiqueue::Receiver::try_recv");
        self.ring.claim_at_once(1).map_or_else(|| self.ring.claim(1, false), Ok)
    }
}

impl<T> Clone for Receiver<T> {
    fn clone(&self) -> Self {
        backend::stop_point();
        let ring = self.ring.clone();
        ring.add_receiver();
        Self::new(ring)
    }
}

impl<T> Drop for Receiver<T> {
    fn drop(&mut self) {
        self.ring.remove_receiver();
    }
}

// A panic leaves the channel usable.
impl<T> UnwindSafe for Receiver<T> {}
impl<T> RefUnwindSafe for Receiver<T> {}

impl<T> fmt::Debug for Receiver<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.ring.describe("Receiver", f)
    }
}
