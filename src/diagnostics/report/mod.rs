//! Stalls as users get them: as data, as text and as a graph.

mod dot;
mod line;
mod names;
mod stall;
mod summary;
mod text;

pub use dot::to_dot;
pub use names::{Resource, Task};
pub use stall::{Hold, Stall, StallKind, Wait};

pub(crate) use line::Line;
pub(super) use stall::{Cause, Hint};
pub(crate) use summary::{Summary, sort_by_cause};
