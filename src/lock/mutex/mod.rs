//! The options, futures and helpers of [`Mutex`](crate::Mutex).

mod acquire;
mod all;
mod apply;
pub(crate) mod guard;
mod job;
mod raw;
mod state;
mod ticket;
pub(crate) mod typed;
mod when;

pub use all::{DuplicateMutex, LockAll, MutexSet, lock_all};
pub use apply::Apply;
pub use raw::Fairness;
pub use ticket::Ticket;
pub use typed::{Lock, LockOwned};
pub use when::LockWhen;
