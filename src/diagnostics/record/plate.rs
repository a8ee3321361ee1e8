//! The record of a channel: its name, its senders, and who receives from it.
//!
//! It has a slot for as long as the channel lives, whose fields are used like this:
//!
//! | Field | Holds |
//! |---|---|
//! | `site`, `handle` | the kind of channel, the line that made it, and its item type |
//! | `task`, `thread`, `waker`, `since` | who last received, and a stamp; all 0 before that |
//! | `limit` | how many senders there are |
//! | `polled` | when a sender last woke the receiver |

use super::context::ThreadState;
use super::entry::{Access, Entry, Facts, Site};
use super::label::{Label, Want};
use super::slot::{Slot, type_name};
use super::{clock, runtime, table};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::task::Waker;

/// How many channels have a slot. They leave half of the table to waits and holds.
static LIVE: AtomicUsize = AtomicUsize::new(0);

/// The channel on which each task last sent, above the task's own bits. Tasks share rows.
static LAST_SENT: [AtomicU64; ROWS as usize] = [const { AtomicU64::new(0) }; ROWS as usize];
const ROWS: u64 = 4096;
const TASK_BITS: u32 = 16;

pub(crate) struct Plate {
    label: Label,
    slot: Option<&'static Slot>,
}

impl Plate {
    /// A channel of `T`s with one sender.
    #[track_caller]
    pub(crate) fn new<T>(kind: &'static &'static str) -> Self {
        Self::at(Site::here(kind), type_name::<T>())
    }

    fn at(site: Site, item: &'static fn() -> &'static str) -> Self {
        let (label, has_room) = (Label::new(), LIVE.fetch_add(1, Relaxed) < table::MAX_SLOTS / 2);
        let slot = (has_room && crate::backend::is_native()).then(table::take).flatten();
        if let Some(slot) = slot {
            slot.open(|| {
                slot.write(&Entry {
                    facts: Facts::new(Access::Event, 0, 1).with(Facts::CHANNEL, true),
                    lock: label.tag(),
                    site,
                    task: 0,
                    thread: ThreadState(0),
                    waker: 0,
                    future: 0,
                    since: 0,
                });
                slot.handle.set(Some(item));
                slot.limit.set(1);
                slot.polled.set(0);
            });
        }
        Self { label, slot }
    }

    /// For a channel whose value can be locked, and for waits on either end's close.
    #[inline(always)]
    pub(crate) fn label(&self) -> &Label {
        &self.label
    }

    pub(crate) fn site(&self) -> Option<Site> {
        Some(self.slot?.entry()?.site)
    }

    /// A wait to receive.
    #[inline(always)]
    pub(crate) fn item(&self) -> Want<'_> {
        self.label.event().flagged(Facts::RECEIVES)
    }

    /// A wait to send.
    #[inline(always)]
    pub(crate) fn room(&self) -> Want<'_> {
        self.label.event().flagged(Facts::SENDS)
    }

    #[inline]
    pub(crate) fn count_senders(&self, change: i64) {
        self.slot.inspect(|slot| slot.limit.add(change));
    }

    /// The caller has sent an item.
    #[inline]
    pub(crate) fn sent(&self) {
        if self.slot.is_some() {
            let (row, task) = Asker::here().row();
            let sent = self.label.tag().number() << TASK_BITS | task;
            // Looking first keeps the cache line shared.
            if row.load(Relaxed) != sent {
                row.store(sent, Relaxed);
            }
        }
    }

    /// A sender wakes the receiver.
    #[inline]
    pub(crate) fn woke(&self) {
        self.slot.inspect(|slot| slot.polled.set(clock::now()));
    }

    /// The caller receives, or tries to, in a poll with `waker` if it has one.
    #[inline]
    pub(crate) fn received(&self, waker: Option<&Waker>) {
        if let Some(slot) = self.slot {
            let task = runtime::task_id();
            slot.task.update(task);
            slot.thread.update(ThreadState::current().0);
            slot.waker.update(waker.map_or(0, |waker| waker.data().addr() as u64));
            slot.since.update(clock::stamp());
        }
    }
}

impl Drop for Plate {
    fn drop(&mut self) {
        self.slot.into_iter().for_each(table::give_back);
        LIVE.fetch_sub(1, Relaxed);
    }
}

/// The task or thread that made a `oneshot`. If it goes on to wait for the value, that is likely to
/// be the reply to what it last sent.
pub(crate) struct Asker(u64);

impl Asker {
    #[inline]
    pub(crate) fn here() -> Self {
        match runtime::task_id() {
            0 => Self(!ThreadState::current().number()),
            task => Self(task),
        }
    }

    #[inline]
    fn row(&self) -> (&'static AtomicU64, u64) {
        (&LAST_SENT[(self.0 % ROWS) as usize], self.0 / ROWS % (1 << TASK_BITS))
    }

    /// The caller's wait for the value.
    pub(crate) fn reply(&self) -> Want<'static> {
        let (row, task) = self.row();
        let sent = row.load(Relaxed);
        let has_asked = Self::here().0 == self.0 && sent % (1 << TASK_BITS) == task;
        Want::reply_from(if has_asked { sent >> TASK_BITS } else { 0 })
    }
}
