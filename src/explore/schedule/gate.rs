//! One operation's way through its scheduling point.
//!
//! A task can be held only if tokio gets its thread back. Its waker may be its own or that of an
//! adapter such as `FuturesUnordered`, where tokio does, or that of a nested executor, where it never
//! will. So an operation that is held with a new waker keeps waking itself, until a task that it has
//! spawned has run or it gives up.

use super::state::{At, Schedule, with_schedule};
use crate::diagnostics::record::Site;
use crate::wait::observer::{Director, Notes};
use crate::wait::scheduler::is_unconstrained;
use std::task::{Poll, Waker};

/// How often an operation yields before it takes its executor to be a nested one.
const MAX_PROBES: u8 = 32;

#[derive(Clone, Copy)]
enum Gate {
    Ahead,
    Passed,
    /// It was held when its task had been released this often, modulo 256.
    Held(u8),
    /// The same, and it has woken itself `polls` times since it found the schedule in this phase.
    Probing {
        releases: u8,
        phase: bool,
        polls: u8,
    },
}

/// The director of a thread that has a schedule.
pub(super) static HOLDING: Director = Director { poll: direct, pass: |_, _| (), cancel };

fn cancel(notes: Notes, site: Site, is_waiting: bool) {
    with_schedule(|schedule| {
        if let Gate::Held(releases) | Gate::Probing { releases, .. } = Gate::read(notes) {
            schedule.note_dropped(site, releases);
        }
        if is_waiting {
            schedule.note_cancelled(site);
        }
    });
}

fn direct(notes: &mut Notes, at: At, waker: &Waker) -> Poll<()> {
    let next = with_schedule(|schedule| Gate::read(*notes).next(schedule, at, waker));
    let next = next.unwrap_or(Gate::Passed);
    *notes = next.write();
    match next {
        Gate::Passed => return Poll::Ready(()),
        Gate::Probing { .. } => waker.wake_by_ref(),
        Gate::Ahead | Gate::Held(_) => {}
    }
    Poll::Pending
}

impl Gate {
    fn read([kind, releases]: Notes) -> Self {
        match kind {
            0 => Self::Ahead,
            1 => Self::Passed,
            2 => Self::Held(releases),
            _ => Self::Probing { releases, phase: kind % 2 == 1, polls: kind / 4 },
        }
    }

    fn write(self) -> Notes {
        match self {
            Self::Ahead => [0, 0],
            Self::Passed => [1, 0],
            Self::Held(releases) => [2, releases],
            Self::Probing { releases, phase, polls } => [4 * polls + u8::from(phase), releases],
        }
    }

    fn next(self, schedule: &mut Schedule, at: At, waker: &Waker) -> Self {
        let polls = match self {
            Self::Passed => return self,
            Self::Held(releases) | Self::Probing { releases, .. }
                if schedule.pass_if_released(at, releases) =>
            {
                return Self::Passed;
            }
            // These want an answer now: `now_or_never`, `unconstrained` and blocking calls.
            _ if waker.data().is_null() || is_unconstrained() => return Self::Passed,
            _ if schedule.pass_if_exempt(at) => return Self::Passed,
            Self::Probing { phase, polls, .. } if phase == schedule.phase() => polls,
            Self::Probing { .. } => {
                schedule.trust(at, waker);
                return schedule.arrive(at, waker).map_or(Self::Passed, Self::Held);
            }
            Self::Ahead | Self::Held(_) => 0,
        };
        if polls == MAX_PROBES {
            schedule.let_go(at);
            return Self::Passed;
        }
        match schedule.arrive(at, waker) {
            None => Self::Passed,
            Some(releases) if matches!(self, Self::Held(_)) || schedule.trusts(at, waker) => {
                Self::Held(releases)
            }
            Some(releases) => Self::Probing { releases, phase: schedule.probe(), polls: polls + 1 },
        }
    }
}
