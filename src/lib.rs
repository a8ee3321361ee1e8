//! Async locks, channels and pipelines that stand in for `tokio::sync`, on any executor.
//!
//! To switch from tokio, write [`syncbit::sync`](sync) for `tokio::sync`. The rest of the crate adds
//! to that. Each primitive tries one atomic operation, spins briefly where that can help, and then
//! parks the task.
//!
//! The [manual] has guides to [migrating](manual::migrating), [locks](manual::locks),
//! [channels](manual::channels) and [flows](flow), and says
//! [what every primitive promises](manual::guarantees). With their features, the module `diagnostics`
//! explains why a live service is stuck, and `explore` finds races in ordinary tokio tests.
//!
//! # Choosing a primitive
//!
//! **If the guard is never held across an `.await`, and the work under it is short, use
//! `std::sync::Mutex`.** It is smaller, at least as fast, and cannot be stalled by a
//! future that nobody polls. An async lock is for a guard that is held while the task
//! waits, for waiters that must be served in order, and for waits that can be cancelled.
//!
//! | You want to | Use |
//! |---|---|
//! | guard data across an `.await` | [`Mutex`] |
//! | make short updates that many tasks fight over | [`Mutex::apply`] |
//! | wait until guarded data meets a condition | [`Mutex::lock_when`] |
//! | share data that is mostly read | [`RwLock`]; [`ShardedRwLock`] if many cores read it at once |
//! | limit how many tasks do something | [`Semaphore`] |
//! | set a value once | [`OnceCell`], [`SetOnce`] |
//! | send values to one task, or one reply | [`mpsc`], [`oneshot`] |
//! | publish the latest value, or every value, to many | [`watch`], [`broadcast`] |
//! | send values to whichever of several tasks is free | [`multiqueue`] |
//! | share a loop out among workers | [`multiqueue::Sender::send_n`] |
//! | take a stream through parallel stages | [`flow`] |
//! | pass large buffers along fixed stages, with no copy | [`pipeline`]; [`graph`] for other shapes |
//! | do one costly thing for a batch of callers | [`Group`] |
//! | keep tasks in step | [`Barrier`]; [`team`] if the same tasks meet each time |
//! | wait for `k` events, once | [`Latch`] |
//! | wake a task | [`Notify`] |
//! | count from very many cores | [`CombiningCounter`] |
//! | study an algorithm on 1,024 processors | `sim`, with the feature of that name |
//! | find races in a tokio test | `explore`, with the feature of that name |
//!
//! # Three ways to get stuck
//!
//! ## Futurelock
//!
//! A fair lock is handed to the first waiter whether or not anyone is still polling it.
//! If a task keeps such a future and then waits for the lock again, it waits for itself.
//! The usual cause is `&mut future` in a `select!`, with a lock taken in another branch.
//!
//! The way out is to drop the future before waiting for anything else, or to give it
//! a task of its own.
//!
//! ```
//! use tokio_test::{assert_pending, task};
//!
//! let lock = syncbit::Mutex::new(());
//! let held = lock.try_lock().unwrap();
//! let mut neglected = task::spawn(lock.lock());
//! assert_pending!(neglected.poll());
//! drop(held);
//!
//! let mut next = task::spawn(lock.lock());
//! assert_pending!(next.poll()); // `neglected` has the lock.
//! drop(neglected);
//! assert!(next.poll().is_ready());
//! ```
//!
//! ## Convoys
//!
//! Once many tasks wait for a fair lock, each hand-off costs a task switch, and each task
//! that finishes is back in the queue before it has shortened. As on tokio, they then take
//! turns on one worker. [`Mutex::waiters`] shows it.
//!
//! The way out is [`Mutex::apply`], which keeps the order and needs no switch, or
//! [`Fairness::Eventual`](mutex::Fairness::Eventual), which bends the order by a bounded amount.
//!
//! ## Recursive reads
//!
//! A waiting writer keeps new readers out. So a task that holds a read guard and reads
//! again deadlocks if a writer came in between: each waits for the other.
//!
//! The way out is to pass the guard down, or to use
//! [`Policy::ReaderFirst`](rwlock::Policy::ReaderFirst) and accept that writers can starve.
//!
//! ```
//! use syncbit::{RwLock, rwlock::Policy};
//! use tokio_test::{assert_pending, task};
//!
//! for (policy, may_read_again) in [(Policy::WriterFirst, false), (Policy::ReaderFirst, true)] {
//!     let lock = RwLock::with_policy((), policy);
//!     let _outer = lock.try_read().unwrap();
//!     let mut writer = task::spawn(lock.write());
//!     assert_pending!(writer.poll());
//!     assert_eq!(lock.try_read().is_ok(), may_read_again);
//! }
//! ```
//!
//! # Blocking calls
//!
//! Each `blocking_` method drives the same future as its async twin and parks the thread
//! in between, so threads and tasks stand in one queue. It needs no runtime. A timeout
//! cancels the wait exactly as dropping the future would.
//!
//! Do not call one from async code. It will not panic, as tokio's do, but it holds up the
//! worker thread, and deadlocks if the holder needs that thread to run.
//!
//! # Features
//!
//! | Feature | Default | Meaning |
//! |---|---|---|
//! | `std` | on | Required. |
//! | `tokio` | on | Takes part in tokio's cooperative budget. Without it, tokio is no dependency. |
//! | `time` | on | What needs tokio's timer: `send_timeout`, `Flow::batch` and `Flow::rate_limit`. |
//! | `tracing` | off | Runs the stages of a flow in the caller's span. |
//! | `diagnostics` | off | Explains long waits, deadlocks and futurelocks in a live process. |
//! | `explore` | off | Searches the schedules of a tokio test. It implies `diagnostics`. |
//! | `sim` | off | The simulated multiprocessor. It slows the primitives down, so put it behind a feature of your own. |

