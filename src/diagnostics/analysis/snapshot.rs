//! The table's records, sorted by lock and by task.

use crate::diagnostics::record::{self, Access, Entry, Facts, Key, Owner, Progress, Record};
use crate::diagnostics::record::{Standing, Ticks};
use std::collections::HashMap;

/// For how many nanoseconds a waiter that has given up still counts.
const GIVE_UP_COUNTS_FOR: u64 = 60_000_000_000;

pub(super) struct Waiter {
    pub(super) key: Key,
    pub(super) entry: Entry,
    pub(super) progress: Progress,
    /// Whether it was in its queue, and not polled, from one scan to the next.
    pub(super) parked: bool,
    pub(super) lock: usize,
    pub(super) task: usize,
    /// When it left the queue empty-handed. It is then in no group's `waits`.
    pub(super) gave_up: Option<u64>,
}

pub(super) struct Holder {
    pub(super) key: Key,
    pub(super) entry: Entry,
    /// Whether both scans saw it.
    pub(super) steady: bool,
    /// It has lasted for at least this many nanoseconds.
    pub(super) age: u64,
    pub(super) lock: usize,
    pub(super) task: usize,
}

/// The waits and holds of one lock or task.
#[derive(Default)]
pub(super) struct Group {
    /// For a lock, these are in the order of its queue, as far as that is known.
    pub(super) waits: Vec<usize>,
    pub(super) holds: Vec<usize>,
    /// For a lock, the latest wait that has given up during its oldest hold.
    pub(super) gave_up: Option<usize>,
}

pub(super) struct Channel {
    /// Its kind and line, and who last received and when.
    pub(super) entry: Entry,
    pub(super) item: &'static str,
    pub(super) senders: u64,
    /// Whether a receiver is parked on it.
    pub(super) is_heard: bool,
    /// The task that last received, if that has a wait or hold.
    pub(super) receiver: Option<usize>,
}

impl Channel {
    pub(super) fn has_been_read(&self) -> bool {
        self.entry.thread.number() != 0
    }
}

#[derive(Default)]
pub(super) struct Snapshot {
    pub(super) now: u64,
    pub(super) waits: Vec<Waiter>,
    pub(super) holds: Vec<Holder>,
    /// Each lock, and each other primitive that has a waiter.
    pub(super) locks: Vec<Group>,
    pub(super) tasks: Vec<Group>,
    /// By number.
    pub(super) channels: HashMap<u64, Channel>,
}

impl Snapshot {
    /// A scan takes time, so it may show things that never held together. What is the same in two
    /// scans did, at the moment between them.
    pub(super) fn take(wanted: impl Fn(&Entry) -> bool) -> Self {
        let is_channel = |record: &Record| record.entry.facts.has(Facts::CHANNEL);
        let state = |record: &Record| record.progress.map(|wait| (wait.polled, wait.standing));
        let before = record::scan().filter(|record| !is_channel(record) && wanted(&record.entry));
        let before: HashMap<_, _> = before.map(|record| (record.key, state(&record))).collect();
        // A grant that the second scan finds unpolled was so at least until now.
        let mut this = Self { now: record::now(), ..Self::default() };
        let (channels, mut records): (Vec<_>, Vec<_>) =
            record::scan().filter(|it| is_channel(it) || wanted(&it.entry)).partition(is_channel);
        let channels: HashMap<_, _> = channels
            .iter()
            .filter_map(|it| Some((it.entry.lock.number(), (it.entry, it.progress?))))
            .collect();
        records
            .sort_by_key(|Record { entry, .. }| (entry.access() != Access::Upgrade, entry.since));

        let (mut locks, mut tasks) = (HashMap::new(), HashMap::<Owner, _>::new());
        for record @ Record { key, entry, progress } in records {
            let steady = before.get(&key) == Some(&state(&record));
            let lock = index(&mut locks, &mut this.locks, entry.resource());
            let task = index(&mut tasks, &mut this.tasks, entry.owner());
            if let Some(mut progress) = progress {
                // A channel's only receiver stands in no queue, so the channel notes its wake-up.
                if let Some((_, channel)) = channels.get(&entry.lock.number())
                    && entry.facts.has(Facts::RECEIVES)
                    && channel.polled > progress.polled
                {
                    progress.standing = Standing::out_since(channel.polled, false);
                }
                this.locks[lock].waits.push(this.waits.len());
                // A place that was only taken ahead of need holds no task up.
                if entry.facts.has(Facts::POLLED) {
                    this.tasks[task].waits.push(this.waits.len());
                }
                let parked = steady && progress.standing.woken_at().is_none();
                this.waits.push(Waiter { key, entry, progress, parked, lock, task, gave_up: None });
            } else {
                this.locks[lock].holds.push(this.holds.len());
                this.tasks[task].holds.push(this.holds.len());
                this.holds.push(Holder { key, entry, steady, age: 0, lock, task });
            }
        }
        this.add_give_ups(&mut tasks);
        this.date_holds();
        let is_listening = |wait: &Waiter| {
            wait.entry.facts.has(Facts::RECEIVES) && wait.progress.standing.woken_at().is_none()
        };
        let channels = channels.into_iter().map(|(number, (entry, progress))| {
            let group = locks.get(&(false, number)).map(|&lock| &this.locks[lock]);
            let is_heard = group.is_some_and(|group| this.waits_in(group).any(is_listening));
            let (item, receiver) = ((progress.handle)(), tasks.get(&entry.owner()).copied());
            (number, Channel { entry, item, senders: progress.limit, is_heard, receiver })
        });
        this.channels = channels.collect();
        this
    }

