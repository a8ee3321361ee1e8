//! What holds for any subject, measured against its twin on tokio's types.

use crate::run::{Run, Subject};
use crate::support::{runtime, watchdog};
use futures::stream::FuturesUnordered;
use futures::{FutureExt, StreamExt, future};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

/// Runs `check` while no other one uses the cores.
pub fn alone(check: impl FnOnce() + Send + 'static) {
    static CORES: Mutex<()> = Mutex::new(());
    let _cores = CORES.lock().unwrap_or_else(PoisonError::into_inner);
    watchdog(check);
}

/// Our `count` is at most `percent` of tokio's. A thread that is preempted adds to a count, so the
/// two are measured in up to seven pairs, and three of those must hold.
#[track_caller]
fn at_most(percent: usize, what: &str, pair: [Subject; 2], count: impl Fn(Subject) -> usize) {
    let mut pairs = Vec::new();
    let holding = (0..7).map(|_| pair.map(&count)).inspect(|pair| pairs.push(*pair));
    let held = holding.filter(|[ours, theirs]| ours * 100 <= theirs * percent).take(3).count();
    assert!(held == 3, "{what}, ours beside tokio's: {pairs:?}");
}

/// How often each unrelated task on its worker is polled during the subject's operations, but once
/// in 16 of them at least.
fn unrelated_polls(subject: Subject, workers: usize) -> usize {
    let (run, runtime) = (Run::new(960, false), runtime(workers));
    (0..16 * workers).for_each(|_| drop(runtime.spawn(run.backlog())));
    while run.busy_workers.load(Relaxed) < workers {
        std::thread::yield_now();
    }
    let parties = subject(run.clone()).into_iter().map(|party| runtime.spawn(party));
    runtime.block_on(future::try_join_all(parties)).unwrap();
    assert_eq!(run.done.load(Relaxed), run.ops);
    run.rounds.load(Relaxed).max(run.ops / 16)
}

pub fn it_keeps_pace_when_every_worker_has_a_backlog(ours: Subject, theirs: Subject) {
    at_most(125, "unrelated polls", [ours, theirs], |subject| unrelated_polls(subject, 2));
}

pub fn it_keeps_pace_with_more_workers_than_cores(ours: Subject, theirs: Subject) {
    let workers = 2 * std::thread::available_parallelism().map_or(2, usize::from);
    at_most(150, "unrelated polls", [ours, theirs], |subject| unrelated_polls(subject, workers));
}

pub fn it_adds_no_polls_or_tasks_when_nearly_idle(ours: Subject, theirs: Subject) {
    let tasks = Mutex::new(Vec::new());
    at_most(115, "polls", [ours, theirs], |subject| {
        let (run, runtime) = (Run::new(48, true), runtime(2));
        let parties = subject(run.clone()).into_iter();
        let parties: Vec<_> = parties.map(|it| runtime.spawn(run.counting_polls(it))).collect();
        let spawned = parties.len();
        runtime.block_on(future::try_join_all(parties)).unwrap();
        tasks.lock().unwrap().push(run.most_tasks.load(Relaxed).saturating_sub(spawned));
        run.polls.load(Relaxed) - run.excused_polls.load(Relaxed)
    });
    let tasks = tasks.into_inner().unwrap();
    assert!(tasks.chunks(2).all(|pair| pair[0] <= pair[1]), "tasks that were spawned: {tasks:?}");
}

pub fn it_adds_few_polls_under_futures_unordered(ours: Subject, theirs: Subject) {
    let [ours, theirs] = [ours, theirs].map(|subject| {
        let (run, runtime) = (Run::new(3_200, false), runtime(0));
        let all = FuturesUnordered::from_iter(subject(run.clone())).collect().boxed();
        runtime.block_on(runtime.spawn(run.counting_polls(all))).unwrap();
        run.polls.load(Relaxed)
    });
    assert!(ours <= 2 * theirs, "{ours} polls, and tokio's types take {theirs}");
}
