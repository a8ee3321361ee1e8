//! Describing a graph, and proving that it is live and that its pools are safe. Nothing here runs.

mod digraph;
mod error;
mod groups;
mod id;
mod names;
mod plan;
mod pools;

pub use error::{BuildError, BuildErrorKind};
pub use id::{NodeId, Pool, ProcessId, ReadPort, WritePort};
pub use plan::{MAX_EDGES, MAX_NODES, MAX_TOKENS};

pub(super) use digraph::{Digraph, Direction, Edge, Role};
pub(super) use id::Id;
pub(crate) use names::Identity;
pub(super) use names::Names;
pub(crate) use plan::{Checked, Plan};
pub(super) use pools::PoolRight;
