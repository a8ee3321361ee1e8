//! One operation's way through its scheduling point.
//!
//! A task can be held only if tokio gets its thread back. A waker that is not the task's own may
//! belong to an adapter such as `FuturesUnordered`, where it does, or to a nested executor, where it
//! never will. Such an operation yields until a task that it has spawned has run, or it gives up.

use super::state::{Schedule, with_schedule};
use crate::diagnostics::record::Site;
use std::task::{Poll, Waker};

/// How often an operation yields before it takes its executor to be a nested one.
const MAX_PROBES: u8 = 32;

/// Who polls an operation.
#[derive(Clone, Copy)]
pub(crate) enum Poller {
    Task,
    /// One that wants an answer now: `now_or_never`, `unconstrained`, or a blocking call.
    Impatient,
    Unknown,
}

/// It takes two bytes, which a future has to spare.
#[derive(Clone, Copy, Default)]
pub(crate) enum Gate {
    #[default]
    Ahead,
    /// It has yielded `polls` times since it found the schedule in this phase.
    Probing {
        phase: bool,
        polls: u8,
    },
    /// It was held when its task had been released this often, modulo 256.
    Held {
        releases: u8,
    },
    Passed,
}

impl Gate {
    /// Whether the operation may go on, as it always may outside an explorer.
    #[inline]
    pub(crate) fn poll(
        &mut self,
        (site, resumes): (Site, bool),
        waker: &Waker,
        poller: impl FnOnce() -> Poller,
    ) -> Poll<()> {
        let next = with_schedule(|schedule| self.next(schedule, (site, resumes), waker, poller));
        *self = next.unwrap_or(Self::Passed);
        match self {
            Self::Passed => return Poll::Ready(()),
            Self::Probing { .. } => waker.wake_by_ref(),
            Self::Ahead | Self::Held { .. } => {}
        }
        Poll::Pending
    }

    fn next(
        self,
        schedule: &mut Schedule,
        at: (Site, bool),
        waker: &Waker,
        poller: impl FnOnce() -> Poller,
    ) -> Self {
        let poller = match self {
            Self::Passed => return self,
            _ if schedule.is_tests(waker) => Poller::Task,
            _ => poller(),
        };
        match (self, poller) {
            (Self::Held { releases }, _) if schedule.pass_if_released(at, releases) => Self::Passed,
            (_, Poller::Impatient) => Self::Passed,
            (Self::Ahead, Poller::Unknown) => Self::Probing { phase: schedule.probe(), polls: 1 },
            (Self::Probing { phase, polls }, _) if phase == schedule.phase() => match polls {
                MAX_PROBES => Self::Passed,
                _ => Self::Probing { phase: schedule.probe(), polls: polls + 1 },
            },
            _ => {
                schedule.arrive(at, waker).map_or(Self::Passed, |releases| Self::Held { releases })
            }
        }
    }
}
