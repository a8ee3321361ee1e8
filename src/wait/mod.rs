//! The one way to wait.
//!
//! A primitive keeps its state in atomic words and its waiters in a [`Queue`].
//! It describes each kind of wait as an [`Operation`], and [`Wait`] turns that
//! into a future: fast path, a place in the queue, a bounded [`Spin`], parking,
//! the scheduler's budget and cancellation. All pointer work on waiter nodes
//! is in this module, behind a safe interface. Only [`scheduler`] knows tokio.

mod batch;
mod blocking;
pub(crate) mod budget;
mod future;
mod list;
mod named;
mod node;
pub(crate) mod observer;
mod operation;
mod place;
mod queue;
mod reusable;
#[cfg_attr(any(not(feature = "tokio"), loom), path = "no_scheduler.rs")]
pub(crate) mod scheduler;
mod solo;
mod spin;

pub(crate) use batch::{contain, wake};
pub use blocking::TimeoutError;
pub(crate) use blocking::{block_on, block_on_timeout};
pub(crate) use budget::Budget;
pub(crate) use future::{Wait, polled_after_completion};
pub(crate) use named::{debug_as_name, named_future};
pub(crate) use node::Signal;
pub(crate) use operation::{Handle, Operation, Primitive, Step};
pub(crate) use place::{Left, Place};
pub(crate) use queue::{Locked, Queue};
pub(crate) use reusable::Reusable;
pub(crate) use solo::Solo;
pub(crate) use spin::{Spin, SpinHistory};
