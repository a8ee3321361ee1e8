//! The senders of the crate's root, which are also sinks.

use super::chan::LateItems;
use super::error::SendTimeoutError;
use super::plain;
use super::receiver::{Receiver, UnboundedReceiver};
use super::sink::SinkState;
use std::time::Duration;

super::senders::senders!(closed_yields: true);

/// Makes a channel that holds at most `buffer` items. Senders wait while it is full.
///
/// [Memory](crate::mpsc#memory) follows the items that it holds, so a large capacity costs nothing.
///
/// # Panics
///
/// If `buffer` is 0, or more than [`Semaphore::MAX_PERMITS`](crate::Semaphore::MAX_PERMITS).
#[track_caller]
pub fn channel<T>(buffer: usize) -> (Sender<T>, Receiver<T>) {
    let (tx, rx) = handle::pair(Some(buffer), LateItems::AtOnce);
    (Sender::new(tx), Receiver { rx })
}

/// Makes a channel whose senders never wait. Only memory limits how far the receiver falls behind.
#[track_caller]
pub fn unbounded_channel<T>() -> (UnboundedSender<T>, UnboundedReceiver<T>) {
    let (tx, rx) = handle::pair(None, LateItems::AtOnce);
    (UnboundedSender { tx }, UnboundedReceiver { rx })
}

/// Sends items into a bounded [`channel`], and is a [`Sink`](#impl-Sink<T>-for-Sender<T>).
///
/// <div class="warning">
///
/// With `SinkExt` in scope, `send` on a `&mut Sender` is the sink's, whose error does not hold the
/// item. Use [`sync::mpsc::Sender`](crate::sync::mpsc::Sender) unless you need a `Sink`.
///
/// </div>
pub struct Sender<T> {
    pub(super) sink: SinkState<T>,
    pub(super) tx: Tx<T>,
}

impl<T> Sender<T> {
    #[inline]
    fn new(tx: Tx<T>) -> Self {
        Self { sink: SinkState::new(), tx }
    }

    /// Gives up the slot that the sink holds or awaits.
    fn into_tx(self) -> Tx<T> {
        self.tx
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

impl<T> From<plain::Sender<T>> for Sender<T> {
    fn from(sender: plain::Sender<T>) -> Self {
        Self::new(sender.into_tx())
    }
}

/// Sends items into an [`unbounded_channel`]. A reference to it is a `Sink`.
///
/// <div class="warning">
///
/// With `SinkExt` in scope, `_ = tx.send(item)` on a `&mut &UnboundedSender` sends nothing. Use
/// [`sync::mpsc::UnboundedSender`](crate::sync::mpsc::UnboundedSender) unless you need a `Sink`.
///
/// </div>
pub struct UnboundedSender<T> {
    tx: Tx<T>,
}

impl<T> From<plain::UnboundedSender<T>> for UnboundedSender<T> {
    fn from(sender: plain::UnboundedSender<T>) -> Self {
        Self { tx: sender.tx }
    }
}
