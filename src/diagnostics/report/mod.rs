//! Stalls as users get them: as data, as text and as a graph.

mod dot;
mod names;
mod stall;
mod text;

pub use dot::to_dot;
pub use names::{Resource, Task};
pub use stall::{Hold, Stall, StallKind, Wait};
