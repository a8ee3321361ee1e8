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
#![doc = include_str!("../../docs/testing.md")]

mod explorer;
mod failure;
mod panics;
mod preempt;
mod pulse;
mod referee;
mod replay;
mod run;
mod schedule;
mod shrink;
mod trace;
mod user_point;

pub use explorer::{Explorer, Summary, check, check_preempting};
pub use failure::{Failure, FailureKind};
pub use user_point::{Point, point};
