//! All slots, and the lists of free ones.
//!
//! Each thread keeps a few free slots, so taking and returning one is no atomic operation. The table
//! grows to the most that were ever in use at once, up to a limit.

use super::context::lock;
use super::slot::{Record, Slot};
use std::cell::Cell;
use std::sync::Mutex;

const CHUNK: usize = 1024;
const MAX_CHUNKS: usize = 512;
pub(super) const MAX_SLOTS: usize = MAX_CHUNKS * CHUNK;
/// How many slots a thread fetches or returns at once. It keeps twice as many at most.
const BATCH: usize = 16;

/// Most programs need no more, and so never allocate.
static FIRST_CHUNK: [Slot; CHUNK] = [const { Slot::new() }; CHUNK];
static POOL: Mutex<Pool> = Mutex::new(Pool { free: None, used: 0, more: Vec::new(), missed: 0 });

struct Pool {
    free: Option<&'static Slot>,
    /// How many slots have ever been handed out.
    used: usize,
    more: Vec<&'static [Slot]>,
    missed: u64,
}

impl Pool {
    fn take(&mut self) -> Option<&'static Slot> {
        if let Some(slot) = self.free {
            self.free = slot.next.get();
            return Some(slot);
        }
        let (chunk, index) = (self.used / CHUNK, self.used % CHUNK);
        if chunk == MAX_CHUNKS {
            return None;
        } else if chunk > self.more.len() {
            self.more.push(Vec::leak((0..CHUNK).map(|_| Slot::new()).collect()));
        }
        self.used += 1;
        Some(chunk.checked_sub(1).map_or(&FIRST_CHUNK[index], |chunk| &self.more[chunk][index]))
    }

    fn put(&mut self, slot: &'static Slot) {
        slot.next.set(self.free.replace(slot));
    }
}

/// A thread's free slots.
struct Cache {
    free: Cell<Option<&'static Slot>>,
    /// How many more it may keep. This is 0 until the thread is sure to return them as it exits.
    room: Cell<usize>,
}

struct ReturnAtExit;

thread_local! {
    static CACHE: Cache = const { Cache { free: Cell::new(None), room: Cell::new(0) } };
    static AT_EXIT: ReturnAtExit = const { ReturnAtExit };
}

impl Cache {
    #[inline(always)]
    fn pop(&self) -> Option<&'static Slot> {
        let slot = self.free.get()?;
        self.free.set(slot.next.get());
        self.room.set(self.room.get() + 1);
        Some(slot)
    }

    #[inline(always)]
    fn push(&self, slot: &'static Slot) {
        slot.next.set(self.free.replace(Some(slot)));
        self.room.set(self.room.get() - 1);
    }

    /// Leaves the cache half full, or empty if the thread is exiting.
    fn level(&self, pool: &mut Pool, exiting: bool) {
        std::iter::from_fn(|| self.pop()).for_each(|slot| pool.put(slot));
        self.room.set(if exiting { 0 } else { 2 * BATCH });
        let wanted = self.room.get() / 2;
        std::iter::from_fn(|| pool.take()).take(wanted).for_each(|slot| self.push(slot));
    }
}

impl Drop for ReturnAtExit {
    fn drop(&mut self) {
        CACHE.with(|cache| cache.level(&mut lock(&POOL), true));
    }
}

/// A free slot, unless the table is full.
#[inline(always)]
pub(super) fn take() -> Option<&'static Slot> {
    CACHE.with(Cache::pop).or_else(take_from_pool)
}

#[cold]
fn take_from_pool() -> Option<&'static Slot> {
    // A thread's first record comes here. This is the one call from a record up to its readers.
    crate::diagnostics::environment::obey_once();
    super::post::enter().inspect(|post| post.leave());
    with_pool(|pool| {
        let slot = pool.take();
        pool.missed += u64::from(slot.is_none());
        slot
    })
}

/// Closes a slot that is in use, and frees it.
#[inline(always)]
pub(super) fn give_back(slot: &'static Slot) {
    slot.close();
    CACHE.with(
        #[inline(always)]
        |cache| if cache.room.get() > 0 { cache.push(slot) } else { give_to_pool(slot) },
    );
}

#[cold]
fn give_to_pool(slot: &'static Slot) {
    with_pool(|pool| pool.put(slot));
}

fn with_pool<R>(f: impl FnOnce(&mut Pool) -> R) -> R {
    let exiting = AT_EXIT.try_with(|_| ()).is_err();
    let mut pool = lock(&POOL);
    let result = f(&mut pool);
    CACHE.with(|cache| cache.level(&mut pool, exiting));
    result
}

/// Reads every slot that is in use, one after another.
pub(crate) fn scan() -> impl Iterator<Item = Record> {
    let pool = lock(&POOL);
    let slots = FIRST_CHUNK.iter().chain(pool.more.clone().into_iter().flatten());
    slots.take(pool.used).filter_map(Slot::read)
}

/// How many waits and holds have found the table full.
pub(crate) fn missed() -> u64 {
    lock(&POOL).missed
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::thread;

    fn opened() -> Option<&'static Slot> {
        take().inspect(|slot| slot.open(|| ()))
    }

    /// One test, since there is one table.
    #[test]
    fn slots_come_back_from_any_thread_and_the_table_has_a_limit() {
        for _ in 0..200 {
            let ours: Vec<_> = (0..3 * BATCH).filter_map(|_| opened()).collect();
            let theirs = || ours.into_iter().chain(opened()).for_each(give_back);
            thread::spawn(theirs).join().unwrap();
        }
        assert!(lock(&POOL).used < CHUNK);

        let all: Vec<_> = std::iter::from_fn(opened).collect();
        assert!(all.len() <= MAX_SLOTS && missed() > 0);
        let mutex = crate::Mutex::new(());
        drop(mutex.blocking_lock());
        assert!(!mutex.is_locked());
        all.into_iter().for_each(give_back);
        give_back(opened().unwrap());
    }
}
