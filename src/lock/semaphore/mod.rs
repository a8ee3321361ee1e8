//! The futures of [`Semaphore`](crate::Semaphore).

pub(crate) mod error;
pub(crate) mod permit;
mod raw;
pub(crate) mod typed;

pub use typed::{Acquire, AcquireOwned};
