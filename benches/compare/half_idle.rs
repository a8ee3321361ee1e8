//! The CPU time of a service that has time to spare, for each operation.

use crate::drive::Load;
use crate::harness::{Row, spawn_all};
use std::sync::Arc;
use std::time::{Duration, Instant};

const LOAD: Load = Load::tasks(1).cpu_on(2);

fn compute(micros: u64) {
    let start = Instant::now();
    while start.elapsed() < Duration::from_micros(micros) {}
}

/// Two tasks hold a lock across a timer's tick in turn.
macro_rules! handing_over {
    ($new:expr, $take:ident) => {
        |ops: u64| {
            let lock = Arc::new($new);
            let task = move |_| {
                let lock = lock.clone();
                async move {
                    for _ in 0..ops / 2 {
                        let _held = lock.$take().await;
                        tokio::time::sleep(Duration::from_micros(100)).await;
                    }
                }
            };
            LOAD.measure(ops, async move { drop(spawn_all(2, task).await) })
        }
    };
}

/// Requests come in bursts of 16 for each tick of the timer, and each takes a lock for 2 µs.
macro_rules! requests {
    ($new:expr, $take:ident) => {
        |ops: u64| {
            let lock = Arc::new($new);
            LOAD.measure(ops, async move {
                let mut ticks = tokio::time::interval(Duration::from_millis(1));
                for _ in 0..ops / 16 {
                    ticks.tick().await;
                    let request = |_| {
                        let lock = lock.clone();
                        async move {
                            compute(5);
                            let _held = lock.$take().await;
                            compute(2);
                        }
                    };
                    spawn_all(16, request).await;
                }
            })
        }
    };
}

/// A producer computes between items, and a consumer only counts them.
macro_rules! trickle {
    ($new:expr, $micros:expr) => {
        move |ops: u64| {
            let (tx, rx) = $new;
            LOAD.measure(ops, async move {
                let consumer = tokio::spawn(async move {
                    let (rx, mut count) = (&mut { rx }, 0);
                    while rx.recv().await.into_iter().next().is_some() {
                        count += 1;
                    }
                    count
                });
                for _ in 0..ops {
                    compute($micros);
                    tx.send(()).await.unwrap();
                }
                drop(tx);
                assert_eq!(consumer.await.unwrap(), ops);
            })
        }
    };
}

pub fn rows() -> Vec<Row> {
    use syncbit::sync as ours;
    use tokio::sync as theirs;
    let mut rows = vec![
        Row::new("CPU time: a lock is handed over once a millisecond")
            .at_least(200)
            .ours("Mutex", handing_over!(ours::Mutex::new(()), lock))
            .peer("tokio", handing_over!(theirs::Mutex::new(()), lock)),
        Row::new("CPU time: 16,000 requests a second take a lock")
            .at_least(3_200)
            .ours("Mutex", requests!(ours::Mutex::new(()), lock))
            .ours("RwLock", requests!(syncbit::RwLock::new(()), write))
            .peer("tokio", requests!(theirs::Mutex::new(()), lock)),
    ];
    rows.extend([2, 10].map(|micros| {
        Row::new(format!("CPU time: a producer computes for {micros} µs between items"))
            .ours("mpsc", trickle!(ours::mpsc::channel(128), micros))
            .ours("multiqueue", trickle!(syncbit::multiqueue::bounded(128), micros))
            .peer("tokio", trickle!(theirs::mpsc::channel(128), micros))
    }));
    rows
}
