//! The ways to wait for a readers/writers lock.

use super::Policy;
use super::line::{GRANTED, Place, Queue};
use super::raw::RawRwLock;
use super::state::{Access, GATE, READERS_WAIT};
use crate::wait::{Operation, Signal, Site, Spin, Step};

// Whoever loses a race stays away for a while, so that the winner gets a run of
// operations on a cache line of its own.
const READING: Spin = Spin::new(Site::Read, 8, 32);
const WRITING: Spin = Spin::new(Site::Write, 8, 32);
const DRAINING: Spin = Spin::new(Site::Write, 200, 1);
const IN_LINE: Spin = Spin::next_in_line(Site::Write);

/// A wait for read access.
pub(super) struct Reader {
    /// How often it was woken and found that a writer had come since.
    lost_races: u8,
}

impl Reader {
    pub(super) const NEW: Self = Self { lost_races: 0 };
}

impl Operation for Reader {
    type Raw = RawRwLock;
    type Queue = Queue;
    type Output = ();

    fn queue(raw: &RawRwLock) -> &Queue {
        &raw.queue
    }

    #[inline]
    fn try_now(&mut self, raw: &RawRwLock) -> bool {
        raw.enter()
    }

    fn advance(&mut self, raw: &RawRwLock, place: &Place<'_>, signal: Option<Signal>) -> Step {
        let fifo = raw.state.policy == Policy::Fifo;
        let next = || !fifo && raw.state.get() & READERS_WAIT == 0;
        if signal == Some(GRANTED)
            || (signal.is_some() && raw.state.admit_retrying())
            || (next() && READING.until(|| raw.try_acquire(Access::Read)))
        {
            return Step::Granted;
        }
        self.lost_races = self.lost_races.saturating_add(signal.is_some().into());
        raw.line(|line| {
            // A hand-off stalls writers until every parked reader has run, so it is the
            // last resort.
            if u32::from(self.lost_races) >= Policy::MAX_LOST_RACES {
                line.owe_readers();
            }
            let next = line.join(place, Access::Read);
            Step::Queued((fifo && next).then_some(IN_LINE))
        })
    }

    fn cancel(&mut self, raw: &RawRwLock, place: &Place<'_>) {
        if raw.line(|line| line.cancel(place, Access::Read, false)) {
            self.give_back(raw);
        }
    }

    fn give_back(&mut self, raw: &RawRwLock) {
        raw.release(Access::Read);
    }

    #[inline]
    fn finish(&mut self, _: &RawRwLock) {}
}

/// A wait for the gate, and then for the readers inside to allow `access`.
pub(super) struct GateKeeper {
    access: Access,
    progress: Progress,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Progress {
    Outside,
    /// It has an upgradable read, which it has yet to give up.
    Upgradable,
    HasGate,
}

impl GateKeeper {
    #[inline]
    pub(super) fn new(access: Access) -> Self {
        Self { access, progress: Progress::Outside }
    }

    /// A writer that starts from an upgradable read. Its wait has begun already.
    pub(super) fn upgrading() -> Self {
        Self { access: Access::Write, progress: Progress::Upgradable }
    }

    /// Takes the gate, or else joins the line and returns how to wait there.
    fn take_gate(&self, raw: &RawRwLock, place: &Place<'_>, woken: bool) -> Result<(), Step> {
        let (state, access) = (&raw.state, self.access);
        let fifo = state.policy == Policy::Fifo;
        if woken {
            if state.get() & GATE != 0 {
                WRITING.until(|| state.get() & GATE == 0);
            }
            let taken = raw.line(|line| line.take_turn(place, access));
            return if taken { Ok(()) } else { Err(Step::Queued(None)) };
        }
        let take = || state.take_gate(access);
        if take() || (!fifo && state.newcomer_is_next(access) && WRITING.until(take)) {
            return Ok(());
        }
        let next = raw.line(|line| line.join(place, access));
        Err(Step::Queued((fifo && next).then_some(IN_LINE)))
    }
}

impl Operation for GateKeeper {
    type Raw = RawRwLock;
    type Queue = Queue;
    type Output = ();

    fn queue(raw: &RawRwLock) -> &Queue {
        &raw.queue
    }

    #[inline]
    fn try_now(&mut self, raw: &RawRwLock) -> bool {
        self.access == Access::Write && raw.state.take_idle()
    }

    fn advance(&mut self, raw: &RawRwLock, place: &Place<'_>, signal: Option<Signal>) -> Step {
        match self.progress {
            Progress::HasGate => return Step::Granted,
            Progress::Upgradable => raw.begin_upgrade(),
            Progress::Outside => {
                if let Err(queued) = self.take_gate(raw, place, signal.is_some()) {
                    return queued;
                }
            }
        }
        self.progress = Progress::HasGate;
        let pass = || raw.state.pass_gate(self.access);
        if pass() || DRAINING.until(pass) {
            return Step::Granted;
        }
        raw.line(|line| line.join_drain(place, self.access));
        Step::Queued(None)
    }

    fn cancel(&mut self, raw: &RawRwLock, place: &Place<'_>) {
        if self.progress == Progress::Upgradable {
            return raw.release(Access::Upgradable);
        }
        let has_gate = self.progress == Progress::HasGate;
        if raw.line(|line| line.cancel(place, self.access, has_gate)) {
            self.give_back(raw);
        } else if has_gate {
            raw.release_gate();
        }
    }

    fn give_back(&mut self, raw: &RawRwLock) {
        raw.release(self.access);
    }

    #[inline]
    fn finish(&mut self, _: &RawRwLock) {}
}
