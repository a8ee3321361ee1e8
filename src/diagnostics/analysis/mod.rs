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
pub(super) enum Scope<'a> {
    OlderThan(Duration),
    /// The same, and it watches the workers even if no wait suggests that one is blocked.
    Thorough(Duration),
    /// All those of the threads with these numbers, which have no task ready to run.
    AtRest(&'a [u64]),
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
    /// Whether a blocked worker counts though it has not been seen to last for `age`.
    has_watched: bool,
    /// How much of its time went on watching workers.
    pub(super) slept: Duration,
}

impl Analysis {
    pub(super) fn new(scope: Scope<'_>) -> Self {
        let (has_watched, mut slept) = (matches!(scope, Scope::Thorough(_)), Duration::ZERO);
        let (snapshot, jams, age) = match scope {
            Scope::OlderThan(age) | Scope::Thorough(age) => {
                let (age, now) = (age.as_nanos().try_into().unwrap_or(u64::MAX), record::now());
                let (mut any, mut is_suspect) = (false, has_watched);
                for Record { entry, progress, .. } in record::scan() {
                    if !entry.facts.has(Facts::CHANNEL) && now.saturating_sub(entry.since) >= age {
                        let needs_others =
                            entry.access().is_lock() || entry.facts.has(Facts::SENDS);
                        any = true;
                        is_suspect |=
                            progress.is_some_and(|it| needs_others || it.standing.is_granted());
                    }
                }
                let start = record::now();
                let jams = workers::jams(age.clamp(FLOOR, MAX_PATIENCE), is_suspect);
                slept = Duration::from_nanos(record::now() - start);
                let is_needed = any || !jams.is_empty();
                (if is_needed { Snapshot::take(|_| true) } else { Snapshot::default() }, jams, age)
            }
            Scope::AtRest(threads) => {
                (Snapshot::take(|entry| threads.contains(&entry.thread.number())), Vec::new(), 0)
            }
        };
        let (idle, is_at_rest) =
            (idle::idle_waits(&snapshot, age), matches!(scope, Scope::AtRest(_)));
        Self { snapshot, jams, idle, age, is_at_rest, has_watched, slept }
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

    /// The stalls that are not idle, oldest first. A blocked worker may have no wait.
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
