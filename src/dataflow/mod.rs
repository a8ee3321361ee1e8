//! Stages that work on buffers in turn.

pub mod graph;
pub mod pipeline;
pub mod team;
