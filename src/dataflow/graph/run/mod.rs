//! Running a graph that has been checked.

mod buffers;
mod counter;
mod error;
mod monitor;
mod net;
mod node;
mod port;
mod process;
mod runner;
mod wait;

pub use error::{Closed, TryAcquireError};
pub use monitor::Monitor;
pub use port::Ports;
pub use process::{Acquire, Firing, Process};

pub(crate) use buffers::{Buffers, PoolCursor};
pub(crate) use counter::{Cause, Counter, Sleep};
pub(crate) use node::Cursors;
pub(super) use port::{AnyBuffers, PoolRights};
pub(crate) use runner::{Runner, Runners};
pub(crate) use wait::{NextFiring, TokenWait};
