//! Semaphores.

use crate::drive::{Load, drive, maybe_work};
use crate::harness::Row;

/// Each operation counts the permit that it got. If `queued`, every task starts in the queue.
fn semaphore(name: &str, load: Load, permits: usize, queued: bool) -> Row {
    macro_rules! using {
        ($new:expr, |$sem:ident| $acquire:expr) => {
            drive!(
                load,
                $new,
                |$sem, _| {
                    let _permit = $acquire;
                    maybe_work(load.inside);
                    1
                },
                behind {
                    let mut all = Vec::new();
                    for _ in 0..if queued { permits } else { 0 } {
                        all.push($acquire);
                    }
                    all
                },
                |ops| {
                    // Every permit must have come back.
                    let mut all = Vec::new();
                    for _ in 0..permits {
                        all.push($acquire);
                    }
                    ops
                }
            )
        };
    }
    Row::new(name)
        .ours("Semaphore", using!(syncbit::Semaphore::new(permits), |s| s.acquire().await.unwrap()))
        .peer("tokio", using!(tokio::sync::Semaphore::new(permits), |s| s.acquire().await.unwrap()))
        .peer("async-lock", using!(async_lock::Semaphore::new(permits), |s| s.acquire().await))
        .peer(
            "asyncband",
            using!(asyncband::semaphore::Semaphore::new(permits), |s| s.acquire(1).await),
        )
        .peer(
            "maitake-sync",
            using!(maitake_sync::Semaphore::new(permits), |s| s.acquire(1).await.unwrap()),
        )
}

pub fn rows() -> Vec<Row> {
    vec![
        semaphore("Semaphore, one task", Load::tasks(1), 1, false),
        semaphore(
            "Semaphore of 8, 64 tasks, work 10 in and 100 out",
            Load::tasks(64).work(10, 100),
            8,
            false,
        ),
        semaphore(
            "Semaphore of 1, 32 tasks in a queue, work 500 in and 5,000 out",
            Load::tasks(32).work(500, 5_000),
            1,
            true,
        )
        .at_least(20_000),
    ]
}
