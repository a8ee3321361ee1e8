//! Async synchronization primitives that spin briefly and then park the task.

#[cfg(not(feature = "std"))]
compile_error!("syncbit needs its `std` feature: add `features = [\"std\"]` to the dependency");

mod backend;
mod counter;
pub mod graph;
mod guard;
pub mod multiqueue;
pub mod mutex;
pub mod pipeline;
#[cfg(all(feature = "sim", not(loom)))]
pub mod sim;
pub mod team;
mod wait;

pub use counter::*;
pub use guard::TryLockError;
pub use mutex::guard::{MappedMutexGuard, MutexGuard, OwnedMappedMutexGuard, OwnedMutexGuard};
pub use mutex::typed::Mutex;
pub use wait::TimeoutError;
