//! What all the stages of one flow share: who is cancelled, and which tasks have yet to end.

use crate::wait::contain;
use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::task::{Context, Poll, Waker};

pub(super) type Panic = Box<dyn Any + Send>;

/// Each flag is written before all the bells are rung, so no task parks without seeing it.
#[derive(Default)]
pub(super) struct Run {
    /// How many stages with tasks have started. They are numbered from the source on.
    stages: AtomicUsize,
    /// The stages before this one are cancelled.
    first_wanted: AtomicUsize,
    stopped: OnceLock<Stopped>,
    pub(super) fails_fast: AtomicBool,
    has_failed_fast: AtomicBool,
    tasks: Mutex<Tasks>,
}

/// Why the source is to give no more.
#[derive(Clone, Copy)]
pub(super) enum Stopped {
    AsAsked,
    Lost,
}

#[derive(Default)]
struct Tasks {
    bells: Vec<Arc<Bell>>,
    alive: usize,
    /// One of them is the thread of a blocking source, which may wait for input for ever.
    has_reader: bool,
    /// The first panic that belongs to no item.
    panic: Option<Panic>,
    waiter: Option<Waker>,
}

impl Run {
    pub(super) fn next_stage(&self) -> usize {
        self.stages.fetch_add(1, Relaxed)
    }

    #[inline]
    pub(super) fn wants(&self, stage: usize) -> bool {
        stage >= self.first_wanted.load(Relaxed)
    }

    pub(super) fn cancel_before(&self, stage: usize) {
        if self.first_wanted.fetch_max(stage, Relaxed) < stage {
            self.ring_all();
        }
    }

    #[inline]
    pub(super) fn stopped(&self) -> Option<Stopped> {
        self.stopped.get().copied()
    }

    /// The first call counts.
    pub(super) fn stop(&self, why: Stopped) {
        if self.stopped.set(why).is_ok() {
            self.ring_all();
        }
    }

    #[inline]
    pub(super) fn has_failed_fast(&self) -> bool {
        self.has_failed_fast.load(Relaxed)
    }

    pub(super) fn fail_fast(&self) {
        self.has_failed_fast.store(true, Relaxed);
        self.ring_all();
    }

    pub(super) fn ring_all(&self) {
        let bells = lock(&self.tasks).bells.clone();
        bells.iter().for_each(|bell| bell.ring());
    }

    /// Runs code that belongs to no item. Its panic reaches the consumer after the last result.
    pub(super) fn guard<R>(&self, users_code: impl FnOnce() -> R) -> Option<R> {
        let keep = |panic| {
            let mut tasks = lock(&self.tasks);
            let later =
                if tasks.panic.is_some() { Some(panic) } else { tasks.panic.replace(panic) };
            drop(tasks);
            contain(|| drop(later));
        };
        catch(users_code).map_err(keep).ok()
    }

    /// Drops a value of the user's, whose destructor may panic.
    pub(super) fn discard<T>(&self, value: T) {
        self.guard(|| drop(value));
    }

    pub(super) fn take_panic(&self) -> Option<Panic> {
        lock(&self.tasks).panic.take()
    }

    /// Counts a task as alive until the result is dropped.
    pub(super) fn enlist(self: &Arc<Self>, bell: Arc<Bell>, is_reader: bool) -> Alive {
        let mut tasks = lock(&self.tasks);
        tasks.bells.push(bell);
        tasks.alive += 1;
        tasks.has_reader |= is_reader;
        Alive { run: self.clone(), is_reader }
    }

    /// Notes that a blocking source will not wait for input again.
    pub(super) fn source_has_ended(&self) {
        lock(&self.tasks).has_reader = false;
    }

    /// Ready when every task has ended, but for a blocking source's if it `spares_reader`.
    pub(super) fn poll_ended(&self, cx: &Context<'_>, spares_reader: bool) -> Poll<()> {
        let waker = cx.waker().clone();
        let mut tasks = lock(&self.tasks);
        let has_ended = tasks.alive == usize::from(spares_reader && tasks.has_reader);
        let _unused = if has_ended { Some(waker) } else { tasks.waiter.replace(waker) };
        drop(tasks);
        if has_ended { Poll::Ready(()) } else { Poll::Pending }
    }
}

pub(super) struct Alive {
    pub(super) run: Arc<Run>,
    is_reader: bool,
}

impl Drop for Alive {
    fn drop(&mut self) {
        let mut tasks = lock(&self.run.tasks);
        tasks.alive -= 1;
        tasks.has_reader &= !self.is_reader;
        let is_last = tasks.alive <= usize::from(tasks.has_reader);
        let waiter = tasks.waiter.take_if(|_| is_last);
        drop(tasks);
        waiter.into_iter().for_each(|waker| contain(|| waker.wake()));
    }
}

/// Wakes one of the flow's tasks. The task sets it before each poll, so it parks by being `Pending`.
#[derive(Default)]
pub(super) struct Bell(Mutex<Option<Arc<Waker>>>);

impl Bell {
    pub(super) fn set(&self, waker: Option<Arc<Waker>>) {
        let _stale = std::mem::replace(&mut *lock(&self.0), waker);
    }

    pub(super) fn ring(&self) {
        let waker = lock(&self.0).clone();
        waker.into_iter().for_each(|waker| contain(|| waker.wake_by_ref()));
    }
}

#[inline]
pub(super) fn catch<R>(users_code: impl FnOnce() -> R) -> Result<R, Panic> {
    catch_unwind(AssertUnwindSafe(users_code))
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
