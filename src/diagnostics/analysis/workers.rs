//! Finds the workers that one task is keeping.
//!
//! A worker that runs tasks updates its metrics after every few, and whenever it parks. One that is
//! not parked and whose metrics stand still has not come back from a poll.

use crate::diagnostics::record::{self, Reading, ThreadState};
use std::time::Duration;

/// A runtime with at least one blocked worker.
pub(super) struct Jam {
    /// The numbers of its threads.
    pub(super) threads: Vec<u64>,
    pub(super) blocked: usize,
    pub(super) workers: usize,
    /// If not, it may only be that nobody is calling its `block_on`.
    pub(super) is_multi_thread: bool,
    /// It has lasted for at least this many nanoseconds.
    pub(super) age: u64,
}

/// The runtimes with a worker that has stood still for `patience` nanoseconds, going by earlier looks
/// too. If it `may_sleep`, it watches until each worker has either moved or stood still for that long.
pub(super) fn jams(has_thread: impl Fn(u64) -> bool, patience: u64, may_sleep: bool) -> Vec<Jam> {
    let (caller, mut readings) = (ThreadState::current().number(), record::read_posts());
    // A worker that slept here would hold up its own tasks, and then report itself.
    let may_sleep = may_sleep && record::HAS_CLOCK && !record::is_worker();
    let is_other =
        |it: &Reading| has_thread(it.thread) && (it.is_multi_thread || it.thread != caller);
    let (start, mut nap) = (record::now(), 500_000);
    let mut now = start;
    while may_sleep
        && let stretches = readings.iter().filter(|it| is_other(it)).flat_map(|it| &it.workers)
        && let Some(since) = stretches.flatten().map(|it| it.since).filter(|&it| it <= start).max()
        && now < since + patience
    {
        std::thread::sleep(Duration::from_nanos(nap.min(since + patience - now)));
        (now, nap) = (record::now(), 2 * nap);
        readings = record::read_posts();
    }

    // Tokio's handles cannot be compared, but those of one runtime show the same blocked workers.
    let mut jams: Vec<(Vec<_>, Jam)> = Vec::new();
    for Reading { thread, is_multi_thread, workers } in readings.into_iter().filter(is_other) {
        let active = workers.iter().enumerate().filter_map(|(index, it)| Some((index, (*it)?)));
        let blocked = active.filter(|(_, it)| it.since + patience <= now);
        let Some(age) = blocked.clone().map(|(_, it)| now - it.since).max() else { continue };
        let pulses: Vec<_> = blocked.map(|(index, it)| (index, it.pulse)).collect();
        match jams.iter_mut().find(|(known, _)| is_multi_thread && *known == pulses) {
            Some((_, jam)) => jam.threads.push(thread),
            None => {
                let (threads, blocked, workers) = (vec![thread], pulses.len(), workers.len());
                jams.push((pulses, Jam { threads, blocked, workers, is_multi_thread, age }));
            }
        }
    }
    jams.into_iter().map(|(_, jam)| jam).collect()
}
