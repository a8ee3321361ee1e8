//! Puts a snapshot's waits and holds in the user's terms.

use super::Analysis;
use super::evidence::Proof;
use super::findings::Finding;
use super::snapshot::{Channel, Group, Holder, Snapshot, Waiter};
use super::stuck::{cycles, stands_behind};
use crate::diagnostics::record::{self, Access, Entry, Facts};
use crate::diagnostics::report::{Hint, Hold, Resource, Stall, StallKind, Task, Wait};
use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

/// Makes each list once, and shares it, since thousands may wait for thousands of holders.
pub(super) struct Describer<'a> {
    analysis: &'a Analysis,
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
    pub(super) fn new(analysis: &'a Analysis) -> Self {
        let snapshot = &analysis.snapshot;
        let keeps_out = |&wait: &usize| {
            let Waiter { parked, entry, .. } = snapshot.waits[wait];
            parked
                && matches!(entry.access(), Access::Exclusive | Access::Upgrade | Access::Permits)
        };
        let mut this = Self {
            analysis,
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
        for mut cycle in cycles(snapshot, Proof::Loose { settled: analysis.settled() }) {
            cycle.sort_unstable();
            let waits: Arc<[_]> = cycle.iter().map(|&wait| this.wait(wait)).collect();
            this.cycles.extend(cycle.into_iter().map(|wait| (wait, Arc::clone(&waits))));
        }
        this
    }

    pub(super) fn stall(&mut self, finding: &Finding) -> Stall {
        let Finding { kind, ref waits, cause, .. } = *finding;
        let cycle = waits.first().and_then(|first| self.cycles.get(first));
        let possible_cycle =
            cycle.filter(|_| kind != StallKind::Deadlock).cloned().unwrap_or_default();
        let has_old_wait = waits.iter().any(|&wait| self.analysis.is_old(wait));
        let waits: Vec<_> = waits.iter().map(|&wait| self.wait(wait)).collect();
        let age = match cause {
            Some(cause) if !has_old_wait => cause.age,
            _ => waits
                .iter()
                .filter(|it| it.gave_up.is_none())
                .map(Wait::age)
                .max()
                .unwrap_or_default(),
        };
        Stall { kind, age, is_idle: self.analysis.is_idle(finding), cause, waits, possible_cycle }
    }

    fn wait(&mut self, index: usize) -> Wait {
        let snapshot = self.snapshot;
        let waiter @ &Waiter { entry, progress, parked, lock, task, gave_up, .. } =
            &snapshot.waits[index];
        let front = self.fronts[lock].filter(|&front| parked && front < index);
        let front = front.map(|front| &snapshot.waits[front].entry);
        let behind = front.filter(|front| stands_behind(entry.access(), front.access()));
        let waited = gave_up.unwrap_or(snapshot.now).saturating_sub(entry.since);
        Wait {
            request: self.hold(&entry, lock, Some(Duration::from_nanos(waited))),
            gave_up: gave_up.map(|time| self.since(time)),
            hint: self.hint(waiter),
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
                let mut described =
                    self.hold(&hold.entry, hold.lock, since.map(|it| self.since(it)));
                described.waits_in = self.own_wait(hold).map(|wait| wait.entry.site);
                described
            });
            let holds = holds.collect();
            made(self).insert(group, holds);
        }
        Arc::clone(&made(self)[&group])
    }

    fn hold(&mut self, entry: &Entry, lock: usize, age: Option<Duration>) -> Hold {
        let snapshot = self.snapshot;
        let resource = self.resources.entry(lock).or_insert_with(|| {
            let group = &snapshot.locks[lock];
            let wait = group.waits.iter().chain(&group.gave_up).next();
            let handle = wait.map(|&wait| (snapshot.waits[wait].progress.handle)());
            let name = Resource::new(entry, handle);
            match snapshot.channels.get(&entry.lock.number()) {
                Some(channel) => name.with_name_of(&channel.entry, channel.item),
                None => name,
            }
        });
        Hold::new(entry, resource.clone(), age)
    }

    /// What the task of `hold` has waited for since, other than an item or a signal to stop.
    fn own_wait(&self, hold: &Holder) -> Option<&'a Waiter> {
        let snapshot = self.snapshot;
        let waits = snapshot.tasks[hold.task].waits.iter().rev().take(8);
        waits.map(|&wait| &snapshot.waits[wait]).find(|Waiter { entry, lock, .. }| {
            entry.since >= hold.entry.since
                && *lock != hold.lock
                && !entry.facts.has(Facts::RECEIVES)
        })
    }

    fn hint(&self, wait: &Waiter) -> Option<Hint> {
        let (snapshot, entry) = (self.snapshot, &wait.entry);
        let receiver = |it: &Channel| it.has_been_read().then(|| Task::new(&it.entry));
        if let Some(channel) = snapshot.channel_to_peer(wait) {
            let asked = entry.facts.has(Facts::REPLY).then(|| {
                Resource::new(&channel.entry, None).with_name_of(&channel.entry, channel.item)
            });
            Some(Hint::Peer { asked, receiver: receiver(channel) })
        } else if entry.facts.has(Facts::RECEIVES) {
            snapshot.channels.get(&entry.lock.number()).map(|it| Hint::Senders(it.senders))
        } else if entry.access() == Access::Event {
            let miss = record::last_miss(entry.lock.number()).filter(|it| it.at <= entry.since)?;
            let earlier = Duration::from_nanos(entry.since - miss.at);
            Some(Hint::WokeNobody { site: miss.entry.site, earlier })
        } else {
            None
        }
    }

    fn since(&self, time: u64) -> Duration {
        Duration::from_nanos(self.snapshot.since(time))
    }
}
