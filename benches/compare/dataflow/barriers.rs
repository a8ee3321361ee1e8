//! Rounds of a barrier. An operation is one participant's wait.

use super::timed_on;
use crate::harness::{Row, spawn_all};
use std::sync::Arc;
use std::time::Instant;
use syncbit::team::{self, Algorithm};

const ALGORITHMS: [(&str, Algorithm); 6] = [
    ("Barrier1", Algorithm::Barrier1),
    ("Barrier2", Algorithm::Barrier2),
    ("Barrier3", Algorithm::Barrier3),
    ("Tree", Algorithm::Tree),
    ("Butterfly", Algorithm::Butterfly),
    ("CombiningTree", Algorithm::CombiningTree),
];

/// The rounds that make about `waits` waits, and how many they make.
fn rounds_for(size: usize, waits: u64) -> (u64, u64) {
    let rounds = waits.div_ceil(size as u64);
    (rounds, rounds * size as u64)
}

fn ours(size: usize, algorithm: Algorithm, waits: u64) -> f64 {
    let (rounds, waits) = rounds_for(size, waits);
    let mut team = team::barrier_with(size, algorithm);
    // The handles outlive the measurement, as a peer's barrier is not taken apart in it.
    let (keep, kept) = std::sync::mpsc::channel();
    let nanos = timed_on(2, waits, async move {
        let tasks = spawn_all(size, |_| {
            let mut participant = team.pop().unwrap();
            async move {
                for _ in 0..rounds {
                    participant.wait().await.unwrap();
                }
                participant
            }
        });
        keep.send(tasks.await).unwrap();
    });
    // Everyone is in the same round, so the next is shut to a participant on its own.
    let mut team = kept.recv().unwrap();
    assert!(team[0].blocking_wait_timeout(std::time::Duration::ZERO).is_err());
    nanos
}

/// The same on plain threads, one to a participant.
fn ours_on_threads(size: usize, algorithm: Algorithm, waits: u64) -> f64 {
    let (rounds, waits) = rounds_for(size, waits);
    let team = team::barrier_with(size, algorithm);
    let start = Instant::now();
    std::thread::scope(|scope| {
        for mut participant in team {
            scope.spawn(move || (0..rounds).for_each(|_| participant.blocking_wait().unwrap()));
        }
    });
    start.elapsed().as_nanos() as f64 / waits as f64
}

fn std_on_threads(size: usize, waits: u64) -> f64 {
    let (rounds, waits) = rounds_for(size, waits);
    let barrier = std::sync::Barrier::new(size);
    let lead = || (0..rounds).filter(|_| barrier.wait().is_leader()).count() as u64;
    let start = Instant::now();
    let leaders: u64 = std::thread::scope(|scope| {
        let threads: Vec<_> = (0..size).map(|_| scope.spawn(lead)).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).sum()
    });
    assert_eq!(leaders, rounds);
    start.elapsed().as_nanos() as f64 / waits as f64
}

macro_rules! peer {
    ($barrier:ty, $size:expr) => {
        move |waits: u64| {
            let (rounds, waits) = rounds_for($size, waits);
            let barrier = Arc::new(<$barrier>::new($size as _));
            timed_on(2, waits, async move {
                let tasks = spawn_all($size, |_| {
                    let barrier = Arc::clone(&barrier);
                    async move {
                        let mut led = 0;
                        for _ in 0..rounds {
                            led += u64::from(barrier.wait().await.is_leader());
                        }
                        led
                    }
                });
                assert_eq!(tasks.await.into_iter().sum::<u64>(), rounds);
            })
        }
    };
}

fn each_algorithm(name: String, size: usize, run: fn(usize, Algorithm, u64) -> f64) -> Row {
    ALGORITHMS.into_iter().fold(Row::new(name), |row, (name, algorithm)| {
        row.ours(name, move |waits| run(size, algorithm, waits))
    })
}

pub fn rows() -> Vec<Row> {
    let on_tasks = [2, 4, 16, 64, 256].map(|size| {
        each_algorithm(format!("Team of {size} tasks"), size, ours)
            .peer("tokio", peer!(tokio::sync::Barrier, size))
            .peer("asyncband", peer!(asyncband::barrier::Barrier, size))
    });
    let on_threads = each_algorithm("Team of 2 threads".into(), 2, ours_on_threads)
        .peer("std", |waits| std_on_threads(2, waits));
    on_tasks.into_iter().chain([on_threads]).collect()
}
