//! Getting a woken task out of tokio's LIFO slot.
//!
//! Tokio keeps the task that was woken last on the waker's own worker, where no other worker can
//! take it. It runs only once the waker is pending, however long that goes on computing. There are
//! two ways out, which are used only beside other workers:
//!
//! - Wake the next waiter or an idle task after it, which takes the slot: [`Pushes`].
//! - Yield, so that another worker takes the waker: [`YieldAfterWake`].

use super::clock::Timestamp;
use super::scheduler::{has_budget, has_other_workers, is_unconstrained, wake_idle_task};
use crate::backend;
use std::cell::Cell;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::task::{Context, Poll};

/// A hand-off that takes this long has waited for its releaser's work, which costs more than an
/// extra wake-up. Rows: "Mutex, 64 tasks in a queue" and "Mutex, 64 tasks, work 10 in and 100 out".
const SLOW_NANOS: u32 = 400;
/// The same with nobody behind, where a push costs a system call. Rows: "Mutex hand-off, the
/// releaser computes for 1 ms" and "Channel of 4, 1 to 1, work 1,000 at each end".
const SLOW_ALONE_NANOS: u32 = 3_000;
/// One hand-off in this many is timed. Tokio passes its slot by in every fourth, so this is odd.
const SAMPLING: u8 = 7;
/// The count of pushes once the last timed hand-off was slow. One alone may be an interrupt's doing.
const SUSPECT: u8 = 1;

/// A hand-off to the task in this worker's slot.
#[derive(Clone, Copy)]
struct Timed {
    node: usize,
    slow_from: Timestamp,
    /// Known once anyone on this worker waits or resumes, which ends the releaser's work.
    was_slow: Option<bool>,
}

thread_local! {
    static TIMED: Cell<Option<Timed>> = const { Cell::new(None) };
    static UNTIMED: Cell<u8> = const { Cell::new(0) };
}

/// How many more of one queue's hand-offs push the woken task to where another worker can take it.
/// It affects speed only, so racing updates may be lost.
pub(super) struct Pushes(AtomicU8);

impl Pushes {
    pub(super) const fn new() -> Self {
        Self(AtomicU8::new(0))
    }

    /// Counts a push that the caller makes itself, if one is due.
    pub(super) fn take(&self) -> bool {
        let left = self.0.load(Relaxed);
        (left > SUSPECT).then(|| self.0.store(left - 1, Relaxed)).is_some()
    }

    /// Pushes the task that owns `node` and has just been woken, or may time its wait.
    pub(super) fn after_wake(&self, node: usize, alone: bool) {
        if self.take() {
            return wake_idle_task();
        }
        let slow = if alone { SLOW_ALONE_NANOS } else { SLOW_NANOS };
        let is_sample =
            self.0.load(Relaxed) == SUSPECT || UNTIMED.replace((UNTIMED.get() + 1) % SAMPLING) == 0;
        let now = is_sample.then(Timestamp::now).flatten();
        TIMED.set(now.map(|now| Timed { node, slow_from: now.after(slow), was_slow: None }));
    }

    /// Notes that the owner of `node` is about to wait, or has been woken.
    #[inline]
    pub(super) fn note_running(&self, node: usize) {
        if let Some(timed) = TIMED.take() {
            self.judge(timed, node);
        }
    }

    #[cold]
    fn judge(&self, timed: Timed, node: usize) {
        let is_late = || Timestamp::now().is_some_and(|now| now >= timed.slow_from);
        match (timed.was_slow.unwrap_or_else(is_late), self.0.load(Relaxed)) {
            (slow, _) if node != timed.node => {
                TIMED.set(Some(Timed { was_slow: Some(slow), ..timed }))
            }
            (true, 0) => self.0.store(SUSPECT, Relaxed),
            (true, _) => self.0.store(u8::MAX, Relaxed),
            (false, _) => self.0.store(0, Relaxed),
        }
    }
}

/// At most `2^MAX_DOUBLINGS - 1` wake-ups pass between two tries.
const MAX_DOUBLINGS: u8 = 10;

/// For stages that only ever wake each other, and would take turns on one core. Unlike a push, which
/// may have to spawn its idle task, it never allocates.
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
