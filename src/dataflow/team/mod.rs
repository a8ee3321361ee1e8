//! Barriers for a fixed team, with one handle for each participant.
//!
//! In each *round*, nobody's [`Participant::wait`] returns until everybody has called
//! it. What a participant wrote before its wait is visible to all after theirs. Since
//! the barrier knows its team, a participant that is dropped or panics gives the others
//! an error and not a hang.
//!
//! [`barrier`] picks an [`Algorithm`] by the size of the team, and [`barrier_with`]
//! takes one. All but the combining tree are [marked graphs](crate::graph).
//!
//! # Examples
//!
//! ```
//! use std::sync::Arc;
//! use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
//!
//! # #[tokio::main] async fn main() {
//! let done = Arc::new(AtomicUsize::new(0));
//! let mut tasks = tokio::task::JoinSet::new();
//! for mut participant in syncbit::team::barrier(4) {
//!     let done = Arc::clone(&done);
//!     tasks.spawn(async move {
//!         for round in 1..=3 {
//!             done.fetch_add(1, Relaxed);
//!             participant.wait().await.unwrap();
//!             assert!(done.load(Relaxed) >= 4 * round);
//!         }
//!     });
//! }
//! tasks.join_all().await;
//! # }
//! ```

mod algorithm;
mod combining;
mod marked;
mod participant;
mod verdict;

pub use crate::dataflow::graph::Closed;
pub use algorithm::{Algorithm, barrier, barrier_with};
pub use participant::{Participant, Wait};
