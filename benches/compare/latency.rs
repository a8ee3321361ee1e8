//! How long single operations wait, and how evenly tasks are served.
//!
//! Tasks run one operation in a loop for a fixed time, and time each call. The first
//! call is timed from the common start, so a task that is kept off the processor counts
//! as waiting. Reading the clock twice is part of every figure.

use crate::harness::{interleave, median, runtime, spawn_all, work};
use std::sync::Arc;
use std::time::{Duration, Instant};
use syncbit::mutex::Fairness;
use syncbit::rwlock::Policy;

const DURATION: Duration = Duration::from_millis(100);

/// Operations per microsecond; the p50, p99, p99.9 and longest wait in microseconds; and
/// Jain's index of the tasks' shares, which is 1 when they are equal.
type Figures = [f64; 6];
type Contender = (&'static str, Box<dyn Fn() -> Figures>);

fn figures(waits_of_tasks: Vec<Vec<Duration>>) -> Figures {
    let squares: f64 = waits_of_tasks.iter().map(|waits| (waits.len() as f64).powi(2)).sum();
    let mut waits = waits_of_tasks.concat();
    waits.sort_unstable();
    let total = waits.len() as f64;
    let at = |share: f64| waits[((total - 1.0) * share) as usize].as_secs_f64() * 1e6;
    let evenness = total * total / (waits_of_tasks.len() as f64 * squares);
    [total / DURATION.as_micros() as f64, at(0.5), at(0.99), at(0.999), at(1.0), evenness]
}

/// `$op` returns what it added to the lock's count, and `$count` reads that at the end.
macro_rules! contender {
    ($name:literal, $tasks:expr, $new:expr, |$lock:ident, $turn:pat_param| $op:expr, $count:expr) => {{
        let tasks: usize = $tasks;
        let run = move || {
            let shared = Arc::new($new);
            runtime(2).block_on(async {
                let start = Instant::now();
                let results = spawn_all(tasks, |task| {
                    let shared = shared.clone();
                    async move {
                        let ($lock, mut waits, mut added, mut asked) =
                            (&*shared, Vec::new(), 0, start);
                        while asked - start < DURATION {
                            let $turn = task + waits.len();
                            added += $op;
                            waits.push(asked.elapsed());
                            work(100);
                            asked = Instant::now();
                        }
                        (waits, added)
                    }
                });
                let (waits, added): (Vec<_>, Vec<u64>) = results.await.into_iter().unzip();
                let $lock = &*shared;
                assert_eq!(added.iter().sum::<u64>(), $count);
                figures(waits)
            })
        };
        ($name, Box::new(run) as Box<dyn Fn() -> Figures>)
    }};
}

fn bump(count: &mut u64) -> u64 {
    work(10);
    *count += 1;
    1
}

fn mutexes(tasks: usize) -> Vec<Contender> {
    macro_rules! locking {
        ($name:literal, $new:expr) => {
            contender!($name, tasks, $new, |m, _| bump(&mut *m.lock().await), *m.lock().await)
        };
    }
    vec![
        locking!("syncbit lock", syncbit::Mutex::new(0)),
        locking!("syncbit Eventual", syncbit::Mutex::with_fairness(0, Fairness::Eventual)),
        contender!(
            "syncbit apply",
            tasks,
            syncbit::Mutex::new(0),
            |m, _| m.apply(bump).await,
            *m.lock().await
        ),
        locking!("tokio", tokio::sync::Mutex::new(0)),
        locking!("async-lock", async_lock::Mutex::new(0)),
        locking!("futures", futures::lock::Mutex::new(0)),
    ]
}

fn rwlocks(tasks: usize) -> Vec<Contender> {
    macro_rules! mixing {
        ($name:literal, $new:expr) => {
            contender!(
                $name,
                tasks,
                $new,
                |lock, turn| match turn % 10 {
                    0 => bump(&mut *lock.write().await),
                    _ => u64::from(*lock.read().await == u64::MAX),
                },
                *lock.read().await
            )
        };
    }
    vec![
        mixing!("syncbit", syncbit::RwLock::new(0)),
        mixing!("syncbit Fifo", syncbit::RwLock::with_policy(0, Policy::Fifo)),
        mixing!("tokio", tokio::sync::RwLock::new(0)),
        mixing!("async-lock", async_lock::RwLock::new(0)),
    ]
}

pub fn print(rounds: usize, wanted: impl Fn(&str) -> bool) {
    let workloads = [
        ("Latency: Mutex, 2 tasks", mutexes(2)),
        ("Latency: Mutex, 64 tasks", mutexes(64)),
        ("Latency: RwLock, 64 tasks, 10% writes", rwlocks(64)),
    ];
    let mut workloads = workloads.into_iter().filter(|(name, _)| wanted(name)).peekable();
    if workloads.peek().is_some() {
        println!(
            "\n| Workload | Lock | ops/µs | p50 µs | p99 µs | p99.9 µs | longest µs | evenness |"
        );
        println!("|---|---|--:|--:|--:|--:|--:|--:|");
    }
    for (mut workload, contenders) in workloads {
        let samples = interleave(contenders.len(), rounds, |index| contenders[index].1());
        for ((name, _), runs) in contenders.iter().zip(samples) {
            let [rate, p50, p99, p999, max, even] =
                std::array::from_fn(|figure| median(runs.iter().map(|run| run[figure]).collect()));
            println!(
                "| {workload} | {name} | {rate:.1} | {p50:.2} | {p99:.2} | {p999:.1} | {max:.0} | {even:.2} |"
            );
            workload = "";
        }
    }
}
