//! How late a timer fires while every worker runs a task that never has to wait.

use crate::harness::{Row, median, runtime, work};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

const NAP: Duration = Duration::from_millis(2);

/// The median nanoseconds by which a sleep overruns beside a `busy` task on each worker. That
/// includes the millisecond to which tokio rounds a timer up.
fn lateness<F>(workers: usize, busy: impl Fn(Arc<AtomicBool>) -> F) -> f64
where
    F: Future<Output = ()> + Send + 'static,
{
    let (runtime, over) = (runtime(workers), Arc::new(AtomicBool::new(false)));
    (0..workers.max(1)).for_each(|_| drop(runtime.spawn(busy(over.clone()))));
    let sleeper = runtime.spawn(async move {
        let mut overruns = Vec::new();
        for _ in 0..9 {
            let start = Instant::now();
            tokio::time::sleep(NAP).await;
            overruns.push((start.elapsed() - NAP).as_nanos() as f64);
        }
        over.store(true, Relaxed);
        median(overruns)
    });
    runtime.block_on(sleeper).unwrap()
}

fn row(name: &str, workers: usize, between: u32) -> Row {
    macro_rules! locking {
        ($mutex:ty) => {
            move |_| {
                lateness(workers, |over| async move {
                    let mutex = <$mutex>::new(0u64);
                    while !over.load(Relaxed) {
                        *mutex.lock().await += 1;
                        work(between);
                    }
                })
            }
        };
    }
    Row::new(format!("Timer's lateness beside busy tasks, {name}"))
        .ours("lock", locking!(syncbit::Mutex<u64>))
        .peer("tokio", locking!(tokio::sync::Mutex<u64>))
}

pub fn rows() -> Vec<Row> {
    vec![
        row("no work", 2, 0),
        row("work 10,000", 2, 10_000),
        row("work 10,000, current thread", 0, 10_000),
    ]
}
