//! Holding tasks at scheduling points, and choosing which goes on.
//!
//! This is the part that waits call. It imports nothing from them.

mod gate;
mod priorities;
mod script;
mod state;
mod step;

pub(super) use priorities::Priorities;
pub(super) use script::Script;
pub(super) use state::{At, Schedule, with_schedule};
pub(super) use step::{Action, Move, Outcome, Step, Strategy};
