//! The strongly connected components of a graph, by Kosaraju's two searches.

use std::collections::HashMap;
use std::hash::Hash;

pub(super) struct Graph<N> {
    indices: HashMap<N, usize>,
    nodes: Vec<N>,
    outgoing: Vec<Vec<usize>>,
    incoming: Vec<Vec<usize>>,
}

impl<N> Default for Graph<N> {
    fn default() -> Self {
        Self { indices: HashMap::new(), nodes: vec![], outgoing: vec![], incoming: vec![] }
    }
}

impl<N: Copy + Eq + Hash> Graph<N> {
    pub(super) fn add(&mut self, from: N, to: N) {
        let (from, to) = (self.index(from), self.index(to));
        self.outgoing[from].push(to);
        self.incoming[to].push(from);
    }

    fn index(&mut self, node: N) -> usize {
        *self.indices.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.outgoing.push(Vec::new());
            self.incoming.push(Vec::new());
            self.nodes.len() - 1
        })
    }

    /// The components of more than one node.
    pub(super) fn cycles(mut self) -> Vec<Vec<N>> {
        let mut seen = vec![false; self.nodes.len()];
        let roots = 0..seen.len();
        let order: Vec<_> =
            roots.flat_map(|root| search(&mut self.outgoing, &mut seen, root)).collect();
        seen.fill(false);
        let components =
            order.iter().rev().map(|&root| search(&mut self.incoming, &mut seen, root));
        let cycles = components.filter(|component| component.len() > 1);
        cycles.map(|cycle| cycle.into_iter().map(|node| self.nodes[node]).collect()).collect()
    }
}

/// The unseen nodes that `root` reaches, each after those that it leads to. It uses up the edges.
fn search(edges: &mut [Vec<usize>], seen: &mut [bool], root: usize) -> Vec<usize> {
    let mut is_new = |node: usize| !std::mem::replace(&mut seen[node], true);
    let (mut path, mut finished) = (Vec::from_iter(is_new(root).then_some(root)), Vec::new());
    while let Some(&node) = path.last() {
        match edges[node].pop() {
            Some(next) => path.extend(is_new(next).then_some(next)),
            None => finished.extend(path.pop()),
        }
    }
    finished
}
