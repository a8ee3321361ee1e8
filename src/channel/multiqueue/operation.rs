//! Waiting for an item or a slot, for every future, stream and sink.
//!
//! Nothing is handed to a waiter. It takes what it came for in the poll that resolves it, which
//! is why cancelling loses nothing.

use super::ring::{Claim, Ring, Room};
use super::waiters::{End, Lanes, Waiter};
use super::{RecvError, SendError, TryRecvError, TrySendError};
use crate::wait::observer::Want;
use crate::wait::scheduler::yields_to_let_all_run;
use crate::wait::{Operation, Place, Signal, Spin, Step};
use std::marker::PhantomData;
use std::mem;

/// One step of a wait at `end`. Its output comes with the wake-ups that the waiter has to pass on.
///
/// An `attempt` that fails takes the other end's cache line, so it is made only after a wake-up,
/// after joining, or when it is `likely` to succeed. `on_offer` says whether there is anything left
/// to wake a waiter for.
#[inline(always)]
fn advance<R>(
    (end, place): (End<'_>, &Place<'_, Lanes>),
    (waiter, woken): (&mut Waiter, bool),
    (spin, likely): (Spin, impl Fn() -> bool),
    attempt: impl Fn(&Waiter) -> Option<R>,
    on_offer: impl FnOnce() -> bool,
) -> Step<(R, usize)> {
    if woken && waiter.is_handle {
        end.waiters.confirm();
    }
    waiter.losses = waiter.losses.saturating_add(woken.into());
    // A waiter that was woken is next to go, whoever is queued.
    let mut may_spin = woken || end.waiters.looks_empty();
    let (mut worth_trying, mut joined) = (woken || likely(), false);
    loop {
        if worth_trying && let Some(output) = attempt(waiter) {
            // Even a stream or sink passes this wake-up on: it may have been the last of a run.
            let unused = joined && end.leave(place, *waiter) && on_offer();
            return Step::Ready((output, end.finish(waiter, unused)));
        }
        if joined {
            return Step::Queued(Spin::NONE);
        }
        if !(mem::take(&mut may_spin) && end.waiters.lanes.spin(spin, &likely)) {
            end.join(place, waiter);
            joined = true;
        }
        worth_trying = true;
    }
}

fn cancel(
    end: End<'_>,
    place: &Place<'_, Lanes>,
    waiter: &mut Waiter,
    on_offer: impl Fn() -> bool,
) {
    let unused = end.leave(place, *waiter) && !waiter.is_handle && on_offer();
    end.wake(end.finish(waiter, unused));
}

/// A wait for an item, or for up to `limit` copies of one.
pub(super) struct Receive<T> {
    limit: u32,
    waiter: Waiter,
    item: PhantomData<fn(T) -> T>,
}

impl<T> Receive<T> {
    #[inline]
    pub(super) fn new(limit: u32, is_handle: bool) -> Self {
        Self { limit, waiter: Waiter::new(is_handle), item: PhantomData }
    }
}

impl<T> Operation for Receive<T> {
    type Raw = Ring<T>;
    type Queue = Lanes;
    type Output = Result<Claim<T>, RecvError>;

    const NAME: &'static str = "multiqueue::Receiver::recv";

    fn queue(ring: &Ring<T>) -> &Lanes {
        &ring.receivers().waiters.lanes
    }

    fn want<'a>(&self, ring: &'a Ring<T>) -> Want<'a> {
        ring.plate.item()
    }

    #[inline(always)]
    fn try_now(&mut self, ring: &Ring<T>) -> Option<Self::Output> {
        ring.claim_at_once(self.limit as usize).map(Ok)
    }

    fn is_busy(&self, ring: &Ring<T>) -> bool {
        ring.len() == 0 && !ring.is_closed()
    }

    #[inline(always)]
    fn advance(
        &mut self,
        ring: &Ring<T>,
        place: &Place<'_, Lanes>,
        signal: Option<Signal>,
    ) -> Step<Self::Output> {
        let (end, limit) = (ring.receivers(), self.limit as usize);
        if signal.is_some() {
            end.waiters.end_wake_up(self.waiter);
        }
        advance(
            (end, place),
            (&mut self.waiter, signal.is_some()),
            (Spin::channel(ring.capacity()), || ring.looks_stocked() || ring.senders_gone()),
            #[inline(always)]
            |waiter| match ring.claim(limit, waiter.keeper) {
                Ok(claim) => Some(Ok(claim)),
                Err(TryRecvError::Disconnected) => Some(Err(RecvError)),
                Err(TryRecvError::Empty) => None,
            },
            || ring.len() > 0,
        )
        .map(|(claim, wakes)| claim.map(|claim| claim.passing_on(wakes)))
    }

    fn cancel(&mut self, ring: &Ring<T>, place: &Place<'_, Lanes>) {
        cancel(ring.receivers(), place, &mut self.waiter, || ring.len() > 0);
    }
}

