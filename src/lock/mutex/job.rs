//! A closure that waits in a mutex's queue, for a releasing holder to run.
//!
//! The closure stays inside its future. A holder moves it out under the spin lock, and runs it with
//! the spin lock released. The future may be dropped meanwhile, so the holder goes back to the
//! future's memory only if it is still in the queue.

use crate::backend::{self, UnsafeCell};
use std::marker::PhantomPinned;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::NonNull;

/// Calls its argument with the spin lock released, and says whether the job is still queued.
type Unlocked<'a> = &'a mut dyn FnMut(&mut dyn FnMut()) -> bool;
type Run = unsafe fn(Job, NonNull<()>, Unlocked<'_>) -> bool;

/// Where a future keeps its closure, and gets its outcome. The queue's spin lock guards both while
/// the future is in the queue.
#[repr(C)]
pub(super) struct JobCell<F, R> {
    /// First, so that a [`Job`] can find it without knowing `F` and `R`.
    run: Run,
    closure: UnsafeCell<Option<F>>,
    outcome: UnsafeCell<Option<std::thread::Result<R>>>,
    /// Without this, each poll would claim the cell with an exclusive `&mut`, and so invalidate
    /// the [`Job`] that is in the queue.
    _pinned: PhantomPinned,
}

impl<F, R> JobCell<F, R> {
    #[inline]
    pub(super) fn new<T>(closure: F) -> Self
    where
        F: FnOnce(&mut T) -> R + Send + 'static,
        R: Send + 'static,
    {
        let (closure, outcome) = (UnsafeCell::new(Some(closure)), UnsafeCell::new(None));
        Self { run: run::<T, F, R>, closure, outcome, _pinned: PhantomPinned }
    }

    #[inline]
    pub(super) fn job(&self) -> Job {
        Job(NonNull::from(self).cast())
    }

    /// # Safety
    ///
    /// The caller is the future and is not in the queue, or holds the spin lock while it is.
    #[inline]
    pub(super) unsafe fn take_closure(&self) -> F {
        // SAFETY: either promise keeps everyone else out.
        self.closure.with_mut(|cell| unsafe { (*cell).take() }).expect("the closure has not run")
    }

    /// # Safety
    ///
    /// The caller is the future, and is not in the queue.
    pub(super) unsafe fn take_outcome(&self) -> std::thread::Result<R> {
        // SAFETY: the job is not in the queue, so only its future reaches the cell.
        self.outcome.with_mut(|cell| unsafe { (*cell).take() }).expect("the closure has run")
    }
}

/// Points to the [`JobCell`] of a future that is in the queue.
#[derive(Clone, Copy)]
pub(super) struct Job(NonNull<Run>);

// SAFETY: `JobCell::new` requires the closure and its result to be `Send`.
unsafe impl Send for Job {}
// SAFETY: a `Job` is only followed under the spin lock.
unsafe impl Sync for Job {}

impl Job {
    /// Runs the closure. Returns whether its future is still there, and now has the outcome.
    ///
    /// # Safety
    ///
    /// The job is in a mutex's queue, and the caller holds the spin lock, for `unlocked` to let go
    /// of. It also holds that mutex, whose data is at `data`, on a thread that may use the data.
    pub(super) unsafe fn run(self, data: NonNull<()>, unlocked: Unlocked<'_>) -> bool {
        // SAFETY: a future that is in the queue is alive, and `run` was made for its types.
        unsafe { (self.0.read())(self, data, unlocked) }
    }
}

/// # Safety
///
/// As for [`Job::run`], with a `JobCell<F, R>` that waits on a `Mutex<T>`.
unsafe fn run<T, F, R>(job: Job, data: NonNull<()>, unlocked: Unlocked<'_>) -> bool
where
    F: FnOnce(&mut T) -> R,
{
    let cell = job.0.cast::<JobCell<F, R>>();
    // SAFETY: the future is in the queue, and the caller holds the spin lock and the mutex.
    let (f, data) = unsafe { (cell.as_ref().take_closure(), data.cast::<T>().as_mut()) };
    let (mut call, mut outcome) = (Some(AssertUnwindSafe(|| f(data))), None);
    let queued = unlocked(&mut || outcome = call.take().map(catch_unwind));
    if queued {
        // SAFETY: the future is still in the queue, and the spin lock is held again.
        unsafe { cell.as_ref().outcome.with_mut(|cell| cell.write(outcome)) };
    } else {
        unlocked(&mut || drop(outcome.take()));
    }
    queued
}

/// Marks the processor as running a job. A guard that the job drops then runs no further ones,
/// which could nest without bound.
pub(super) struct Nesting(());

impl Nesting {
    pub(super) fn enter() -> Option<Self> {
        backend::with_local(|local| !local.runs_job.replace(true)).then(|| Self(()))
    }
}

impl Drop for Nesting {
    fn drop(&mut self) {
        backend::with_local(|local| local.runs_job.set(false));
    }
}
