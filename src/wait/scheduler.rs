//! Everything that the crate asks of tokio.

use crate::backend;
use std::cell::Cell;
use std::future::poll_fn;
use std::mem::ManuallyDrop;
use std::pin::pin;
use std::rc::Rc;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, OnceLock};
use std::task::{Context, Poll, RawWaker, RawWakerVTable, Waker};
use tokio::runtime::{Handle, RuntimeFlavor};
use tokio::task::{self, coop};

pub(super) use task::{Id as TaskId, try_id as current_task};

/// The units in a fresh budget.
pub(super) const FULL_BUDGET: u8 = 128;

static TASKS: LazyLock<Option<&RawWakerVTable>> = LazyLock::new(table_of_tasks);

thread_local! {
    /// Counts up as a watch on the drivers begins and as it ends, so it is odd during one.
    static WATCH: Cell<u16> = const { Cell::new(0) };
    static IS_WORKER: Cell<bool> = const { Cell::new(false) };
    /// How often the answer "no" is repeated. A thread of the blocking pool may become a worker.
    static NOT_YET: Cell<u8> = const { Cell::new(0) };
}

/// Whether tokio's rules can apply to the caller.
#[inline]
pub(super) fn is_present() -> bool {
    backend::is_native()
}

#[inline]
pub(super) fn has_budget() -> bool {
    !is_present() || coop::has_budget_remaining()
}

/// Spends one unit of the budget, if there is one left.
#[inline]
pub(super) fn spend() {
    if let Poll::Ready(unit) = coop::poll_proceed(&mut Context::from_waker(Waker::noop())) {
        // Its drop would put the unit back.
        std::mem::forget(unit);
    }
}

/// Whether a budget that has not run out never will.
pub(super) fn is_unconstrained() -> bool {
    // Tokio has no query for this. Dropping the first unit puts all of them back.
    let _refund = coop::poll_proceed(&mut Context::from_waker(Waker::noop()));
    (0..FULL_BUDGET).all(|_| has_budget().then(spend).is_some())
}

/// Runs `f` with no limit on the budget.
pub(super) fn without_budget<T>(mut f: impl FnMut() -> T) -> T {
    if !is_present() {
        return f();
    }
    let once = pin!(coop::unconstrained(poll_fn(|_| Poll::Ready(f()))));
    let Poll::Ready(output) = once.poll(&mut Context::from_waker(Waker::noop())) else {
        unreachable!("the future is ready at once")
    };
    output
}

/// Has `waker` woken once this thread has polled tokio's timer and I/O drivers, which it never
/// does while a nested executor blocks it. With no scheduler on the thread, that is at once.
fn wake_after_drivers(waker: &Waker) {
    let _ = pin!(task::yield_now()).poll(&mut Context::from_waker(waker));
}

/// Has the task polled again after others. Returns whether that is also after the drivers, which is
/// safe only if tokio polls it directly.
pub(super) fn yield_now(waker: &Waker) -> bool {
    let is_tokios = is_task(waker);
    if is_tokios {
        wake_after_drivers(waker)
    } else {
        waker.wake_by_ref()
    }
    is_tokios
}

/// Whether `waker` is that of a tokio task, and not of an adapter or a test inside one.
pub(super) fn is_task(waker: &Waker) -> bool {
    // Outside a task the thread may be exiting, when a `LocalSet` cannot be made.
    current_task().is_some() && TASKS.is_some_and(|table| std::ptr::eq(table, waker.vtable()))
}

/// What the wakers of all tokio tasks have in common, learnt by running one.
fn table_of_tasks() -> Option<&'static RawWakerVTable> {
    let (tasks, table) = (task::LocalSet::new(), Rc::new(Cell::new(None)));
    let found = Rc::clone(&table);
    tasks.spawn_local(poll_fn(move |cx| Poll::Ready(found.replace(Some(cx.waker().vtable())))));
    let _ = pin!(tasks).poll(&mut Context::from_waker(Waker::noop()));
    table.get()
}

