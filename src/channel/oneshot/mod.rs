//! A channel for one value, such as the reply to a request.
//!
//! It has the names and behaviour of `tokio::sync::oneshot`. Sending never waits, and the
//! [`Receiver`] is itself the future of the value. A channel is one allocation.
//!
//! ```
//! # #[tokio::main] async fn main() {
//! let (tx, rx) = syncbit::oneshot::channel();
//! tokio::spawn(async move { tx.send(6 * 7) });
//! assert_eq!(rx.await, Ok(42));
//! # }
//! ```

pub mod error;
mod raw;
mod receiver;
mod sender;

use crate::wait::observer::Call;

pub use receiver::Receiver;
pub use sender::{ClosedFuture, Sender};

/// Makes the two ends of a channel for one value.
#[inline]
#[track_caller]
pub fn channel<T>() -> (Sender<T>, Receiver<T>) {
    crate::backend::stop_point();
    let calls = [Call::here(&"oneshot::Sender::closed"), Call::here(&"oneshot::Receiver")];
    let (sending, receiving) = raw::pair(calls);
    (Sender { end: sending }, Receiver { end: Some(receiving) })
}
