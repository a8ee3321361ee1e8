//! The progress of one send or receive: the budget, then the fast path, then the wait.

use super::line::Standing;
use super::retry::{Need, Retry};
use super::ring::Ring;
use crate::backend;
use crate::wait::{Handle, Wait, budget, polled_after_completion};
use std::mem::MaybeUninit;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Fresh,
    Yielded,
    Waiting,
    Done,
}

/// One operation, whose fast path runs between `poll_start` and `poll_wait`.
///
/// An operation that does not wait touches only `stage`, even as it is made and dropped.
pub(super) struct Turn<H: Handle<Raw = Ring<T>>, T, N: Need<T>> {
    stage: Stage,
    /// Set and pinned while the stage is `Waiting`.
    wait: MaybeUninit<Wait<H, Retry<T, N>>>,
}

impl<H: Handle<Raw = Ring<T>>, T, N: Need<T>> Turn<H, T, N> {
    #[inline]
    pub(super) fn new() -> Self {
        // A struct literal would be a constant, which the compiler writes out in full each time.
        let mut turn = MaybeUninit::<Self>::uninit();
        // SAFETY: `stage` is the only field that has to be initialized.
        unsafe {
            (&raw mut (*turn.as_mut_ptr()).stage).write(Stage::Fresh);
            turn.assume_init()
        }
    }

    /// Charges the budget, once. Resolves to whether the fast path is due, and then counts the
    /// operation as complete unless `poll_wait` follows.
    #[inline(always)]
    pub(super) fn poll_start(self: Pin<&mut Self>, cx: &Context<'_>) -> Poll<bool> {
        backend::stop_point();
        // SAFETY: nothing below moves the wait.
        let stage = unsafe { &mut self.get_unchecked_mut().stage };
        if *stage == Stage::Fresh && budget::charge() {
            *stage = Stage::Done;
            return Poll::Ready(true);
        }
        start_late(stage, cx)
    }

    /// Waits in line. `ring`, `need` and `standing` count on the first call only.
    #[inline]
    pub(super) fn poll_wait(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        ring: impl FnOnce() -> H,
        need: N,
        standing: Standing,
    ) -> Poll<N::Outcome> {
        // SAFETY: nothing below moves the wait.
        let this = unsafe { self.get_unchecked_mut() };
        if this.stage != Stage::Waiting {
            this.wait.write(Wait::new(ring(), Retry::new(need, standing)));
            this.stage = Stage::Waiting;
        }
        // SAFETY: the stage is `Waiting`.
        let wait = unsafe { Pin::new_unchecked(this.wait.assume_init_mut()) };
        let (_, outcome) = ready!(wait.poll(cx));
        this.stage = Stage::Done;
        // SAFETY: the stage was `Waiting` until now.
        unsafe { this.wait.assume_init_drop() };
        Poll::Ready(outcome)
    }

    /// Lets a stream or sink begin its next operation, if the last one is complete.
    #[inline]
    pub(super) fn rearm(self: Pin<&mut Self>) {
        // SAFETY: nothing below moves the wait.
        let stage = unsafe { &mut self.get_unchecked_mut().stage };
        if *stage == Stage::Done {
            *stage = Stage::Fresh;
        }
    }
}

impl<H: Handle<Raw = Ring<T>>, T, N: Need<T>> Drop for Turn<H, T, N> {
    #[inline(always)]
    fn drop(&mut self) {
        #[cold]
        #[inline(never)]
        unsafe fn cancel<W>(wait: &mut MaybeUninit<W>) {
            // SAFETY: the caller found the stage to be `Waiting`.
            unsafe { wait.assume_init_drop() }
        }
        if self.stage == Stage::Waiting {
            // SAFETY: as the condition says.
            unsafe { cancel(&mut self.wait) }
        }
    }
}

/// `poll_start` for an operation that is out of budget, or has been polled before.
#[cold]
#[inline(never)]
fn start_late(stage: &mut Stage, cx: &Context<'_>) -> Poll<bool> {
    if *stage == Stage::Waiting {
        return Poll::Ready(false);
    }
    if *stage == Stage::Done {
        polled_after_completion();
    }
    let yielded = *stage == Stage::Yielded;
    *stage = if yielded { Stage::Done } else { Stage::Yielded };
    if yielded { Poll::Ready(true) } else { budget::yield_now(cx) }
}

/// The turn of a stream or sink, which is allocated on first use and then reused.
pub(super) type BoxedTurn<T, N> = Option<Pin<Box<Turn<std::sync::Arc<Ring<T>>, T, N>>>>;
