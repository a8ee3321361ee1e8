//! What a thread knows about itself: its number, and whether it blocks.

use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, Thread};

const BLOCKS: u64 = 1;
const HAS_TIMEOUT: u64 = 2;
const NUMBER: u64 = 4;

/// How many of the latest threads are known by name.
const NAMES: usize = 1024;

static THREADS: Mutex<[Option<(u64, Thread)>; NAMES]> = Mutex::new([const { None }; NAMES]);

thread_local!(static STATE: Cell<u64> = const { Cell::new(0) });

/// Takes one of this feature's own locks. No user code runs under them.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A thread, and what it was doing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct ThreadState(pub(super) u64);

impl ThreadState {
    #[inline]
    pub(crate) fn current() -> Self {
        let state = STATE.get();
        if state < NUMBER { Self::renumber() } else { Self(state) }
    }

    /// Gives this thread a number that no record has yet.
    #[cold]
    pub(crate) fn renumber() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        let number = NEXT.fetch_add(1, Relaxed);
        lock(&THREADS)[number as usize % NAMES] = Some((number, thread::current()));
        STATE.set(number * NUMBER + STATE.get() % NUMBER);
        Self(STATE.get())
    }

    pub(crate) fn number(self) -> u64 {
        self.0 / NUMBER
    }

    pub(crate) fn thread(self) -> Option<Thread> {
        let known = lock(&THREADS)[self.number() as usize % NAMES].clone();
        known.filter(|(number, _)| *number == self.number()).map(|(_, thread)| thread)
    }

    /// Whether it is inside a `blocking_` call.
    pub(crate) fn blocks(self) -> bool {
        self.0 & BLOCKS != 0
    }

    pub(crate) fn has_timeout(self) -> bool {
        self.0 & HAS_TIMEOUT != 0
    }
}

/// Says that this thread is inside a `blocking_` call, until it is dropped.
pub(crate) struct Blocking {
    before: u64,
}

impl Blocking {
    #[inline]
    pub(crate) fn enter(has_timeout: bool) -> Self {
        Self { before: Self::replace(if has_timeout { BLOCKS | HAS_TIMEOUT } else { BLOCKS }) }
    }

    /// The processors of a simulated machine share a thread, and leave it alone.
    #[inline]
    fn replace(flags: u64) -> u64 {
        let state = STATE.get();
        if crate::backend::is_native() {
            STATE.set(state - state % NUMBER + flags);
        }
        state % NUMBER
    }
}

impl Drop for Blocking {
    #[inline]
    fn drop(&mut self) {
        Self::replace(self.before);
    }
}
