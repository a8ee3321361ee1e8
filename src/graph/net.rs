//! What the processes of a running graph share, and how it shuts down.
//!
//! The paper's processes run forever. When one of ours ends, each node gets a
//! [`Stop`], the count past which it could only wait in vain:
//!
//! - The nodes of the ended process stop where they stand.
//! - So do the nodes *before* them, those with a token-free path to one of them,
//!   whose further work would go nowhere.
//! - Along an edge, a node stops at its source's limit plus the initial tokens.
//!
//! The process that ends works all of this out, so nobody depends on a neighbour
//! to pass the news along. Limits only fall, so several may do so at once.

use super::counter::{Cause, Counter, Stop, lead};
use super::digraph::{Digraph, Direction, Edge, Role};
use super::plan::Names;
use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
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
            self.counters[node].fate(|fate| fate.ended = Some(panicked));
        }
        self.stop(&[(process, cause)]);
    }

    /// Sets the limits that follow from the end of these processes. One call for all of
    /// them takes near-linear time, where a call for each could lower every limit each time.
    pub(super) fn stop(&self, ended: &[(usize, Cause)]) {
        let halted = ended.iter().flat_map(|&(process, cause)| {
            self.halt(process).into_iter().map(move |node| (node, cause))
        });
        let stopped = self.spread_limits(halted.collect());
        let mut waited_on: Vec<usize> =
            stopped.into_iter().flat_map(|node| self.sources(node)).map(|(from, _)| from).collect();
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
                self.counters[node].fate(|fate| !mem::replace(&mut fate.halted, true))
            };
            halted.extend(before.chain(dealer).map(|(node, _)| node).filter(is_new));
        }
        halted
    }

    /// Dijkstra's algorithm, with tokens as lengths. Returns the nodes whose limit fell.
    fn spread_limits(&self, halted: Vec<(usize, Cause)>) -> Vec<usize> {
        let Some(&(first, _)) = halted.first() else { return Vec::new() };
        let base = self.counters[first].fired();
        let standing = |(node, cause): (usize, Cause)| {
            Reverse((lead(self.counters[node].fired(), base), node, cause))
        };
        let mut nearest: BinaryHeap<_> = halted.into_iter().map(standing).collect();
        // A map, so that an end that changes little costs little in a large graph.
        let mut queued = HashMap::new();
        let mut stopped = Vec::new();
        while let Some(Reverse((limit, node, cause))) = nearest.pop() {
            if self.counters[node].stop_at(Stop { limit: base.wrapping_add_signed(limit), cause }) {
                stopped.push(node);
                for (to, edge) in self.graph.neighbours(node, Direction::Forward) {
                    let onward = limit + i64::from(edge.tokens);
                    let best = queued.entry(to).or_insert(i64::MAX);
                    if onward < *best {
                        *best = onward;
                        nearest.push(Reverse((onward, to, cause)));
                    }
                }
            }
        }
        stopped
    }
}
