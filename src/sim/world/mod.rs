//! A machine while it runs.
//!
//! Each processor is a coroutine on the caller's thread. Before an operation it
//! takes a *step*, which suspends it until its clock is the earliest. From the
//! end of the step to the operation's effect nobody else runs, and afterwards
//! the word is not touched again, since its owner may free it.
//!
//! The state is never borrowed across a suspension, nor while user code runs.

mod agenda;
mod operations;
mod park;
mod state;
mod stop;

pub(super) use stop::Ending;
pub(crate) use stop::Exit;

use super::{Activity, Machine, Report};
use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, Yielder};
use state::State;
use std::any::Any;
use std::cell::{Cell, OnceCell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::ptr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub(super) type Program<'a> = Pin<Box<dyn Future<Output = ()> + 'a>>;

thread_local!(static CURRENT: Cell<*const World> = const { Cell::new(ptr::null()) });

/// The running machine, as seen from its current processor.
pub(crate) struct World {
    state: RefCell<State>,
    /// The current processor's way back to the scheduler.
    yielder: Cell<*const Yielder<(), ()>>,
    locals: Box<[OnceCell<Box<dyn Any>>]>,
    /// Set by a waker that was called outside this machine.
    doorbell: Arc<AtomicBool>,
}

impl World {
    /// Calls `f` if the caller runs on a simulated processor.
    #[inline]
    pub(crate) fn with<R>(f: impl FnOnce(&Self) -> R) -> Option<R> {
        // SAFETY: the pointer is set only while `run` resumes a processor, and
        // `run` keeps the world until every processor has returned.
        unsafe { CURRENT.get().as_ref() }.map(f)
    }

    /// Whether the caller runs on a simulated processor.
    #[inline]
    pub(crate) fn exists() -> bool {
        !CURRENT.get().is_null()
    }

    pub(crate) fn processor(&self) -> usize {
        self.state.borrow().current
    }

    fn processors(&self) -> usize {
        self.locals.len()
    }

    /// The processor's stand-in for a thread-local. `T` is the same on every call.
    pub(crate) fn local<T: Any>(&self, new: fn() -> T) -> &T {
        let local = self.locals[self.processor()].get_or_init(|| Box::new(new()));
        local.downcast_ref().expect("one type of local state")
    }

    pub(super) fn now(&self) -> u64 {
        self.state.borrow_mut().me().clock
    }

    pub(super) fn random(&self) -> u64 {
        self.state.borrow_mut().random.next()
    }

    /// Lets everyone whose clock is earlier go first.
    fn step(&self, exit: Exit) {
        if self.state.borrow_mut().step() {
            self.suspend();
        }
        self.leave_if_due(exit);
    }

    /// Sleeps until roused or until `deadline`. The caller checks why it woke.
    fn sleep(&self, activity: Activity, deadline: Option<u64>) {
        self.state.borrow_mut().fall_asleep(activity, deadline);
        self.suspend();
    }

    fn suspend(&self) {
        let yielder = self.yielder.get();
        // SAFETY: it was set as this processor started or last resumed, and it
        // lives on the processor's stack until the processor returns.
        unsafe { &*yielder }.suspend(());
        self.yielder.set(yielder);
    }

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
pub(super) fn run(machine: &Machine, programs: Vec<Program<'_>>) -> Result<Report, Ending> {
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
