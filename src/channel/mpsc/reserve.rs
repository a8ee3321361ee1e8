//! Taking a slot first, and making the item later.

use super::chan::Chan;
use super::error::{SendError, SendTimeoutError, TrySendError};
use super::operation::Reserve;
use super::permit::{OwnedPermit, Permit, PermitIterator};
use super::sender::Sender;
use crate::backend;
use crate::wait::{self, Wait, named_future};
use std::time::Duration;

impl<T> Sender<T> {
    /// Waits for a slot, and keeps it for one item.
    ///
    /// # Errors
    ///
    /// If the receiver has been closed or dropped.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future loses only its place in the queue. A slot that it had been given goes to
    /// the next sender.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() {
    /// let (tx, mut rx) = syncbit::mpsc::channel(1);
    /// let permit = tx.reserve().await.unwrap();
    /// assert!(tx.try_send("no room").is_err());
    /// permit.send("made once there was room");
    /// assert!(rx.recv().await.is_some());
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn reserve(&self) -> ReserveFuture<'_, T> {
        ReserveFuture { inner: Wait::new(self.chan(), Reserve::new(1)) }
    }

    /// Like [`reserve`](Self::reserve) in cancel safety, but takes `n` slots at once. Later senders
    /// wait behind it meanwhile. Asking for 0 never waits.
    ///
    /// # Errors
    ///
    /// If the receiver has been closed or dropped, or `n` is more than the channel's capacity.
    #[track_caller]
    pub fn reserve_many(&self, n: usize) -> ReserveManyFuture<'_, T> {
        ReserveManyFuture { inner: Wait::new(self.chan(), Reserve::new(n)) }
    }

    /// Like [`reserve`](Self::reserve) in errors and cancel safety, but the permit owns this sender.
    /// An error or a cancellation drops the sender. A slot that it holds or awaits as a sink is given
    /// up at once.
    #[track_caller]
    pub fn reserve_owned(mut self) -> ReserveOwnedFuture<T> {
        self.leave_sink();
        ReserveOwnedFuture { inner: Wait::new(self, Reserve::new(1)) }
    }

    /// Reserves a slot if that needs no wait.
    #[inline]
    pub fn try_reserve(&self) -> Result<Permit<'_, T>, TrySendError<()>> {
        backend::stop_point();
        // SAFETY: the slot has just been reserved.
        self.chan().try_reserve(1).map(|()| unsafe { Permit::new(self.chan()) })
    }

    /// Reserves `n` slots if that needs no wait. More than the channel's capacity is always
    /// [`Full`](TrySendError::Full).
    pub fn try_reserve_many(&self, n: usize) -> Result<PermitIterator<'_, T>, TrySendError<()>> {
        backend::stop_point();
        if n > self.max_capacity() {
            return Err(TrySendError::Full(()));
        }
        // SAFETY: the slots have just been reserved.
        self.chan().try_reserve(n).map(|()| unsafe { PermitIterator::new(self.chan(), n) })
    }

    /// Like [`try_reserve`](Self::try_reserve), but the permit or the error owns this sender.
    pub fn try_reserve_owned(mut self) -> Result<OwnedPermit<T>, TrySendError<Self>> {
        backend::stop_point();
        self.leave_sink();
        match self.chan().try_reserve(1) {
            // SAFETY: the slot has just been reserved.
            Ok(()) => Ok(unsafe { OwnedPermit::new(self) }),
            Err(refusal) => Err(refusal.with(self)),
        }
    }

    /// Like [`reserve`](Self::reserve), but parks the thread: see
    /// [blocking calls](crate#blocking-calls).
    #[track_caller]
    pub fn blocking_reserve(&self) -> Result<Permit<'_, T>, SendError<()>> {
        wait::block_on(self.reserve())
    }

    /// Like [`reserve`](Self::reserve), but parks the thread for at most `timeout`.
    #[track_caller]
    pub fn blocking_reserve_timeout(
        &self,
        timeout: Duration,
    ) -> Result<Permit<'_, T>, SendTimeoutError<()>> {
        match wait::block_on_timeout(self.reserve(), timeout) {
            Ok(permit) => permit.map_err(|_| SendTimeoutError::Closed(())),
            Err(_) => Err(SendTimeoutError::Timeout(())),
        }
    }

    /// Like [`send`](Self::send), but parks the thread for at most `timeout`. Either error gives
    /// the value back.
    #[track_caller]
    pub fn blocking_send_timeout(
        &self,
        value: T,
        timeout: Duration,
    ) -> Result<(), SendTimeoutError<T>> {
        Permit::send_or_refuse(self.blocking_reserve_timeout(timeout), &mut Some(value))
    }
}

named_future! {
    /// The future of [`Sender::reserve`].
    ReserveFuture<'a, T>(Wait<&'a Chan<T>, Reserve<T>>) -> Result<Permit<'a, T>, SendError<()>>
    // SAFETY: the wait has reserved the slot, through a sender that is borrowed for `'a`.
    = |(chan, slots)| slots.map(|_| unsafe { Permit::new(chan) })
}

named_future! {
    /// The future of [`Sender::reserve_many`].
    ReserveManyFuture<'a, T>(Wait<&'a Chan<T>, Reserve<T>>)
    -> Result<PermitIterator<'a, T>, SendError<()>>
    // SAFETY: the wait has reserved the slots, through a sender that is borrowed for `'a`.
    = |(chan, slots)| slots.map(|slots| unsafe { PermitIterator::new(chan, slots) })
}

named_future! {
    /// The future of [`Sender::reserve_owned`].
    ReserveOwnedFuture<T>(Wait<Sender<T>, Reserve<T>>) -> Result<OwnedPermit<T>, SendError<()>>
    // SAFETY: the wait has reserved the slot.
    = |(sender, slots)| slots.map(|_| unsafe { OwnedPermit::new(sender) })
}
