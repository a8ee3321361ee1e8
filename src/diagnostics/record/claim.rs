//! The record of a hold.

use super::context::ThreadState;
use super::entry::{Access, Entry, Facts, Site};
use super::label::{Label, Want};
use super::slot::Slot;
use super::switch::Switch;
use super::{clock, nesting, runtime, table, totals};
use std::task::Waker;

/// How a hold came about.
#[derive(Clone, Copy)]
pub(crate) struct Origin {
    site: Site,
    waker: u64,
    future: u64,
    future_size: usize,
    /// Whether taking it could have meant a wait.
    may_wait: bool,
}

impl Origin {
    /// A call of `name` that never waits.
    #[inline(always)]
    #[track_caller]
    pub(crate) fn here(name: &'static &'static str) -> Self {
        Self { site: Site::here(name), waker: 0, future: 0, future_size: 0, may_wait: false }
    }

    /// A poll of `future`.
    #[inline(always)]
    pub(crate) fn awaited(site: Site, future: *const impl Sized, waker: &Waker) -> Self {
        let (future, future_size) = super::entry::extent(future);
        Self {
            site,
            waker: waker.data().addr() as u64,
            future: future as u64,
            future_size,
            may_wait: true,
        }
    }

    /// The same, for a guard that takes over what is held already.
    #[inline(always)]
    pub(crate) fn handed_on(self) -> Self {
        Self { may_wait: false, ..self }
    }
}

/// Leads from a guard to its slot. The guard calls `end` before it lets go.
pub(crate) struct Claim(Option<&'static Slot>);

impl Claim {
    pub(crate) const NONE: Self = Self(None);

    /// Records that the caller holds `want`. An `owned` guard keeps its lock alive.
    #[inline(always)]
    pub(crate) fn new(want: Want<'_>, origin: Origin, owned: bool) -> Self {
        let Some(label) = want.label.filter(|_| crate::backend::is_native()) else {
            return Self::NONE;
        };
        let task = runtime::task_id();
        let Some(slot) = table::take() else { return Self::NONE };
        let entry = Entry {
            facts: Facts::new(want.access, origin.future_size, want.amount)
                .with(Facts::OWNED, owned),
            lock: label.tag(),
            site: origin.site,
            task,
            thread: ThreadState::current(),
            waker: origin.waker,
            future: origin.future,
            since: clock::stamp(),
        };
        slot.open(
            #[inline(always)]
            || {
                slot.write(&entry);
                if Switch::any() {
                    begin_extras(slot, origin.may_wait, want.limit());
                }
            },
        );
        Self(Some(slot))
    }

    /// The origin for a guard that takes this hold over.
    pub(crate) fn origin(&self) -> Origin {
        let from_entry = |Entry { site, waker, future, facts, .. }| Origin {
            site,
            waker,
            future,
            future_size: facts.future_size() as usize,
            may_wait: false,
        };
        self.0.and_then(Slot::entry).map_or_else(|| Origin::here(&"an unrecorded call"), from_entry)
    }

    pub(crate) fn site(&self) -> Option<Site> {
        Some(self.0?.entry()?.site)
    }

    /// The guard now has this many permits.
    pub(crate) fn resize(&mut self, amount: usize) {
        self.0.inspect(|slot| slot.facts.set(Facts(slot.facts.get()).with_amount(amount).0));
    }

    #[inline(always)]
    pub(crate) fn end(&mut self, want: Want<'_>) {
        let Some(slot) = self.0.take() else { return };
        let moved = slot.task.get() != runtime::task_id();
        if moved || Facts(slot.facts.get()).has(Facts::TIMED | Facts::ORDERED) {
            end_extras(slot, want.label.filter(|_| moved));
        }
        table::give_back(slot);
    }
}

/// Enters a new hold in the profile and the check of lock order. Its lock has `limit` permits.
#[cold]
fn begin_extras(slot: &Slot, may_wait: bool, limit: u64) {
    let Some(mut entry) = slot.entry() else { return };
    let ordered = Switch::Order.is_on() && (entry.access() != Access::Permits || limit == 1);
    entry.facts =
        entry.facts.with(Facts::TIMED, Switch::Profile.is_on()).with(Facts::ORDERED, ordered);
    entry.since = clock::now();
    slot.write(&entry);
    if ordered {
        nesting::taken(entry, may_wait && entry.access() != Access::ReadFirst);
    }
}

/// `moved` is the lock's label, if another task than took the guard now drops it.
#[cold]
fn end_extras(slot: &Slot, moved: Option<&Label>) {
    let Some(entry) = slot.entry() else { return };
    moved.inspect(|label| label.note_move(entry.facts.has(Facts::OWNED)));
    if entry.facts.has(Facts::TIMED) && Switch::Profile.is_on() {
        totals::count_hold(&entry);
    }
    if entry.facts.has(Facts::ORDERED) {
        nesting::released(&entry, moved.is_some());
    }
}
