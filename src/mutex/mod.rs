//! The options, futures and helpers of [`Mutex`].

mod acquire;
mod all;
mod apply;
pub(crate) mod guard;
mod raw;
mod ticket;
pub(crate) mod typed;
mod when;

pub use acquire::{Lock, LockOwned};
pub use all::{DuplicateMutex, LockAll, MutexSet, lock_all};
pub use apply::Apply;
pub use ticket::Ticket;
pub use when::LockWhen;

use guard::MutexGuard;
use typed::Mutex;

/// Who gets a [`Mutex`] that is released while others wait.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fairness {
    /// The first waiter, by direct hand-off. Nobody is ever overtaken.
    #[default]
    Fifo,
    /// The first waiter is woken, but until it runs, newcomers may take the lock:
    /// [`MAX_OVERTAKES`](Self::MAX_OVERTAKES) of them at most. Waiters keep their
    /// order among themselves.
    ///
    /// The lock does not sit idle while a task is being scheduled, so a busy
    /// mutex forms no convoy.
    Eventual,
}

impl Fairness {
    /// How many newcomers may pass the first waiter under [`Eventual`](Self::Eventual).
    /// The `n`th in line is passed at most `n` times as often.
    pub const MAX_OVERTAKES: u32 = 256;
}
