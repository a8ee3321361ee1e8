//! Ending a run early, without cutting into an operation.
//!
//! A processor may be suspended anywhere: under a syncbit, between unlinking a
//! waiter and signalling it, or in a destructor. So the machine keeps running,
//! and each processor leaves at the first good place that it reaches. The best
//! is a pending program, which is simply dropped. Otherwise the processor is
//! unwound, and the longer it runs on, the worse an [`Exit`] will do.

use super::World;
use super::state::{Processor, State};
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

/// How good a place is for unwinding, as the steps that a processor gets to find a better one.
#[derive(Clone, Copy)]
pub(crate) enum Exit {
    /// A wait, or the start of an operation that has had no effect.
    AtOnce = 0,
    /// Just as safe, but a destructor may be about to release something.
    Soon = 100,
    /// Inside a primitive, before it reads or takes something. Only a loop that
    /// never waits gets this far, and each of its rounds starts in this way.
    BeforeTaking = 2_000,
    /// Inside a primitive, for a loop that does nothing but give.
    BeforeGiving = 10_000,
    Never = -1,
}

/// The further steps that the destructors of a dropped program get.
const TEARDOWN: u32 = 100_000;
/// A processor that takes this many has no exit.
const HOPELESS: u32 = 5_000_000;
/// The steps after a `relax` that are taken to belong to its loop.
const SHIELD: u32 = 8;
const ASLEEP: &[Activity] =
    &[Activity::Parked, Activity::Blocked, Activity::Spinning, Activity::Queued];

/// One processor's progress in leaving.
#[derive(Default)]
pub(super) struct Overtime {
    /// Its steps since the run was stopped.
    steps: u32,
    /// Those of them that were no part of a wait inside a primitive.
    free_steps: u32,
    /// Until it has taken this many free steps, it does not leave.
    grace: u32,
    /// How many of its next steps belong to a wait inside a primitive.
    shielded: u32,
    /// Whether a panic of its own was under way when the run was stopped.
    had_panicked: bool,
}

impl Overtime {
    /// The processor waits in the middle of an operation.
    pub(super) fn shield(&mut self) {
        self.shielded = SHIELD;
    }

    fn allows(&self, exit: Exit) -> bool {
        match exit {
            Exit::Never => false,
            Exit::BeforeTaking | Exit::BeforeGiving if self.shielded > 0 => false,
            _ => self.free_steps >= self.grace + exit as u32,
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
        overtime.grace = overtime.free_steps + TEARDOWN;
    }

    pub(super) fn count_overtime(&mut self) {
        let Processor { overtime, syncbits, .. } = self.me();
        overtime.steps += 1;
        overtime.free_steps += u32::from(overtime.shielded == 0 && *syncbits == 0);
        overtime.shielded = overtime.shielded.saturating_sub(1);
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
                self.processors[cpu].overtime.grace = 0;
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
             destructor while it unwinds, or catches every attempt to unwind it",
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
