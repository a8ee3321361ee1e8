//! The place of one entry, which its owner writes and any thread reads.
//!
//! `version` is odd while the slot is in use, and counts up at each end of that. The owner's
//! `Release` store of an odd version pairs with a reader's `Acquire` load. The `Release` fence before
//! the next owner's writes pairs with the reader's `Acquire` fence, so a reader that has seen any of
//! them finds the version changed.

use super::context::ThreadState;
use super::entry::{Entry, Facts, Progress, Site, Standing, Tag};
use super::post::Post;
use std::panic::Location;
use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicPtr, AtomicU64, fence};

/// An `Option<&'static T>` that threads may share.
pub(super) struct AtomicRef<T>(AtomicPtr<T>);

impl<T: Sync> AtomicRef<T> {
    const fn none() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    #[inline(always)]
    pub(super) fn set(&self, value: Option<&'static T>) {
        self.0.store(value.map_or(ptr::null(), ptr::from_ref).cast_mut(), Release);
    }

    #[inline(always)]
    pub(super) fn get(&self) -> Option<&'static T> {
        // SAFETY: only `set` stores, and its `Release` pairs with this `Acquire`.
        unsafe { self.0.load(Acquire).as_ref() }
    }
}

/// The name of `T`, in one word.
#[inline(always)]
pub(super) fn type_name<T>() -> &'static fn() -> &'static str {
    const { &(std::any::type_name::<T> as fn() -> &'static str) }
}

/// A word that orders nothing.
pub(super) struct Word(AtomicU64);

impl Word {
    const fn zero() -> Self {
        Self(AtomicU64::new(0))
    }

    #[inline(always)]
    pub(super) fn set(&self, value: u64) {
        self.0.store(value, Relaxed);
    }

    /// Like `set`, for a word that seldom changes and that several threads write.
    #[inline(always)]
    pub(super) fn update(&self, value: u64) {
        if self.get() != value {
            self.set(value);
        }
    }

    #[inline(always)]
    pub(super) fn add(&self, change: i64) {
        self.0.fetch_add(change as u64, Relaxed);
    }

    #[inline(always)]
    pub(super) fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

/// The fields are those of [`Entry`] and [`Progress`].
#[repr(align(128))]
pub(super) struct Slot {
    version: AtomicU64,
    /// The next in a list of free slots.
    pub(super) next: AtomicRef<Slot>,
    pub(super) facts: Word,
    lock: Word,
    name: AtomicRef<&'static str>,
    location: AtomicRef<Location<'static>>,
    pub(super) task: Word,
    pub(super) thread: Word,
    pub(super) waker: Word,
    future: Word,
    pub(super) since: Word,
    pub(super) handle: AtomicRef<fn() -> &'static str>,
    pub(super) limit: Word,
    pub(super) polled: Word,
    pub(super) standing: Word,
    /// The post that a wait has entered.
    pub(super) post: AtomicRef<Post>,
}

/// A slot's address and version, which no other wait or hold ever has.
pub(crate) type Key = (usize, u64);

/// What a slot held at one moment.
#[derive(Clone, Copy)]
pub(crate) struct Record {
    pub(crate) key: Key,
    pub(crate) entry: Entry,
    /// `None` for a hold.
    pub(crate) progress: Option<Progress>,
}

impl Slot {
    pub(super) const fn new() -> Self {
        Self {
            version: AtomicU64::new(0),
            next: AtomicRef::none(),
            facts: Word::zero(),
            lock: Word::zero(),
            name: AtomicRef::none(),
            location: AtomicRef::none(),
            task: Word::zero(),
            thread: Word::zero(),
            waker: Word::zero(),
            future: Word::zero(),
            since: Word::zero(),
            handle: AtomicRef::none(),
            limit: Word::zero(),
            polled: Word::zero(),
            standing: Word::zero(),
            post: AtomicRef::none(),
        }
    }

    /// Puts a free slot in use, with whatever `write` stores.
    #[inline(always)]
    pub(super) fn open(&self, write: impl FnOnce()) {
        fence(Release);
        write();
        self.version.store(self.version.load(Relaxed) + 1, Release);
    }

    #[inline(always)]
    pub(super) fn close(&self) {
        self.version.store(self.version.load(Relaxed) + 1, Relaxed);
    }

    #[inline(always)]
    pub(super) fn write(&self, entry: &Entry) {
        self.facts.set(entry.facts.0);
        self.lock.set(entry.lock.0);
        self.name.set(Some(entry.site.name));
        self.location.set(Some(entry.site.location));
        self.task.set(entry.task);
        self.thread.set(entry.thread.0);
        self.waker.set(entry.waker);
        self.future.set(entry.future);
        self.since.set(entry.since);
    }

    /// For the owner, or inside `read`.
    pub(super) fn entry(&self) -> Option<Entry> {
        Some(Entry {
            facts: Facts(self.facts.get()),
            lock: Tag(self.lock.get()),
            site: Site { name: self.name.get()?, location: self.location.get()? },
            task: self.task.get(),
            thread: ThreadState(self.thread.get()),
            waker: self.waker.get(),
            future: self.future.get(),
            since: self.since.get(),
        })
    }

    /// `None` if the slot is free, or changed hands meanwhile.
    pub(super) fn read(&self) -> Option<Record> {
        let version = Some(self.version.load(Acquire)).filter(|version| version % 2 == 1)?;
        let entry = self.entry()?;
        let progress =
            self.handle.get().filter(|_| entry.facts.has(Facts::WAIT | Facts::CHANNEL)).map(
                |&handle| Progress {
                    handle,
                    limit: self.limit.get(),
                    polled: self.polled.get(),
                    standing: Standing(self.standing.get()),
                },
            );
        fence(Acquire);
        let key = (ptr::from_ref(self).addr(), version);
        (self.version.load(Relaxed) == version).then_some(Record { key, entry, progress })
    }
}
