//! The proof that a pool is safe, and each node's first buffer (Lamport, section 4).
//!
//! A pool's *root* is the node where its buffers start, or failing that its first
//! writer. Every round trip from the root along the pool's edges must hold exactly
//! as many tokens as the pool has buffers, `B`.
//! Then all paths from the root to a node `n` hold the same number `d(n)`, and:
//!
//! 1. Firing `i + d(n)` of `n` uses buffer `i mod B`. Call that *lap* `i`.
//! 2. An edge orders its two nodes within a lap, and an edge into the root orders
//!    lap `i` before lap `i + B`. So laps on the same buffer never overlap.
//! 3. Without the edges into the root, the pool is acyclic, since any other cycle
//!    would hold no token. A writer is alone in its lap if a path in that acyclic
//!    graph joins it to each other user.
//!
//! The proof uses the pool's own edges only, so it also covers a process that
//! holds several firings at once. The paper asks that every simple cycle hold `B`
//! tokens. Asking it of round trips takes linear time, and refuses in addition only
//! a cycle that bypasses the root, which plain edges can express.

use super::digraph::{Digraph, Direction, Edge, Role, Trail};
use super::error::{BuildError, BuildErrorKind, describe_path};
use super::groups::Groups;
use super::names::Names;
use std::collections::HashMap;

/// A node's request to use a pool.
pub(in crate::dataflow::graph) struct Use {
    pub(in crate::dataflow::graph) node: usize,
    pub(in crate::dataflow::graph) pool: usize,
    pub(in crate::dataflow::graph) writes: bool,
}

/// A node's proven right to a pool, and the buffer of its next firing.
#[derive(Clone, Copy)]
pub(crate) struct PoolRight {
    pub(crate) pool: usize,
    /// No other firing uses the buffer at the same time. Otherwise no firing that
    /// uses it at the same time writes.
    pub(crate) writes: bool,
    next: usize,
    buffers: usize,
}

impl PoolRight {
    /// The buffer of the firing that is `ahead` of the next, by at most the pool's size.
    #[inline]
    pub(in crate::dataflow::graph) fn buffer(&self, ahead: usize) -> usize {
        let index = self.next + ahead;
        if ahead > 0 && index >= self.buffers { index - self.buffers } else { index }
    }

    #[inline]
    pub(in crate::dataflow::graph) fn advance(&mut self, firings: usize) {
        self.next += firings;
        if self.next >= self.buffers {
            self.next -= self.buffers;
        }
    }
}

/// Checks every pool of a live graph. Returns each node's rights, in the order of the pools.
pub(in crate::dataflow::graph) fn assign(
    graph: &Digraph,
    names: &Names,
    uses: &[Use],
) -> Result<Vec<Vec<PoolRight>>, BuildError> {
    let users = Groups::new(names.pools.len(), uses, |user| Some(user.pool));
    let carriers = Groups::new(names.pools.len(), &graph.edges, |edge| match edge.role {
        Role::Pool(pool) => Some(pool as usize),
        Role::Process | Role::Plain => None,
    });
    let mut rights = vec![Vec::new(); graph.nodes];
    for (pool, &(ref name, buffers)) in names.pools.iter().enumerate() {
        let (users, edges) = (|| users.of(pool, uses), || carriers.of(pool, &graph.edges));
        let writer = users().find(|user| user.writes).map(|user| user.node);
        let start = edges().find(|edge| edge.tokens > 0).map(|edge| edge.to as usize);
        let rooted_at = |root| {
            let route = Route::new(root, users(), edges());
            let check = Check { route, names, name, buffers };
            check.round_trips().map(|trails| (check, trails))
        };
        let Some(root) = start.or(writer).or(users().next().map(|user| user.node)) else {
            continue;
        };
        let (check, trails) =
            rooted_at(root).or_else(|error| writer.map_or(Err(error), rooted_at))?;
        check.writers_are_alone()?;
        for (member, trail) in check.route.members.iter().zip(trails) {
            let next = (buffers - trail.tokens as usize) % buffers;
            rights[member.node].extend(member.writes.map(|writes| PoolRight {
                pool,
                writes,
                next,
                buffers,
            }));
        }
    }
    Ok(rights)
}

const ROOT: usize = 0;

struct Member {
    /// Its number in the whole graph.
    node: usize,
    /// `None` if the buffers only pass through.
    writes: Option<bool>,
}

/// One pool's subgraph, numbered afresh so that a check costs only the pool's size.
struct Route {
    members: Vec<Member>,
    graph: Digraph,
}

