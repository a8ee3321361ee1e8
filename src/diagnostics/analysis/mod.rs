//! Sorts the recorded waits into stalls.

mod components;
mod describe;
mod evidence;
mod findings;
mod idle;
mod snapshot;
mod stuck;
mod workers;

use super::record::{self, Facts, Key, Record};
use super::report::{Stall, StallKind};
use describe::Describer;
use findings::{Finding, Findings};
use snapshot::Snapshot;
use std::time::Duration;
use workers::Jam;

/// The least, in nanoseconds, that a hold, a cycle in doubt or a worker's standstill must last to be
/// called a fault, however small an age is asked for. A loaded machine causes shorter ones.
const FLOOR: u64 = 100_000_000;
/// The longest that one call watches a worker.
const MAX_PATIENCE: u64 = 1_000_000_000;

/// Which waits to explain.
#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    /// In nanoseconds.
    pub(super) age: u64,
    /// The numbers of the only threads to look at.
    pub(super) threads: Option<&'a [u64]>,
    /// Whether it watches the workers even if no wait suggests that one is blocked. One that is
    /// then counts, though it has not been seen to last for `age`.
    pub(super) is_thorough: bool,
    /// Whether no task is ready to run.
    pub(super) is_at_rest: bool,
}

impl Scope<'_> {
    pub(super) const AT_REST: Self =
        Self { age: 0, threads: None, is_thorough: false, is_at_rest: true };

    pub(super) fn older_than(age: Duration) -> Self {
        Self {
            age: age.as_nanos().try_into().unwrap_or(u64::MAX),
            is_at_rest: false,
            ..Self::AT_REST
        }
    }

    pub(super) fn thorough(age: Duration) -> Self {
        Self { is_thorough: true, ..Self::older_than(age) }
    }
}

/// Tells a stall from others, for as long as it lasts.
pub(super) type Identity = (StallKind, Key);

pub(super) struct Analysis {
    snapshot: Snapshot,
    jams: Vec<Jam>,
    /// For each wait.
    idle: Vec<bool>,
    age: u64,
    is_at_rest: bool,
    is_thorough: bool,
    /// How much of its time went on watching workers.
    pub(super) slept: Duration,
}

impl Analysis {
    pub(super) fn new(Scope { age, threads, is_thorough, is_at_rest }: Scope<'_>) -> Self {
        let has_thread = |thread| threads.is_none_or(|threads| threads.contains(&thread));
        let (now, mut any, mut is_suspect) = (record::now(), is_at_rest, is_thorough);
        for Record { entry, progress, .. } in record::scan().take_while(|_| !is_at_rest) {
            if !entry.facts.has(Facts::CHANNEL) && now.saturating_sub(entry.since) >= age {
                let needs_others = entry.access().is_lock() || entry.facts.has(Facts::SENDS);
                any = true;
                is_suspect |= progress.is_some_and(|it| needs_others || it.standing.is_granted());
            }
        }
        let (start, patience) = (record::now(), age.clamp(FLOOR, MAX_PATIENCE));
        let jams =
            if is_at_rest { Vec::new() } else { workers::jams(has_thread, patience, is_suspect) };
        let slept = Duration::from_nanos(record::now() - start);
        let snapshot = match any || !jams.is_empty() {
            true => Snapshot::take(|entry| has_thread(entry.thread.number())),
            false => Snapshot::default(),
        };
        let idle = idle::idle_waits(&snapshot, age);
        Self { snapshot, jams, idle, age, is_at_rest, is_thorough, slept }
    }

    /// Every stall, oldest first. A blocked worker may have no wait.
    pub(super) fn all(&self) -> Vec<Stall> {
        self.describe(|_| true)
    }

    /// The stalls that have a wait, oldest first. Each has identities, of which one must be `wanted`.
    pub(super) fn stalls(&self, mut wanted: impl FnMut(Identity) -> bool) -> Vec<Stall> {
        self.describe(|finding| {
            let old = finding.waits.iter().filter(|&&wait| self.is_old(wait));
            // Waits may join these kinds later on, and each is given once it is old.
            let waits: Vec<_> = match finding.kind {
                StallKind::LongHold | StallKind::BlockedWorker | StallKind::LikelyDeadlock => {
                    old.collect()
                }
                _ => finding.waits.iter().take(1).collect(),
            };
            let keys = waits.into_iter().map(|&wait| self.snapshot.waits[wait].key);
            keys.chain(finding.hold).filter(|&key| wanted((finding.kind, key))).count() > 0
        })
    }

    /// Those of `all` that are not idle.
    pub(super) fn troubles(&self) -> Vec<Stall> {
        self.describe(|finding| !self.is_idle(finding))
    }

    /// Every wait and hold, whatever its age.
    pub(super) fn keys(&self) -> impl Iterator<Item = Key> {
        let Snapshot { waits, holds, .. } = &self.snapshot;
        waits.iter().map(|wait| wait.key).chain(holds.iter().map(|hold| hold.key))
    }

    fn describe(&self, mut wanted: impl FnMut(&Finding) -> bool) -> Vec<Stall> {
        let mut describer = None;
        let mut stalls: Vec<_> = Findings::of(self)
            .into_iter()
            .filter(|it| it.cause.is_some() || it.waits.iter().any(|&wait| self.is_old(wait)))
            .filter(|finding| wanted(finding))
            .map(|finding| describer.get_or_insert_with(|| Describer::new(self)).stall(&finding))
            .collect();
        stalls.sort_by_key(|stall| std::cmp::Reverse(stall.age()));
        stalls
    }

    fn is_idle(&self, finding: &Finding) -> bool {
        finding.kind == StallKind::Waiting && self.idle[finding.waits[0]]
    }

    fn is_old(&self, wait: usize) -> bool {
        let wait = &self.snapshot.waits[wait];
        wait.gave_up.is_none() && self.snapshot.since(wait.entry.since) >= self.age
    }

    /// How long a cycle or an unpolled grant must have lasted. It is less than the age, so that
    /// waits which began together are reported together.
    fn settled(&self) -> u64 {
        self.age / 2
    }

    fn floor(&self) -> u64 {
        if self.is_at_rest { 0 } else { FLOOR }
    }
}
