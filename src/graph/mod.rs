//! Dataflow over any live process marked graph, with buffers that are used in place.
//!
//! This is Leslie Lamport's *Implementing Dataflow With Threads*. For the common
//! shapes, [`pipeline`](crate::pipeline) needs none of the theory.
//!
//! A graph has *nodes*, and *edges* that hold *tokens*. A node can *fire* when each
//! of its in-edges has a token. Firing takes one from each of them, and puts one on
//! each out-edge. A *process* is a task or thread that fires its own nodes in turn.
//! The tokens on the edges of a *pool* stand for its buffers, and
//! [`Builder::build`] proves that no firing can write a buffer while another uses it.
//!
//! Each node has a counter that only its process writes. A process that finds
//! several tokens on an edge remembers them, and does not look again until they are
//! used up.
//!
//! # Examples
//!
//! One process turns numbers into text for another:
//!
//! ```
//! use syncbit::graph::Builder;
//!
//! let mut builder = Builder::new();
//! let [count, format, print] = ["count", "format", "print"].map(|name| builder.process(name));
//! let [next, convert, show] = [count, format, print].map(|process| builder.node(process, "step"));
//!
//! let numbers = builder.pool("numbers", 4, || 0u32);
//! builder.carry(numbers, next, convert, 0);
//! builder.carry(numbers, convert, next, 4); // all four start empty
//! let lines = builder.pool("lines", 2, String::new);
//! builder.carry(lines, convert, show, 0);
//! builder.carry(lines, show, convert, 2);
//!
//! let number = builder.writes(next, numbers);
//! let ports = (builder.reads(convert, numbers), builder.writes(convert, lines));
//! let line = builder.reads(show, lines);
//!
//! let mut graph = builder.build()?;
//! let [mut count, mut format, mut print] = [count, format, print].map(|id| graph.take(id));
//! std::thread::spawn(move || {
//!     for n in 1..=3 {
//!         let Ok(mut firing) = count.blocking_acquire() else { break };
//!         *firing.get(number) = n;
//!         firing.pass_on();
//!     }
//! });
//! std::thread::spawn(move || {
//!     while let Ok(mut firing) = format.blocking_acquire() {
//!         let (number, line) = firing.get(ports);
//!         *line = format!("<{number}>");
//!         firing.pass_on();
//!     }
//! });
//! let mut page = String::new();
//! while let Ok(mut firing) = print.blocking_acquire() {
//!     page += firing.get(line);
//!     firing.pass_on();
//! }
//! assert_eq!(page, "<1><2><3>");
//! # Ok::<(), syncbit::graph::BuildError>(())
//! ```
//!
//! # Shutdown
//!
//! Dropping a [`Process`] ends it. A node is *earlier* than that process if a path
//! with no initial token leads from the node to it. Earlier nodes get [`Closed`] at
//! once. So do the nodes that follow an earlier one in its process, as long as all
//! their in-edges start with a token. Every other node fires as often as the
//! remaining tokens allow, and then gets `Closed`, however far away it is and
//! whether or not the processes in between are dropped. What an earlier node passes
//! on after the drop may not be delivered.

mod buffers;
mod builder;
mod counter;
mod digraph;
mod error;
mod groups;
#[cfg(all(test, not(loom)))]
mod model;
mod monitor;
mod net;
mod node;
mod patience;
mod plan;
mod pools;
mod port;
mod process;
mod raw;
mod turn;

pub use builder::{Builder, Graph, NodeId, ProcessId};
pub use error::{BuildError, BuildErrorKind, Closed, TryAcquireError};
pub use monitor::Monitor;
pub use port::{Pool, Ports, ReadPort, WritePort};
pub use process::{Acquire, Firing, Process};

pub(crate) use buffers::{Buffers, Ring};
pub(crate) use counter::{Cause, Counter, Sleep};
pub(crate) use error::Identity;
pub(crate) use node::Cursors;
pub(crate) use patience::Patience;
pub(crate) use plan::{Checked, Plan};
pub(crate) use raw::Runner;
pub(crate) use turn::{BareTurn, Turn};

/// The most nodes in a graph: 2^20. It is also the most processes, and the most pools.
pub const MAX_NODES: usize = 1 << 20;
/// The most edges that can be added to a graph: 2^24.
pub const MAX_EDGES: usize = 1 << 24;
/// The most tokens that an edge can start with, and the most buffers in a pool: 2^30.
pub const MAX_TOKENS: usize = 1 << 30;