impl Route {
    fn new<'a>(
        root: usize,
        users: impl Iterator<Item = &'a Use>,
        edges: impl Iterator<Item = &'a Edge>,
    ) -> Self {
        let mut members = Vec::new();
        let mut numbers = HashMap::new();
        let mut enrol = |node, writes| {
            let number = *numbers.entry(node).or_insert(members.len());
            match members.get_mut(number) {
                Some(Member { writes: known, .. }) => *known = Option::max(*known, writes),
                None => members.push(Member { node, writes }),
            }
            number as u32
        };
        enrol(root, None);
        for user in users {
            enrol(user.node, Some(user.writes));
        }
        let edges = edges.map(|edge| {
            let [from, to] = [edge.from, edge.to].map(|node| enrol(node as usize, None));
            Edge { from, to, ..*edge }
        });
        let edges = edges.collect();
        Self { graph: Digraph::new(members.len(), edges), members }
    }
}

struct Check<'a> {
    route: Route,
    names: &'a Names,
    name: &'a str,
    buffers: usize,
}

impl Check<'_> {
    fn labels(&self, members: impl IntoIterator<Item = usize>) -> Vec<String> {
        self.names.labels(members.into_iter().map(|member| self.route.members[member].node))
    }

    /// Checks the tokens on every round trip. Returns the trails from the root.
    fn round_trips(&self) -> Result<Vec<Trail>, BuildError> {
        let Self { route: Route { ref graph, .. }, name, buffers, .. } = *self;
        let outside = |ends: [usize; 2]| {
            let nodes = self.labels(ends);
            let message = format!(
                "no edges of pool `{name}` carry a buffer from {} to {}",
                nodes[0], nodes[1]
            );
            BuildError::new(BuildErrorKind::OutsidePool, message, nodes)
        };
        let out = graph.search(ROOT, Direction::Forward).map_err(|node| outside([ROOT, node]))?;
        let back = graph.search(ROOT, Direction::Backward).map_err(|node| outside([node, ROOT]))?;
        if graph.edges.is_empty() {
            return Err(outside([ROOT, ROOT]));
        }
        for edge in &graph.edges {
            let (from, to) = (edge.from as usize, edge.to as usize);
            let tokens = out[from].tokens + u64::from(edge.tokens) + back[to].tokens;
            if tokens != buffers as u64 {
                let trip = way_to_root(&out, from).into_iter().rev().chain(way_to_root(&back, to));
                let nodes = self.labels(trip);
                let message = format!(
                    "every cycle of pool `{name}` must hold one token for each of its {buffers} \
                     buffers, but {} holds {tokens}",
                    describe_path(&nodes)
                );
                return Err(BuildError::new(BuildErrorKind::UnequalCycles, message, nodes));
            }
        }
        Ok(out)
    }

    /// Checks that each user follows the writer before it in one topological
    /// order, and precedes the writer after it. The rest is transitivity.
    fn writers_are_alone(&self) -> Result<(), BuildError> {
        let Route { members, graph } = &self.route;
        let within_lap = |edge: &Edge| edge.to as usize != ROOT;
        let mut order = graph.sort(within_lap).expect("a live graph has no cycle without a token");
        for look in [Direction::Backward, Direction::Forward] {
            // Writers are named by their place in `order`, so the nearest is the greatest.
            let mut last_writer = None;
            let mut joined_writer = vec![None; members.len()];
            for (place, &member) in order.iter().enumerate() {
                let neighbours =
                    graph.neighbours(member, look).filter(|(_, edge)| within_lap(edge));
                let nearest = neighbours.filter_map(|(other, _)| joined_writer[other]).max();
                let writes = members[member].writes;
                if let Some(writer) =
                    last_writer.filter(|_| writes.is_some() && nearest != last_writer)
                {
                    return Err(self.overlap(order[writer], member));
                }
                let is_writer = (writes == Some(true)).then_some(place);
                joined_writer[member] = is_writer.or(nearest);
                last_writer = is_writer.or(last_writer);
            }
            order.reverse();
        }
        Ok(())
    }

    fn overlap(&self, writer: usize, other: usize) -> BuildError {
        let nodes = self.labels([writer, other]);
        let verb = if self.route.members[other].writes == Some(true) { "writes" } else { "reads" };
        let message = format!(
            "{} could write a buffer of pool `{}` while {} {verb} it: the pool's edges put \
             neither before the other",
            nodes[0], self.name, nodes[1]
        );
        BuildError::new(BuildErrorKind::OverlappingAccess, message, nodes)
    }
}

fn way_to_root(trails: &[Trail], from: usize) -> Vec<usize> {
    std::iter::successors(Some(from), |&node| (node != ROOT).then(|| trails[node].via)).collect()
}
