//! A channel that keeps only its latest value, for any number of receivers.
//!
//! Use it for state that tasks follow: configuration, a leader's address, a shutdown flag. Each
//! [`Receiver`] remembers whether it has *seen* the current value. It can read that at any time,
//! or wait for one that it has not seen. A receiver that is slow skips to the latest. If each value
//! matters, use [`broadcast`](crate::broadcast).
//!
//! To replace `tokio::sync::watch`, use [`sync::watch`](crate::sync::watch). This module is the
//! same channel with a sender that is a `Sink`.
//!
//! ```
//! # tokio_test::block_on(async {
//! let (tx, mut rx) = syncbit::sync::watch::channel("starting");
//! tokio::spawn(async move {
//!     tx.send("loading")?;
//!     tx.send("ready")
//! });
//! let mut latest = *rx.borrow_and_update();
//! while rx.changed().await.is_ok() {
//!     latest = *rx.borrow_and_update();
//! }
//! assert_eq!(latest, "ready");
//! # });
//! ```
//!
//! # Closing
//!
//! When the last sender is dropped, the channel is closed for good, and its last value stays
//! readable. While there is no receiver [`Sender::send`] fails, until [`Sender::subscribe`] makes
//! one. The value is dropped with the last handle of either kind.
//!
//! # Borrowing
//!
//! A [`Ref`] is a read lock. A send blocks its *thread* until every `Ref` is gone, and new borrows
//! block behind that send. So drop a `Ref` before you await, send or borrow again.
//!
//! Threads that keep borrowing at the same time each get a cache line to count themselves in, so
//! they do not slow each other down. That allocates once, about 2 KiB for the channel.

pub mod error;
pub(crate) mod plain;
mod raw;
mod receiver;
mod root;
mod sender;
mod shared;
mod wait;

pub use receiver::Receiver;
pub use root::{Sender, channel};
pub use shared::Ref;
pub use wait::{Changed, Closed, WaitFor};
