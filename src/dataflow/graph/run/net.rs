//! What the processes of a running graph share, and how it shuts down.
//!
//! The paper's processes run forever. When one of ours ends, each node that could only wait in
//! vain is stopped:
//!
//! - The nodes of the ended process stop where they stand.
//! - So do the nodes *before* them, those with a token-free path to one of them, whose further
//!   work would go nowhere.
//! - A node stops as it takes the last token from one that has stopped.
//!
//! Whoever stops a node also stops all that follow from it, so nobody depends on a neighbour to
//! pass the news along. A node stops once, so a whole shutdown takes linear time.

use super::counter::{Cause, Counter};
use crate::dataflow::graph::build::{Digraph, Direction, Edge, Names, Role};
use std::collections::VecDeque;
use std::mem;
use std::sync::Arc;

pub(super) struct Net {
    /// One for each node.
    pub(super) counters: Box<[Arc<Counter>]>,
    pub(super) graph: Digraph,
    pub(super) names: Names,
    /// What every counter held at first.
    pub(super) start: u64,
}

impl Net {
    pub(super) fn new(graph: Digraph, names: Names, start: u64) -> Self {
        let counters = (0..graph.nodes).map(|_| Arc::new(Counter::new(start))).collect();
        Self { counters, graph, names, start }
    }

    pub(super) fn nodes_of(&self, process: usize) -> &[usize] {
        &self.names.processes[process].1
    }

    /// The nodes whose counters `node` reads, with the initial tokens from each.
    pub(super) fn sources(&self, node: usize) -> impl Iterator<Item = (usize, u32)> {
        let edges = self.graph.neighbours(node, Direction::Backward);
        edges.filter(|(_, edge)| edge.role != Role::Process).map(|(from, edge)| (from, edge.tokens))
    }

    /// The most tokens that an in-edge of `node` starts with, or buffers that one can hold.
    pub(super) fn depth(&self, node: usize) -> usize {
        let depth = |(_, edge): (usize, &Edge)| match edge.role {
            Role::Pool(pool) => self.names.pools[pool as usize].1,
            Role::Process | Role::Plain => edge.tokens as usize,
        };
        self.graph.neighbours(node, Direction::Backward).map(depth).max().unwrap_or(0)
    }

    /// Records that `process` has ended, and tells everyone whom that stops.
    pub(super) fn end(&self, process: usize, panicked: bool, cause: Cause) {
        for &node in self.nodes_of(process) {
            self.counters[node].shutdown(|state| state.ended = Some(panicked));
        }
        self.stop(self.halt(process).into_iter().map(|node| (node, cause)));
    }

    /// Stops these nodes, and all that have no token left from one of them.
    #[cold]
    pub(super) fn stop(&self, nodes: impl IntoIterator<Item = (usize, Cause)>) {
        let (mut due, mut waited_on) = (VecDeque::from_iter(nodes), Vec::new());
        while let Some((node, cause)) = due.pop_front() {
            if self.counters[node].stop(cause) {
                waited_on.extend(self.sources(node).map(|(from, _)| from));
                let fired = self.counters[node].fired();
                for (to, edge) in self.graph.neighbours(node, Direction::Forward) {
                    let limit = fired.wrapping_add(edge.tokens.into());
                    due.extend(self.counters[to].limit_to(limit, cause).map(|cause| (to, cause)));
                }
            }
        }
        waited_on.sort_unstable();
        waited_on.dedup();
        waited_on.into_iter().for_each(|node| self.counters[node].wake_all());
    }

    /// The nodes that stop where they stand.
    fn halt(&self, process: usize) -> Vec<usize> {
        let mut halted = self.nodes_of(process).to_vec();
        let mut done = 0;
        while let Some(&node) = halted.get(done) {
            done += 1;
            let before = self.graph.neighbours(node, Direction::Backward);
            let before = before.filter(|(_, edge)| edge.tokens == 0);
            // A process that deals out work in turn stops at whichever node it has reached.
            let dealer = self.graph.neighbours(node, Direction::Forward).filter(|&(next, edge)| {
                edge.role == Role::Process && self.sources(next).all(|(_, tokens)| tokens > 0)
            });
            let is_new = |&node: &usize| {
                self.counters[node].shutdown(|state| !mem::replace(&mut state.halted, true))
            };
            halted.extend(before.chain(dealer).map(|(node, _)| node).filter(is_new));
        }
        halted
    }
}