/// The time until this thread next polls tokio's drivers.
#[derive(Clone, Copy)]
pub(super) struct DriverWatch(u16);

impl DriverWatch {
    /// Joins the watch that is running, or begins one.
    pub(super) fn start() -> Self {
        static END: RawWakerVTable =
            RawWakerVTable::new(|data| RawWaker::new(data, &END), end, end, end);
        fn end(_: *const ()) {
            WATCH.set(WATCH.get().wrapping_add(WATCH.get() & 1));
        }
        let watch = WATCH.get() | 1;
        if WATCH.replace(watch) != watch {
            // SAFETY: no function of the table uses the data, and each may run on any thread.
            let waker = unsafe { Waker::new(std::ptr::null(), &END) };
            wake_after_drivers(&ManuallyDrop::new(waker));
        }
        Self(watch)
    }

    pub(super) fn is_running(self) -> bool {
        WATCH.get() == self.0
    }
}

/// Whether the caller runs on a worker of a runtime that has several. Only there may a clock, an
/// extra yield or an extra wake-up be used for speed.
#[inline]
pub(super) fn has_other_workers() -> bool {
    let is_time_to_ask = || NOT_YET.replace(NOT_YET.get().wrapping_sub(1)) == 0;
    is_present() && (IS_WORKER.get() || is_time_to_ask() && learn_if_worker())
}

#[cold]
fn learn_if_worker() -> bool {
    if current_task().is_none() {
        NOT_YET.set(0);
        return false;
    }
    // A `LocalSet` and the blocking pool run tasks too, but have no drivers to watch.
    IS_WORKER.set(runtime_has_several_workers() && DriverWatch::start().is_running());
    // On a worker, `is_task` then only compares, and may be called under a spin lock.
    IS_WORKER.get() && LazyLock::force(&TASKS).is_some()
}

fn runtime_has_several_workers() -> bool {
    Background::current().is_some_and(|runtime| runtime.0.metrics().num_workers() > 1)
}

/// Notices if a worker has turned to another runtime, as it may under `block_in_place`.
pub(super) fn check_still_worker() {
    IS_WORKER.set(IS_WORKER.get() && runtime_has_several_workers());
}

/// A task that does nothing but take a worker's LIFO slot.
struct IdleTask {
    waker: OnceLock<Waker>,
    /// It ends when this reaches 0.
    polls_left: AtomicU8,
}

impl IdleTask {
    /// It stays for this many polls of the drivers, so that a busy worker need not spawn another
    /// for each use, and a quiet runtime has no task left over.
    const POLLS: u8 = 8;

    fn spawn() -> Option<Arc<Self>> {
        let idle = Arc::new(Self { waker: OnceLock::new(), polls_left: Self::POLLS.into() });
        let own = Arc::clone(&idle);
        Background::current()?.0.spawn(poll_fn(move |cx| {
            if own.polls_left.fetch_sub(1, Relaxed) == 1 {
                return Poll::Ready(());
            }
            wake_after_drivers(own.waker.get_or_init(|| cx.waker().clone()));
            Poll::Pending
        }));
        Some(idle)
    }

    /// Returns `false` if it has ended.
    fn wake(&self) -> bool {
        let lives = self.polls_left.swap(Self::POLLS, Relaxed) > 0;
        // Unchecked: it affects speed only.
        self.waker.get().inspect(|waker| waker.wake_by_ref());
        lives
    }
}

/// Moves the task in this worker's LIFO slot to its queue, by waking or spawning another.
#[cold]
pub(super) fn wake_idle_task() {
    thread_local!(static IDLE: Cell<Option<Arc<IdleTask>>> = const { Cell::new(None) });
    let _ = IDLE
        .try_with(|idle| idle.set(idle.take().filter(|idle| idle.wake()).or_else(IdleTask::spawn)));
}

/// The runtime that the caller is in, for work that no caller can be relied on to do.
pub(crate) struct Background(Handle);

impl Background {
    pub(crate) fn current() -> Option<Self> {
        is_present().then(Handle::try_current)?.ok().map(Self)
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
