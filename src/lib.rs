//! Async synchronization primitives that spin briefly and then park the task.

#[cfg(not(feature = "std"))]
compile_error!("syncbit needs its `std` feature: add `features = [\"std\"]` to the dependency");

mod backend;
pub mod barrier;
mod counter;
pub mod graph;
pub mod group;
mod guard;
pub mod latch;
pub mod multiqueue;
pub mod mutex;
mod notify;
pub mod pipeline;
pub mod rwlock;
pub mod semaphore;
#[cfg(all(feature = "sim", not(loom)))]
pub mod sim;
pub mod team;
mod wait;

/// The futures of [`Notify`], where `tokio::sync` has them.
pub mod futures {
    pub use crate::notify::{Notified, OwnedNotified};
}

pub use barrier::typed::{Barrier, BarrierWaitResult};
pub use counter::*;
pub use group::typed::Group;
pub use guard::TryLockError;
pub use latch::typed::Latch;
pub use mutex::guard::{MappedMutexGuard, MutexGuard, OwnedMappedMutexGuard, OwnedMutexGuard};
pub use mutex::typed::Mutex;
pub use notify::Notify;
pub use rwlock::read_guard::{OwnedRwLockReadGuard, RwLockReadGuard};
pub use rwlock::sharded::ShardedRwLock;
pub use rwlock::sharded_guard::{
    OwnedShardedReadGuard, OwnedShardedWriteGuard, ShardedReadGuard, ShardedWriteGuard,
};
pub use rwlock::typed::RwLock;
pub use rwlock::upgradable::{OwnedRwLockUpgradableReadGuard, RwLockUpgradableReadGuard};
pub use rwlock::write_guard::{
    OwnedRwLockMappedWriteGuard, OwnedRwLockWriteGuard, RwLockMappedWriteGuard, RwLockWriteGuard,
};
pub use semaphore::error::{AcquireError, TryAcquireError};
pub use semaphore::permit::{OwnedSemaphorePermit, SemaphorePermit};
pub use semaphore::typed::Semaphore;
pub use wait::TimeoutError;