/// What a sender wants a slot for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// To fill it at once with one item.
    Item,
    /// To fill it at once with a multi-item.
    Copies,
    /// To hold it, perhaps for long. So it passes no sender that has been woken.
    Permit,
}

/// A wait for a slot.
pub(super) struct Reserve<T> {
    purpose: Purpose,
    waiter: Waiter,
    /// Set while it yields to a sink: whether it had been woken itself, and how often it has yielded.
    yielded: Option<(bool, u8)>,
    item: PhantomData<fn(T) -> T>,
}

impl<T> Reserve<T> {
    #[inline]
    pub(super) fn new(purpose: Purpose, is_handle: bool) -> Self {
        Self { purpose, waiter: Waiter::new(is_handle), yielded: None, item: PhantomData }
    }

    #[inline(always)]
    fn attempt(
        purpose: Purpose,
        ring: &Ring<T>,
        waiter: &Waiter,
    ) -> Option<Result<Room, SendError<()>>> {
        let defers = purpose == Purpose::Permit && waiter.losses == 0;
        match ring.reserve(waiter.keeper, defers) {
            Ok(()) => Some(Ok(Room::Reserved)),
            Err(TrySendError::Closed(())) => Some(Err(SendError(()))),
            Err(TrySendError::Full(())) => None,
        }
    }

    /// Nothing can be kept for a sink, which may never come back. So it gets a head start for the last slot.
    fn yields_to_sink(&self, ring: &Ring<T>) -> bool {
        let waiters = ring.senders().waiters;
        self.purpose == Purpose::Permit
            && waiters.has_woken_handle(self.waiter)
            && ring.vacancies() <= waiters.woken() as usize + 1
    }
}

impl<T> Operation for Reserve<T> {
    type Raw = Ring<T>;
    type Queue = Lanes;
    type Output = Result<Room, SendError<()>>;

    const NAME: &'static str = "multiqueue::Sender::send";

    fn queue(ring: &Ring<T>) -> &Lanes {
        &ring.senders().waiters.lanes
    }

    fn want<'a>(&self, ring: &'a Ring<T>) -> Want<'a> {
        ring.plate.room()
    }

    #[inline(always)]
    fn try_now(&mut self, ring: &Ring<T>) -> Option<Self::Output> {
        match self.purpose {
            Purpose::Item => ring.room_at_once().map(Ok),
            _ if self.yields_to_sink(ring) || !ring.looks_open() => None,
            purpose => Self::attempt(purpose, ring, &self.waiter),
        }
    }

    fn is_busy(&self, ring: &Ring<T>) -> bool {
        ring.vacancies() == 0 && !ring.is_closed()
    }

    #[inline(always)]
    fn advance(
        &mut self,
        ring: &Ring<T>,
        place: &Place<'_, Lanes>,
        signal: Option<Signal>,
    ) -> Step<Self::Output> {
        let (end, purpose) = (ring.senders(), self.purpose);
        if signal.is_some() {
            end.waiters.end_wake_up(self.waiter);
        }
        let (woken, yields) = self.yielded.take().unwrap_or((signal.is_some(), 0));
        if self.yields_to_sink(ring) && !self.is_busy(ring) && yields < yields_to_let_all_run() {
            self.yielded = Some((woken, yields + 1));
            return Step::Yield;
        } else if yields > 0 {
            end.waiters.forget_woken_handle();
        }
        advance(
            (end, place),
            (&mut self.waiter, woken),
            (Spin::channel(ring.capacity()), || ring.looks_open()),
            |waiter| Self::attempt(purpose, ring, waiter),
            || ring.vacancies() > 0,
        )
        .map(|(room, wakes)| {
            end.wake(wakes);
            room
        })
    }

    fn cancel(&mut self, ring: &Ring<T>, place: &Place<'_, Lanes>) {
        cancel(ring.senders(), place, &mut self.waiter, || ring.vacancies() > 0);
        ring.senders().wake(matches!(self.yielded, Some((true, _))).into());
    }
}
