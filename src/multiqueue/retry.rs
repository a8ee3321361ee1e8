//! Waiting for a slot or an item: the slow path of every future, stream and sink.
//!
//! Nothing is handed to a waiter. It takes what it came for in the poll that resolves it, which
//! is why cancelling loses nothing, and why the budget is charged before the first try.

use super::line::{Lanes, Line, Standing};
use super::ring::{Claim, Ring};
use super::{RecvError, SendError, TryRecvError, TrySendError};
use crate::wait::{Operation, Place, Signal, Site, Step};
use std::marker::PhantomData;

/// What one end of the channel waits for.
pub(super) trait Need<T> {
    type Outcome;
    const SITE: Site;

    fn line(ring: &Ring<T>) -> Line<'_>;

    /// Gets it, or learns that the channel is closed. `None` means to wait.
    fn attempt(&self, ring: &Ring<T>, keeper: bool) -> Option<Self::Outcome>;

    /// A cheap hint that an attempt would succeed, and so would `more` after it.
    fn looks_met(ring: &Ring<T>, more: u32) -> bool;

    /// Whether there is anything to wake a waiter for.
    fn is_on_offer(ring: &Ring<T>) -> bool;
}

/// A reservation.
pub(super) struct Room;

impl<T> Need<T> for Room {
    type Outcome = Result<(), SendError<()>>;
    const SITE: Site = Site::Send;

    fn line(ring: &Ring<T>) -> Line<'_> {
        ring.senders()
    }

    #[inline]
    fn attempt(&self, ring: &Ring<T>, keeper: bool) -> Option<Self::Outcome> {
        match ring.reserve(keeper) {
            Ok(()) => Some(Ok(())),
            Err(TrySendError::Closed(())) => Some(Err(SendError(()))),
            Err(TrySendError::Full(())) => None,
        }
    }

    fn looks_met(ring: &Ring<T>, more: u32) -> bool {
        ring.looks_open(more)
    }

    fn is_on_offer(ring: &Ring<T>) -> bool {
        ring.vacancies() > 0
    }
}

/// An item, or up to this many copies of one.
pub(super) struct Items(pub(super) usize);

impl<T> Need<T> for Items {
    type Outcome = Result<Claim<T>, RecvError>;
    const SITE: Site = Site::Receive;

    fn line(ring: &Ring<T>) -> Line<'_> {
        ring.receivers()
    }

    #[inline]
    fn attempt(&self, ring: &Ring<T>, keeper: bool) -> Option<Self::Outcome> {
        match ring.claim(self.0, keeper) {
            Ok(claim) => Some(Ok(claim)),
            Err(TryRecvError::Disconnected) => Some(Err(RecvError)),
            Err(TryRecvError::Empty) => None,
        }
    }

    fn looks_met(ring: &Ring<T>, more: u32) -> bool {
        ring.looks_stocked(more) || ring.looks_deserted()
    }

    fn is_on_offer(ring: &Ring<T>) -> bool {
        ring.len() > 0
    }
}

/// Tries for what it needs after each wake-up.
pub(super) struct Retry<T, N: Need<T>> {
    need: N,
    standing: Standing,
    /// Set and taken within one poll.
    outcome: Option<N::Outcome>,
    item: PhantomData<fn(T) -> T>,
}

// SAFETY: a shared reference gives access to nothing.
unsafe impl<T, N: Need<T>> Sync for Retry<T, N> {}

impl<T, N: Need<T>> Retry<T, N> {
    pub(super) fn new(need: N, standing: Standing) -> Self {
        Self { need, standing, outcome: None, item: PhantomData }
    }

    #[inline(never)]
    fn attempt(&mut self, ring: &Ring<T>) -> bool {
        let Some(outcome) = self.need.attempt(ring, self.standing.keeper) else { return false };
        self.outcome = Some(outcome);
        true
    }

    /// Spins, out of line, for one more attempt.
    fn spin(&mut self, ring: &Ring<T>) -> bool {
        let looks_met = |more| N::looks_met(ring, more);
        N::line(ring).waiters.pace.spin(N::SITE, ring.capacity(), looks_met) && self.attempt(ring)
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
    type Queue = Lanes;
    type Output = N::Outcome;

    const CHARGED: bool = false;

    fn queue(ring: &Ring<T>) -> &Lanes {
        &N::line(ring).waiters.lanes
    }

    fn try_now(&mut self, ring: &Ring<T>) -> bool {
        // An attempt that fails takes the other end's cache line, so it needs a good hint.
        N::looks_met(ring, 0) && self.attempt(ring)
            || N::line(ring).looks_empty() && self.spin(ring)
    }

    fn advance(&mut self, ring: &Ring<T>, place: &Place<'_, Lanes>, woken: Option<Signal>) -> Step {
        if woken.is_some() {
            // A waiter that was woken is next to go, whoever is in line.
            if self.attempt(ring) || self.spin(ring) {
                self.settle(ring, false);
                return Step::Granted;
            }
            self.standing.count_loss();
        }
        N::line(ring).join(place, &mut self.standing);
        if !self.attempt(ring) {
            return Step::Queued(None);
        }
        // Even a stream or sink passes this wake-up on: it may have been the last of a run.
        self.settle(ring, N::line(ring).leave(place));
        Step::Granted
    }

    fn cancel(&mut self, ring: &Ring<T>, place: &Place<'_, Lanes>) {
        let unused_wake = N::line(ring).leave(place) && !self.standing.unreliable;
        self.settle(ring, unused_wake);
    }

    fn give_back(&mut self, _: &Ring<T>) {
        // An uncharged wait resolves in the poll that grants it.
    }

    fn finish(&mut self, _: &Ring<T>) -> N::Outcome {
        self.outcome.take().expect("a granted wait has an outcome")
    }
}
