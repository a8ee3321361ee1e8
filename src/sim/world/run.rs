//! Starting the processors, and giving them turns until all have finished.

use super::current::{CURRENT, World};
use super::overtime::Ending;
use super::state::State;
use crate::sim::machine::Machine;
use crate::sim::report::Report;
use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, Yielder};
use std::cell::{Cell, OnceCell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::ptr;
use std::sync::Arc;

pub(in crate::sim) type Program<'a> = Pin<Box<dyn Future<Output = ()> + 'a>>;

impl World {
    /// The whole life of a processor.
    fn execute(&self, yielder: &Yielder<(), ()>, mut program: Program<'_>) {
        self.yielder.set(yielder);
        self.catch(|| self.drive(program.as_mut()));
        self.state.borrow_mut().begin_teardown();
        self.catch(|| drop(program));
        self.state.borrow_mut().finish();
    }

    fn catch(&self, user_code: impl FnOnce()) {
        let Err(payload) = catch_unwind(AssertUnwindSafe(user_code)) else { return };
        let unwanted = self.state.borrow_mut().panicked(payload);
        // A payload can panic again as it is dropped.
        std::mem::forget(catch_unwind(AssertUnwindSafe(|| drop(unwanted))));
    }
}

/// Runs one program on each processor, and returns when all have returned.
pub(in crate::sim) fn run(machine: &Machine, programs: Vec<Program<'_>>) -> Result<Report, Ending> {
    let world = &World {
        state: RefCell::new(State::new(machine)),
        yielder: Cell::new(ptr::null()),
        locals: programs.iter().map(|_| OnceCell::new()).collect(),
        doorbell: Arc::default(),
    };
    let start = |program| {
        let stack = DefaultStack::new(machine.stack_size).unwrap_or_else(|error| {
            panic!("no memory for {} stacks: {error}", machine.processors);
        });
        let life = move |yielder: &Yielder<(), ()>, ()| world.execute(yielder, program);
        // SAFETY: the coroutine is dropped in this function, before what it
        // borrows. If it has started, the loop below has run it to its end.
        unsafe { Coroutine::with_stack_unchecked(stack, life) }
    };
    let mut processors: Vec<_> = programs.into_iter().map(start).collect();
    while let Some(cpu) = world.next_processor() {
        CURRENT.set(world);
        processors[cpu].resume(());
        CURRENT.set(ptr::null());
    }
    world.state.borrow_mut().outcome()
}

impl World {
    fn next_processor(&self) -> Option<usize> {
        let mut state = self.state.borrow_mut();
        while state.unfinished > 0 {
            self.answer_doorbell(&mut state);
            match state.dispatch() {
                Some(cpu) => return Some(cpu),
                None => state.break_deadlock(),
            }
        }
        None
    }
}
