//! The instructions of a simulated processor.

use super::current::World;
use super::overtime::Exit;
use super::state::State;
use crate::sim::memory::Site;
use crate::sim::{Access, Activity, LineState, Tag};
use std::time::Duration;

/// What a spin hint costs.
const PAUSE: u64 = 4;
/// What a yield to the operating system costs: about a system call.
const YIELD: u64 = 500;
/// What a sleep lasts beyond its time: Linux's default timer slack.
const OVERSLEEP: u64 = 50_000;

impl State {
    /// Ends an operation at `time`, and rouses those whose wait it has ended.
    fn complete(&mut self, time: u64) {
        self.wait_until(time);
        for index in 0..self.memory.released.len() {
            let (cpu, time) = self.memory.released[index];
            self.rouse(cpu, time, &[Activity::Spinning, Activity::Queued]);
        }
        self.memory.released.clear();
    }
}

impl World {
    /// Takes the step before an operation on `tag`. Returns the number of its line.
    fn step_to(&self, tag: &Tag, site: Site, exit: Exit) -> usize {
        let mut state = self.state.borrow_mut();
        let line = state.memory.line(tag, site);
        if !tag.is_of_queue() {
            state.me().last_operation = Some(site);
        }
        drop(state);
        self.step(exit);
        line
    }

    /// Comes just before an operation on a word, which the caller then performs.
    pub(crate) fn access(&self, tag: &Tag, access: Access, site: Site, exit: Exit) {
        let line = self.step_to(tag, site, exit);
        let state = &mut *self.state.borrow_mut();
        let end = state.memory.access(line, state.issue(), access);
        state.complete(end);
    }

    /// Comes before each use of one of the crate's own words.
    pub(crate) fn note_progress(&self, only_reads: bool) {
        if self.is_stopping() {
            let mut state = self.state.borrow_mut();
            let reads = &mut state.me().overtime.reads;
            *reads = if only_reads { *reads + 1 } else { 0 };
            drop(state);
            self.leave_if_due(Exit::Reading);
        }
    }

    /// Sleeps until another processor writes the word, if it is `unchanged` so far.
    pub(in crate::sim) fn watch(&self, tag: &Tag, site: Site, unchanged: impl FnOnce() -> bool) {
        self.leave_if_due(Exit::AtOnce);
        let mut state = self.state.borrow_mut();
        let (cpu, line) = (state.current, state.memory.line(tag, site));
        let line = &mut state.memory.lines[line];
        if (line.has_copy(cpu) || line.is_owned_by(cpu)) && unchanged() {
            line.watch(cpu);
            drop(state);
            self.sleep(Activity::Spinning, None);
            self.leave_if_due(Exit::AtOnce);
        }
    }

    pub(in crate::sim) fn line_state(tag: &Tag) -> LineState {
        let look = |world: &Self| {
            let state = world.state.borrow();
            state.memory.state(tag, state.issue())
        };
        Self::with(look).unwrap_or(LineState::Invalid)
    }

    /// Returns the number of the syncbit's line.
    pub(in crate::sim) fn qosb(&self, tag: &Tag, site: Site, exit: Exit) -> usize {
        let line = self.step_to(tag, site, exit);
        let state = &mut *self.state.borrow_mut();
        let (issue, odds) = (state.issue(), state.machine.faults.ignored_hints);
        if !(state.memory.is_remote(line, issue) && state.fault(odds)) {
            state.memory.qosb(line, issue);
        }
        line
    }

    /// Returns whether it took the bit. `take` sets the real one.
    pub(in crate::sim) fn test_and_set(
        &self,
        tag: &Tag,
        site: Site,
        exit: Exit,
        take: impl FnOnce() -> bool,
    ) -> bool {
        let line = self.step_to(tag, site, exit);
        let state = &mut *self.state.borrow_mut();
        let (end, taken) = state.memory.test_and_set(line, state.issue(), take);
        state.complete(end);
        taken
    }

