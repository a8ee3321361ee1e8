#![doc = include_str!("../../../docs/flows.md")]
#![forbid(unsafe_code)]
// A flow is a plan until it is first polled. Then each stage is built around the `link` to the one
// before it. An `inline` stage only wraps that link. Any other has a `feeder` task that takes items as
// its `window` allows, maybe a `pool` of workers, and an `outlet` that the next stage reads.
//
// Invariant: a link ends only by saying why, so a stage that is lost never looks finished.

#[cfg(feature = "time")]
mod batch;
mod ending;
mod fallible;
mod feeder;
mod inline;
mod jobs;
mod keys;
mod link;
mod meter;
mod monitor;
mod outlet;
mod pool;
#[cfg(feature = "time")]
mod rate;
mod run;
mod sources;
mod spawn;
mod stages;
mod stateful;
mod typed;
mod window;

pub use ending::Cancel;
pub use monitor::{FlowMonitor, StageLoad};
pub use sources::{from_blocking_iter, from_iter, from_stream};
pub use spawn::FlowTask;
pub use typed::Flow;
