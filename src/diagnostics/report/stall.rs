//! A stall as data.

use super::names::{Resource, Task};
use crate::diagnostics::record::{Access, Entry, Facts, Site};
use std::panic::Location;
use std::sync::Arc;
use std::time::Duration;

/// Why a [`Stall`] lasts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum StallKind {
    /// Its waits wait for each other. Only cancelling one of them can end that.
    Deadlock,
    /// Its first wait has been handed what it asked for, but nobody polls it. The others are in the
    /// queue behind it.
    Futurelock,
    /// A thread that has a tokio runtime's tasks to run is stuck in one of them. Its waits are those
    /// that this holds up, after the `blocking_` call that causes it, if that is one of this crate's.
    BlockedWorker,
    /// A long wait with no proof of a fault: a long queue, a slow receiver or an
    /// [idle](Stall::is_idle) task.
    Waiting,
    /// Its waits seem to wait for each other. They do not if a guard or a receiver has moved to
    /// another task, or a task has another branch that can go on.
    LikelyDeadlock,
    /// A guard or permit has been held for long, and its waits want it. The last of them may have
    /// given up already. The guards are the [`holders`](Wait::holders) of each wait, oldest first.
    LongHold,
}

/// What is known of a long hold or a blocked worker, besides the waits.
#[derive(Clone, Copy, Debug)]
pub(in crate::diagnostics) struct Cause {
    /// It has lasted for at least this long.
    pub(in crate::diagnostics) age: Duration,
    /// How many workers are blocked, and how many there are, unless the runtime has no threads of
    /// its own.
    pub(super) workers: Option<(usize, usize)>,
}

impl Cause {
    pub(in crate::diagnostics) fn new(nanos: u64, workers: Option<(usize, usize)>) -> Self {
        Self { age: Duration::from_nanos(nanos), workers }
    }
}

/// What may explain a wait that has no holder.
#[derive(Clone, Debug)]
pub(in crate::diagnostics) enum Hint {
    Senders(u64),
    /// Who last received from the wait's own channel, or from the one that it has `asked`.
    Peer {
        asked: Option<Resource>,
        receiver: Option<Task>,
    },
    /// A signal to all waiters came this much `earlier` than the wait.
    WokeNobody {
        site: Site,
        earlier: Duration,
    },
}

/// One or more long waits with one cause. It displays as a report of several lines.
#[derive(Clone, Debug)]
pub struct Stall {
    pub(in crate::diagnostics) kind: StallKind,
    pub(in crate::diagnostics) age: Duration,
    pub(in crate::diagnostics) is_idle: bool,
    pub(in crate::diagnostics) cause: Option<Cause>,
    pub(in crate::diagnostics) waits: Vec<Wait>,
    pub(in crate::diagnostics) possible_cycle: Arc<[Wait]>,
}

impl Stall {
    /// Why it lasts.
    pub fn kind(&self) -> StallKind {
        self.kind
    }

    /// The age of its oldest wait. For a long hold or a blocked worker whose waits are all younger
    /// than was asked for, it is how long that is known to have lasted.
    pub fn age(&self) -> Duration {
        self.age
    }

    /// Whether it is only a wait for work or a signal, as most waits of a healthy service are: to
    /// receive, to be notified, or for its turn at a shared receiver. Such a wait may yet be a
    /// hang, and its text has a hint where there is one.
    pub fn is_idle(&self) -> bool {
        self.is_idle
    }

    /// Its waits. There is at least one.
    pub fn waits(&self) -> &[Wait] {
        &self.waits
    }

    /// A cycle through its first wait that may be a deadlock, or nothing. It is none if a guard has
    /// moved to another task, or a task has another branch that can go on: see
    /// [what cannot be known](crate::diagnostics#what-cannot-be-known).
    pub fn possible_cycle(&self) -> &[Wait] {
        &self.possible_cycle
    }
}

/// One task's wait in one call.
#[derive(Clone, Debug)]
pub struct Wait {
    pub(in crate::diagnostics) request: Hold,
    pub(in crate::diagnostics) unpolled: Option<Duration>,
    pub(in crate::diagnostics) granted: bool,
    /// How long ago it gave up.
    pub(in crate::diagnostics) gave_up: Option<Duration>,
    pub(in crate::diagnostics) hint: Option<Hint>,
    pub(in crate::diagnostics) blocks_worker: bool,
    /// The request of an earlier wait, which goes first.
    pub(in crate::diagnostics) behind: Option<Hold>,
    pub(in crate::diagnostics) holders: Arc<[Hold]>,
    pub(in crate::diagnostics) holds: Arc<[Hold]>,
}

impl Wait {
    /// Who last polled it.
    pub fn task(&self) -> &Task {
        self.request.task()
    }

    /// What it waits for.
    pub fn resource(&self) -> &Resource {
        self.request.resource()
    }

    /// The operation, such as `Mutex::lock`. Owned and blocking forms go by the plain one's name.
    pub fn operation(&self) -> &'static str {
        self.request.operation()
    }

    /// Where the operation was called.
    pub fn location(&self) -> &'static Location<'static> {
        self.request.location()
    }

    /// How long it has waited, or had when it gave up.
    pub fn age(&self) -> Duration {
        self.request.age.unwrap_or_default()
    }

    /// How long ago it was woken, if it has not been polled since.
    pub fn unpolled_for(&self) -> Option<Duration> {
        self.unpolled
    }

    /// The guards and permits of what it waits for.
    pub fn holders(&self) -> &[Hold] {
        &self.holders
    }

    /// The guards and permits that its own task has taken.
    pub fn holds(&self) -> &[Hold] {
        &self.holds
    }
}

/// A guard or permit.
#[derive(Clone, Debug)]
pub struct Hold {
    task: Task,
    resource: Resource,
    site: Site,
    pub(super) permits: Option<u64>,
    owned: bool,
    age: Option<Duration>,
    /// What its task has waited for since.
    pub(in crate::diagnostics) waits_in: Option<Site>,
}

impl Hold {
    pub(in crate::diagnostics) fn new(
        entry: &Entry,
        resource: Resource,
        age: Option<Duration>,
    ) -> Self {
        let permits = (entry.access() == Access::Permits).then(|| entry.facts.amount());
        let owned = entry.facts.has(Facts::OWNED);
        Self {
            task: Task::new(entry),
            resource,
            site: entry.site,
            permits,
            owned,
            age,
            waits_in: None,
        }
    }

    /// Who took it. It may have moved since.
    pub fn task(&self) -> &Task {
        &self.task
    }

    /// What it holds.
    pub fn resource(&self) -> &Resource {
        &self.resource
    }

    /// The operation that took it, such as `RwLock::read`.
    pub fn operation(&self) -> &'static str {
        self.site.name
    }

    /// Where it was taken.
    pub fn location(&self) -> &'static Location<'static> {
        self.site.location
    }

    /// How many permits it has, if it is a semaphore's.
    pub fn permits(&self) -> Option<u64> {
        self.permits
    }

    /// Whether it came from an `_owned` method, whose guards are made to move between tasks.
    pub fn is_owned(&self) -> bool {
        self.owned
    }

    /// How long it has been held. That is known only if it was taken with the
    /// [profile](crate::diagnostics::start_profile) on.
    pub fn age(&self) -> Option<Duration> {
        self.age
    }
}
