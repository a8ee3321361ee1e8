//! Gives each wait to the most specific cause that explains it.

use super::evidence::{Proof, is_sibling};
use super::idle::waits_for_work;
use super::snapshot::{Group, Holder, Waiter};
use super::workers::Jam;
use super::{Analysis, stuck};
use crate::diagnostics::record::{Access, Facts, Key};
use crate::diagnostics::report::{Cause, StallKind};

/// How long a woken task may take to run, in nanoseconds, however small an age is asked for.
const TIME_TO_RUN: u64 = 50_000_000;
/// The same, where the task has been seen to poll another wait since.
const TIME_TO_RUN_AGAIN: u64 = 10_000_000;

/// A stall, as indices of waits.
pub(super) struct Finding {
    pub(super) kind: StallKind,
    pub(super) waits: Vec<usize>,
    pub(super) cause: Option<Cause>,
    /// The hold of a long hold.
    pub(super) hold: Option<Key>,
}

pub(super) struct Findings<'a> {
    analysis: &'a Analysis,
    explained: Vec<bool>,
    found: Vec<Finding>,
}

impl<'a> Findings<'a> {
    pub(super) fn of(analysis: &'a Analysis) -> Vec<Finding> {
        let snapshot = &analysis.snapshot;
        let explained = vec![false; snapshot.waits.len()];
        let mut this = Self { analysis, explained, found: Vec::new() };
        this.add_cycles(StallKind::Deadlock, Proof::Strict { settled: analysis.settled() });
        for (index, wait) in snapshot.waits.iter().enumerate() {
            if wait.entry.facts.has(Facts::ON_WORKER) && wait.gave_up.is_none() {
                this.add(StallKind::BlockedWorker, vec![index]);
            }
        }
        snapshot.locks.iter().for_each(|lock| this.add_futurelocks(lock));
        let settled = analysis.settled().max(analysis.floor());
        this.add_cycles(StallKind::LikelyDeadlock, Proof::Loose { settled });
        analysis.jams.iter().for_each(|jam| this.add_jam(jam));
        if !analysis.is_at_rest {
            let holds: Vec<_> = snapshot.locks.iter().filter_map(|it| this.long_hold(it)).collect();
            for (hold, waits) in holds {
                if let Some(finding) = this.add(StallKind::LongHold, waits) {
                    (finding.cause, finding.hold) =
                        (Some(Cause::new(hold.age, None)), Some(hold.key));
                }
            }
        }
        for (index, wait) in snapshot.waits.iter().enumerate() {
            if wait.entry.facts.has(Facts::POLLED) && wait.gave_up.is_none() {
                this.add(StallKind::Waiting, vec![index]);
            }
        }
        this.found
    }

    /// Makes a finding of those `waits` that no earlier one has.
    fn add(&mut self, kind: StallKind, mut waits: Vec<usize>) -> Option<&mut Finding> {
        waits.retain(|&wait| !std::mem::replace(&mut self.explained[wait], true));
        (!waits.is_empty())
            .then(|| self.found.push(Finding { kind, waits, cause: None, hold: None }))?;
        self.found.last_mut()
    }

    fn add_cycles(&mut self, kind: StallKind, proof: Proof) {
        for mut cycle in stuck::cycles(&self.analysis.snapshot, proof) {
            cycle.sort_unstable();
            // A cycle that overlaps an earlier finding has its cause there.
            if cycle.iter().all(|&wait| !self.explained[wait]) {
                self.add(kind, cycle);
            }
        }
    }

    /// Each grant of `lock` that nobody polls. Those in the queue go with the first.
    fn add_futurelocks(&mut self, lock: &Group) {
        let waits = &self.analysis.snapshot.waits;
        let mut queued: Vec<_> =
            lock.waits.iter().copied().filter(|&wait| waits[wait].parked).collect();
        let is_awaited = !queued.is_empty();
        for &grant in &lock.waits {
            let wait @ Waiter { entry, .. } = &waits[grant];
            let matters = is_awaited || entry.access().is_lock() && entry.facts.has(Facts::POLLED);
            if matters && self.is_neglected(wait) {
                self.add(
                    StallKind::Futurelock,
                    [grant].into_iter().chain(queued.drain(..)).collect(),
                );
            }
        }
    }

    fn is_neglected(&self, wait: &Waiter) -> bool {
        let (Analysis { snapshot, jams, .. }, standing) = (self.analysis, wait.progress.standing);
        // A blocked thread does nothing but poll its wait.
        let has_grant = standing.is_granted() && !wait.entry.thread.blocks();
        let Some(granted) = standing.woken_at().filter(|_| has_grant) else { return false };
        let has_lasted = |least| snapshot.since(granted) >= self.analysis.settled().max(least);
        let mut others = snapshot.waits_in(&snapshot.tasks[wait.task]);
        self.analysis.is_at_rest
            || has_lasted(TIME_TO_RUN) && !jams.iter().any(|jam| runs_on(jam, wait))
            || has_lasted(TIME_TO_RUN_AGAIN)
                && others.any(|other| other.parked && other.progress.polled > granted)
    }

