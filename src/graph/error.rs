//! Why a graph was refused, and why a running one stopped.

use std::error::Error;
use std::fmt;
use std::sync::Arc;

/// A process's index and name.
#[derive(PartialEq, Eq)]
pub(crate) struct Identity {
    index: usize,
    pub(super) name: Box<str>,
}

impl Identity {
    pub(crate) fn new(index: usize, name: &str) -> Arc<Self> {
        Arc::new(Self { index, name: name.into() })
    }
}

/// This stage, process or participant can never go on, because another has ended.
///
/// It names the one whose end cut this one shortest, and the first of them on a tie. A
/// handle that is dropped after it got `Closed` passes that same `Closed` along. A stage
/// that panics after it has passed everything on is not reported, so check its task too.
// It is two words, so that the result of an acquire travels in registers.
#[derive(Clone, PartialEq, Eq)]
pub struct Closed {
    ended: Arc<Identity>,
    panicked: bool,
}

impl Closed {
    pub(crate) fn new(ended: &Arc<Identity>, panicked: bool) -> Self {
        Self { ended: Arc::clone(ended), panicked }
    }

    /// The index of the stage, process or participant that ended.
    pub fn stage(&self) -> usize {
        self.ended.index
    }

    /// Its name, such as `stage 1` in a chain.
    pub fn name(&self) -> &str {
        &self.ended.name
    }

    /// Whether its handle was dropped during a panic.
    pub fn panicked(&self) -> bool {
        self.panicked
    }
}

impl fmt::Display for Closed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` {}", self.name(), if self.panicked { "panicked" } else { "has ended" })
    }
}

impl fmt::Debug for Closed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Closed");
        fields.field("stage", &self.stage()).field("name", &self.name());
        fields.field("panicked", &self.panicked).finish()
    }
}

impl Error for Closed {}

/// Why `try_acquire` failed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TryAcquireError {
    /// A token has yet to arrive.
    NotReady,
    /// It never will.
    Closed(Closed),
}

impl fmt::Display for TryAcquireError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotReady => f.write_str("nothing is ready to acquire"),
            Self::Closed(closed) => closed.fmt(f),
        }
    }
}

impl Error for TryAcquireError {}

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

/// Why [`Builder::build`](super::Builder::build) refused a graph.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BuildError {
    kind: BuildErrorKind,
    nodes: Vec<String>,
    message: String,
}

impl BuildError {
    pub(super) fn new(kind: BuildErrorKind, message: String, nodes: Vec<String>) -> Self {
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
pub(super) fn describe_path(nodes: &[String]) -> String {
    const END: usize = 6;
    match nodes.len().checked_sub(2 * END) {
        Some(hidden @ 2..) => {
            let (head, tail) = (nodes[..END].join(" -> "), nodes[END + hidden..].join(" -> "));
            format!("{head} -> ({hidden} more) -> {tail}")
        }
        _ => nodes.join(" -> "),
    }
}
