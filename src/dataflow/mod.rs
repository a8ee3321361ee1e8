//! Stages that work on items or buffers in turn.

mod after_wake;
mod count;
#[cfg(not(loom))]
pub mod flow;
pub mod graph;
pub mod pipeline;
mod spins;
pub mod team;
