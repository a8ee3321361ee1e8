//! The speeds that the project aims for, and how several runs compare.

use crate::harness::{Score, median};
use crate::report::ratio;

/// Every peer's name starts with this.
pub const FASTEST: &str = "";

/// A row, our contender in it, and how many times as fast as which peers it should be.
type Target = (&'static str, &'static str, &'static [(&'static str, f64)]);

#[rustfmt::skip]
const TARGETS: &[Target] = &[
    ("Mutex, one task", "lock", &[("tokio", 2.5)]),
    ("Mutex, one task, current thread", "lock", &[("tokio", 2.5)]),
    ("RwLock read, one task", "Fifo", &[("tokio", 2.5)]),
    ("RwLock read, one task, current thread", "Fifo", &[("tokio", 2.5)]),
    ("Semaphore, one task", "Semaphore", &[("tokio", 2.5)]),
    ("Parked: Mutex, 16 tasks in a queue", "sync", &[("tokio", 1.0)]),
    ("Parked: RwLock in tokio's order, 16 tasks, 10% writes", "sync", &[("tokio", 1.0)]),
    ("Parked: RwLock in tokio's order, 16 tasks, 50% writes", "sync", &[("tokio", 1.0)]),
    ("Parked: Semaphore of 4, 16 tasks, held across a yield", "sync", &[("tokio", 1.0)]),
    ("Parked: mpsc of 1, 1 to 1", "sync", &[("tokio", 1.0)]),
    ("Parked: mpsc of 4, 4 to 1", "sync", &[("tokio", 1.0)]),
    ("Parked: One client calls an actor", "sync", &[("tokio", 1.0)]),
    ("Parked: select! over mpsc beside three pending receivers", "sync", &[("tokio", 1.0)]),
    ("Parked: Notify, ping-pong", "sync", &[("tokio", 1.0)]),
    ("Parked: broadcast, ping-pong", "sync", &[("tokio", 1.0)]),
    ("Parked: Make, use and drop an mpsc of 1 and a subscription", "sync", &[("tokio", 1.0)]),
    ("Mutex, 16 tasks in a queue, work 2,000 in and 20,000 out", "lock", &[("tokio", 1.0)]),
    ("Mutex, 64 tasks, work 10 in and 100 out", "apply", &[("tokio", 1.0)]),
    ("RwLock, 64 tasks, 10% writes, work 10 out", "RwLock", &[("tokio", 4.0)]),
    ("Barrier, 64 tasks", "Barrier", &[("tokio", 1.0), ("asyncband", 1.1)]),
    ("mpsc of 128, 1 to 1", "mpsc", &[("tokio", 2.5)]),
    ("mpsc of 128, 4 to 1", "mpsc", &[("tokio", 3.0)]),
    ("mpsc of 128, 64 to 1", "mpsc", &[("tokio", 1.5)]),
    ("mpsc unbounded, 4 to 1", "mpsc", &[("tokio", 3.0)]),
    ("oneshot: make, send, await", "oneshot", &[("tokio", 1.0)]),
    ("watch, borrow on two workers", "borrow", &[("tokio", 1.0)]),
    ("watch, borrow on two workers, 1% sends", "borrow", &[("tokio", 1.0)]),
    ("broadcast to 16", "recv", &[("tokio", 1.0)]),
    ("broadcast to 10,000, one value at a time", "recv", &[("tokio", 1.0)]),
    ("Channel of 128, 1 to 1", "recv", &[("crossfire", 1.0)]),
    ("Channel of 128, 4 to 4", "recv", &[("crossfire", 1.0)]),
    ("Flow, two ordered steps of 4 workers, work 5000", "Flow", &[(FASTEST, 1.5)]),
    ("Pipeline of 2 stages, 256 buffers", "acquire", &[(FASTEST, 1.5)]),
    ("Pipeline of 3 stages, 256 buffers", "acquire", &[(FASTEST, 1.5)]),
    ("With diagnostics: Mutex, one task", "recorded", &[("tokio", 1.2)]),
    ("With diagnostics: RwLock read, one task", "recorded", &[("tokio", 1.2)]),
    ("With diagnostics: Mutex, 64 tasks that all wait, current thread", "recorded", &[("tokio", 0.9)]),
];

/// The name and scores of each row that was run, as often as it was.
pub type Results = [(String, Vec<Score>)];

pub fn is_target(row: &str) -> bool {
    TARGETS.iter().any(|target| target.0 == row)
}

/// Each target whose row was run.
pub fn measured(results: &Results) -> impl Iterator<Item = &Target> {
    TARGETS.iter().filter(|target| results.iter().any(|(row, _)| row == target.0))
}

/// Our ratio to `peer` in each run, from the lowest. It is empty if the row has no such peer.
pub fn ratios(results: &Results, &(row, ours, _): &Target, peer: &str) -> Vec<f64> {
    let of_run = |(_, scores): &(_, Vec<Score>)| {
        ratio(scores.iter().find(|score| score.name == ours).expect("a contender"), scores, peer)
    };
    let mut ratios: Vec<_> = results.iter().filter(|run| run.0 == row).filter_map(of_run).collect();
    ratios.sort_by(f64::total_cmp);
    ratios
}

pub fn print(results: &Results) {
    if measured(results).next().is_some() {
        println!("\n| Workload | syncbit | Against | Aim | Median | Range | Runs that met it |");
        println!("|---|---|---|--:|--:|--:|--:|");
    }
    for target @ &(row, ours, aims) in measured(results) {
        for &(peer, aim) in aims {
            let ratios = ratios(results, target, peer);
            let (middle, runs) = (median(ratios.clone()), ratios.len());
            let (low, high) = (ratios[0], ratios[runs - 1]);
            let met = ratios.iter().filter(|&&ratio| ratio >= aim).count();
            let peer = if peer == FASTEST { "fastest peer" } else { peer };
            let bold = if middle < aim { "**" } else { "" };
            println!(
                "| {row} | {ours} | {peer} | {aim}× | {bold}{middle:.2}×{bold} | {low:.2}–{high:.2} | {met} of {runs} |"
            );
        }
    }
}
