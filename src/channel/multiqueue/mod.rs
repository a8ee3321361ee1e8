//! A bounded channel for many senders and many receivers, whose items can come in many copies.
//!
//! [`Sender::send`] queues an item for one receiver. [`Sender::send_n`] queues a *multi-item*,
//! which stands for any number of copies but takes one slot and constant time. Receivers claim
//! its copies side by side, and [`Receiver::recv_indexed`] says which copy each one got, which
//! makes a parallel for loop.
//!
//! ```
//! # #[tokio::main] async fn main() {
//! use syncbit::multiqueue;
//!
//! let (tx, rx) = multiqueue::bounded(1);
//! tx.send_n("row", 3).await.unwrap();
//! drop(tx);
//!
//! let mut jobs = Vec::new();
//! while let Ok(job) = rx.recv_indexed().await {
//!     jobs.push(job);
//! }
//! assert_eq!(jobs, [("row", 0), ("row", 1), ("row", 2)]);
//! # }
//! ```
//!
//! # Order and closing
//!
//! Items leave in the order they entered. The channel closes when the last sender or the last
//! receiver is dropped, or on [`Receiver::close`]. Sends fail from then on. Receives fail once
//! every queued item is taken and every [`Permit`] is used or dropped. The last receiver to leave
//! drops the items that are still queued.
//!
//! # Cancellation
//!
//! An operation takes effect in the poll that completes it. A cancelled send has sent nothing, a
//! cancelled receive has taken nothing, and a wake-up that either had been given goes to the next
//! waiter.
//!
//! # Fairness
//!
//! Each item, copy or free slot wakes one waiter, in the order they came. A running task may get
//! there before the woken one, which then stays ahead of those who have not been woken. Once a
//! waiter has been woken in vain four times, the channel keeps the next item or slot for it, and
//! others, the `try_` forms included, find the channel empty or full. It does so for one sender and
//! one receiver at a time, and never for a stream or sink.
//!
//! A [`Permit`] may be held for long, so a call that reserves one passes no waiting sender.
//!
//! A future that was woken, and is then neither polled nor dropped, holds on to that one wake-up
//! and to whatever is kept for it. Drop a future that you no longer poll.
//!
//! # Source
//!
//! This is the linear multiqueue of Freudenthal and Gottlieb, *Process Coordination with
//! Fetch-and-Increment*.

mod copies;
mod error;
mod operation;
mod permit;
mod receiver;
mod recv;
mod ring;
mod send;
mod sender;
mod sink;
mod stream;
mod waiters;

pub use error::{
    RecvError, RecvTimeoutError, SendError, SendTimeoutError, TryRecvError, TrySendError,
};
pub use permit::Permit;
pub use receiver::Receiver;
pub use recv::{RecvFuture, RecvIndexedFuture, RecvManyFuture};
pub use send::{ReserveFuture, SendFuture, SendNFuture};
pub use sender::Sender;

/// The largest capacity that [`bounded`] accepts.
pub const MAX_CAPACITY: usize = 1 << 28;

/// The most values that one call of [`Receiver::recv_many`] appends, whatever its limit.
pub const MAX_BATCH: usize = 1 << 20;

/// Makes a channel that holds exactly `capacity` items or multi-items.
///
/// Its slots are allocated here, for `capacity` rounded up to a power of two. Those of a large
/// channel take memory only as they are first used.
///
/// # Panics
///
/// If `capacity` is 0 or above [`MAX_CAPACITY`], or the allocator refuses the slots.
///
/// # Examples
///
/// ```
/// let (tx, rx) = syncbit::multiqueue::bounded(1);
/// assert!(tx.try_send('a').is_ok());
/// assert!(tx.try_send('b').is_err());
/// assert_eq!(rx.try_recv(), Ok('a'));
/// ```
#[track_caller]
pub fn bounded<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    crate::backend::stop_point();
    let ring = std::sync::Arc::new(ring::Ring::new(capacity));
    (Sender::new(ring.clone()), Receiver::new(ring))
}