    fn add_give_ups(&mut self, tasks: &mut HashMap<Owner, usize>) {
        for (lock, group) in self.locks.iter_mut().enumerate() {
            let Some(Holder { key, entry: oldest, .. }) =
                group.holds.first().map(|&it| &self.holds[it])
            else {
                continue;
            };
            let recent = oldest.since.max(self.now.saturating_sub(GIVE_UP_COUNTS_FOR));
            if let Some(miss) = record::last_miss(oldest.lock.number()).filter(|it| it.at > recent)
            {
                let (entry, task) = (miss.entry, index(tasks, &mut self.tasks, miss.entry.owner()));
                let progress = Progress {
                    handle: miss.handle,
                    limit: 0,
                    polled: miss.at,
                    standing: Standing::QUEUED,
                };
                group.gave_up = Some(self.waits.len());
                let (key, gave_up) = (*key, Some(miss.at));
                self.waits.push(Waiter {
                    key,
                    entry,
                    progress,
                    parked: false,
                    lock,
                    task,
                    gave_up,
                });
            }
        }
    }

    /// A hold began before the tick after its stamp. Unless it passes waiters, it also began before
    /// the oldest of them came, or else was handed over at the time of its stamp.
    fn date_holds(&mut self) {
        let ticks = Ticks::so_far();
        for lock in &self.locks {
            let waits = lock.waits.iter().chain(&lock.gave_up).map(|&wait| &self.waits[wait]);
            let queued = waits.filter(|wait| wait.parked || wait.gave_up.is_some());
            let oldest_wait = queued.map(|wait| wait.entry.since).min();
            for &hold in &lock.holds {
                let Holder { entry, age, .. } = &mut self.holds[hold];
                let by_queue = oldest_wait.filter(|_| entry.access() != Access::ReadFirst);
                let bounds = [
                    entry.facts.has(Facts::TIMED).then_some(entry.since),
                    ticks.after(entry.since),
                    by_queue.map(|since| since.max(entry.since)),
                ];
                *age =
                    bounds.into_iter().flatten().min().map_or(0, |it| self.now.saturating_sub(it));
            }
        }
    }

    /// The channel whose receiver would end `wait`: the one that it sends on, or that its task had
    /// sent a request on.
    pub(super) fn channel_to_peer(&self, wait: &Waiter) -> Option<&Channel> {
        let Waiter { entry, progress, .. } = wait;
        let sent_on = entry.facts.has(Facts::SENDS).then(|| entry.lock.number());
        self.channels.get(&sent_on.or(entry.facts.has(Facts::REPLY).then_some(progress.limit))?)
    }

    /// The same, if its receiver has stayed away from it for `nanos`.
    pub(super) fn deserted_channel(&self, wait: &Waiter, nanos: u64) -> Option<&Channel> {
        self.channel_to_peer(wait)
            .filter(|it| it.has_been_read() && !it.is_heard && self.since(it.entry.since) >= nanos)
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
