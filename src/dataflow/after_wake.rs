//! Letting a stage run beside the neighbour that it has woken.
//!
//! Tokio keeps the task that was woken last on the waker's own worker, where no other worker can
//! take it. Stages that only ever wake each other would take turns on one core, so the waker yields,
//! and another worker takes it. Row: "Pipeline of 3 stages, 256 buffers".

use crate::backend;
use crate::wait::scheduler::{has_other_workers, is_unconstrained};
use std::task::{Context, Poll};

/// At most `2^MAX_DOUBLINGS - 1` wake-ups pass between two tries.
const MAX_DOUBLINGS: u8 = 10;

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
            State::Due if has_other_workers() && !is_unconstrained() => {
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
