//! Getting a woken task out of tokio's LIFO slot.
//!
//! Tokio keeps the task that was woken last on the waker's own worker, where no other worker can
//! take it. It runs only once the waker is pending, however long that goes on computing. Beside
//! other workers, a *push* gets it out: an idle task is woken after it, and takes the slot.

use super::clock::Timestamp;
use std::cell::Cell;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

/// A hand-off that takes this long has waited for its releaser's work, which costs more than an
/// extra wake-up. Rows: "Mutex, 64 tasks in a queue" and "Mutex, 64 tasks, work 10 in and 100 out".
const SLOW_NANOS: u32 = 600;
/// The same with nobody behind, where a push costs a system call. Rows: "Mutex hand-off, the
/// releaser computes for 1 ms", "Channel of 4, 1 to 1, work 1,000 at each end", and the pipelines
/// with few buffers.
const SLOW_ALONE_NANOS: u32 = 3_000;
/// One hand-off in this many is timed.
const SAMPLING: u8 = 4;

/// A hand-off to the task in this worker's slot.
#[derive(Clone, Copy)]
struct Timed {
    node: usize,
    slow_from: Timestamp,
}

thread_local! {
    static TIMED: Cell<Option<Timed>> = const { Cell::new(None) };
    static UNTIMED: Cell<u8> = const { Cell::new(0) };
}

/// How many more of one lock's hand-offs push the new holder to where another worker can take it.
/// It affects speed only, so racing updates may be lost.
pub(super) struct Pushes(AtomicU8);

impl Pushes {
    pub(super) const fn new() -> Self {
        Self(AtomicU8::new(0))
    }

    pub(super) fn start(&self) {
        self.0.store(u8::MAX, Relaxed);
    }

    /// Whether to push after this hand-off. If not, it may time it. `node` is the woken waiter's.
    pub(super) fn is_due(&self, node: usize, alone: bool) -> bool {
        if let Some(left) = self.0.load(Relaxed).checked_sub(1) {
            self.0.store(left, Relaxed);
            return true;
        }
        let slow = if alone { SLOW_ALONE_NANOS } else { SLOW_NANOS };
        let is_sample = UNTIMED.replace((UNTIMED.get() + 1) % SAMPLING) == 0;
        let now = is_sample.then(Timestamp::now).flatten();
        TIMED.set(now.map(|now| Timed { node, slow_from: now.after(slow) }));
        false
    }

    /// Notes that the owner of `node` is running again.
    #[inline]
    pub(super) fn note_resumed(&self, node: usize) {
        if let Some(timed) = TIMED.get().filter(|timed| timed.node == node) {
            TIMED.set(None);
            if Timestamp::now().is_some_and(|now| now >= timed.slow_from) {
                self.start();
            }
        }
    }
}
