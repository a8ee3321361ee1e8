//! Tests of `Flow`.

mod batches;
mod bounds;
mod context;
mod endings;
mod model;
mod monitor;
mod operators;
mod stages;
mod stopping;

use crate::support::watchdog;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;
use syncbit::flow::{self, Flow};
use tokio::time::Instant;

/// Runs `test` with a paused clock.
fn paused(test: impl Future<Output = ()> + Send + 'static) {
    watchdog(|| {
        let mut builder = tokio::runtime::Builder::new_current_thread();
        builder.enable_time().start_paused(true).build().unwrap().block_on(test);
    });
}

fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

async fn after<T>(millis: u64, value: T) -> T {
    tokio::time::sleep(ms(millis)).await;
    value
}

async fn until(condition: impl Fn() -> bool) {
    while !condition() {
        after(1, ()).await;
    }
}

/// The output of `future`, and how many milliseconds it took.
async fn timed<F: Future>(future: F) -> (F::Output, u128) {
    let start = Instant::now();
    (future.await, start.elapsed().as_millis())
}

/// Watches an endless source.
struct Source(Arc<AtomicU64>);

impl Source {
    fn taken(&self) -> u64 {
        self.0.load(SeqCst)
    }

    fn is_dropped(&self) -> bool {
        Arc::strong_count(&self.0) == 1
    }
}

/// The numbers from 0.
fn endless() -> (Flow<u64>, Source) {
    let count = Arc::new(AtomicU64::new(0));
    let source = Source(count.clone());
    (flow::from_iter(std::iter::repeat_with(move || count.fetch_add(1, SeqCst))), source)
}
