//! Why a graph was refused.

use std::error::Error;
use std::fmt;

/// The rule that a graph broke.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BuildErrorKind {
    /// The graph has no process, a process has no node, or a pool has no buffer.
    Empty,
    /// A count is past its limit, or a pool does not fit in memory.
    TooLarge,
    /// A cycle holds no token, so its nodes could never fire.
    TokenFreeCycle,
    /// Some node has no path to another, so tokens could pile up without bound.
    NotStronglyConnected,
    /// A node has to do with a pool whose edges do not lead to it and back.
    OutsidePool,
    /// A cycle of a pool holds more or fewer tokens than the pool has buffers.
    UnequalCycles,
    /// A node could write a buffer while another reads or writes it.
    OverlappingAccess,
}

/// Why [`Builder::build`](crate::graph::Builder::build) refused a graph.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BuildError {
    kind: BuildErrorKind,
    nodes: Vec<String>,
    message: String,
}

impl BuildError {
    pub(in crate::dataflow::graph) fn new(
        kind: BuildErrorKind,
        message: String,
        nodes: Vec<String>,
    ) -> Self {
        Self { kind, nodes, message }
    }

    /// The rule that was broken.
    pub fn kind(&self) -> BuildErrorKind {
        self.kind
    }

    /// The nodes involved, each as `process.node`. A cycle repeats its first node at the end.
    pub fn nodes(&self) -> &[String] {
        &self.nodes
    }
}

impl fmt::Display for BuildError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl Error for BuildError {}

/// A path for a message. A long one loses its middle.
pub(in crate::dataflow::graph) fn describe_path(nodes: &[String]) -> String {
    const END: usize = 6;
    match nodes.len().checked_sub(2 * END) {
        Some(hidden @ 2..) => {
            let (head, tail) = (nodes[..END].join(" -> "), nodes[END + hidden..].join(" -> "));
            format!("{head} -> ({hidden} more) -> {tail}")
        }
        _ => nodes.join(" -> "),
    }
}