    /// Comes just before the caller clears the real bit.
    pub(in crate::sim) fn unset(&self, tag: &Tag, site: Site, exit: Exit) {
        let line = self.step_to(tag, site, exit);
        let state = &mut *self.state.borrow_mut();
        let (issue, odds) = (state.issue(), state.machine.faults.queue_breakdown);
        if state.memory.has_queue(line) && state.fault(odds) {
            state.memory.break_queue(line, issue);
        }
        let end = state.memory.unset(line, issue);
        state.complete(end);
    }

    /// One round of the paper's `lock`: QOSB, local spinning while the line is a
    /// shadow, and Test_and_Set. Returns whether it took the bit.
    pub(in crate::sim) fn try_in_turn(
        &self,
        tag: &Tag,
        site: Site,
        exit: Exit,
        take: impl FnOnce() -> bool,
    ) -> bool {
        let (cpu, line) = (self.processor(), self.qosb(tag, site, exit));
        while self.state.borrow().memory.lines[line].has_copy(cpu) {
            self.sleep(Activity::Queued, None);
            self.leave_if_due(exit);
        }
        let mut state = self.state.borrow_mut();
        let line = &state.memory.lines[line];
        let arrival = if line.is_owned_by(cpu) { line.arrives_at } else { 0 };
        state.wait_until(arrival);
        drop(state);
        self.test_and_set(tag, site, exit, take)
    }

    pub(crate) fn has_hardware_syncbits(&self) -> bool {
        self.state.borrow().machine.hardware_syncbits
    }

    /// Has `acquire` take one of the crate's own spin locks.
    pub(crate) fn take_spin_lock(&self, acquire: impl FnOnce()) {
        let mut state = self.state.borrow_mut();
        state.me().spin_locks += 1;
        let unwinding = state.check_unwinding();
        state.urgent |= unwinding;
        drop(state);
        acquire();
        self.state.borrow_mut().urgent &= !unwinding;
    }

    /// Takes a spin lock as a hardware syncbit. `take` sets the real bit, and `wait_outside` waits
    /// a moment for a real thread that holds it.
    pub(crate) fn lock_syncbit(
        &self,
        tag: &Tag,
        site: Site,
        take: impl Fn() -> bool,
        wait_outside: fn(),
    ) {
        while !self.try_in_turn(tag, site, Exit::Never, || take() || (wait_outside(), false).1) {
            self.state.borrow_mut().me().solo_steps = 0;
        }
    }

    /// Releases one of the crate's own spin locks. `clear` clears the real bit.
    pub(crate) fn release_spin_lock(&self, tag: &Tag, site: Site, clear: impl FnOnce()) {
        match self.has_hardware_syncbits() {
            true => self.unset(tag, site, Exit::Never),
            false => self.access(tag, Access::Store, site, Exit::Never),
        }
        clear();
        let mut state = self.state.borrow_mut();
        state.me().spin_locks -= 1;
        if state.urgent && state.me().spin_locks == 0 {
            state.book_turn();
            drop(state);
            self.suspend();
        }
    }

    pub(in crate::sim) fn work(&self, cycles: u64) {
        self.state.borrow_mut().spend(cycles);
        self.step(Exit::AtOnce);
    }

    /// A spin hint, which takes time but no step.
    pub(crate) fn pause(&self) {
        self.note_progress(false);
        self.state.borrow_mut().spend(PAUSE);
    }

    /// Waits `cycles` for another processor to finish an operation that it has begun.
    pub(crate) fn relax(&self, cycles: u64) {
        self.note_progress(false);
        let mut state = self.state.borrow_mut();
        state.spend(cycles);
        state.check_unwinding();
        state.urgent &= state.me().spin_locks > 0;
        state.me().solo_steps = 0;
        drop(state);
        self.step(Exit::Never);
    }

    pub(crate) fn yield_now(&self) {
        self.relax(YIELD);
    }

    pub(crate) fn sleep_for(&self, time: Duration) {
        self.relax(time.as_nanos() as u64 + OVERSLEEP);
    }

    /// Whether this processor unwinds, whatever the others do.
    pub(crate) fn panicking(&self) -> bool {
        self.state.borrow_mut().check_unwinding()
    }
}
