//! Guarding data.

mod guard;
pub mod mutex;
pub mod rwlock;
pub mod semaphore;

pub use guard::TryLockError;
