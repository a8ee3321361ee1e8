//! The sending handle.

use super::operation::{Purpose, Reserve};
use super::ring::Ring;
use super::send::send_nothing;
use super::{Permit, ReserveFuture, SendFuture, SendNFuture};
use super::{SendError, SendTimeoutError, TrySendError};
use crate::backend;
use crate::wait::observer::Act;
use crate::wait::{Reusable, block_on, block_on_timeout};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, mem};

/// The sending end of a channel from [`bounded`](super::bounded). Clone it or share it.
///
/// The channel closes when the last sender is dropped.
pub struct Sender<T> {
    pub(super) ring: Arc<Ring<T>>,
    pub(super) sink: Reusable<Ring<T>, Reserve<T>>,
    /// Whether the sink holds a reservation.
    pub(super) reserved: bool,
    /// Whether the ring counts this sender. Closing the sink ends that.
    pub(super) attached: bool,
}

impl<T> Sender<T> {
    /// A sender that the ring has counted.
    pub(super) fn new(ring: Arc<Ring<T>>) -> Self {
        Self { ring, sink: Reusable::new(), reserved: false, attached: true }
    }

    /// Sends `value` to one receiver, waiting for a free slot. If the channel is closed, the error
    /// gives the value back.
    ///
    /// # Cancel safety
    ///
    /// A cancelled send has sent nothing, and drops the value. To keep the value, use
    /// [`reserve`](Self::reserve).
    ///
    /// # Fairness
    ///
    /// Waiting senders are woken in order, and [overtaking is limited](super#fairness).
    ///
    /// # Panics
    ///
    /// If the future is polled after it has completed.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() {
    /// use syncbit::multiqueue::{self, SendError};
    ///
    /// let (tx, rx) = multiqueue::bounded(1);
    /// assert_eq!(tx.send(1).await, Ok(()));
    /// drop(rx);
    /// assert_eq!(tx.send(2).await, Err(SendError(2)));
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn send(&self, value: T) -> SendFuture<'_, T> {
        SendFuture::new((&self.ring, self.attached), value)
    }

    /// Sends `copies` copies of `value` as one multi-item, waiting for one free slot. If the
    /// channel is closed, the error gives the value back.
    ///
    /// It takes constant time for any number, since each receiver clones the value for itself.
    /// The slot is free again once the last copy is claimed. With 0 copies it sends nothing and
    /// does not wait. The value is kept in a small heap block, which the channel reuses.
    ///
    /// # Cancel safety
    ///
    /// A cancelled send has sent no copy, and drops the value.
    ///
    /// # Fairness
    ///
    /// As for [`send`](Self::send). No other item comes between the copies.
    ///
    /// # Panics
    ///
    /// If the future is polled after it has completed.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() {
    /// let (tx, rx) = syncbit::multiqueue::bounded(1);
    /// tx.send_n("job", usize::MAX).await.unwrap();
    /// assert_eq!(rx.recv_indexed().await, Ok(("job", 0)));
    /// assert_eq!(rx.recv_indexed().await, Ok(("job", 1)));
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn send_n(&self, value: T, copies: usize) -> SendNFuture<'_, T>
    where
        T: Clone + Sync,
    {
        SendNFuture::new((&self.ring, self.attached), value, copies)
    }

    /// Waits for a free slot and holds it, so that the value can be made afterwards. It fails if
    /// the channel is closed.
    ///
    /// # Cancel safety
    ///
    /// A cancelled call has reserved nothing.
    ///
    /// # Fairness
    ///
    /// It stands in the same queue as [`send`](Self::send), and passes nobody in it. The item
    /// takes its place in the order when the permit is used.
    ///
    /// # Panics
    ///
    /// If the future is polled after it has completed.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() {
    /// let (tx, rx) = syncbit::multiqueue::bounded(2);
    /// let permit = tx.reserve().await.unwrap();
    /// tx.send("first").await.unwrap();
    /// assert_eq!(rx.recv().await, Ok("first"));
    /// permit.send("second");
    /// assert_eq!(rx.recv().await, Ok("second"));
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn reserve(&self) -> ReserveFuture<'_, T> {
        ReserveFuture::new((&self.ring, self.attached), Purpose::Permit)
    }

    /// Like [`send`](Self::send), but fails if no slot is free.
    #[inline]
    #[track_caller]
    pub fn try_send(&self, value: T) -> Result<(), TrySendError<T>> {
        let _act = Act::here(&"multiqueue::Sender::try_send");
        match self.ring().map_or(Err(TrySendError::Closed(())), Ring::room) {
            // SAFETY: the room is in this ring.
            Ok(room) => unsafe { self.ring.fill(room, value) },
            Err(refusal) => return Err(refusal.with(value)),
        }
        Ok(())
    }

    /// Like [`send_n`](Self::send_n), but fails if it needs a slot and none is free.
    #[track_caller]
    pub fn try_send_n(&self, value: T, copies: usize) -> Result<(), TrySendError<T>>
    where
        T: Clone + Sync,
    {
        let _act = Act::here(&"multiqueue::Sender::try_send_n");
        if copies == 0 {
            return Ok(send_nothing(self.ring(), value)?);
        }
        match Permit::reserve(self.ring(), false) {
            Ok(permit) => permit.send_n(value, copies),
            Err(refusal) => return Err(refusal.with(value)),
        }
        Ok(())
    }

    /// Like [`reserve`](Self::reserve), but fails if no slot is free.
    #[inline]
    #[track_caller]
    pub fn try_reserve(&self) -> Result<Permit<'_, T>, TrySendError<()>> {
        let _act = Act::here(&"multiqueue::Sender::try_reserve");
        Permit::reserve(self.ring(), true)
    }

    /// Like [`send`](Self::send), but parks the thread. It needs no runtime. Inside one it does not
    /// panic, but it stalls the worker's other tasks.
    ///
    /// ```
    /// let (tx, rx) = syncbit::multiqueue::bounded(1);
    /// std::thread::spawn(move || (0..3).try_for_each(|n| tx.blocking_send(n)));
    /// assert_eq!(std::iter::from_fn(|| rx.blocking_recv().ok()).sum::<i32>(), 3);
    /// ```
    #[track_caller]
    pub fn blocking_send(&self, value: T) -> Result<(), SendError<T>> {
        match self.try_send(value) {
            Err(refusal) => block_on(self.send(refusal.into_inner())),
            Ok(()) => Ok(()),
        }
    }

    /// Like [`send_n`](Self::send_n), but parks the thread as
    /// [`blocking_send`](Self::blocking_send) does.
    #[track_caller]
    pub fn blocking_send_n(&self, value: T, copies: usize) -> Result<(), SendError<T>>
    where
        T: Clone + Sync,
    {
        block_on(self.send_n(value, copies))
    }

    /// Like [`reserve`](Self::reserve), but parks the thread as
    /// [`blocking_send`](Self::blocking_send) does.
    #[track_caller]
    pub fn blocking_reserve(&self) -> Result<Permit<'_, T>, SendError<()>> {
        block_on(self.reserve())
    }

    /// Like [`blocking_send`](Self::blocking_send), but gives the value back after `timeout`.
    ///
    /// ```
    /// use std::time::Duration;
    /// use syncbit::multiqueue::{self, SendTimeoutError};
    ///
    /// let (tx, _rx) = multiqueue::bounded(1);
    /// let soon = Duration::from_millis(1);
    /// assert_eq!(tx.blocking_send_timeout(1, soon), Ok(()));
    /// assert_eq!(tx.blocking_send_timeout(2, soon), Err(SendTimeoutError::Timeout(2)));
    /// ```
    #[track_caller]
    pub fn blocking_send_timeout(
        &self,
        value: T,
        timeout: Duration,
    ) -> Result<(), SendTimeoutError<T>> {
        self.reserve_for(value, timeout).map(|(permit, value)| permit.send(value))
    }

    /// Like [`blocking_send_n`](Self::blocking_send_n), but gives the value back after `timeout`.
    #[track_caller]
    pub fn blocking_send_n_timeout(
        &self,
        value: T,
        copies: usize,
        timeout: Duration,
    ) -> Result<(), SendTimeoutError<T>>
    where
        T: Clone + Sync,
    {
        if copies == 0 {
            return send_nothing(self.ring(), value)
                .map_err(|closed| SendTimeoutError::Closed(closed.0));
        }
        self.reserve_for(value, timeout).map(|(permit, value)| permit.send_n(value, copies))
    }

    /// Like [`blocking_reserve`](Self::blocking_reserve), but gives up after `timeout`.
    #[track_caller]
    pub fn blocking_reserve_timeout(
        &self,
        timeout: Duration,
    ) -> Result<Permit<'_, T>, SendTimeoutError<()>> {
        self.reserve_for((), timeout).map(|(permit, ())| permit)
    }

    /// Whether sends fail because the channel, or this sender's `Sink`, is closed.
    pub fn is_closed(&self) -> bool {
        self.ring().is_none_or(Ring::is_closed)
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

    /// Whether both senders belong to one channel.
    pub fn same_channel(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.ring, &other.ring)
    }

    /// The ring, if this sender may still use it.
    #[inline]
    pub(super) fn ring(&self) -> Option<&Ring<T>> {
        self.attached.then_some(&self.ring)
    }

    #[track_caller]
    fn reserve_for<V>(
        &self,
        value: V,
        timeout: Duration,
    ) -> Result<(Permit<'_, T>, V), SendTimeoutError<V>> {
        match block_on_timeout(self.reserve(), timeout) {
            Ok(Ok(permit)) => Ok((permit, value)),
            Ok(Err(_)) => Err(SendTimeoutError::Closed(value)),
            Err(_) => Err(SendTimeoutError::Timeout(value)),
        }
    }

    /// Stops counting as a sender.
    pub(super) fn detach(&mut self) {
        // It may hold a waker, whose drop is user code, so it goes last.
        let _sink = mem::replace(&mut self.sink, Reusable::new());
        if mem::take(&mut self.reserved) {
            // SAFETY: `reserved` stood for a reservation.
            unsafe { self.ring.unreserve() };
        }
        if mem::take(&mut self.attached) {
            // SAFETY: a permit borrows its sender, so none is left, and no more can be made.
            unsafe { self.ring.remove_sender() };
        }
    }
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Self {
        backend::stop_point();
        let ring = self.ring.clone();
        if self.attached {
            ring.add_sender();
        }
        Self { ring, sink: Reusable::new(), reserved: false, attached: self.attached }
    }
}

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        self.detach();
    }
}

// A panic leaves the channel usable.
impl<T> UnwindSafe for Sender<T> {}
impl<T> RefUnwindSafe for Sender<T> {}

impl<T> fmt::Debug for Sender<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.ring.describe("Sender", f)
    }
}
