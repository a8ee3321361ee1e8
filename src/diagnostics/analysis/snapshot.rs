//! The table's records, sorted by lock and by task.

use crate::diagnostics::record::{self, Access, Entry, Facts, Key, Owner, Progress, Record};
use std::collections::HashMap;

pub(super) struct Waiter {
    pub(super) key: Key,
    pub(super) entry: Entry,
    pub(super) progress: Progress,
    /// Whether it was in its queue, and not polled, from one scan to the next.
    pub(super) parked: bool,
    pub(super) lock: usize,
    pub(super) task: usize,
}

pub(super) struct Holder {
    pub(super) entry: Entry,
    /// Whether both scans saw it.
    pub(super) steady: bool,
    pub(super) lock: usize,
    pub(super) task: usize,
}

/// The waits and holds of one lock or task.
#[derive(Default)]
pub(super) struct Group {
    /// For a lock, these are in the order of its queue, as far as that is known.
    pub(super) waits: Vec<usize>,
    pub(super) holds: Vec<usize>,
}

pub(super) struct Snapshot {
    pub(super) now: u64,
    pub(super) waits: Vec<Waiter>,
    pub(super) holds: Vec<Holder>,
    /// Each lock, and each other primitive that has a waiter.
    pub(super) locks: Vec<Group>,
    pub(super) tasks: Vec<Group>,
}

impl Snapshot {
    /// A scan takes time, so it may show things that never held together. What is the same in two
    /// scans did, at the moment between them.
    pub(super) fn take(wanted: impl Fn(&Entry) -> bool) -> Self {
        let scan = || record::scan().filter(|record| wanted(&record.entry));
        let state = |record: &Record| record.progress.map(|wait| (wait.polled, wait.standing));
        let before: HashMap<_, _> = scan().map(|record| (record.key, state(&record))).collect();
        // A grant that the second scan finds unpolled was so at least until now.
        let now = record::now();
        let mut records: Vec<_> = scan().collect();
        records
            .sort_by_key(|Record { entry, .. }| (entry.access() != Access::Upgrade, entry.since));

        let mut this = Self { now, waits: vec![], holds: vec![], locks: vec![], tasks: vec![] };
        let (mut locks, mut tasks) = (HashMap::new(), HashMap::<Owner, _>::new());
        for record @ Record { key, entry, progress } in records {
            let steady = before.get(&key) == Some(&state(&record));
            let lock = index(&mut locks, &mut this.locks, entry.resource());
            let task = index(&mut tasks, &mut this.tasks, entry.owner());
            if let Some(progress) = progress {
                this.locks[lock].waits.push(this.waits.len());
                // A place that was only taken ahead of need holds no task up.
                if entry.facts.has(Facts::POLLED) {
                    this.tasks[task].waits.push(this.waits.len());
                }
                let parked = steady && progress.standing.woken_at().is_none();
                this.waits.push(Waiter { key, entry, progress, parked, lock, task });
            } else {
                this.locks[lock].holds.push(this.holds.len());
                this.tasks[task].holds.push(this.holds.len());
                this.holds.push(Holder { entry, steady, lock, task });
            }
        }
        this
    }

    pub(super) fn waits_in<'a>(&'a self, group: &'a Group) -> impl Iterator<Item = &'a Waiter> {
        group.waits.iter().map(|&wait| &self.waits[wait])
    }

    pub(super) fn holds_in<'a>(&'a self, group: &'a Group) -> impl Iterator<Item = &'a Holder> {
        group.holds.iter().map(|&hold| &self.holds[hold])
    }

    /// Nanoseconds since `time`.
    pub(super) fn since(&self, time: u64) -> u64 {
        self.now.saturating_sub(time)
    }
}

fn index<K: std::hash::Hash + Eq>(
    known: &mut HashMap<K, usize>,
    groups: &mut Vec<Group>,
    key: K,
) -> usize {
    *known.entry(key).or_insert_with(|| {
        groups.push(Group::default());
        groups.len() - 1
    })
}
