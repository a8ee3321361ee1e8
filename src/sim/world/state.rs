//! The processors' clocks, and the choice of who runs.
//!
//! `thread::panicking` speaks of the whole thread, so a processor that unwinds
//! runs alone, ahead of its turn. If it needs one of the crate's spin locks, those
//! ahead of it in that queue run too, but only up to their Unset, and no user
//! code runs there. Everyone runs only if its destructors wait for something else.

use super::agenda::Agenda;
use super::overtime::{Ending, Overtime};
use crate::random::Random;
use crate::sim::error::{Activity, ErrorKind};
use crate::sim::machine::Machine;
use crate::sim::memory::{Issue, Memory, Site};
use crate::sim::report::Report;
use std::thread;

/// After this many steps alone, a processor that unwinds is taken to be waiting.
const SOLO_STEPS: u32 = 10_000;

pub(super) struct Processor {
    pub(super) clock: u64,
    /// `None` once it has finished.
    pub(super) activity: Option<Activity>,
    pub(super) last_operation: Option<Site>,
    pub(super) last_wait: Option<Site>,
    /// How many of the crate's own spin locks it holds or waits for.
    pub(super) spin_locks: u32,
    pub(super) unwinding: bool,
    /// Steps that it may still take alone while it unwinds.
    pub(super) solo_steps: u32,
    pub(super) overtime: Overtime,
}

pub(super) struct State {
    pub(super) machine: Machine,
    pub(super) memory: Memory,
    pub(super) random: Random,
    pub(super) processors: Vec<Processor>,
    pub(super) current: usize,
    pub(super) unfinished: usize,
    /// Why the run is being stopped.
    pub(super) ending: Option<Ending>,
    /// Whether a processor that unwinds is waiting for one of the crate's spin locks.
    pub(super) urgent: bool,
    /// Processors that unwind, and the caller of the run if it does.
    unwinders: usize,
    agenda: Agenda,
    steps: u64,
}

impl State {
    pub(super) fn new(machine: &Machine) -> Self {
        let processor = |_| Processor {
            clock: 0,
            activity: Some(Activity::Running),
            last_operation: None,
            last_wait: None,
            spin_locks: 0,
            unwinding: false,
            solo_steps: 0,
            overtime: Overtime::default(),
        };
        let mut agenda = Agenda::new(machine.processors);
        (0..machine.processors).for_each(|cpu| agenda.book(cpu, 0));
        Self {
            machine: machine.clone(),
            memory: Memory::new(machine),
            random: Random::new(machine.seed),
            processors: (0..machine.processors).map(processor).collect(),
            current: 0,
            unfinished: machine.processors,
            ending: None,
            urgent: false,
            unwinders: thread::panicking().into(),
            agenda,
            steps: 0,
        }
    }

    pub(super) fn me(&mut self) -> &mut Processor {
        &mut self.processors[self.current]
    }

    pub(super) fn issue(&self) -> Issue {
        Issue { cpu: self.current, time: self.processors[self.current].clock }
    }

    pub(super) fn spend(&mut self, cycles: u64) {
        self.me().clock = self.me().clock.saturating_add(cycles);
    }

    pub(super) fn wait_until(&mut self, time: u64) {
        self.me().clock = self.me().clock.max(time);
    }

    /// Decides whether a fault of this probability strikes the current processor.
    pub(super) fn fault(&mut self, probability: f64) -> bool {
        let strikes = self.random.chance(probability);
        self.memory.counts[self.current].faults += u64::from(strikes);
        strikes
    }

    /// Accounts for one step. Returns whether the processor has to suspend first.
    pub(super) fn step(&mut self) -> bool {
        self.check_unwinding();
        if self.ending.is_some() {
            self.count_overtime();
        } else if self.steps == self.machine.step_limit {
            self.give_up(ErrorKind::StepLimit);
        } else {
            self.steps += 1;
        }
        let Machine { latencies, faults, .. } = self.machine;
        let mut delay = u64::from(latencies.hit) + self.random.up_to(latencies.jitter);
        if self.fault(faults.stalls) {
            delay += self.random.up_to(faults.longest_stall);
        }
        self.spend(delay);

        let me = self.me();
        if me.unwinding && me.solo_steps > 0 {
            me.solo_steps -= 1;
            return false;
        }
        me.solo_steps = SOLO_STEPS;
        let clock = me.clock;
        // Now and then the scheduler looks for wake-ups from outside.
        let suspends = self.agenda.is_due(clock) || self.steps.is_multiple_of(1024);
        if suspends {
            self.book_turn();
        }
        suspends
    }

    pub(super) fn book_turn(&mut self) {
        let Issue { cpu, time } = self.issue();
        self.agenda.book(cpu, time);
    }

    pub(super) fn fall_asleep(&mut self, activity: Activity, deadline: Option<u64>) {
        self.check_unwinding();
        self.me().activity = Some(activity);
        if let Some(deadline) = deadline {
            self.agenda.book(self.current, deadline);
        }
    }

    /// Ends the sleep of `cpu` at `time`, if it sleeps in one of these `ways`.
    pub(super) fn rouse(&mut self, cpu: usize, time: u64, ways: &[Activity]) {
        let Processor { activity, clock, .. } = self.processors[cpu];
        if activity.is_some_and(|activity| ways.contains(&activity)) {
            self.agenda.book(cpu, time.max(clock));
        }
    }

    /// Makes the processor with the earliest turn the current one.
    pub(super) fn dispatch(&mut self) -> Option<usize> {
        if self.unwinders > 0 && !thread::panicking() {
            self.processors.iter_mut().for_each(|processor| processor.unwinding = false);
            self.unwinders = 0;
        }
        let in_spin_lock = |cpu: usize| self.processors[cpu].spin_locks > 0;
        let turn = if self.urgent { self.agenda.next(in_spin_lock) } else { None };
        let turn = turn.or_else(|| {
            self.agenda.readmit();
            self.agenda.next(|_| true)
        })?;
        self.current = turn.cpu;
        self.wait_until(turn.time);
        self.me().activity = Some(Activity::Running);
        Some(turn.cpu)
    }

    /// Updates and returns whether the current processor unwinds. While another
    /// does too, the thread cannot tell, and the last answer stands.
    pub(super) fn check_unwinding(&mut self) -> bool {
        let unwinding = thread::panicking() && (self.unwinders == 0 || self.me().unwinding);
        self.set_unwinding(unwinding);
        unwinding
    }

    pub(super) fn set_unwinding(&mut self, unwinding: bool) {
        if self.me().unwinding != unwinding {
            self.me().unwinding = unwinding;
            self.me().solo_steps = SOLO_STEPS;
            self.unwinders = if unwinding { self.unwinders + 1 } else { self.unwinders - 1 };
        }
    }

    pub(super) fn finish(&mut self) {
        self.set_unwinding(false);
        self.me().activity = None;
        self.unfinished -= 1;
    }

    pub(super) fn report(&self) -> Report {
        let mut counts = self.memory.counts.clone();
        for (counts, processor) in counts.iter_mut().zip(&self.processors) {
            counts.cycles = processor.clock;
        }
        Report::new(self.machine.seed, self.steps, counts, self.memory.hottest_lines())
    }

    pub(super) fn outcome(&mut self) -> Result<Report, Ending> {
        self.ending.take().map_or_else(|| Ok(self.report()), Err)
    }
}
