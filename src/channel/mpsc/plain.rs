//! The senders of [`sync::mpsc`](crate::sync::mpsc).

use super::chan::LateItems;
use super::receiver::{Receiver, UnboundedReceiver};

super::senders::senders!(closed_yields: false);

/// Makes a channel that holds at most `buffer` items. Senders wait while it is full.
///
/// [Memory](crate::mpsc#memory) follows the items that it holds, so a large capacity costs nothing.
///
/// # Panics
///
/// If `buffer` is 0, or more than [`Semaphore::MAX_PERMITS`](crate::Semaphore::MAX_PERMITS).
#[track_caller]
pub fn channel<T>(buffer: usize) -> (Sender<T>, Receiver<T>) {
    let (tx, rx) = handle::pair(Some(buffer), LateItems::WithTheChannel);
    (Sender::new(tx), Receiver { rx })
}

/// Makes a channel whose senders never wait. Only memory limits how far the receiver falls behind.
///
/// ```
/// let (tx, mut rx) = syncbit::sync::mpsc::unbounded_channel();
/// std::thread::spawn(move || tx.send("from a plain thread"));
/// assert_eq!(rx.blocking_recv(), Some("from a plain thread"));
/// ```
#[track_caller]
pub fn unbounded_channel<T>() -> (UnboundedSender<T>, UnboundedReceiver<T>) {
    let (tx, rx) = handle::pair(None, LateItems::AtOnce);
    (UnboundedSender { tx }, UnboundedReceiver { rx })
}

/// Sends items into a bounded [`channel`]. Clone it for each task that sends.
///
/// For a `Sink`, convert it into a [`syncbit::mpsc::Sender`](crate::mpsc::Sender).
pub struct Sender<T> {
    tx: Tx<T>,
}

impl<T> Sender<T> {
    #[inline]
    fn new(tx: Tx<T>) -> Self {
        Self { tx }
    }

    pub(super) fn into_tx(self) -> Tx<T> {
        self.tx
    }
}

/// Sends items into an [`unbounded_channel`]. Clone it for each task that sends.
///
/// For a `Sink`, convert it into a [`syncbit::mpsc::UnboundedSender`](crate::mpsc::UnboundedSender).
pub struct UnboundedSender<T> {
    pub(super) tx: Tx<T>,
}
