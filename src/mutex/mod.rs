//! The options, futures and helpers of [`Mutex`].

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

pub use acquire::{Lock, LockOwned};
pub use all::{DuplicateMutex, LockAll, MutexSet, lock_all};
pub use apply::Apply;
pub use raw::Fairness;
pub use ticket::Ticket;
pub use when::LockWhen;

use guard::MutexGuard;
use typed::Mutex;
