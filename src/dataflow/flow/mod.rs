//! Typed pipelines, whose stages run in tasks of their own.
//!
//! A flow is a plan until it is first polled. Then each stage is built around the [`link`] to the
//! one before it. A stage with no workers only wraps that link. One with workers is a [`pool`]: a
//! task feeds them through one multiqueue, and the next stage reads their results from another.
//!
//! Invariant: a link ends only by saying why, so a stage that is lost never looks finished.

#[cfg(feature = "time")]
mod batch;
mod control;
mod fallible;
mod link;
mod meter;
mod monitor;
mod outlet;
mod pool;
mod sources;
mod spawn;
mod stages;
mod typed;

pub use monitor::{FlowMonitor, StageLoad};
pub use sources::{from_blocking_iter, from_iter, from_stream};
pub use spawn::FlowTask;
pub use typed::Flow;
