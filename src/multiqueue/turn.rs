//! Waiting for a slot or an item: the slow path of every future, stream and sink.
//!
//! Nothing is handed to a waiter. It takes what it came for in the poll that resolves it, which
//! is why cancelling loses nothing, and why the budget is charged before the first try.

use super::line::{Line, Standing, Waiters};
use super::ring::{Claim, Ring};
use super::{RecvError, SendError, TryRecvError, TrySendError};
use crate::wait::{Handle, Operation, Place, Signal, Site, Spin, Step, Wait, budget};
use pin_project_lite::pin_project;
use std::marker::PhantomData;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

/// What one end of the channel waits for.
pub(super) trait Need<T> {
    type Outcome;
    const SPIN: Spin;

    fn line(ring: &Ring<T>) -> Line<'_>;

    /// Gets it, or learns that the channel is closed. `None` means to wait.
    fn attempt(&self, ring: &Ring<T>, keeper: bool) -> Option<Self::Outcome>;

    /// A cheap hint that an attempt would succeed.
    fn looks_met(ring: &Ring<T>) -> bool;

    /// Whether there is anything to wake a waiter for.
    fn is_on_offer(ring: &Ring<T>) -> bool;
}

/// A reservation.
pub(super) struct Room;

impl<T> Need<T> for Room {
    type Outcome = Result<(), SendError<()>>;
    const SPIN: Spin = Spin::new(Site::Send, 8, 16);

    fn line(ring: &Ring<T>) -> Line<'_> {
        ring.senders()
    }

    fn attempt(&self, ring: &Ring<T>, keeper: bool) -> Option<Self::Outcome> {
        match ring.reserve(keeper) {
            Ok(()) => Some(Ok(())),
            Err(TrySendError::Closed(())) => Some(Err(SendError(()))),
            Err(TrySendError::Full(())) => None,
        }
    }

    fn looks_met(ring: &Ring<T>) -> bool {
        ring.looks_open()
    }

    fn is_on_offer(ring: &Ring<T>) -> bool {
        ring.vacancies() > 0
    }
}

/// An item, or up to this many copies of one.
pub(super) struct Items(pub(super) usize);

impl<T> Need<T> for Items {
    type Outcome = Result<Claim<T>, RecvError>;
    const SPIN: Spin = Spin::new(Site::Receive, 8, 16);

    fn line(ring: &Ring<T>) -> Line<'_> {
        ring.receivers()
    }

    fn attempt(&self, ring: &Ring<T>, keeper: bool) -> Option<Self::Outcome> {
        match ring.claim(self.0, keeper) {
            Ok(claim) => Some(Ok(claim)),
            Err(TryRecvError::Disconnected) => Some(Err(RecvError)),
            Err(TryRecvError::Empty) => None,
        }
    }

    fn looks_met(ring: &Ring<T>) -> bool {
        ring.looks_stocked()
    }

    fn is_on_offer(ring: &Ring<T>) -> bool {
        ring.len() > 0
    }
}

struct Retry<T, N: Need<T>> {
    need: N,
    standing: Standing,
    /// Set and taken within one poll.
    outcome: Option<N::Outcome>,
    item: PhantomData<fn(T) -> T>,
}

// SAFETY: a shared reference gives access to nothing.
unsafe impl<T, N: Need<T>> Sync for Retry<T, N> {}

impl<T, N: Need<T>> Retry<T, N> {
    fn attempt(&mut self, ring: &Ring<T>) -> bool {
        self.outcome = self.need.attempt(ring, self.standing.keeper);
        self.outcome.is_some()
    }

    /// Ends the wait, and passes on the wake-ups that others missed because of it.
    fn settle(&mut self, ring: &Ring<T>, unused_wake: bool) {
        let line = N::line(ring);
        let kept = line.stop_keeping(&mut self.standing);
        // What was kept may have turned away a waiter whose item this thread cannot see yet.
        let owed = usize::from(kept) + usize::from(unused_wake && N::is_on_offer(ring));
        if owed > 0 {
            line.wake(owed);
        }
    }
}

impl<T, N: Need<T>> Operation for Retry<T, N> {
    type Raw = Ring<T>;
    type Queue = Waiters;
    type Output = N::Outcome;

    const CHARGED: bool = false;

