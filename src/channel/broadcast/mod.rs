//! A channel on which every receiver gets a clone of every value.
//!
//! All receivers get the values in one order, each from the time that it subscribed. A value is
//! dropped as soon as the last of them has received it, or has been dropped.
//!
//! To replace `tokio::sync::broadcast`, use [`sync::broadcast`](crate::sync::broadcast). This module is the
//! same channel with a sender that is a `Sink`.
//!
//! ```
//! # tokio_test::block_on(async {
//! let (tx, mut audit) = syncbit::sync::broadcast::channel(16);
//! let mut cache = tx.subscribe();
//! assert_eq!(tx.send("user 7 renamed").unwrap(), 2);
//! assert_eq!(audit.recv().await, Ok("user 7 renamed"));
//! assert_eq!(cache.recv().await, Ok("user 7 renamed"));
//! # });
//! ```
//!
//! # Lagging
//!
//! A send never waits. If the channel is full, it drops the oldest value. A receiver that had yet
//! to get that one is told how many it missed, and goes on from the oldest that is left.
//!
//! ```
//! use syncbit::sync::broadcast::{self, error::TryRecvError};
//!
//! let (tx, mut rx) = broadcast::channel(2);
//! (1..=5).for_each(|n| _ = tx.send(n));
//! assert_eq!(rx.try_recv(), Err(TryRecvError::Lagged(3)));
//! assert_eq!(rx.try_recv(), Ok(4));
//! ```
//!
//! # Closing
//!
//! When the last [`Sender`] is dropped, receivers get what is left and then `Closed`. While there
//! is no receiver a send fails, until [`Sender::subscribe`] makes one.
//!
//! # Cloning
//!
//! Values need not be `Sync`, so receivers take turns to clone each one, and a receiver's *thread*
//! blocks while another clones the same value, or the one that it replaces. No timeout cuts that
//! short, so send an `Arc` of anything that is slow to clone. A `clone` may use the channel in any way, except to receive from it.

pub mod error;
mod leave;
pub(crate) mod plain;
mod receive;
mod receiver;
mod ring;
mod root;
mod sender;
mod slot;
mod wait;

pub use receiver::Receiver;
pub use root::{Sender, WeakSender, channel};
pub use wait::{Closed, Recv};
