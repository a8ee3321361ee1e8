//! Stages that hand buffers to each other with no copy.
//!
//! This is for large buffers that are used again, and for items that take only nanoseconds. For other
//! jobs, start with a [`flow`](crate::flow), which spawns its own tasks and is a `Stream`.
//!
//! A pipeline owns a fixed set of buffers. Each goes through the stages and
//! then comes back to the first, with its contents and its capacity. A [`Stage`] waits
//! for its next buffer, works on it in place, and passes it on.
//!
//! | Shape | Stages |
//! |---|---|
//! | [`chain`], [`chain_of`] | one after another |
//! | [`fan_out`] | readers that see each buffer side by side, and then rejoin |
//! | [`join`] | two producers, each with its own buffers, and one consumer of both |
//! | [`spread`] | one slow step shared among workers, with the order kept |
//!
//! Each is a [`graph`](crate::graph), whose builder makes any other shape.
//!
//! # Examples
//!
//! ```
//! use syncbit::pipeline::{self, Closed};
//!
//! # #[tokio::main] async fn main() {
//! let [mut read, mut shout, mut write] = pipeline::chain::<String, 3>(8, String::new);
//! tokio::spawn(async move {
//!     for word in ["one", "two"] {
//!         let mut slot = read.acquire().await?;
//!         slot.clear();
//!         slot.push_str(word);
//!         slot.pass_on();
//!     }
//!     Ok::<(), Closed>(())
//! });
//! tokio::spawn(async move {
//!     while let Ok(mut slot) = shout.acquire().await {
//!         slot.make_ascii_uppercase();
//!         slot.pass_on();
//!     }
//! });
//! let mut text = String::new();
//! while let Ok(slot) = write.acquire().await {
//!     text += &slot;
//!     slot.pass_on();
//! }
//! assert_eq!(text, "ONETWO");
//! # }
//! ```
//!
//! # Shutdown
//!
//! Dropping a stage ends it. Later stages drain what it passed on and then get
//! [`Closed`]. Earlier stages get `Closed` at once. A stage beside it goes on for as
//! long as it can get buffers. None of this waits for the stages in between to be
//! dropped, and a slot that is held stays valid. `Closed` tells which stage ended and
//! whether it panicked, which is how the last stage tells a crash from the end of the
//! input. The buffers are dropped with the last stage that uses them.

mod access;
mod batch;
mod shapes;
mod slot;
mod stage;

// Released programs use these paths.
#[cfg(not(loom))]
#[doc(hidden)]
pub use crate::dataflow::flow::{
    Flow, FlowMonitor, FlowTask, StageLoad, from_blocking_iter, from_iter, from_stream,
};
pub use crate::dataflow::graph::{Closed, TryAcquireError};
pub use access::{Access, Exclusive, Joined, Shared};
pub use batch::{AcquireBatch, Batch};
pub use shapes::{chain, chain_of, fan_out, join, spread};
pub use slot::{Acquire, Slot};
pub use stage::Stage;
