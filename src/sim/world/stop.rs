//! Ending a run early, without cutting into an operation.
//!
//! A processor may be suspended anywhere: under a spin lock, between unlinking a
//! waiter and signalling it, or in a destructor. So the machine keeps running,
//! and each processor leaves at the first good place that it reaches. The best
//! is a pending program, which is simply dropped. Otherwise the processor is
//! unwound, from an [`Exit`](super::Exit).

use super::overtime::{Ending, MAX_OVERTIME, Stopped, TEARDOWN};
use super::state::State;
use crate::sim::error::{Activity, Error, ErrorKind, Stuck};
use std::any::Any;
use std::io::Write;

const ASLEEP: &[Activity] =
    &[Activity::Parked, Activity::Blocked, Activity::Spinning, Activity::Queued];

impl State {
    pub(super) fn give_up(&mut self, kind: ErrorKind) {
        let stuck = self.processors.iter().enumerate().filter_map(|(processor, state)| {
            let (clock, last_operation, last_wait) =
                (state.clock, state.last_operation, state.last_wait);
            Some(Stuck { processor, activity: state.activity?, clock, last_operation, last_wait })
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
        if overtime.steps > MAX_OVERTIME {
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
        match left().find(|(_, p)| !p.unwinding && p.spin_locks == 0).map(|(cpu, _)| cpu) {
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
