//! One wait or hold, as plain data.

use super::context::ThreadState;
use crate::backend::Caller;
use std::panic::Location;

/// An operation's name, and where the user called it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Site {
    pub(crate) name: &'static &'static str,
    pub(crate) location: &'static Location<'static>,
}

impl Site {
    #[inline(always)]
    #[track_caller]
    pub(crate) fn here(name: &'static &'static str) -> Self {
        Self { name, location: Location::caller() }
    }

    #[inline(always)]
    pub(crate) fn caller(self) -> Caller {
        Caller::at(self.location)
    }
}

/// The address and size of a future. A reference to one that is running would invalidate the
/// `&mut` borrows that it keeps of itself.
#[inline(always)]
pub(super) fn extent<F>(future: *const F) -> (usize, usize) {
    (future.addr(), size_of::<F>())
}

/// What is held or waited for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Access {
    /// Something that nobody holds, and that keeps nobody else waiting.
    Event,
    /// Something that nobody holds, and that goes to one waiter: an item, or room for one.
    Turn,
    Exclusive,
    /// A read that waits behind waiting writers.
    Read,
    /// A read that passes them.
    ReadFirst,
    Upgradable,
    /// Write access, for a waiter that is ahead of all others.
    Upgrade,
    Permits,
}

impl Access {
    const ALL: [Self; 8] = {
        use Access::*;
        [Event, Turn, Exclusive, Read, ReadFirst, Upgradable, Upgrade, Permits]
    };

    pub(crate) fn is_lock(self) -> bool {
        !matches!(self, Self::Event | Self::Turn)
    }
}

/// The small facts of an entry, in a word: flags, the access, the future's size and the amount.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Facts(pub(super) u64);

impl Facts {
    pub(crate) const WAIT: u64 = 1 << 3;
    /// The guard keeps its lock alive, so it is free to move to another task.
    pub(crate) const OWNED: u64 = 1 << 4;
    /// The wait has been polled, and not only put in its queue.
    pub(crate) const POLLED: u64 = 1 << 5;
    /// The wait blocks a thread that has a runtime's tasks to run.
    pub(crate) const ON_WORKER: u64 = 1 << 6;
    /// The hold counts in the profile.
    pub(crate) const TIMED: u64 = 1 << 7;
    /// The check of lock order knows of the hold.
    pub(crate) const ORDERED: u64 = 1 << 8;
    /// The wait is for room in a channel.
    pub(crate) const SENDS: u64 = 1 << 9;
    /// The wait is for an item from a channel.
    pub(crate) const RECEIVES: u64 = 1 << 10;
    /// The wait is for a `oneshot`. Its `limit` is the channel that its task had sent on, or 0.
    pub(crate) const REPLY: u64 = 1 << 11;
    /// The wait is for a semaphore that was made with no permits.
    pub(crate) const SIGNAL: u64 = 1 << 12;
    /// The entry is no wait or hold, but a [`Plate`](super::Plate).
    pub(crate) const CHANNEL: u64 = 1 << 13;

    #[inline(always)]
    pub(super) fn new(access: Access, future_size: usize, amount: usize) -> Self {
        Self(access as u64 | (future_size.min(0xffff) as u64) << 16).with_amount(amount)
    }

    #[inline(always)]
    pub(super) fn with_amount(self, amount: usize) -> Self {
        Self(self.0 & 0xffff_ffff | (amount as u64).min(0xffff_ffff) << 32)
    }

    #[inline(always)]
    pub(super) fn with(self, flag: u64, set: bool) -> Self {
        Self(if set { self.0 | flag } else { self.0 })
    }

    #[inline(always)]
    pub(crate) fn has(self, flags: u64) -> bool {
        self.0 & flags != 0
    }

    pub(crate) fn access(self) -> Access {
        Access::ALL[self.0 as usize % Access::ALL.len()]
    }

    pub(crate) fn future_size(self) -> u64 {
        self.0 >> 16 & 0xffff
    }

    /// How many permits. It is 1 for anything else.
    pub(crate) fn amount(self) -> u64 {
        self.0 >> 32
    }
}

