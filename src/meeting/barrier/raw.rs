//! The barrier's state machine.
//!
//! Arrival number `i` belongs to round `i / n`, which is complete once the count
//! reaches the next multiple of `n`. The paper's counter goes back to 0 every
//! second round, which would confuse an arrival that is awaited rounds later.
//! A withdrawal never takes the count back across a multiple.

use crate::backend::const_fn;
use crate::meeting::tally::Tally;
use crate::wait::{Operation, Place, Queue, Signal, Spin, Step};

pub(crate) struct RawBarrier {
    tally: Tally,
    pub(super) parties: u64,
}

impl RawBarrier {
    const_fn! {
        pub(super) const fn new(parties: u64) -> Self {
            Self { tally: Tally::new(), parties }
        }
    }

    /// How many have arrived in the present round.
    pub(super) fn arrived(&self) -> usize {
        (self.tally.count() % self.parties) as usize
    }
}

/// An arrival and the wait for its round. It resolves to whether it came last.
#[derive(Default)]
pub(super) struct Arrival {
    goal: u64,
    leader: bool,
    /// Whether it still counts once its wait has been dropped.
    is_firm: bool,
}

impl Arrival {
    pub(super) fn firm() -> Self {
        Self { is_firm: true, ..Self::default() }
    }

    /// Takes the arrival back, once. Returns `false` if its round is complete.
    pub(super) fn withdraw(&mut self, raw: &RawBarrier) -> bool {
        raw.tally.withdraw(std::mem::take(&mut self.goal))
    }
}

impl Operation for Arrival {
    type Raw = RawBarrier;
    type Queue = Queue<u64>;
    type Output = bool;

    const NAME: &'static str = "Barrier::wait";

    fn queue(raw: &RawBarrier) -> &Queue<u64> {
        &raw.tally.queue
    }

    #[inline]
    fn try_now(&mut self, raw: &RawBarrier) -> Option<bool> {
        let end_of_round = |before| before - before % raw.parties + raw.parties;
        (self.goal, self.leader) = raw.tally.arrive(end_of_round);
        self.leader.then_some(true)
    }

    fn is_busy(&self, raw: &RawBarrier) -> bool {
        raw.arrived() as u64 + 1 < raw.parties
    }

    #[inline(always)]
    fn advance(
        &mut self,
        raw: &RawBarrier,
        place: &Place<'_, Queue<u64>>,
        signal: Option<Signal>,
    ) -> Step<bool> {
        if signal.is_some() {
            return Step::Ready(false);
        }
        raw.tally.wait_for(self.goal, place, Spin::last_but_one(raw.parties)).map(|()| self.leader)
    }

    fn cancel(&mut self, raw: &RawBarrier, place: &Place<'_, Queue<u64>>) {
        raw.tally.leave(place);
        if !self.is_firm {
            self.withdraw(raw);
        }
    }
}
