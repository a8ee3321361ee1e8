//! The sending end of a bounded channel. Its permits, timeouts, sink and weak form have files of
//! their own.

use super::chan::Chan;
use super::error::{SendError, TrySendError};
use super::handle::{self, Tx};
use super::operation::Reserve;
use super::receiver::Receiver;
use super::send::{ClosedFuture, SendFuture};
use crate::backend;
use crate::wait::{self, Handle, Reusable};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::{fmt, mem};

/// Tokio's limit, which leaves the counts room to grow.
const MAX_CAPACITY: usize = usize::MAX >> 3;

/// Makes a channel that holds at most `buffer` items. Senders wait while it is full.
///
/// [Memory](super#memory) follows the items that it holds, so a large capacity costs nothing.
///
/// # Panics
///
/// If `buffer` is 0, or more than [`Semaphore::MAX_PERMITS`](crate::Semaphore::MAX_PERMITS).
#[track_caller]
pub fn channel<T>(buffer: usize) -> (Sender<T>, Receiver<T>) {
    assert!(buffer > 0, "mpsc bounded channel requires buffer > 0");
    assert!(buffer <= MAX_CAPACITY, "a capacity of {buffer} is more than the most, {MAX_CAPACITY}");
    let (tx, rx) = handle::pair(Some(buffer));
    (Sender::new(tx), Receiver { rx })
}

/// Sends items into a bounded [`channel`]. Clone it for each task that sends.
///
/// It is also a [`Sink`](#impl-Sink<T>-for-Sender<T>).
pub struct Sender<T> {
    /// The sink's wait for a slot.
    pub(super) sink: Reusable<Chan<T>, Reserve<T>>,
    /// Whether the sink holds a slot.
    pub(super) is_reserved: bool,
    pub(super) tx: Tx<T>,
}

// A panic leaves the sink's wait either queued or not, and it goes on from either.
impl<T> UnwindSafe for Sender<T> {}
impl<T> RefUnwindSafe for Sender<T> {}

// SAFETY: the channel stays in place while the `Arc` shares it, and a wait that owns a sender
// never closes its sink, which is all that changes the `Arc`.
unsafe impl<T> Handle for Sender<T> {
    type Raw = Chan<T>;

    #[inline]
    fn raw(&self) -> &Chan<T> {
        self.chan()
    }
}

impl<T> Sender<T> {
    #[inline]
    pub(super) fn new(tx: Tx<T>) -> Self {
        Self { sink: Reusable::new(), is_reserved: false, tx }
    }

    #[inline]
    pub(super) fn chan(&self) -> &Chan<T> {
        &self.tx.chan
    }

    /// Waits for a slot, and sends `value`.
    ///
    /// # Errors
    ///
    /// Gives the value back if the receiver has been closed or dropped. `Ok` does not promise that
    /// the item is received: the receiver may be dropped next.
    ///
    /// # Cancel safety
    ///
    /// If the future is dropped, the value is dropped with it and was not sent. Its place in the
    /// queue is lost, and a slot that it had been given goes to the next sender. To keep the value,
    /// wait with [`reserve`](Self::reserve).
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() {
    /// let (tx, rx) = syncbit::mpsc::channel(1);
    /// assert!(tx.send("first").await.is_ok());
    /// drop(rx);
    /// assert_eq!(tx.send("second").await.unwrap_err().0, "second");
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn send(&self, value: T) -> SendFuture<'_, T> {
        SendFuture::new(self.chan(), value)
    }

    /// Sends `message` if that needs no wait. It never passes a sender that waits.
    #[inline]
    pub fn try_send(&self, message: T) -> Result<(), TrySendError<T>> {
        backend::stop_point();
        let mut value = Some(message);
        match (self.chan().try_send(&mut value), value) {
            (Err(refusal), Some(value)) => Err(refusal.with(value)),
            _ => Ok(()),
        }
    }

    /// Like [`send`](Self::send), but parks the thread: see [blocking calls](crate#blocking-calls).
    #[track_caller]
    pub fn blocking_send(&self, value: T) -> Result<(), SendError<T>> {
        wait::block_on(std::pin::pin!(self.send(value)))
    }

    /// Waits until the receiver is closed or dropped, so that work on items can be given up.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future loses nothing.
    #[track_caller]
    pub fn closed(&self) -> ClosedFuture<'_, T> {
        ClosedFuture::new(self.chan())
    }

    /// Whether the receiver has been closed or dropped.
    pub fn is_closed(&self) -> bool {
        backend::stop_point();
        self.chan().is_closed()
    }

    /// Whether both send into one channel.
    pub fn same_channel(&self, other: &Self) -> bool {
        std::ptr::eq(self.chan(), other.chan())
    }

    /// How many slots a new send could take: those that hold no item and are not reserved. That is
    /// 0 while any sender waits.
    pub fn capacity(&self) -> usize {
        backend::stop_point();
        self.chan().free_slots()
    }

    /// The capacity that the channel was made with.
    pub fn max_capacity(&self) -> usize {
        self.chan().capacity()
    }

    /// How many senders keep the channel open.
    pub fn strong_count(&self) -> usize {
        handle::strong_count(self.chan())
    }

    /// How many weak senders there are.
    pub fn weak_count(&self) -> usize {
        handle::weak_count(self.chan())
    }

    /// Gives up the slot that the sink holds or awaits.
    pub(super) fn leave_sink(&mut self) {
        self.sink = Reusable::new();
        self.unreserve();
    }

    /// Gives back the slot that the sink holds, if it holds one.
    #[inline]
    pub(super) fn unreserve(&mut self) {
        if mem::take(&mut self.is_reserved) {
            // SAFETY: `is_reserved` stood for a slot.
            unsafe { self.chan().unreserve(1) };
        }
    }
}

impl<T> Clone for Sender<T> {
    #[inline]
    fn clone(&self) -> Self {
        Self::new(self.tx.clone())
    }
}

impl<T> Drop for Sender<T> {
    #[inline]
    fn drop(&mut self) {
        self.unreserve();
    }
}

impl<T> fmt::Debug for Sender<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sender")
            .field("max_capacity", &self.max_capacity())
            .field("closed", &self.is_closed())
            .finish()
    }
}