    /// A blocked worker holds up the tasks that have been woken, and those queued behind their grants.
    /// With no worker left, it holds up all.
    fn add_jam(&mut self, jam: &Jam) {
        let analysis @ Analysis { snapshot, idle, .. } = self.analysis;
        let is_whole = jam.blocked == jam.workers;
        let is_late = |wait: &Waiter| {
            wait.progress.standing.woken_at().is_some_and(|it| snapshot.since(it) >= TIME_TO_RUN)
        };
        let all = (0..snapshot.waits.len()).filter(|&wait| runs_on(jam, &snapshot.waits[wait]));
        let (mut waits, rest): (Vec<_>, Vec<_>) = all.partition(|&it| is_late(&snapshot.waits[it]));
        let granted = waits
            .iter()
            .map(|&it| &snapshot.waits[it])
            .filter(|it| it.progress.standing.is_granted());
        let mut locks: Vec<_> = granted.map(|wait| wait.lock).collect();
        locks.sort_unstable();
        locks.dedup();
        waits.extend(locks.iter().flat_map(|&lock| &snapshot.locks[lock].waits));
        waits.extend(rest.iter().filter(|&&wait| is_whole && !idle[wait]));

        let cause =
            Some(Cause::new(jam.age, jam.is_multi_thread.then_some((jam.blocked, jam.workers))));
        let is_own_call = |finding: &&mut Finding| {
            finding.waits.iter().map(|&wait| &snapshot.waits[wait].entry).any(|entry| {
                entry.facts.has(Facts::ON_WORKER) && jam.threads.contains(&entry.thread.number())
            })
        };
        waits.retain(|&wait| !std::mem::replace(&mut self.explained[wait], true));
        if let Some(finding) = self.found.iter_mut().find(is_own_call) {
            // A `blocking_` call of this crate says more than the metrics do. If that call is in a
            // deadlock, the rest are bystanders.
            match finding.kind {
                StallKind::BlockedWorker => finding.waits.extend(waits),
                _ => waits.into_iter().for_each(|wait| self.explained[wait] = false),
            }
            return;
        }
        let is_certain = jam.is_multi_thread && (jam.age >= analysis.age || analysis.is_thorough);
        if is_certain && waits.is_empty() && is_whole {
            waits.extend(
                rest.into_iter().filter(|&it| !std::mem::replace(&mut self.explained[it], true)),
            );
        }
        if is_certain || waits.iter().any(|&wait| analysis.is_old(wait)) {
            self.found.push(Finding { kind: StallKind::BlockedWorker, waits, cause, hold: None });
        }
    }

    /// The oldest hold of `lock` and those who want it, if it is to blame for them.
    fn long_hold(&self, lock: &'a Group) -> Option<(&'a Holder, Vec<usize>)> {
        let analysis @ Analysis { snapshot, .. } = self.analysis;
        let queued = lock.waits.iter().filter(|&&wait| snapshot.waits[wait].parked);
        let waits: Vec<_> = queued
            .chain(&lock.gave_up)
            .copied()
            .filter(|&wait| {
                !self.explained[wait] && snapshot.waits[wait].entry.facts.has(Facts::POLLED)
            })
            .collect();
        let first = &snapshot.waits[*waits.first()?];
        let is_long = |hold: &Holder| hold.steady && hold.age >= analysis.age.max(analysis.floor());
        // While other holders come and go, a short wait shows nothing. A permit that is on its way
        // from one to the next has no holder, so at a semaphore somebody must also have given up.
        let is_shut = snapshot.holds_in(lock).all(is_long)
            && (first.entry.access() != Access::Permits || lock.gave_up.is_some());
        if !is_shut && !waits.iter().any(|&wait| analysis.is_old(wait)) {
            return None;
        }
        let waits_elsewhere = |hold: &Holder| {
            snapshot.tasks[hold.task].waits.iter().any(|&index| {
                let wait = &snapshot.waits[index];
                let is_for_lock =
                    wait.parked && wait.entry.access().is_lock() && wait.lock != hold.lock;
                self.explained[index] || is_for_lock && analysis.is_old(index)
            })
        };
        let is_to_blame = |hold: &&Holder| {
            let is_passed_on = hold.entry.facts.has(Facts::OWNED) && is_sibling(hold, first);
            is_long(hold)
                && !(is_passed_on || waits_for_work(snapshot, hold, first) || waits_elsewhere(hold))
        };
        Some((snapshot.holds_in(lock).find(is_to_blame)?, waits))
    }
}

fn runs_on(jam: &Jam, Waiter { entry, gave_up, .. }: &Waiter) -> bool {
    jam.threads.contains(&entry.thread.number())
        && !entry.thread.blocks()
        && entry.facts.has(Facts::POLLED)
        && gave_up.is_none()
}
