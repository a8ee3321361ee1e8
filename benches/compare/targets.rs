//! The speeds that the project aims for, and how several runs compare.

use crate::harness::{Score, median};
use crate::report::ratio;

/// Every peer's name starts with this.
pub const FASTEST: &str = "";

/// A row, our contender in it, and how many times as fast as which peers it should be.
type Target = (&'static str, &'static str, &'static [(&'static str, f64)]);

#[rustfmt::skip]
const TARGETS: &[Target] = &[
    ("Mutex, one task", "lock", &[("tokio", 4.0), (FASTEST, 0.9)]),
    ("Mutex, one task, current thread", "lock", &[("tokio", 2.5)]),
    ("Mutex, 2 tasks, work 10 in and 100 out", "lock", &[("tokio", 2.0), (FASTEST, 1.2)]),
    ("Mutex, 64 tasks, work 10 in and 100 out", "lock", &[("tokio", 1.0)]),
    ("Mutex, 64 tasks, work 10 in and 100 out", "Eventual", &[(FASTEST, 1.0)]),
    ("Mutex, 64 tasks, work 10 in and 100 out", "apply", &[(FASTEST, 1.5)]),
    ("Mutex, 64 tasks in a queue, work 100 in and 1,000 out", "lock", &[("tokio", 2.0), (FASTEST, 1.5)]),
    ("Mutex, 16 tasks in a queue, work 2,000 in and 20,000 out", "lock", &[(FASTEST, 1.8)]),
    ("Semaphore of 1, 32 tasks in a queue, work 500 in and 5,000 out", "Semaphore", &[("tokio", 2.0)]),
    ("RwLock, 32 writers in a queue, work 500 in and 5,000 out", "Fifo", &[("tokio", 2.0)]),
    ("Mutex, 64 tasks, held across a yield", "lock", &[("tokio", 1.0)]),
    ("RwLock read, one task", "RwLock", &[("tokio", 4.0), (FASTEST, 0.9)]),
    ("RwLock read, one task, current thread", "RwLock", &[("tokio", 2.5)]),
    ("RwLock, 64 tasks, reads only", "RwLock", &[(FASTEST, 1.0)]),
    ("RwLock, 64 tasks, reads only", "sharded", &[(FASTEST, 2.0)]),
    ("RwLock, 64 tasks, 10% writes, work 10 out", "RwLock", &[("tokio", 4.0), (FASTEST, 1.0)]),
    ("Semaphore, one task", "Semaphore", &[("tokio", 4.0), (FASTEST, 0.9)]),
    ("Barrier, 2 tasks", "Barrier", &[(FASTEST, 2.0)]),
    ("Barrier, 64 tasks", "Barrier", &[(FASTEST, 1.1)]),
    ("Channel of 128, 1 to 1", "recv", &[("tokio", 3.0), ("crossfire", 1.0)]),
    ("Channel of 128, 4 to 4", "recv", &[("tokio", 3.0), ("crossfire", 1.0)]),
    ("Channel, 1024 copies of each job to 4", "recv", &[(FASTEST, 1.0)]),
    ("Channel, 1024 copies of each job to 4", "recv_many", &[(FASTEST, 5.0)]),
    ("mpsc of 128, 1 to 1", "mpsc", &[("tokio", 4.0)]),
    ("mpsc of 128, 4 to 1", "mpsc", &[("tokio", 3.0)]),
    ("mpsc of 128, 64 to 1", "mpsc", &[("tokio", 1.5)]),
    ("mpsc of 1, 4 to 1", "mpsc", &[("tokio", 1.2)]),
    ("mpsc unbounded, 4 to 1", "mpsc", &[("tokio", 3.0)]),
    ("oneshot: make, send, await", "oneshot", &[("tokio", 1.5)]),
    ("watch, borrow on two workers", "borrow", &[("tokio", 3.0)]),
    ("broadcast to 16", "recv", &[("tokio", 2.0)]),
    ("16 clients call an actor", "mpsc and oneshot", &[("tokio", 1.5)]),
    ("With diagnostics: Mutex, one task", "recorded", &[("tokio", 1.5)]),
    ("With diagnostics: RwLock read, one task", "recorded", &[("tokio", 1.2)]),
    ("Flow, two ordered steps of 4 workers", "Flow", &[("pumps", 5.0)]),
    ("Flow, two ordered steps of 4 workers, work 5000", "Flow", &[(FASTEST, 1.5)]),
    ("Pipeline of 2 stages, 256 buffers", "acquire", &[(FASTEST, 1.5)]),
    ("Pipeline of 3 stages, 256 buffers", "acquire", &[("tokio", 3.0), (FASTEST, 1.5)]),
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
