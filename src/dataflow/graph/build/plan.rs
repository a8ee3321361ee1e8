//! A graph as it is described, with no buffers and no types.

use super::digraph::{Digraph, Direction, Edge, Role};
use super::error::{BuildError, BuildErrorKind, describe_path};
use super::names::{Identity, Names};
use super::pools::{self, PoolRight, Use};

/// The most nodes in a graph: 2^20. It is also the most processes, and the most pools.
pub const MAX_NODES: usize = 1 << 20;
/// The most edges that can be added to a graph: 2^24.
pub const MAX_EDGES: usize = 1 << 24;
/// The most tokens that an edge can start with, and the most buffers in a pool: 2^30.
pub const MAX_TOKENS: usize = 1 << 30;

/// A number that no other graph has.
struct GraphId(usize);

impl Default for GraphId {
    fn default() -> Self {
        Self(crate::backend::unique_id())
    }
}

/// Processes, nodes and pools are numbered from 0 as they are added.
///
/// After the first refusal a plan stops growing, and the numbers mean nothing.
#[derive(Default)]
pub(crate) struct Plan {
    id: GraphId,
    names: Names,
    edges: Vec<Edge>,
    uses: Vec<Use>,
    refusal: Option<BuildError>,
    /// What every counter holds before its node has fired.
    pub(in crate::dataflow::graph) start: u64,
}

impl Plan {
    pub(crate) fn process(&mut self, name: &str) -> usize {
        let process = self.names.processes.len();
        if self.within(process + 1, MAX_NODES, "processes") {
            self.names.processes.push((Identity::new(process, name), Vec::new()));
        }
        process
    }

    pub(crate) fn node(&mut self, process: usize, name: &str) -> usize {
        let node = self.names.nodes.len();
        if self.within(node + 1, MAX_NODES, "nodes") {
            self.names.nodes.push((process, name.into()));
            self.names.processes[process].1.push(node);
        }
        node
    }

    /// Adds an edge, whose tokens are buffers if it belongs to a `pool`.
    pub(crate) fn edge(&mut self, pool: Option<usize>, from: usize, to: usize, tokens: usize) {
        if !self.within(self.edges.len() + 1, MAX_EDGES, "edges") {
            return;
        }
        if tokens > MAX_TOKENS {
            let nodes = self.names.labels([from, to]);
            let edge = describe_path(&nodes);
            let message = format!("the edge {edge} has {tokens} tokens; the limit is {MAX_TOKENS}");
            self.refusal = Some(BuildError::new(BuildErrorKind::TooLarge, message, nodes));
            return;
        }
        let role = pool.map_or(Role::Plain, |pool| Role::Pool(pool as u32));
        self.edges.push(Edge { from: from as u32, to: to as u32, tokens: tokens as u32, role });
    }

    /// Whether a pool of this size may be added.
    pub(in crate::dataflow::graph) fn admits_pool(&mut self, name: &str, buffers: usize) -> bool {
        if !(1..=MAX_TOKENS).contains(&buffers) {
            let kind = if buffers == 0 { BuildErrorKind::Empty } else { BuildErrorKind::TooLarge };
            let range = format!("it must have 1 to {MAX_TOKENS}");
            self.refuse(kind, format!("pool `{name}` has {buffers} buffers; {range}"));
        }
        self.within(self.names.pools.len() + 1, MAX_NODES, "pools")
    }

    pub(in crate::dataflow::graph) fn pool(&mut self, name: &str, buffers: usize) -> usize {
        let pool = self.names.pools.len();
        if self.admits_pool(name, buffers) {
            self.names.pools.push((name.into(), buffers));
        }
        pool
    }

    /// Lets `node` read the buffers of `pool`, or also write them.
    pub(crate) fn access(&mut self, node: usize, pool: usize, writes: bool) {
        if self.within(self.uses.len() + 1, MAX_EDGES, "uses of pools") {
            self.uses.push(Use { node, pool, writes });
        }
    }

    pub(in crate::dataflow::graph) fn id(&self) -> usize {
        self.id.0
    }

    pub(in crate::dataflow::graph) fn is_refused(&self) -> bool {
        self.refusal.is_some()
    }

    pub(in crate::dataflow::graph) fn refuse(&mut self, kind: BuildErrorKind, message: String) {
        self.refusal.get_or_insert(BuildError::new(kind, message, Vec::new()));
    }

    /// Whether the plan may grow to `count` of `what`.
    fn within(&mut self, count: usize, limit: usize, what: &str) -> bool {
        if count > limit && !self.is_refused() {
            let message = format!("the graph has more {what} than the limit of {limit}");
            self.refuse(BuildErrorKind::TooLarge, message);
        }
        !self.is_refused()
    }

    /// Checks the graph.
    pub(crate) fn build(self) -> Result<Checked, BuildError> {
        crate::backend::stop_point();
        let Self { names, mut edges, uses, refusal, start, .. } = self;
        refusal.map_or(Ok(()), Err)?;
        check_not_empty(&names)?;
        for (_, nodes) in &names.processes {
            for (position, &from) in nodes.iter().enumerate() {
                let (to, tokens) = nodes.get(position + 1).map_or((nodes[0], 1), |&next| (next, 0));
                edges.push(Edge { from: from as u32, to: to as u32, tokens, role: Role::Process });
            }
        }
        let graph = Digraph::new(names.nodes.len(), edges);
        check_live(&graph, &names)?;
        check_connected(&graph, &names)?;
        let rights = pools::assign(&graph, &names, &uses)?;
        Ok(Checked { graph, names, rights, start })
    }
}

/// A graph that has passed every check.
pub(crate) struct Checked {
    pub(in crate::dataflow::graph) graph: Digraph,
    pub(in crate::dataflow::graph) names: Names,
    /// For each node, in the order of the pools.
    pub(in crate::dataflow::graph) rights: Vec<Vec<PoolRight>>,
    pub(in crate::dataflow::graph) start: u64,
}

fn check_not_empty(names: &Names) -> Result<(), BuildError> {
    let message = match names.processes.iter().find(|(_, nodes)| nodes.is_empty()) {
        Some((process, _)) => format!("process `{}` has no node", process.name),
        None if names.processes.is_empty() => "the graph has no process".into(),
        None => return Ok(()),
    };
    Err(BuildError::new(BuildErrorKind::Empty, message, Vec::new()))
}

fn check_live(graph: &Digraph, names: &Names) -> Result<(), BuildError> {
    let Err(cycle) = graph.sort(|edge| edge.tokens == 0) else { return Ok(()) };
    let nodes = names.labels(cycle);
    let message =
        format!("the cycle {} holds no token, so it can never fire", describe_path(&nodes));
    Err(BuildError::new(BuildErrorKind::TokenFreeCycle, message, nodes))
}

fn check_connected(graph: &Digraph, names: &Names) -> Result<(), BuildError> {
    let ends = match (graph.search(0, Direction::Forward), graph.search(0, Direction::Backward)) {
        (Err(node), _) => [0, node],
        (_, Err(node)) => [node, 0],
        _ => return Ok(()),
    };
    let nodes = names.labels(ends);
    let message = format!(
        "the graph is not strongly connected: no path leads from {} to {}",
        nodes[0], nodes[1]
    );
    Err(BuildError::new(BuildErrorKind::NotStronglyConnected, message, nodes))
}