/// A primitive's number, with what has been learnt of its guards. For one with no label it is made
/// from the address, which stays put during a wait.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Tag(pub(super) u64);

impl Tag {
    /// A borrowed guard, or an owned one, has been dropped by another task than took it.
    const MOVES: [u64; 2] = [1, 2];
    pub(super) const NUMBER: u64 = 4;

    pub(super) fn moves_flag(owned: bool) -> u64 {
        Self::MOVES[usize::from(owned)]
    }

    pub(crate) fn number(self) -> u64 {
        self.0 / Self::NUMBER
    }

    pub(crate) fn moves_guards(self, owned: bool) -> bool {
        self.0 & Self::moves_flag(owned) != 0
    }
}

/// What waits and holds have in common.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Entry {
    pub(crate) facts: Facts,
    pub(crate) lock: Tag,
    pub(crate) site: Site,
    /// The id of the tokio task, or 0.
    pub(crate) task: u64,
    pub(crate) thread: ThreadState,
    /// The address in the waker, or 0 if there was none.
    pub(crate) waker: u64,
    /// The address of the future, or 0 if there was none.
    pub(crate) future: u64,
    /// When a wait began. A hold began no sooner, and just then if it is `TIMED`.
    pub(crate) since: u64,
}

/// A task, as far as it can be told from others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Owner {
    Tokio(u64),
    Waker(u64),
    Thread(u64),
}

impl Entry {
    pub(crate) fn access(&self) -> Access {
        self.facts.access()
    }

    /// Whether it is about a lock, and a number that tells that from others of its sort.
    pub(crate) fn resource(&self) -> (bool, u64) {
        (self.access().is_lock(), self.lock.number())
    }

    /// The type or module of its primitive, with which the operation's name begins.
    pub(crate) fn kind(&self) -> &'static str {
        self.site.name.split("::").next().unwrap_or_default()
    }

    pub(crate) fn owner(&self) -> Owner {
        match (self.task, self.waker) {
            (0, waker) if waker == 0 || self.thread.blocks() => Owner::Thread(self.thread.number()),
            (0, waker) => Owner::Waker(waker),
            (task, _) => Owner::Tokio(task),
        }
    }

    /// Whether `later`, of the same task, is in the very branch that took this hold. Its future
    /// then often reuses the memory of this one's, which a branch that runs beside it cannot.
    pub(crate) fn is_continued_by(&self, later: &Self) -> bool {
        self.waker == later.waker
            && self.future < later.future + later.facts.future_size()
            && later.future < self.future + self.facts.future_size()
    }

    /// Whether nothing says otherwise. Two wakers do, and so does one line in two futures.
    pub(crate) fn may_be_continued_by(&self, later: &Self) -> bool {
        let same_waker = if self.waker == 0 || self.thread.blocks() {
            self.task != 0
        } else {
            self.waker == later.waker
        };
        same_waker && self.site != later.site
    }
}

/// What only a wait has.
#[derive(Clone, Copy)]
pub(crate) struct Progress {
    /// The name of the type through which it reaches the primitive.
    pub(crate) handle: fn() -> &'static str,
    /// The most permits or readers that there can be.
    pub(crate) limit: u64,
    /// When it was last polled.
    pub(crate) polled: u64,
    pub(crate) standing: Standing,
}

/// Whether a waiter is in its queue, and if not, since when.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Standing(pub(super) u64);

impl Standing {
    pub(crate) const QUEUED: Self = Self(0);

    pub(crate) fn out_since(time: u64, granted: bool) -> Self {
        Self(time << 1 | u64::from(granted))
    }

    /// The same, once the waiter has seen what it was handed.
    pub(super) fn taken(self) -> Self {
        Self(self.0 & !1)
    }

    pub(crate) fn woken_at(self) -> Option<u64> {
        (self != Self::QUEUED).then_some(self.0 >> 1)
    }

    /// Whether it was handed something that others may need.
    pub(crate) fn is_granted(self) -> bool {
        self.0 & 1 != 0
    }
}