    fn queue(ring: &Ring<T>) -> &Waiters {
        N::line(ring).waiters
    }

    fn try_now(&mut self, ring: &Ring<T>) -> bool {
        self.attempt(ring)
            || N::line(ring).looks_empty()
                && N::SPIN.until(|| N::looks_met(ring))
                && self.attempt(ring)
    }

    fn advance(
        &mut self,
        ring: &Ring<T>,
        place: &Place<'_, Waiters>,
        woken: Option<Signal>,
    ) -> Step {
        if woken.is_some() {
            if self.attempt(ring) {
                self.settle(ring, false);
                return Step::Granted;
            }
            self.standing.count_loss();
        }
        N::line(ring).join(place, &mut self.standing);
        if !self.attempt(ring) {
            return Step::Queued(None);
        }
        self.cancel(ring, place);
        Step::Granted
    }

    fn cancel(&mut self, ring: &Ring<T>, place: &Place<'_, Waiters>) {
        let unused_wake = N::line(ring).leave(place, self.standing);
        self.settle(ring, unused_wake);
    }

    fn give_back(&mut self, _: &Ring<T>) {
        // An uncharged wait resolves in the poll that grants it.
    }

    fn finish(&mut self, _: &Ring<T>) -> N::Outcome {
        self.outcome.take().expect("a granted wait has an outcome")
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Fresh,
    Yielded,
    Waiting,
    Done,
}

pin_project! {
    /// The progress of one operation. Its fast path runs between `poll_start` and `poll_wait`.
    pub(super) struct Turn<H, T, N>
    where
        H: Handle<Raw = Ring<T>>,
        N: Need<T>,
    {
        stage: Stage,
        #[pin]
        wait: Option<Wait<H, Retry<T, N>>>,
    }
}

impl<H: Handle<Raw = Ring<T>>, T, N: Need<T>> Turn<H, T, N> {
    #[inline]
    pub(super) fn new() -> Self {
        Self { stage: Stage::Fresh, wait: None }
    }

    /// Charges the budget, once. Resolves to whether the fast path is due, and then counts the
    /// operation as complete unless `poll_wait` follows.
    #[inline]
    pub(super) fn poll_start(self: Pin<&mut Self>, cx: &Context<'_>) -> Poll<bool> {
        let stage = self.project().stage;
        match *stage {
            Stage::Fresh if !budget::charge() => {
                *stage = Stage::Yielded;
                budget::yield_now(cx)
            }
            Stage::Fresh | Stage::Yielded => {
                *stage = Stage::Done;
                Poll::Ready(true)
            }
            Stage::Waiting => Poll::Ready(false),
            Stage::Done => panic!("a syncbit future was polled after it had completed"),
        }
    }

    /// Waits in line. `ring`, `need` and `standing` count on the first call only.
    #[cold]
    #[inline(never)]
    pub(super) fn poll_wait(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        ring: impl FnOnce() -> H,
        need: N,
        standing: Standing,
    ) -> Poll<N::Outcome> {
        let mut this = self.project();
        if *this.stage != Stage::Waiting {
            *this.stage = Stage::Waiting;
            let retry = Retry { need, standing, outcome: None, item: PhantomData };
            this.wait.set(Some(Wait::new(ring(), retry)));
        }
        let wait = this.wait.as_pin_mut().expect("a waiting turn has a wait");
        let (_, outcome) = ready!(wait.poll(cx));
        *this.stage = Stage::Done;
        Poll::Ready(outcome)
    }

    /// Lets a stream or sink begin its next operation, if the last one is complete.
    #[inline]
    pub(super) fn rearm(self: Pin<&mut Self>) {
        let stage = self.project().stage;
        if *stage == Stage::Done {
            *stage = Stage::Fresh;
        }
    }
}

/// The turn of a stream or sink, which is allocated on first use and then reused.
pub(super) type BoxedTurn<T, N> = Option<Pin<Box<Turn<std::sync::Arc<Ring<T>>, T, N>>>>;

/// Implements `Debug` for futures, none of which has anything to show.
macro_rules! opaque_debug {
    ($($name:ident),+) => {$(
        impl<T> ::std::fmt::Debug for $name<'_, T> {
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    )+};
}
pub(super) use opaque_debug;
