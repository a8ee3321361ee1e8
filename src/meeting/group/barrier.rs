//! The barrier inside a group: Figure 2 of Freudenthal and Gottlieb.
//!
//! A round ends when the arrivals equal the size, which an arrival or an epilog
//! can bring about. Both counts share the word that `raw` describes, so whoever
//! sees them equal ends the round with one compare-and-swap, and a withdrawal
//! lands clearly before or after that.
//!
//! A member cannot be lapped, since the next round needs it too. The phase has
//! more than one bit only to tell a forgotten wait's node from a live one.

use super::raw::{ARRIVAL, AT_BARRIER, GO, Locked, MEMBER, PARKED, PHASE, Place, Queue, RawGroup};
use crate::backend::Ordering::{Acquire, Relaxed, Release};
use crate::wait::{Operation, Signal, Spin, Step};

fn phase(state: u64) -> u32 {
    (state % ARRIVAL / PHASE) as u32
}

/// How many members have yet to arrive.
fn missing(state: u64) -> u64 {
    state / MEMBER - state % MEMBER / ARRIVAL
}

impl RawGroup {
    /// Ends the round if `state`, which the caller has just made, says that all are there.
    pub(super) fn end_round_if_full(&self, state: u64) {
        let end = |state: u64| {
            let next_phase = (state + PHASE) % ARRIVAL;
            (state >= MEMBER && missing(state) == 0).then(|| state - state % MEMBER + next_phase)
        };
        if missing(state) == 0
            && self.state.fetch_update(Relaxed, Relaxed, end).is_ok_and(|s| s & PARKED != 0)
        {
            self.queue.lock(|queue| {
                queue.signal_while(AT_BARRIER, GO, |_, round| self.has_ended(round));
                self.unflag(queue);
            });
        }
    }

    fn wait_for_end(&self, round: u32, place: &Place<'_>) -> Step {
        let state = self.state.load(Relaxed);
        if missing(state) <= 1
            && self.queue.spin(Spin::last_but_one(state / MEMBER), || self.has_ended(round))
        {
            return Step::Ready(());
        }
        self.queue.lock(|queue| {
            let flag = |state| (phase(state) == round).then_some(state | PARKED);
            if self.state.fetch_update(Relaxed, Acquire, flag).is_err() {
                return Step::Ready(());
            }
            place.join(queue, AT_BARRIER, round);
            Step::Queued(Spin::NONE)
        })
    }

    fn has_ended(&self, round: u32) -> bool {
        phase(self.state.load(Acquire)) != round
    }

    fn unflag(&self, queue: &Locked<'_>) {
        if queue.is_empty(AT_BARRIER) {
            self.state.fetch_and(!PARKED, Relaxed);
        }
    }
}

/// The round in which a member has arrived, until it has seen that round end.
#[derive(Default)]
pub(super) struct Arrived(Option<u32>);

impl Arrived {
    /// Takes the arrival back. If its round has ended, it is kept for the next wait to report.
    pub(super) fn withdraw(&mut self, raw: &RawGroup) {
        let Some(round) = self.0 else { return };
        let undo = |state| (phase(state) == round).then(|| state - ARRIVAL);
        if raw.state.fetch_update(Relaxed, Relaxed, undo).is_ok() {
            self.0 = None;
        }
    }
}

/// A member's wait at the barrier.
pub(super) struct Meet<'a>(pub(super) &'a mut Arrived);

impl Meet<'_> {
    /// Reports a round that has ended, so that the next wait arrives afresh.
    fn pass(&mut self) {
        self.0.0 = None;
    }
}

impl Operation for Meet<'_> {
    type Raw = RawGroup;
    type Queue = Queue;
    type Output = ();

    const NAME: &'static str = "group::Member::barrier";

    fn queue(raw: &RawGroup) -> &Queue {
        &raw.queue
    }

    fn try_now(&mut self, raw: &RawGroup) -> Option<()> {
        let round = *self.0.0.get_or_insert_with(|| {
            let state = raw.state.fetch_add(ARRIVAL, Release) + ARRIVAL;
            raw.end_round_if_full(state);
            phase(state)
        });
        raw.has_ended(round).then(|| self.pass())
    }

    fn is_busy(&self, raw: &RawGroup) -> bool {
        self.0.0.is_none() && missing(raw.state.load(Relaxed)) > 1
    }

    fn advance(&mut self, raw: &RawGroup, place: &Place<'_>, signal: Option<Signal>) -> Step {
        let step = match (self.0.0, signal) {
            (Some(round), None) => raw.wait_for_end(round, place),
            _ => Step::Ready(()),
        };
        step.map(|()| self.pass())
    }

    fn cancel(&mut self, raw: &RawGroup, place: &Place<'_>) {
        raw.queue.lock(|queue| {
            place.leave(queue);
            raw.unflag(queue);
        });
        self.0.withdraw(raw);
    }
}
