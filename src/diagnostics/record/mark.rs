//! The record of a wait.

use super::context::ThreadState;
use super::entry::{Access, Entry, Facts, Site, Standing, Tag};
use super::label::{Label, Want};
use super::slot::{Slot, type_name};
use super::switch::Switch;
use super::{clock, misses, post, runtime, table, totals};
use std::cell::Cell;
use std::task::Waker;

/// Leads from a waiter's node to its slot.
///
/// Its owner changes it only while the node is in no queue, and others use it only while it is in
/// one, under the queue's spin lock. `begun` is the owner's alone.
pub(crate) struct Mark {
    slot: Cell<Option<&'static Slot>>,
    empty_signal: Cell<Option<u8>>,
    begun: Cell<bool>,
}

impl Mark {
    pub(crate) fn new() -> Self {
        Self { slot: Cell::new(None), empty_signal: Cell::new(None), begun: Cell::new(false) }
    }

    /// The wait, which reaches the address `primitive` through an `H`, has left its fast path or is
    /// polled again. With no waker it only takes a place in the queue.
    pub(crate) fn polled<H>(
        &self,
        site: Site,
        future: *const impl Sized,
        primitive: usize,
        waker: Option<&Waker>,
        want: Want<'_>,
    ) {
        let future = super::entry::extent(future);
        self.note(site, type_name::<H>(), future, primitive, waker, want);
    }

    fn note(
        &self,
        site: Site,
        handle: &'static fn() -> &'static str,
        (future, size): (usize, usize),
        primitive: usize,
        waker: Option<&Waker>,
        want: Want<'_>,
    ) {
        let first = !self.begun.replace(true);
        if first && crate::backend::is_native() {
            self.slot.set(table::take());
            self.empty_signal.set(want.empty_signal);
        }
        let Some(slot) = self.slot.get() else { return };
        let address = waker.map_or(0, |waker| waker.data().addr() as u64);
        // The poll that answers a signal usually ends the wait, and has nothing new to tell.
        if !first && slot.standing.get() != Standing::QUEUED.0 && slot.waker.get() == address {
            return slot.standing.set(Standing(slot.standing.get()).taken().0);
        }
        let (now, thread) = (clock::now(), ThreadState::current());
        let facts = Facts::new(want.access, size, want.amount)
            .with(Facts::WAIT | want.flags, true)
            .with(Facts::POLLED, waker.is_some())
            .with(Facts::ON_WORKER, thread.blocks() && runtime::is_worker());
        let entry = Entry {
            facts,
            lock: want.label.map_or(Tag((primitive as u64).wrapping_mul(Tag::NUMBER)), Label::tag),
            site,
            task: runtime::task_id(),
            thread,
            waker: address,
            future: future as u64,
            since: if first { now } else { slot.since.get() },
        };
        let write = || {
            slot.write(&entry);
            // What its task sends later on is no request for this reply.
            if first || !facts.has(Facts::REPLY) {
                slot.limit.set(want.limit());
            }
            slot.polled.set(now);
        };
        if !first {
            return write();
        }
        slot.post.set(post::enter());
        slot.open(|| {
            write();
            slot.handle.set(Some(handle));
            slot.standing.set(Standing::out_since(now, false).0);
        });
    }

    #[inline]
    pub(crate) fn queued(&self) {
        self.slot.get().inspect(|slot| slot.standing.set(Standing::QUEUED.0));
    }

    /// The waiter is about to get `signal`.
    #[inline]
    pub(crate) fn signalled(&self, signal: u8) {
        if let Some(slot) = self.slot.get() {
            let granted = self.empty_signal.get() != Some(signal)
                && Facts(slot.facts.get()).access() != Access::Event;
            slot.standing.set(Standing::out_since(clock::now(), granted).0);
        }
    }

    /// The wait has resolved or been dropped, and is in no queue.
    pub(crate) fn end(&self) {
        self.begun.set(false);
        self.slot.take().into_iter().for_each(close);
    }
}

fn close(slot: &'static Slot) {
    let (standing, facts) = (Standing(slot.standing.get()), Facts(slot.facts.get()));
    // Only joining a queue changes the standing that it began with.
    if standing != Standing::out_since(slot.since.get(), false) && Switch::Profile.is_on() {
        slot.entry().inspect(totals::count_wait);
    }
    if let Some(time) = standing.woken_at() {
        // A hold that follows the wait began no sooner than this.
        clock::catch_up(time);
    } else if facts.access().is_lock()
        && facts.has(Facts::POLLED)
        && let Some((entry, &handle)) = slot.entry().zip(slot.handle.get())
    {
        misses::gave_up(entry, handle);
    }
    let post = slot.post.get();
    table::give_back(slot);
    post.inspect(|post| post.leave());
}
