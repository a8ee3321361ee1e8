//! What the parts of a graph are called.

use std::sync::Arc;

/// A process's index and name.
#[derive(PartialEq, Eq)]
pub(crate) struct Identity {
    pub(in crate::dataflow::graph) index: usize,
    pub(in crate::dataflow::graph) name: Box<str>,
}

impl Identity {
    pub(crate) fn new(index: usize, name: &str) -> Arc<Self> {
        Arc::new(Self { index, name: name.into() })
    }
}

/// What everything is called, and which nodes make up each process.
#[derive(Default)]
pub(in crate::dataflow::graph) struct Names {
    pub(in crate::dataflow::graph) processes: Vec<(Arc<Identity>, Vec<usize>)>,
    /// Each node's process, and its own name.
    pub(in crate::dataflow::graph) nodes: Vec<(usize, String)>,
    /// Each pool's name and size.
    pub(in crate::dataflow::graph) pools: Vec<(String, usize)>,
}

impl Names {
    pub(in crate::dataflow::graph) fn label(&self, node: usize) -> String {
        let (process, name) = &self.nodes[node];
        format!("{}.{name}", self.processes[*process].0.name)
    }

    pub(in crate::dataflow::graph) fn labels(
        &self,
        nodes: impl IntoIterator<Item = usize>,
    ) -> Vec<String> {
        nodes.into_iter().map(|node| self.label(node)).collect()
    }
}
