//! A queue from many senders to one receiver, bounded or not.
//!
//! To replace `tokio::sync::mpsc`, use [`sync::mpsc`](crate::sync::mpsc). This module is the same
//! channel with senders that are `Sink`s. In both, receivers are `Stream`s. For several
//! receivers, use a [`multiqueue`](crate::multiqueue).
//!
//! ```
//! # #[tokio::main] async fn main() {
//! let (tx, mut rx) = syncbit::sync::mpsc::channel(4);
//! for job in 0..10 {
//!     let tx = tx.clone();
//!     tokio::spawn(async move { tx.send(job).await });
//! }
//! drop(tx);
//!
//! let mut sum = 0;
//! while let Some(job) = rx.recv().await {
//!     sum += job;
//! }
//! assert_eq!(sum, 45);
//! # }
//! ```
//!
//! # Order
//!
//! Items arrive in the order in which they were sent. Senders that wait for a slot are served in
//! the order of their first polls, and no newcomer passes them. Only a waiting `Sink` bends that order.
//!
//! # Closing
//!
//! Once the last sender is dropped, the receiver gets what is left and then `None`. Weak senders do
//! not count. Once the receiver is dropped, sends fail and the items that are left are dropped. To
//! shut down and lose nothing, call [`Receiver::close`] and receive until `None`.
//!
//! # Memory
//!
//! Items are kept in blocks of at most 32, which are allocated as the backlog grows and freed as it
//! shrinks. An empty channel keeps two blocks at most, whatever its capacity. One whose capacity
//! fits in a block never allocates after it is made.

mod blocks;
mod chan;
pub mod error;
mod handle;
mod operation;
mod permit;
pub(crate) mod plain;
mod receiver;
mod recv;
mod reserve;
mod root;
mod send;
mod senders;
mod sink;
#[cfg(all(feature = "time", not(loom)))]
mod timeout;

pub use permit::{Permit, PermitIterator};
pub use receiver::{Receiver, UnboundedReceiver};
pub use recv::{RecvFuture, RecvManyFuture};
pub use reserve::{ReserveFuture, ReserveManyFuture};
pub use root::{ClosedFuture, OwnedPermit, ReserveOwnedFuture, Sender, WeakSender, channel};
pub use root::{UnboundedSender, WeakUnboundedSender, unbounded_channel};
pub use send::SendFuture;
#[cfg(all(feature = "time", not(loom)))]
pub use timeout::SendTimeoutFuture;
