//! Getting a woken task out of tokio's LIFO slot.
//!
//! Tokio keeps the task that was woken last on the waker's own worker, where no other worker can
//! take it. It runs only once the waker is pending, however long that goes on computing. There are
//! two ways out, which are used only beside other workers:
//!
//! - Wake an idle task after it, which takes the slot: [`Pushes`].
//! - Yield, so that another worker takes the waker: [`YieldAfterWake`].

use super::clock::Timestamp;
use super::scheduler::{has_budget, has_other_workers, is_unconstrained};
use crate::backend;
use std::cell::Cell;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::task::{Context, Poll};

/// A hand-off that takes this long has waited for its releaser's work, which costs more than an
/// extra wake-up. Rows: "Mutex, 64 tasks in a queue" and "Mutex, 64 tasks, work 10 in and 100 out".
const SLOW_NANOS: u32 = 600;
/// The same with nobody behind, where a push costs a system call. Rows: "Mutex hand-off, the
/// releaser computes for 1 ms" and "Channel of 4, 1 to 1, work 1,000 at each end".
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

    /// Whether to push after this hand-off. If not, it may time it. `node` is the woken waiter's.
    pub(super) fn is_due(&self, node: usize, alone: bool) -> bool {
        if let Some(left) = self.0.load(Relaxed).checked_sub(1) {
            self.0.store(left, Relaxed);
            return true;
        }
        if UNTIMED.replace((UNTIMED.get() + 1) % SAMPLING) == 0 {
            let slow = if alone { SLOW_ALONE_NANOS } else { SLOW_NANOS };
            TIMED.set(Timestamp::now().map(|now| Timed { node, slow_from: now.after(slow) }));
        }
        false
    }

    /// Notes that the owner of `node` is running again.
    #[inline]
    pub(super) fn note_resumed(&self, node: usize) {
        if let Some(timed) = TIMED.get().filter(|timed| timed.node == node) {
            TIMED.set(None);
            if Timestamp::now().is_some_and(|now| now >= timed.slow_from) {
                self.0.store(u8::MAX, Relaxed);
            }
        }
    }
}

/// At most `2^MAX_DOUBLINGS - 1` wake-ups pass between two tries.
const MAX_DOUBLINGS: u8 = 10;

/// For tasks that only ever wake each other, and would take turns on one core.
///
/// Row: "Pipeline of 3 stages, 256 buffers".
///
/// The yield costs a system call, and gains nothing if the other task finishes before another
/// worker arrives. A task that comes back on the same worker therefore lets twice as many wake-ups
/// pass before it tries again.
#[derive(Default)]
pub(crate) struct YieldAfterWake {
    state: State,
    /// Wake-ups to let pass.
    skips: u16,
    doublings: u8,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum State {
    #[default]
    Idle,
    Due,
    /// It has yielded on this processor.
    Yielded(usize),
}

impl YieldAfterWake {
    /// Notes that the task has woken another, and should yield before its next operation.
    pub(crate) fn woke(&mut self) {
        match (self.state, self.skips) {
            (State::Idle, 0) => self.state = State::Due,
            (State::Idle, _) => self.skips -= 1,
            _ => {}
        }
    }

    /// Yields if that is due. Each operation calls it before it takes anything.
    #[inline(always)]
    pub(crate) fn poll(&mut self, cx: &Context<'_>) -> Poll<()> {
        if self.state == State::Idle { Poll::Ready(()) } else { self.poll_due(cx) }
    }

    /// The task is about to park, which frees its worker anyway.
    #[inline]
    pub(crate) fn cancel(&mut self) {
        self.state = State::Idle;
    }

    #[cold]
    fn poll_due(&mut self, cx: &Context<'_>) -> Poll<()> {
        let here = backend::processor_index();
        self.doublings = match std::mem::take(&mut self.state) {
            State::Due if has_other_workers() && !(has_budget() && is_unconstrained()) => {
                self.state = State::Yielded(here);
                cx.waker().wake_by_ref();
                return Poll::Pending;
            }
            State::Yielded(there) if there != here => self.doublings / 2,
            _ => MAX_DOUBLINGS.min(self.doublings + 1),
        };
        self.skips = (1 << self.doublings) - 1;
        Poll::Ready(())
    }
}
