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

pub(super) mod build;
mod builder;
pub(super) mod run;
#[cfg(all(test, not(loom)))]
mod tests;

pub use build::{BuildError, BuildErrorKind, MAX_EDGES, MAX_NODES, MAX_TOKENS};
pub use build::{NodeId, Pool, ProcessId, ReadPort, WritePort};
pub use builder::{Builder, Graph};
pub use run::{Acquire, Closed, Firing, Monitor, Ports, Process, TryAcquireError};
