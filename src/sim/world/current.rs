//! The running machine, as its current processor sees it.

use super::overtime::{Exit, Stopped};
use super::state::State;
use crate::sim::error::Activity;
use corosensei::Yielder;
use std::any::Any;
use std::cell::{Cell, OnceCell, RefCell};
use std::panic::{Location, resume_unwind};
use std::ptr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

thread_local!(pub(super) static CURRENT: Cell<*const World> = const { Cell::new(ptr::null()) });

/// The running machine, as seen from its current processor.
pub(crate) struct World {
    pub(super) state: RefCell<State>,
    /// The current processor's way back to the scheduler.
    pub(super) yielder: Cell<*const Yielder<(), ()>>,
    pub(super) locals: Box<[OnceCell<Box<dyn Any>>]>,
    /// Set by a waker that was called outside this machine.
    pub(super) doorbell: Arc<AtomicBool>,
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

    pub(super) fn processors(&self) -> usize {
        self.locals.len()
    }

    /// The processor's stand-in for a thread-local. `T` is the same on every call.
    pub(crate) fn local<T: Any>(&self, new: fn() -> T) -> &T {
        let local = self.locals[self.processor()].get_or_init(|| Box::new(new()));
        local.downcast_ref().expect("one type of local state")
    }

    /// The current processor polls a wait that was called at `site`.
    pub(crate) fn note_wait(&self, site: &'static Location<'static>) {
        self.state.borrow_mut().me().last_wait = Some(site);
    }

    pub(in crate::sim) fn now(&self) -> u64 {
        self.state.borrow_mut().me().clock
    }

    pub(in crate::sim) fn random(&self) -> u64 {
        self.state.borrow_mut().random.next()
    }

    /// Lets everyone whose clock is earlier go first.
    pub(super) fn step(&self, exit: Exit) {
        if self.state.borrow_mut().step() {
            self.suspend();
        }
        self.leave_if_due(exit);
    }

    /// Sleeps until roused or until `deadline`. The caller checks why it woke.
    pub(super) fn sleep(&self, activity: Activity, deadline: Option<u64>) {
        self.state.borrow_mut().fall_asleep(activity, deadline);
        self.suspend();
    }

    pub(super) fn suspend(&self) {
        let yielder = self.yielder.get();
        // SAFETY: it was set as this processor started or last resumed, and it
        // lives on the processor's stack until the processor returns.
        unsafe { &*yielder }.suspend(());
        self.yielder.set(yielder);
    }

    pub(super) fn is_stopping(&self) -> bool {
        self.state.borrow().ending.is_some()
    }

    /// Unwinds the processor if the run is being stopped and this `exit` will do.
    pub(crate) fn leave_if_due(&self, exit: Exit) {
        let mut state = self.state.borrow_mut();
        if state.ending.is_none() || state.check_unwinding() {
            return;
        }
        if matches!(exit, Exit::AtOnce | Exit::Soon) {
            state.me().overtime.reads = 0;
        }
        if state.me().spin_locks == 0 && state.me().overtime.allows(exit) {
            state.me().overtime.reads = 0;
            state.set_unwinding(true);
            drop(state);
            resume_unwind(Box::new(Stopped));
        }
    }
}
