//! Sorts the recorded waits into stalls.

mod components;
mod describe;
mod evidence;
mod snapshot;
mod stuck;

use super::record::{self, Facts, Key, Record};
use super::report::{Stall, StallKind};
use describe::Describer;
use evidence::Proof;
use snapshot::{Group, Snapshot, Waiter};
use std::time::Duration;

/// How long a woken task may take to run, in nanoseconds, however small an age is asked for.
const TIME_TO_RUN: u64 = 50_000_000;
/// The same, where the task has been seen to poll another wait since.
const TIME_TO_RUN_AGAIN: u64 = 10_000_000;

/// Which waits to explain.
#[derive(Clone, Copy)]
pub(super) enum Scope {
    OlderThan(Duration),
    /// All those of the thread with this number, which has no task ready to run.
    IdleThread(u64),
}

/// Tells a stall from others, for as long as it lasts.
pub(super) type Identity = (StallKind, Key);

/// A stall, as indices of waits.
struct Finding {
    kind: StallKind,
    waits: Vec<usize>,
}

pub(super) struct Analysis {
    snapshot: Snapshot,
    scope: Scope,
    age: u64,
}

impl Analysis {
    pub(super) fn new(scope: Scope) -> Self {
        let (snapshot, age) = match scope {
            Scope::OlderThan(age) => {
                let (age, now) = (age.as_nanos().try_into().unwrap_or(u64::MAX), record::now());
                let is_old = |record: Record| {
                    record.progress.is_some() && now.saturating_sub(record.entry.since) >= age
                };
                let any = record::scan().any(is_old);
                (Snapshot::take(|_| any), age)
            }
            Scope::IdleThread(thread) => {
                (Snapshot::take(|entry| entry.thread.number() == thread), 0)
            }
        };
        Self { snapshot, scope, age }
    }

    /// The stalls that are `wanted`, oldest first.
    pub(super) fn stalls(&self, mut wanted: impl FnMut(Identity) -> bool) -> Vec<Stall> {
        let waits = &self.snapshot.waits;
        let mut describer = None;
        let findings = self.findings().into_iter();
        let mut stalls: Vec<_> = findings
            .filter(|finding| finding.waits.iter().any(|&wait| self.is_old(&waits[wait])))
            .filter(|finding| wanted((finding.kind, waits[finding.waits[0]].key)))
            .map(|finding| {
                describer
                    .get_or_insert_with(|| Describer::new(&self.snapshot))
                    .stall(finding.kind, &finding.waits)
            })
            .collect();
        stalls.sort_by_key(|stall| std::cmp::Reverse(stall.age()));
        stalls
    }

    /// Every wait, whatever its age.
    pub(super) fn waits(&self) -> impl Iterator<Item = Key> {
        self.snapshot.waits.iter().map(|wait| wait.key)
    }

    fn is_old(&self, wait: &Waiter) -> bool {
        self.snapshot.since(wait.entry.since) >= self.age
    }

    /// How long a cycle or an unpolled grant must have lasted. It is less than the age, so that
    /// waits which began together are reported together.
    fn settled(&self) -> u64 {
        self.age / 2
    }

    fn findings(&self) -> Vec<Finding> {
        let (snapshot, mut findings) = (&self.snapshot, Vec::new());
        let mut explained = vec![false; snapshot.waits.len()];
        let mut add = |kind, mut waits: Vec<usize>| {
            waits.retain(|&wait| !std::mem::replace(&mut explained[wait], true));
            findings.extend((!waits.is_empty()).then_some(Finding { kind, waits }));
        };
        for mut cycle in stuck::cycles(snapshot, Proof::Strict { settled: self.settled() }) {
            cycle.sort_unstable();
            add(StallKind::Deadlock, cycle);
        }
        for lock in &snapshot.locks {
            self.futurelocks(lock).into_iter().for_each(|waits| add(StallKind::Futurelock, waits));
        }
        for (index, Waiter { entry, .. }) in snapshot.waits.iter().enumerate() {
            if entry.facts.has(Facts::ON_WORKER) {
                add(StallKind::BlockedWorker, vec![index]);
            } else if entry.facts.has(Facts::POLLED) {
                add(StallKind::Waiting, vec![index]);
            }
        }
        findings
    }

    /// Each grant of `lock` that nobody polls. Those in the queue go with the first.
    fn futurelocks(&self, lock: &Group) -> Vec<Vec<usize>> {
        let waits = &self.snapshot.waits;
        let mut queued: Vec<_> =
            lock.waits.iter().copied().filter(|&wait| waits[wait].parked).collect();
        let is_awaited = !queued.is_empty();
        let matters = |Waiter { entry, .. }: &Waiter| {
            is_awaited || entry.access().is_lock() && entry.facts.has(Facts::POLLED)
        };
        let grants = lock
            .waits
            .iter()
            .filter(|&&wait| matters(&waits[wait]) && self.is_neglected(&waits[wait]));
        grants.map(|&grant| std::iter::once(grant).chain(queued.drain(..)).collect()).collect()
    }

    fn is_neglected(&self, wait: &Waiter) -> bool {
        let standing = wait.progress.standing;
        // A blocked thread does nothing but poll its wait.
        let has_grant = standing.is_granted() && !wait.entry.thread.blocks();
        let Some(granted) = standing.woken_at().filter(|_| has_grant) else { return false };
        let unpolled = self.snapshot.since(granted);
        let mut others = self.snapshot.waits_in(&self.snapshot.tasks[wait.task]);
        matches!(self.scope, Scope::IdleThread(_))
            || unpolled >= self.settled().max(TIME_TO_RUN)
            || unpolled >= self.settled().max(TIME_TO_RUN_AGAIN)
                && others.any(|other| other.parked && other.progress.polled > granted)
    }
}
