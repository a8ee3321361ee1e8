//! The handle that runs one process of a graph.

use super::error::{Closed, TryAcquireError};
use super::monitor::Monitor;
use super::port::{PoolRights, Ports};
use super::runner::Runner;
use super::wait::NextFiring;
use crate::dataflow::graph::build::{Id, NodeId};
use crate::wait::observer::Call;
use crate::wait::{TimeoutError, named_future};
use std::fmt;
use std::time::Duration;

/// The one handle to a process of a [`Graph`](crate::graph::Graph).
///
/// Dropping it ends the process, and [closes](crate::graph#shutdown) the others.
pub struct Process {
    runner: Runner<PoolRights>,
}

impl Process {
    pub(in crate::dataflow::graph) fn new(runner: Runner<PoolRights>) -> Self {
        Self { runner }
    }

    /// Waits until the process's next node has a token on each of its in-edges.
    ///
    /// # Errors
    ///
    /// [`Closed`] if another process has ended and this one [cannot go on](crate::graph#shutdown).
    ///
    /// # Cancel safety
    ///
    /// Nothing is taken until [`Firing::pass_on`], so dropping the future loses nothing.
    ///
    /// # Fairness
    ///
    /// A token is meant for one node, so processes never compete. On tokio, a
    /// process that never has to wait still yields now and then, as
    /// [a stage](crate::pipeline::Stage::acquire) does.
    ///
    /// # Panics
    ///
    /// The future panics if it is polled after it has completed.
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let mut builder = syncbit::graph::Builder::new();
    /// let clock = builder.process("clock");
    /// let nodes = [builder.node(clock, "tick"), builder.node(clock, "tock")];
    /// let mut clock = builder.build()?.take(clock);
    ///
    /// for node in nodes {
    ///     let firing = clock.acquire().await?;
    ///     assert_eq!(firing.node(), node);
    ///     firing.pass_on();
    /// }
    /// # Ok::<(), Box<dyn std::error::Error>>(()) }).unwrap();
    /// ```
    #[inline]
    #[track_caller]
    pub fn acquire(&mut self) -> Acquire<'_> {
        Acquire { inner: NextFiring::new(&mut self.runner, Call::here(&"Process::acquire")) }
    }

    /// Like [`acquire`](Self::acquire), but never waits.
    ///
    /// # Errors
    ///
    /// If a token is missing, or the process is closed.
    #[inline]
    pub fn try_acquire(&mut self) -> Result<Firing<'_>, TryAcquireError> {
        self.runner.try_turn().map(|()| Firing { runner: &mut self.runner })
    }

    /// Like [`acquire`](Self::acquire), but parks the thread. It needs no runtime.
    ///
    /// # Errors
    ///
    /// As for `acquire`.
    #[inline]
    #[track_caller]
    pub fn blocking_acquire(&mut self) -> Result<Firing<'_>, Closed> {
        self.runner.blocking_turn(Call::here(&"Process::acquire")).map(|runner| Firing { runner })
    }

    /// Like [`blocking_acquire`](Self::blocking_acquire), but waits for at most `timeout`.
    ///
    /// # Errors
    ///
    /// The outer error if the time ran out, which loses nothing, and the inner as for `acquire`.
    #[track_caller]
    pub fn blocking_acquire_timeout(
        &mut self,
        timeout: Duration,
    ) -> Result<Result<Firing<'_>, Closed>, TimeoutError> {
        let turn = self.runner.blocking_turn_timeout(Call::here(&"Process::acquire"), timeout)?;
        Ok(turn.map(|runner| Firing { runner }))
    }

    /// The name that the process was added with.
    pub fn name(&self) -> &str {
        self.runner.name()
    }

    /// A view of the whole graph.
    pub fn monitor(&self) -> Monitor {
        self.runner.monitor()
    }
}

impl fmt::Debug for Process {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.runner.debug("Process", f)
    }
}

named_future! {
    /// The future of [`Process::acquire`].
    Acquire<'a>(NextFiring<'a, PoolRights>) -> Result<Firing<'a>, Closed> =
        |turn| turn.map(|runner| Firing { runner })
}

/// A node that has its tokens, with the buffers that they stand for.
///
/// If it is dropped without [`pass_on`](Self::pass_on), the node has not fired:
/// the next `acquire` gives the same node and the same buffers.
#[must_use = "the node fires only on `pass_on`"]
pub struct Firing<'a> {
    runner: &'a mut Runner<PoolRights>,
}

impl Firing<'_> {
    /// The node that is firing.
    pub fn node(&self) -> NodeId {
        NodeId(Id { graph: self.runner.cursors().graph, index: self.runner.next.id })
    }

    /// Its place among the nodes of its process, from 0.
    pub fn position(&self) -> usize {
        self.runner.position()
    }

    /// The buffer behind a port, or several at once for a tuple of ports.
    ///
    /// # Panics
    ///
    /// If this node was not given that access to the pool, or if a tuple names a pool twice.
    #[track_caller]
    pub fn get<P: Ports>(&mut self, ports: P) -> P::Buffers<'_> {
        let mut distinct = true;
        ports.each_pool(&mut |pool| {
            let mut same = 0u8;
            ports.each_pool(&mut |other| same = same.saturating_add((pool == other).into()));
            distinct &= same == 1;
        });
        assert!(distinct, "two of the ports belong to the same pool");
        // SAFETY: the node fires until `self` is given up, the pools differ, and the
        // result borrows `self` exclusively.
        unsafe { ports.borrow(self.runner.cursors()) }
    }

    /// Fires the node: takes a token from each in-edge and puts one on each out-edge.
    #[inline]
    pub fn pass_on(self) {
        // SAFETY: a `Firing` stands for a granted turn, and its buffers were borrowed from it.
        unsafe { self.runner.fire(1) }
    }
}

impl fmt::Debug for Firing<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let node = self.runner.net.names.label(self.runner.next.id);
        f.debug_struct("Firing").field("node", &node).finish_non_exhaustive()
    }
}
