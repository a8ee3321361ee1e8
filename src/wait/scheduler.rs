//! Everything that the crate asks of tokio, all through its documented API.

use crate::backend::is_native;
use std::future::poll_fn;
use std::mem::ManuallyDrop;
use std::pin::pin;
use std::task::{Context, Poll, Waker};
use tokio::runtime::{Handle, RuntimeFlavor};
use tokio::task::{self, coop};

pub(super) use task::{Id as TaskId, try_id as current_task};

/// Whether the task may go on without yielding. A simulated processor always may.
#[inline(always)]
pub(super) fn has_budget() -> bool {
    !is_native() || coop::has_budget_remaining()
}

/// Spends one unit of the budget. Returns `false` if there was none left.
#[inline(always)]
pub(crate) fn spend() -> bool {
    // Its drop would put the unit back.
    let unit = || ManuallyDrop::new(coop::poll_proceed(&mut Context::from_waker(Waker::noop())));
    !is_native() || unit().is_ready()
}

/// Whether the budget will never run out.
pub(crate) fn is_unconstrained() -> bool {
    // Tokio has no query for this. Dropping the first unit puts all of them back.
    let _refund = has_budget().then(|| coop::poll_proceed(&mut Context::from_waker(Waker::noop())));
    (0..u8::MAX).all(|_| has_budget() && spend())
}

/// Runs `f` with no limit on the budget.
pub(super) fn without_budget<T>(mut f: impl FnMut() -> T) -> T {
    if !is_native() {
        return f();
    }
    let once = pin!(coop::unconstrained(poll_fn(|_| Poll::Ready(f()))));
    let Poll::Ready(output) = once.poll(&mut Context::from_waker(Waker::noop())) else {
        unreachable!("the future is ready at once")
    };
    output
}

/// With the budget spent, has `waker` woken once this thread has polled tokio's timers and sockets.
/// It never does that while a nested executor blocks it.
pub(super) fn wake_after_drivers(waker: &Waker) {
    let _ = coop::poll_proceed(&mut Context::from_waker(waker));
}

/// Whether the caller is a task of a runtime that has several workers.
pub(crate) fn has_other_workers() -> bool {
    current_task().is_some()
        && Background::current().is_some_and(|runtime| runtime.0.metrics().num_workers() > 1)
}

/// How often a task must wake itself before everything that is ready has run. A runtime on one thread
/// polls the future of its `block_on` only once in 61 turns, by default.
pub(crate) fn yields_to_let_all_run() -> u8 {
    let runtime = current_task().and_then(|_| Background::current());
    if runtime.is_some_and(|runtime| !runtime.has_workers()) { 64 } else { 1 }
}

/// The runtime that the caller is in, for work that no caller can be relied on to do.
#[derive(Clone)]
pub(crate) struct Background(Handle);

impl Background {
    pub(crate) fn current() -> Option<Self> {
        is_native().then(Handle::try_current)?.ok().map(Self)
    }

    pub(crate) fn spawn(self, task: impl Future<Output = ()> + Send + 'static) {
        self.0.spawn(task);
    }

    /// Runs `f` with this as the thread's current runtime.
    pub(crate) fn enter(self, f: impl FnOnce()) {
        let _entered = self.0.enter();
        f();
    }

    /// Whether its tasks run even when nobody calls `block_on`.
    pub(crate) fn has_workers(&self) -> bool {
        self.0.runtime_flavor() == RuntimeFlavor::MultiThread
    }

    /// Calls `step` in a new task, each time after the tasks that are ready have run, until it
    /// returns `false`. If the runtime shuts down first, `step` is dropped.
    pub(crate) fn repeat(self, mut step: impl FnMut() -> bool + Send + 'static) {
        self.0.spawn(async move {
            task::yield_now().await;
            while step() {
                task::yield_now().await;
            }
        });
    }
}
