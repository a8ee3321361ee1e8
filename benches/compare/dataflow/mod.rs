//! Pipelines beside chains of channels and the disruptor, and team barriers beside plain ones.

mod allocations;
mod barriers;
mod flows;
mod frames;
mod stages;

use crate::harness::{Row, runtime};
use std::time::Instant;

pub fn rows() -> Vec<Row> {
    [flows::rows(), stages::rows(), frames::rows(), barriers::rows()]
        .into_iter()
        .flatten()
        .collect()
}

/// Runs `job` as a task on `workers` threads, and returns nanoseconds for each of `ops`.
fn timed_on(workers: usize, ops: u64, job: impl Future<Output = ()> + Send + 'static) -> f64 {
    let runtime = runtime(workers);
    let task = runtime.spawn(async {
        let start = Instant::now();
        job.await;
        start.elapsed()
    });
    runtime.block_on(task).unwrap().as_nanos() as f64 / ops as f64
}

/// Adds a contender to `$row` for each peer's channel. `$workload!` is given the function
/// that makes a bounded channel, the way to get an `Option` from its `recv`, and `$argument`.
macro_rules! with_channels {
    ($row:expr, $role:ident, $workload:ident, $argument:expr) => {{
        crossfire::detect_backoff_cfg();
        $row.$role("tokio", $workload!(tokio::sync::mpsc::channel, Option::from, $argument))
            .$role("kanal", $workload!(kanal::bounded_async, Result::ok, $argument))
            .$role("crossfire", $workload!(crossfire::spsc::bounded_async, Result::ok, $argument))
    }};
}
use with_channels;
