//! Guarding data.

mod guard;
mod hold_timer;
pub mod mutex;
pub(crate) mod once;
pub mod rwlock;
pub mod semaphore;

pub use guard::TryLockError;
