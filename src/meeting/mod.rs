//! Waiting for each other.

pub mod barrier;
pub(crate) mod counter;
pub mod group;
pub mod latch;
pub(crate) mod notify;
mod tally;
