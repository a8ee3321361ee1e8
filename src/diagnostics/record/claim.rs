//! The record of a hold.

use super::context::{self, ThreadState};
use super::entry::{Entry, Facts, Site};
use super::label::Want;
use super::slot::Slot;
use super::{runtime, table};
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
    pub(crate) fn awaited(site: Site, future: &impl Sized, waker: &Waker) -> Self {
        Self {
            site,
            waker: waker.data().addr() as u64,
            future: std::ptr::from_ref(future).addr() as u64,
            future_size: size_of_val(future),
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
            since: context::last_reading(),
        };
        slot.open(|| slot.write(&entry));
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

    /// The guard now has this many permits.
    pub(crate) fn resize(&mut self, amount: usize) {
        self.0.inspect(|slot| slot.facts.set(Facts(slot.facts.get()).with_amount(amount).0));
    }

    #[inline(always)]
    pub(crate) fn end(&mut self, want: Want<'_>) {
        let Some(slot) = self.0.take() else { return };
        if let Some(label) = want.label.filter(|_| slot.task.get() != runtime::task_id()) {
            label.note_move(Facts(slot.facts.get()).has(Facts::OWNED));
        }
        table::give_back(slot);
    }
}
