//! A directed graph with tokens on its edges, and linear-time walks that do not recurse.

use super::groups::Groups;

/// Why an edge exists.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::dataflow::graph) enum Role {
    /// It leads to the next node of the same process.
    Process,
    /// It only orders two nodes.
    Plain,
    /// Its tokens are buffers of this pool.
    Pool(u32),
}

#[derive(Clone, Copy)]
pub(in crate::dataflow::graph) struct Edge {
    pub(in crate::dataflow::graph) from: u32,
    pub(in crate::dataflow::graph) to: u32,
    /// In the initial marking.
    pub(in crate::dataflow::graph) tokens: u32,
    pub(in crate::dataflow::graph) role: Role,
}

/// Along the edges, or against them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::dataflow::graph) enum Direction {
    Forward,
    Backward,
}

/// How a search came to a node.
#[derive(Clone, Copy)]
pub(in crate::dataflow::graph) struct Trail {
    /// The neighbour on the way to the root.
    pub(in crate::dataflow::graph) via: usize,
    /// The tokens on that way.
    pub(in crate::dataflow::graph) tokens: u64,
}

pub(in crate::dataflow::graph) struct Digraph {
    pub(in crate::dataflow::graph) nodes: usize,
    pub(in crate::dataflow::graph) edges: Vec<Edge>,
    leaving: Groups,
    entering: Groups,
}

impl Digraph {
    pub(in crate::dataflow::graph) fn new(nodes: usize, edges: Vec<Edge>) -> Self {
        let leaving = Groups::new(nodes, &edges, |edge| Some(edge.from as usize));
        let entering = Groups::new(nodes, &edges, |edge| Some(edge.to as usize));
        Self { nodes, edges, leaving, entering }
    }

    /// The edges at `node` in one direction, each with the node at its other end.
    pub(in crate::dataflow::graph) fn neighbours(
        &self,
        node: usize,
        direction: Direction,
    ) -> impl Iterator<Item = (usize, &Edge)> {
        let forward = direction == Direction::Forward;
        let edges = if forward { &self.leaving } else { &self.entering }.of(node, &self.edges);
        edges.map(move |edge| (if forward { edge.to } else { edge.from } as usize, edge))
    }

    /// A trail between `root` and each node, or else a node that has none.
    pub(in crate::dataflow::graph) fn search(
        &self,
        root: usize,
        direction: Direction,
    ) -> Result<Vec<Trail>, usize> {
        let mut trails = vec![None; self.nodes];
        trails[root] = Some(Trail { via: root, tokens: 0 });
        let mut frontier = std::collections::VecDeque::from([(root, 0)]);
        while let Some((via, so_far)) = frontier.pop_front() {
            for (node, edge) in self.neighbours(via, direction) {
                if trails[node].is_none() {
                    let tokens = so_far + u64::from(edge.tokens);
                    trails[node] = Some(Trail { via, tokens });
                    frontier.push_back((node, tokens));
                }
            }
        }
        trails.into_iter().enumerate().map(|(node, trail)| trail.ok_or(node)).collect()
    }

    /// The nodes in an order in which every edge that `counts` leads forward, or
    /// else a cycle of such edges, with its first node repeated at the end.
    pub(in crate::dataflow::graph) fn sort(
        &self,
        counts: impl Fn(&Edge) -> bool,
    ) -> Result<Vec<usize>, Vec<usize>> {
        let neighbours = |node, direction| {
            self.neighbours(node, direction).filter(|(_, edge)| counts(edge)).map(|(node, _)| node)
        };
        let mut unsorted: Vec<usize> =
            (0..self.nodes).map(|node| neighbours(node, Direction::Backward).count()).collect();
        let mut order: Vec<usize> = (0..self.nodes).filter(|&node| unsorted[node] == 0).collect();
        let mut done = 0;
        while let Some(&node) = order.get(done) {
            done += 1;
            for next in neighbours(node, Direction::Forward) {
                unsorted[next] -= 1;
                if unsorted[next] == 0 {
                    order.push(next);
                }
            }
        }
        let Some(mut node) = unsorted.iter().position(|&count| count > 0) else { return Ok(order) };

        // Each node left over follows another, so walking back must come round.
        let mut walk = Vec::new();
        let mut met_at = vec![None; self.nodes];
        loop {
            walk.push(node);
            if let Some(start) = met_at[node].replace(walk.len() - 1) {
                return Err(walk.drain(start..).rev().collect());
            }
            let earlier = neighbours(node, Direction::Backward).find(|&from| unsorted[from] > 0);
            node = earlier.expect("an unsorted node has an unsorted predecessor");
        }
    }
}
