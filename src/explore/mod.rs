//! Runs an ordinary tokio test under many schedules, and explains the one that fails.
//! It needs the feature `explore`.
//!
//! ```
//! use std::sync::Arc;
//! use syncbit::Mutex;
//! use syncbit::explore::{Explorer, FailureKind};
//!
//! let outcome = Explorer::new().run(|| async {
//!     let count = Arc::new(Mutex::new(0));
//!     let add = |count: Arc<Mutex<u32>>| async move {
//!         let seen = *count.lock().await;
//!         *count.lock().await = seen + 1;
//!     };
//!     let other = tokio::spawn(add(count.clone()));
//!     add(count.clone()).await;
//!     other.await.unwrap();
//!     assert_eq!(*count.lock().await, 2);
//! });
//! let failure = outcome.unwrap_err();
//! assert_eq!(failure.kind(), FailureKind::Panic);
//! println!("{failure}");
//! ```
//!
//! Each seed gets a real current-thread runtime with a paused clock and no I/O driver. A task is
//! held at each *scheduling point*: where it awaits one of this crate's operations or [`point`],
//! and where it resumes after such a wait. When the runtime has nothing else to do, the seed
//! decides which task goes on. No stack is switched, so task-locals and spans stay right.
//!
//! # What it cannot see
//!
//! - Code between two points is never interrupted. Tokio's own primitives, atomics and calls that
//!   are not awaited are no points: put a [`point`] next to them.
//! - The clock does not wait for threads, other than those of `spawn_blocking`. A test that waits
//!   for one is reported as a deadlock.
//! - A task that never returns from a poll hangs the search.
//!
//! An operation that could complete may be pending at first, as it is when tokio's budget is spent.
//! So it can lose a `biased` `select!` to a future that is no point. `now_or_never`, and the `try_`
//! and `blocking_` calls, are never held.

mod explorer;
mod failure;
mod panics;
mod pulse;
mod referee;
mod run;
mod schedule;
mod shrink;
mod trace;
mod user_point;

pub use explorer::{Explorer, Summary, check};
pub use failure::{Failure, FailureKind};
pub use user_point::{Point, point};
