//! Puts a snapshot's waits and holds in the user's terms.

use super::evidence::Proof;
use super::snapshot::{Group, Snapshot, Waiter};
use super::stuck::{cycles, stands_behind};
use crate::diagnostics::record::{Access, Entry, Facts};
use crate::diagnostics::report::{Hold, Resource, Stall, StallKind, Wait};
use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

/// Makes each list once, and shares it, since thousands may wait for thousands of holders.
pub(super) struct Describer<'a> {
    snapshot: &'a Snapshot,
    resources: HashMap<usize, Resource>,
    holders: HashMap<usize, Arc<[Hold]>>,
    task_holds: HashMap<usize, Arc<[Hold]>>,
    /// For each lock, the first wait that keeps later ones out.
    fronts: Vec<Option<usize>>,
    /// For each wait in one, the cycle that it may be part of.
    cycles: HashMap<usize, Arc<[Wait]>>,
}

impl<'a> Describer<'a> {
    pub(super) fn new(snapshot: &'a Snapshot) -> Self {
        let keeps_out = |&wait: &usize| {
            let Waiter { parked, entry, .. } = snapshot.waits[wait];
            parked
                && matches!(entry.access(), Access::Exclusive | Access::Upgrade | Access::Permits)
        };
        let mut this = Self {
            snapshot,
            resources: HashMap::new(),
            holders: HashMap::new(),
            task_holds: HashMap::new(),
            fronts: snapshot
                .locks
                .iter()
                .map(|lock| lock.waits.iter().copied().find(keeps_out))
                .collect(),
            cycles: HashMap::new(),
        };
        for mut cycle in cycles(snapshot, Proof::Loose) {
            cycle.sort_unstable();
            let waits: Arc<[_]> = cycle.iter().map(|&wait| this.wait(wait)).collect();
            this.cycles.extend(cycle.into_iter().map(|wait| (wait, Arc::clone(&waits))));
        }
        this
    }

    pub(super) fn stall(&mut self, kind: StallKind, waits: &[usize]) -> Stall {
        let possible_cycle =
            self.cycles.get(&waits[0]).filter(|_| kind != StallKind::Deadlock).cloned();
        let waits = waits.iter().map(|&wait| self.wait(wait)).collect();
        Stall { kind, waits, possible_cycle: possible_cycle.unwrap_or_default() }
    }

    fn wait(&mut self, index: usize) -> Wait {
        let snapshot = self.snapshot;
        let Waiter { entry, progress, parked, lock, task, .. } = snapshot.waits[index];
        let front = self.fronts[lock].filter(|&front| parked && front < index);
        let front = front.map(|front| &snapshot.waits[front].entry);
        let behind = front.filter(|front| stands_behind(entry.access(), front.access()));
        Wait {
            request: self.hold(&entry, lock, Some(entry.since)),
            unpolled: progress.standing.woken_at().map(|time| self.since(time)),
            granted: progress.standing.is_granted(),
            blocks_worker: entry.facts.has(Facts::ON_WORKER),
            behind: behind.map(|front| self.hold(front, lock, None)),
            holders: self.holds(|this| &mut this.holders, &snapshot.locks, lock),
            holds: self.holds(|this| &mut this.task_holds, &snapshot.tasks, task),
        }
    }

    fn holds(
        &mut self,
        made: fn(&mut Self) -> &mut HashMap<usize, Arc<[Hold]>>,
        groups: &[Group],
        group: usize,
    ) -> Arc<[Hold]> {
        if !made(self).contains_key(&group) {
            let holds = self.snapshot.holds_in(&groups[group]).map(|hold| {
                let since = hold.entry.facts.has(Facts::TIMED).then_some(hold.entry.since);
                self.hold(&hold.entry, hold.lock, since)
            });
            let holds = holds.collect();
            made(self).insert(group, holds);
        }
        Arc::clone(&made(self)[&group])
    }

    fn hold(&mut self, entry: &Entry, lock: usize, since: Option<u64>) -> Hold {
        let snapshot = self.snapshot;
        let resource = self.resources.entry(lock).or_insert_with(|| {
            let mut waits = snapshot.waits_in(&snapshot.locks[lock]);
            Resource::new(entry, waits.next().map(|wait| (wait.progress.handle)()))
        });
        let resource = resource.clone();
        Hold::new(entry, resource, since.map(|time| self.since(time)))
    }

    fn since(&self, time: u64) -> Duration {
        Duration::from_nanos(self.snapshot.since(time))
    }
}