#![cfg_attr(docsrs, feature(doc_cfg), doc(auto_cfg(hide(loom, doc, doctest))))]

#[cfg(not(feature = "std"))]
compile_error!("syncbit needs its `std` feature: add `features = [\"std\"]` to the dependency");

mod backend;
mod channel;
mod dataflow;
#[cfg(all(feature = "diagnostics", not(loom)))]
pub mod diagnostics;
#[cfg(all(feature = "explore", not(loom)))]
pub mod explore;
mod lock;
#[cfg(any(doc, doctest))]
pub mod manual;
mod meeting;
#[cfg(all(any(feature = "explore", feature = "sim"), not(loom)))]
mod random;
#[cfg(all(feature = "sim", not(loom)))]
pub mod sim;
pub mod sync;
mod wait;

/// The futures of [`Notify`], where `tokio::sync` has them, and of [`OnceCell`] and [`SetOnce`].
pub mod futures {
    pub use crate::lock::once::{GetOrInit, GetOrTryInit, SetOnceWait};
    pub use crate::meeting::notify::{Notified, OwnedNotified};
}

pub use barrier::typed::{Barrier, BarrierWaitResult};
pub use channel::{broadcast, mpsc, multiqueue, oneshot, watch};
#[cfg(not(loom))]
pub use dataflow::flow;
pub use dataflow::{graph, pipeline, team};
pub use group::typed::Group;
pub use latch::typed::Latch;
pub use lock::once::{OnceCell, SetError, SetOnce, SetOnceError};
pub use lock::{TryLockError, mutex, rwlock, semaphore};
pub use meeting::counter::CombiningCounter;
pub use meeting::notify::Notify;
pub use meeting::{barrier, group, latch};
pub use mutex::guard::{MappedMutexGuard, MutexGuard, OwnedMappedMutexGuard, OwnedMutexGuard};
pub use mutex::typed::Mutex;
pub use rwlock::read_guard::RwLockReadGuard;
pub use rwlock::sharded::ShardedRwLock;
pub use rwlock::sharded_guard::{
    OwnedShardedReadGuard, OwnedShardedWriteGuard, ShardedReadGuard, ShardedWriteGuard,
};
pub use rwlock::typed::{
    OwnedRwLockMappedWriteGuard, OwnedRwLockReadGuard, OwnedRwLockWriteGuard, RwLock,
};
pub use rwlock::upgradable::{OwnedRwLockUpgradableReadGuard, RwLockUpgradableReadGuard};
pub use rwlock::write_guard::{RwLockMappedWriteGuard, RwLockWriteGuard};
pub use semaphore::error::{AcquireError, TryAcquireError};
pub use semaphore::permit::{OwnedSemaphorePermit, SemaphorePermit};
pub use semaphore::typed::Semaphore;
pub use wait::TimeoutError;
