//! Ending a run early, without cutting into an operation.
//!
//! A processor may be suspended anywhere: under a syncbit, between unlinking a
//! waiter and signalling it, or in a destructor. So the machine keeps running,
//! and each processor leaves at the first good place that it reaches. The best
//! is a pending program, which is simply dropped. Otherwise the processor is
//! unwound, from an [`Exit`].

use super::World;
use super::state::State;
use crate::sim::{Activity, Error, ErrorKind, Stuck};
use std::any::Any;
use std::io::Write;
use std::panic::resume_unwind;

/// Why a run is stopped.
pub(in crate::sim) enum Ending {
    Stuck(Error),
    Panic(usize, Box<dyn Any + Send>),
}

/// The payload that unwinds a processor. If it is caught, the next exit raises another.
struct Stopped;

/// Whether a processor can be unwound from some place.
#[derive(Clone, Copy)]
pub(crate) enum Exit {
    /// A wait, or `work`.
    AtOnce,
    /// The start of an operation. A destructor may be about to release something
    /// with it, so the processor first gets `SOON` steps to find a wait.
    Soon,
    Never,
}

const SOON: u32 = 100;
/// The further steps that the destructors of a dropped program get.
const TEARDOWN: u32 = 100_000;
/// A processor that takes this many steps has no exit.
const HOPELESS: u32 = 5_000_000;
const ASLEEP: &[Activity] =
    &[Activity::Parked, Activity::Blocked, Activity::Spinning, Activity::Queued];

/// One processor's progress in leaving.
#[derive(Default)]
pub(super) struct Overtime {
    /// Its steps since the run was stopped.
    steps: u32,
    /// Until it has taken this many, it does not leave.
    grace: u32,
    /// Whether it was picked to leave because everyone slept.
    picked: bool,
    /// Whether a panic of its own was under way when the run was stopped.
    had_panicked: bool,
}

impl Overtime {
    fn allows(&self, exit: Exit) -> bool {
        let Some(steps) = self.steps.checked_sub(self.grace) else { return false };
        // While another processor unwinds, this one may be unwinding unseen, and a second
        // panic would abort. So it gets the time that a destructor would.
        if std::thread::panicking() && !self.picked && steps < TEARDOWN {
            return false;
        }
        match exit {
            Exit::AtOnce => true,
            Exit::Soon => steps >= SOON,
            Exit::Never => false,
        }
    }
}

impl State {
    pub(super) fn give_up(&mut self, kind: ErrorKind) {
        let stuck = self.processors.iter().enumerate().filter_map(|(processor, state)| {
            let (clock, last_operation) = (state.clock, state.last_operation);
            Some(Stuck { processor, activity: state.activity?, clock, last_operation })
        });
        let error = Error { kind, stuck: stuck.collect(), report: Box::new(self.report()) };
        self.stop(Ending::Stuck(error));
    }

    fn stop(&mut self, ending: Ending) {
        self.ending = Some(ending);
        for cpu in 0..self.processors.len() {
            self.processors[cpu].overtime.had_panicked = self.processors[cpu].unwinding;
            self.rouse(cpu, 0, ASLEEP);
        }
    }

    /// Takes note of a panic that ended the current processor. Only the first
    /// cause is reported, so this returns a payload that is a consequence.
    pub(super) fn panicked(&mut self, payload: Box<dyn Any + Send>) -> Option<Box<dyn Any + Send>> {
        self.set_unwinding(false);
        let came_first = self.me().overtime.had_panicked && !payload.is::<Stopped>();
        match self.ending {
            None => self.stop(Ending::Panic(self.current, payload)),
            Some(Ending::Stuck(_)) if came_first => {
                self.ending = Some(Ending::Panic(self.current, payload));
            }
            Some(_) => return Some(payload),
        }
        None
    }

    /// The current processor is about to drop its program.
    pub(super) fn begin_teardown(&mut self) {
        let overtime = &mut self.me().overtime;
        overtime.grace = overtime.steps + TEARDOWN;
    }

    pub(super) fn count_overtime(&mut self) {
        let overtime = &mut self.processors[self.current].overtime;
        overtime.steps += 1;
        if overtime.steps > HOPELESS {
            self.abort(self.current);
        }
    }

    /// Gets things moving when every unfinished processor sleeps.
    pub(super) fn break_deadlock(&mut self) {
        if self.ending.is_none() {
            return self.give_up(ErrorKind::Deadlock);
        }
        // Those that are left wait in destructors. One of them loses its grace.
        let left = || self.processors.iter().enumerate().filter(|(_, p)| p.activity.is_some());
        match left().find(|(_, p)| !p.unwinding && p.syncbits == 0).map(|(cpu, _)| cpu) {
            Some(cpu) => {
                let overtime = &mut self.processors[cpu].overtime;
                (overtime.grace, overtime.picked) = (0, true);
                self.rouse(cpu, 0, ASLEEP);
            }
            None => self.abort(left().next().map_or(0, |(cpu, _)| cpu)),
        }
    }

    /// Returning from the run would free what the processor still borrows.
    fn abort(&self, cpu: usize) -> ! {
        // A test harness would capture `eprintln!`, and lose it in the abort.
        let _ = writeln!(
            std::io::stderr(),
            "the run with seed {} cannot be stopped: processor {cpu} waits for ever in a \
             destructor while it unwinds, or loops with no place to be unwound from",
            self.machine.seed
        );
        std::process::abort()
    }
}

impl World {
    pub(super) fn is_stopping(&self) -> bool {
        self.state.borrow().ending.is_some()
    }

    /// Unwinds the processor if the run is being stopped and this `exit` will do.
    pub(crate) fn leave_if_due(&self, exit: Exit) {
        let mut state = self.state.borrow_mut();
        if state.ending.is_none() || state.check_unwinding() {
            return;
        }
        if state.me().syncbits == 0 && state.me().overtime.allows(exit) {
            state.set_unwinding(true);
            drop(state);
            resume_unwind(Box::new(Stopped));
        }
    }
}
