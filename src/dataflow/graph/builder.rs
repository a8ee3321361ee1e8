//! Describing a graph, and taking its processes once it is built.

use super::build::{BuildError, Id, NodeId, Plan, Pool, ProcessId, ReadPort, WritePort};
use super::run::{AnyBuffers, Buffers, Monitor, PoolRights, Process, Runners};
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

/// Describes a process marked graph. See the [module's example](super).
///
/// Mistakes in the graph are reported by [`build`](Self::build). Once a count is
/// past its limit, the builder stops growing and makes no more buffers.
///
/// # Panics
///
/// Each method panics if it is given a name that came from another builder.
#[derive(Default)]
pub struct Builder {
    pub(super) plan: Plan,
    pools: Vec<AnyBuffers>,
}

impl Builder {
    /// An empty graph.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a process: one task or thread, which fires its nodes in turn.
    pub fn process(&mut self, name: &str) -> ProcessId {
        let index = self.plan.process(name);
        ProcessId(self.id(index))
    }

    /// Adds a node to `process`. A process fires its nodes in the order they were
    /// added, and then starts again.
    #[track_caller]
    pub fn node(&mut self, process: ProcessId, name: &str) -> NodeId {
        let index = self.plan.node(self.index(process.0), name);
        NodeId(self.id(index))
    }

    /// Adds an edge that starts with `tokens`, so that `to` can fire at most that
    /// many times more than `from` has.
    #[track_caller]
    pub fn edge(&mut self, from: NodeId, to: NodeId, tokens: usize) {
        self.plan.edge(None, self.index(from.0), self.index(to.0), tokens);
    }

    /// Adds a pool of `buffers` buffers, each made by `init` now.
    pub fn pool<T: Send + 'static>(
        &mut self,
        name: &str,
        buffers: usize,
        init: impl FnMut() -> T,
    ) -> Pool<T> {
        let (index, buffers) = Buffers::add(&mut self.plan, name, buffers, init);
        if !self.plan.is_refused() {
            self.pools.push(Arc::new(buffers));
        }
        Pool(self.id(index), PhantomData)
    }

    /// Adds an edge whose tokens are buffers of `pool`, and which starts with `buffers` of them.
    ///
    /// Where a pool's edges fork, both branches get the same buffer. Each cycle of
    /// them must hold as many tokens as the pool has buffers. All of the cycles must pass
    /// through the pool's first writer, or through the node where its buffers start.
    #[track_caller]
    pub fn carry<T>(&mut self, pool: Pool<T>, from: NodeId, to: NodeId, buffers: usize) {
        self.plan.edge(Some(self.index(pool.0)), self.index(from.0), self.index(to.0), buffers);
    }

    /// Lets `node` read the buffer of `pool` that passes through it, perhaps while others do.
    #[track_caller]
    pub fn reads<T: Sync>(&mut self, node: NodeId, pool: Pool<T>) -> ReadPort<T> {
        self.plan.access(self.index(node.0), self.index(pool.0), false);
        ReadPort(pool.0, PhantomData)
    }

    /// Lets `node` change the buffer of `pool` that passes through it. The pool's
    /// edges must put it before or after each other node that uses the pool.
    #[track_caller]
    pub fn writes<T>(&mut self, node: NodeId, pool: Pool<T>) -> WritePort<T> {
        self.plan.access(self.index(node.0), self.index(pool.0), true);
        WritePort(pool.0, PhantomData)
    }

    /// Checks the graph, in time linear in its size.
    ///
    /// # Errors
    ///
    /// If the graph breaks a rule of [`BuildErrorKind`](super::BuildErrorKind). The
    /// error names the nodes involved.
    pub fn build(self) -> Result<Graph, BuildError> {
        let graph = self.plan.id();
        let mut runners = Runners::new(self.plan.build()?);
        let monitor = runners.monitor();
        let processes = (0..runners.count()).map(|_| {
            Some(Process::new(runners.next(|rights| {
                let rights =
                    rights.iter().map(|&right| (right, Arc::clone(&self.pools[right.pool])));
                PoolRights { graph, rights: rights.collect() }
            })))
        });
        Ok(Graph { graph, processes: processes.collect(), monitor })
    }

    fn id(&self, index: usize) -> Id {
        Id { graph: self.plan.id(), index }
    }

    #[track_caller]
    fn index(&self, id: Id) -> usize {
        id.index_in(self.plan.id())
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder").finish_non_exhaustive()
    }
}

/// A checked graph, which holds each process until it is taken.
///
/// Dropping it ends the processes that were not taken, and leaves the others running.
#[derive(Debug)]
pub struct Graph {
    graph: usize,
    processes: Vec<Option<Process>>,
    monitor: Monitor,
}

impl Graph {
    /// The one handle to `process`.
    ///
    /// # Panics
    ///
    /// If it has been taken already, or belongs to another graph.
    #[track_caller]
    pub fn take(&mut self, process: ProcessId) -> Process {
        let process = self.processes[process.0.index_in(self.graph)].take();
        process.expect("the process has been taken already")
    }

    /// A view of the graph that can outlive this value.
    pub fn monitor(&self) -> Monitor {
        self.monitor.clone()
    }

    /// The graph and its current marking. See [`Monitor::to_dot`].
    pub fn to_dot(&self) -> String {
        self.monitor.to_dot()
    }
}
