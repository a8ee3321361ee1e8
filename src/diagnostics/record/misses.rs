//! What has happened at a primitive and left no wait behind: a waiter that gave up on a lock, or a
//! `notify_waiters` that woke nobody.
//!
//! Primitives share the rows of a fixed table, each of which keeps the latest.

use super::context::{ThreadState, lock};
use super::entry::{Access, Entry, Facts, Site};
use super::label::Label;
use super::{clock, runtime};
use std::sync::Mutex;

const ROWS: usize = 1024;

static MISSES: [Mutex<Option<Miss>>; ROWS] = [const { Mutex::new(None) }; ROWS];

#[derive(Clone, Copy)]
pub(crate) struct Miss {
    pub(crate) entry: Entry,
    /// As in [`Progress`](super::Progress).
    pub(crate) handle: fn() -> &'static str,
    pub(crate) at: u64,
}

/// A runtime that shuts down cancels all of its waits, which says nothing of their locks. Its threads
/// end next, and take those misses back.
struct RetractAtExit(u64);

impl Drop for RetractAtExit {
    fn drop(&mut self) {
        for row in &MISSES {
            lock(row).take_if(|Miss { entry, .. }| {
                entry.access().is_lock() && entry.thread.number() == self.0
            });
        }
    }
}

thread_local!(static AT_EXIT: RetractAtExit = RetractAtExit(ThreadState::current().number()));

pub(super) fn gave_up(entry: Entry, handle: fn() -> &'static str) {
    if entry.task != 0 && !entry.thread.blocks() {
        let _ = AT_EXIT.try_with(|_| ());
    }
    note(Entry { thread: ThreadState::current(), ..entry }, handle);
}

fn note(entry: Entry, handle: fn() -> &'static str) {
    let at = clock::now();
    *lock(&MISSES[entry.lock.number() as usize % ROWS]) = Some(Miss { entry, handle, at });
}

/// The latest miss at the primitive with this number.
pub(crate) fn last_miss(number: u64) -> Option<Miss> {
    lock(&MISSES[number as usize % ROWS]).filter(|miss| miss.entry.lock.number() == number)
}

impl Label {
    /// The caller has signalled all waiters, and there were none.
    #[track_caller]
    pub(crate) fn woke_nobody(&self, name: &'static &'static str) {
        if crate::backend::is_native() {
            let entry = Entry {
                facts: Facts::new(Access::Event, 0, 1),
                lock: self.tag(),
                site: Site::here(name),
                task: runtime::task_id(),
                thread: ThreadState::current(),
                waker: 0,
                future: 0,
                since: 0,
            };
            note(entry, || "");
        }
    }
}
