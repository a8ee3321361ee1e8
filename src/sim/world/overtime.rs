//! When a processor may be unwound from a run that is being stopped.

use crate::sim::error::Error;
use std::any::Any;

/// Why a run is stopped.
pub(in crate::sim) enum Ending {
    Stuck(Error),
    Panic(usize, Box<dyn Any + Send>),
}

/// The payload that unwinds a processor. If it is caught, the next exit raises another.
pub(super) struct Stopped;

/// Whether a processor can be unwound from some place.
#[derive(Clone, Copy)]
pub(crate) enum Exit {
    /// A wait, or `work`.
    AtOnce,
    /// The start of an operation. A destructor may be about to release something
    /// with it, so the processor first gets `SOON` steps to find a wait.
    Soon,
    /// A read. After `READS` of them in a row, it is part of no operation that has had an effect.
    Reading,
    Never,
}

const SOON: u32 = 100;
/// More than one operation makes between two writes or pauses, and a loop that has an exit between
/// two of those.
const READS: u32 = 5_000;
/// The further steps that the destructors of a dropped program get.
pub(super) const TEARDOWN: u32 = 100_000;
/// A processor that takes this many steps has no exit.
pub(super) const MAX_OVERTIME: u32 = 5_000_000;

/// One processor's progress in leaving.
#[derive(Default)]
pub(super) struct Overtime {
    /// Its steps since the run was stopped.
    pub(super) steps: u32,
    /// Its reads since it last wrote, paused or passed an exit.
    pub(super) reads: u32,
    /// Until it has taken this many, it does not leave.
    pub(super) grace: u32,
    /// Whether it was picked to leave because everyone slept.
    pub(super) picked: bool,
    /// Whether a panic of its own was under way when the run was stopped.
    pub(super) had_panicked: bool,
}

impl Overtime {
    pub(super) fn allows(&self, exit: Exit) -> bool {
        let Some(steps) = self.steps.checked_sub(self.grace) else { return false };
        // While another processor unwinds, this one may be unwinding unseen, and a second
        // panic would abort. So it gets the time that a destructor would.
        if std::thread::panicking() && !self.picked && steps < TEARDOWN {
            return false;
        }
        match exit {
            Exit::AtOnce => true,
            Exit::Soon => steps >= SOON,
            Exit::Reading => self.reads >= READS,
            Exit::Never => false,
        }
    }
}
