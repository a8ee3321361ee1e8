//! Barriers, notifications, latches, groups and counters.

mod counter;

use crate::drive::{Load, drive};
use crate::harness::Row;

/// An operation is one task's wait. Each round must have one leader.
fn barrier(name: &str, load: Load) -> Row {
    let n = load.tasks;
    macro_rules! using {
        ($new:expr) => {
            drive!(load, $new, |b, _| u64::from(b.wait().await.is_leader()), |ops| ops / n as u64)
        };
    }
    Row::new(name)
        .at_least(2_000.max(10 * n as u64))
        .ours("Barrier", using!(syncbit::Barrier::new(n)))
        .peer("tokio", using!(tokio::sync::Barrier::new(n)))
        .peer("async-lock", using!(async_lock::Barrier::new(n)))
        .peer("asyncband", using!(asyncband::barrier::Barrier::new(n as u32)))
}

/// Two tasks pass one turn back and forth, through a `Notify` each.
fn ping_pong() -> Row {
    macro_rules! using {
        ($notify:ty) => {
            |ops: u64| {
                let pair = std::sync::Arc::new([<$notify>::new(), <$notify>::new()]);
                pair[0].notify_one();
                crate::harness::timed(ops, async move {
                    let players = crate::harness::spawn_all(2, |me| {
                        let pair = pair.clone();
                        async move {
                            for _ in 0..ops / 2 {
                                pair[me].notified().await;
                                pair[1 - me].notify_one();
                            }
                        }
                    });
                    players.await;
                    assert!(std::pin::pin!(pair[0].notified()).enable());
                })
            }
        };
    }
    Row::new("Notify, 2 tasks, ping-pong")
        .ours("Notify", using!(syncbit::Notify))
        .peer("tokio", using!(tokio::sync::Notify))
}

/// Each task counts down a fresh latch and waits for it.
fn latch(ops: u64) -> f64 {
    const TASKS: u64 = 64;
    let rounds = ops.div_ceil(TASKS);
    let latches: std::sync::Arc<[_]> =
        (0..rounds).map(|_| syncbit::Latch::new(TASKS as usize)).collect();
    crate::harness::timed(rounds * TASKS, async move {
        let tasks = crate::harness::spawn_all(TASKS as usize, |_| {
            let latches = latches.clone();
            async move {
                for latch in latches.iter() {
                    latch.count_down();
                    latch.wait().await;
                    assert!(latch.is_open());
                }
            }
        });
        tasks.await;
    })
}

fn group(name: &str, load: Load) -> Row {
    let pass = drive!(
        load,
        syncbit::Group::new(),
        |group, _| {
            let mut member = group.prolog().await;
            member.barrier().await;
            u64::from(member.size() > 0)
        },
        |ops| ops
    );
    Row::new(name).ours("Group", pass)
}

pub fn rows() -> Vec<Row> {
    let mut rows = counter::rows();
    rows.extend([2, 64, 1_000].map(|n| barrier(&format!("Barrier, {n} tasks"), Load::tasks(n))));
    rows.extend([
        barrier("CPU time: Barrier, 2 tasks, current thread", Load::tasks(2).cpu_on(0)),
        barrier("CPU time: Barrier, 8 tasks, 8 workers", Load::tasks(8).cpu_on(8)),
        ping_pong(),
        Row::new("Latch, 64 tasks").ours("Latch", latch),
        group("Group prolog and barrier, one task", Load::tasks(1)),
        group("Group prolog and barrier, 64 tasks", Load::tasks(64)),
    ]);
    rows
}
