//! The ways to wait for a readers/writers lock.

use super::overtaking::Ticket;
use super::queue::{GRANTED, Place, Queue, RETRY};
use super::raw::RawRwLock;
use super::state::{Access, GATE, READERS_WAIT};
use crate::wait::observer::Want;
use crate::wait::{Operation, Signal, Spin, Step};

/// How many races a woken reader may lose to short holds.
const MAX_SHORT_LOSSES: u8 = 8;

/// A wait for read access.
pub(super) struct Reader {
    ticket: Ticket,
    /// How often it was woken and found that a writer had come since.
    lost_races: u8,
}

impl Reader {
    #[inline]
    pub(super) fn new() -> Self {
        Self { ticket: Ticket::FIRST, lost_races: 0 }
    }

    /// Gets in or joins the queue, under a policy that lets newcomers overtake.
    fn race(&mut self, raw: &RawRwLock, place: &Place<'_>, was_woken: bool) -> Step {
        let (is_next, enter) = (|| raw.state.get() & READERS_WAIT == 0, || raw.state.try_enter());
        if (was_woken && raw.state.admit_retrying())
            || (is_next() && raw.queue.spin(Spin::BEHIND_WINNER, enter))
        {
            return Step::Ready(());
        }
        raw.with_waiters(|waiters| {
            if was_woken {
                self.lost_races = self.lost_races.saturating_add(1);
                waiters.rejoin_readers(place, self.ticket, self.lost_races >= MAX_SHORT_LOSSES);
            } else {
                self.ticket = waiters.join(place, Access::Read);
            }
        });
        Step::Queued(Spin::NONE)
    }
}

impl Operation for Reader {
    type Raw = RawRwLock;
    type Queue = Queue;
    type Output = ();

    const NAME: &'static str = "RwLock::read";

    fn queue(raw: &RawRwLock) -> &Queue {
        &raw.queue
    }

    fn want<'a>(&self, raw: &'a RawRwLock) -> Want<'a> {
        raw.want(Access::Read).not_granted_by(RETRY.0)
    }

    #[inline]
    fn try_now(&mut self, raw: &RawRwLock) -> Option<()> {
        raw.enter().then_some(())
    }

    fn is_busy(&self, raw: &RawRwLock) -> bool {
        raw.is_busy(Access::Read)
    }

    #[inline(always)]
    fn advance(&mut self, raw: &RawRwLock, place: &Place<'_>, signal: Option<Signal>) -> Step {
        match signal {
            Some(GRANTED) => Step::Ready(()),
            None if raw.is_fifo() => raw.join_in_order(place, Access::Read),
            _ => self.race(raw, place, signal.is_some()),
        }
    }

    fn cancel(&mut self, raw: &RawRwLock, place: &Place<'_>) {
        if raw.cancel(place, Access::Read, false) {
            // SAFETY: the read had been granted.
            unsafe { raw.release(Access::Read) };
        }
    }
}

/// A wait for the gate, and then for the readers inside to allow `access`.
pub(super) struct GateRequest {
    access: Access,
    progress: Progress,
    ticket: Ticket,
}

#[derive(Clone, Copy)]
enum Progress {
    Outside,
    /// It has an upgradable read, which it has yet to give up.
    Upgradable,
    AtGate,
    HasGate,
}

impl GateRequest {
    #[inline]
    pub(super) fn new(access: Access) -> Self {
        Self { access, progress: Progress::Outside, ticket: Ticket::FIRST }
    }

    /// A writer that starts from an upgradable read. Its wait has begun already.
    ///
    /// # Safety
    ///
    /// The caller hands over an upgradable read of the lock that it will wait on.
    pub(super) unsafe fn upgrading() -> Self {
        Self { progress: Progress::Upgradable, ..Self::new(Access::Write) }
    }

    /// Arrives under a policy that lets newcomers overtake.
    fn race(&mut self, raw: &RawRwLock, place: &Place<'_>) -> Step {
        let (state, access) = (&raw.state, self.access);
        let take = || state.take_gate(access);
        if take() || (state.newcomer_is_next(access) && raw.queue.spin(Spin::BEHIND_WINNER, take)) {
            return self.drain(raw, place);
        }
        self.ticket = raw.with_waiters(|waiters| waiters.join(place, access));
        self.progress = Progress::AtGate;
        Step::Queued(Spin::NONE)
    }

    fn retry(&mut self, raw: &RawRwLock, place: &Place<'_>) -> Step {
        if raw.state.get() & GATE != 0 {
            raw.queue.spin(Spin::BEHIND_WINNER, || raw.state.get() & GATE == 0);
        }
        if !raw.with_waiters(|waiters| waiters.take_turn(place, self.access, self.ticket)) {
            return Step::Queued(Spin::NONE);
        }
        self.progress = Progress::HasGate;
        Step::Queued(Spin::BRIEF)
    }

    /// For a newcomer that has the gate.
    fn drain(&mut self, raw: &RawRwLock, place: &Place<'_>) -> Step {
        self.progress = Progress::HasGate;
        let pass = || raw.state.pass_gate(self.access);
        if pass() || raw.queue.spin(Spin::BRIEF, pass) {
            return Step::Ready(());
        }
        match raw.is_fifo() {
            true => raw.drain_in_order(place),
            false => raw.with_waiters(|waiters| waiters.join_drain(place, self.access)),
        }
        Step::Queued(Spin::NONE)
    }
}

impl Operation for GateRequest {
    type Raw = RawRwLock;
    type Queue = Queue;
    type Output = ();

    const NAME: &'static str = "RwLock::write";

    fn queue(raw: &RawRwLock) -> &Queue {
        &raw.queue
    }

    fn want<'a>(&self, raw: &'a RawRwLock) -> Want<'a> {
        match (self.progress, self.access) {
            (Progress::Upgradable | Progress::HasGate, Access::Write) => raw.label.upgrade(),
            (_, access) => raw.want(access),
        }
    }

    #[inline]
    fn try_now(&mut self, raw: &RawRwLock) -> Option<()> {
        let is_taken = match self.access {
            Access::Write => raw.state.take_idle(),
            access => raw.state.take_and_pass_gate(access),
        };
        is_taken.then_some(())
    }

    fn is_busy(&self, raw: &RawRwLock) -> bool {
        raw.is_busy(self.access)
    }

    #[inline(always)]
    fn advance(&mut self, raw: &RawRwLock, place: &Place<'_>, signal: Option<Signal>) -> Step {
        match self.progress {
            _ if signal == Some(GRANTED) => Step::Ready(()),
            Progress::Outside if raw.is_fifo() => {
                self.progress = Progress::AtGate;
                raw.join_in_order(place, self.access)
            }
            Progress::Outside => self.race(raw, place),
            Progress::Upgradable => {
                // SAFETY: the promise made to `upgrading`.
                unsafe { raw.begin_upgrade() };
                self.drain(raw, place)
            }
            Progress::AtGate => self.retry(raw, place),
            Progress::HasGate => Step::Ready(()),
        }
    }

    fn cancel(&mut self, raw: &RawRwLock, place: &Place<'_>) {
        let has_gate = match self.progress {
            Progress::Outside => return,
            // SAFETY: the promise made to `upgrading`.
            Progress::Upgradable => return unsafe { raw.release(Access::Upgradable) },
            Progress::AtGate => false,
            Progress::HasGate => true,
        };
        if raw.cancel(place, self.access, has_gate) {
            // SAFETY: the access had been granted.
            unsafe { raw.release(self.access) };
        } else if has_gate {
            // SAFETY: as the condition says.
            unsafe { raw.release_gate() };
        }
    }
}
