//! Getting a woken task out of tokio's LIFO slot.
//!
//! Tokio keeps the task that was woken last on the waker's own worker, where no other worker can
//! take it. It runs only once the waker is pending, however long that goes on computing. There are
//! three ways out, all of which are used only beside other workers:
//!
//! - Wake another waiter after it: [`Locked::after_hand_off`](super::Locked::after_hand_off).
//! - Spawn an empty task after it: [`after_lone_hand_off`].
//! - Yield, so that another worker takes the waker: [`YieldAfterWake`].

use super::clock::Timestamp;
use super::scheduler::{Background, has_budget, has_other_workers, is_unconstrained};
use crate::backend;
use std::cell::Cell;
use std::task::{Context, Poll};

/// A hand-off that takes this long has waited for its releaser's work. Another worker would have
/// woken up sooner.
const SLOW_NANOS: u32 = 50_000;
/// How many hand-offs go to another worker after a slow one, before the next is timed again.
/// Row: "Mutex hand-off, the releaser computes for 1 ms".
const PUSHES: u8 = 31;

thread_local! {
    /// The node of the waiter in this worker's slot, and since when it has had its lock.
    static HANDED: Cell<Option<(usize, Timestamp)>> = const { Cell::new(None) };
    static PUSHES_LEFT: Cell<u8> = const { Cell::new(0) };
}

/// Follows the wake-up of a waiter that has been handed a lock, and has nobody behind it.
pub(super) fn after_lone_hand_off(node: usize) {
    let Some(left) = PUSHES_LEFT.get().checked_sub(1) else {
        return HANDED.set(Timestamp::now().map(|now| (node, now)));
    };
    PUSHES_LEFT.set(left);
    Background::current().into_iter().for_each(Background::spawn_nothing);
}

/// Notes that the owner of `node` is running again.
#[inline]
pub(super) fn note_resumed(node: usize) {
    if let Some((_, since)) = HANDED.get().filter(|&(handed, _)| handed == node) {
        HANDED.set(None);
        if Timestamp::now().is_some_and(|now| now.nanos_since(since) >= SLOW_NANOS) {
            PUSHES_LEFT.set(PUSHES);
        }
    }
}

/// At most `2^MAX_DOUBLINGS - 1` wake-ups pass between two tries.
const MAX_DOUBLINGS: u8 = 10;

/// For tasks that only ever wake each other, and would take turns on one core.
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
    /// The task yields after this many more operations.
    Due(usize),
    /// It has yielded on this processor.
    Yielded(usize),
}

impl YieldAfterWake {
    /// Notes that the task has woken another, and should yield after `operations` more.
    pub(crate) fn woke(&mut self, operations: usize) {
        match (self.state, self.skips) {
            (State::Idle, 0) => self.state = State::Due(operations),
            (State::Idle, _) => self.skips -= 1,
            _ => {}
        }
    }

    /// Yields if that is due. Each operation calls it before it takes anything.
    #[inline(always)]
    pub(crate) fn poll(&mut self, cx: &Context<'_>) -> Poll<()> {
        match &mut self.state {
            State::Idle => {}
            State::Due(operations @ 1..) => *operations -= 1,
            _ => return self.poll_due(cx),
        }
        Poll::Ready(())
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
            State::Due(_) if has_other_workers() && !(has_budget() && is_unconstrained()) => {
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
