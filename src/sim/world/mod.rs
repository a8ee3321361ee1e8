//! A machine while it runs.
//!
//! Each processor is a coroutine on the caller's thread. Before an operation it
//! takes a *step*, which suspends it until its clock is the earliest. From the
//! end of the step to the operation's effect nobody else runs, and afterwards
//! the word is not touched again, since its owner may free it.
//!
//! The state is never borrowed across a suspension, nor while user code runs.

mod agenda;
mod current;
mod operations;
mod overtime;
mod park;
mod run;
mod state;
mod stop;

pub(crate) use current::World;
pub(super) use overtime::Ending;
pub(crate) use overtime::Exit;
pub(super) use run::{Program, run};
