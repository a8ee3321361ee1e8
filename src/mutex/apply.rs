//! Closures that wait in a mutex's line, for a releasing holder to run.
//!
//! The closure stays inside its future. A holder moves it out under the syncbit,
//! marks the waiter `Running`, and runs it with the syncbit released. The future
//! may be dropped meanwhile, which takes the mark out of the line with it. So the
//! holder goes back to the future's memory only if the mark is still there.

use super::acquire::Turn;
use super::raw::{LINE, Locked, RAN, Request};
use super::{Mutex, MutexGuard};
use crate::backend::UnsafeCell;
use crate::wait::budget::Charge;
use crate::wait::{Wait, contain, debug_as_name, polled_after_completion};
use std::marker::PhantomPinned;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::pin::Pin;
use std::ptr::NonNull;
use std::task::{Context, Poll, ready};

impl<T> Mutex<T> {
    /// Runs `f` on the data in its turn, and resolves to what it returns.
    ///
    /// The effect is that of `f(&mut *self.lock().await)`. The difference is who
    /// runs `f` when the mutex is busy: a holder that releases it runs the
    /// closures at the front of the line itself, up to 256 of them. With
    /// [`lock`](Self::lock), the mutex would sit idle at each hand-off until the
    /// scheduler got round to the next task. So use `apply` for short updates to
    /// data that many tasks fight over.
    ///
    /// `f` may run on another thread, inside another task's call, so it should be
    /// short, must not block, and should not depend on thread-local state. It is
    /// `'static` because a forgotten future cannot take it back.
    ///
    /// # Cancel safety
    ///
    /// If the future is dropped, `f` runs once or not at all, and never in part.
    /// Dropping does not wait: a closure that has started finishes on the holder's
    /// thread, and its result is dropped there, with the mutex still held. Where you
    /// must know whether the update happened, record that in the data.
    ///
    /// # Fairness
    ///
    /// Closures and callers of `lock` stand in one line, in the order of their first polls.
    ///
    /// # Panics
    ///
    /// A panic in `f` comes out of this future, whoever ran it. The mutex stays usable.
    ///
    /// # Examples
    ///
    /// ```
    /// # tokio_test::block_on(async {
    /// let jobs = syncbit::Mutex::new(Vec::new());
    /// let place = jobs.apply(|jobs| {
    ///     jobs.push("resize");
    ///     jobs.len()
    /// });
    /// assert_eq!(place.await, 1);
    /// # });
    /// ```
    ///
    /// The holder does the work, so the closure's task need not run in between:
    ///
    /// ```
    /// use tokio_test::{assert_pending, assert_ready_eq, task};
    ///
    /// let count = syncbit::Mutex::new(1);
    /// let guard = count.try_lock().unwrap();
    /// let mut double = task::spawn(count.apply(|n| std::mem::replace(n, *n * 2)));
    /// assert_pending!(double.poll());
    ///
    /// drop(guard);
    /// assert_eq!(*count.try_lock().unwrap(), 2);
    /// assert_ready_eq!(double.poll(), 1);
    /// ```
    #[inline]
    pub fn apply<F, R>(&self, f: F) -> Apply<'_, T, F, R>
    where
        F: FnOnce(&mut T) -> R + Send + 'static,
        R: Send + 'static,
    {
        let slot = Slot {
            run: run::<T, F, R>,
            closure: Handover::new(Some(f)),
            outcome: Handover::new(None),
            _pinned: PhantomPinned,
        };
        Apply { wait: Wait::new(self, Turn::LOCK), charge: Charge::default(), slot }
    }

    /// Like [`apply`](Self::apply), but parks the thread.
    pub fn blocking_apply<F, R>(&self, f: F) -> R
    where
        F: FnOnce(&mut T) -> R + Send + 'static,
        R: Send + 'static,
    {
        crate::wait::block_on(self.apply(f))
    }
}

type Run = unsafe fn(Job, NonNull<()>, &mut Locked<'_>);

#[repr(C)]
struct Slot<F, R> {
    /// First, so that a [`Job`] can find it without knowing `F` and `R`.
    run: Run,
    closure: Handover<F>,
    outcome: Handover<std::thread::Result<R>>,
    /// Without this, each poll would claim the slot with an exclusive `&mut`, and so
    /// invalidate the [`Job`] that is in line.
    _pinned: PhantomPinned,
}

/// A value that the queue's syncbit guards while the future is in line.
struct Handover<V>(UnsafeCell<Option<V>>);

impl<V> Handover<V> {
    #[inline]
    fn new(value: Option<V>) -> Self {
        Self(UnsafeCell::new(value))
    }

    /// # Safety
    ///
    /// The caller is the future and is not in line, or holds the syncbit while it is.
    #[inline]
    unsafe fn take(&self) -> Option<V> {
        // SAFETY: either promise keeps everyone else out.
        self.0.with_mut(|value| unsafe { (*value).take() })
    }

    /// # Safety
    ///
    /// As for `take`. It is empty, or its value leaks.
    unsafe fn put(&self, value: V) {
        // SAFETY: as in `take`.
        self.0.with_mut(|slot| unsafe { slot.write(Some(value)) });
    }
}

/// Points to the [`Slot`] of a future that is in line.
#[derive(Clone, Copy)]
pub(super) struct Job(NonNull<Run>);

// SAFETY: `apply` requires the closure and its result to be `Send`.
unsafe impl Send for Job {}
// SAFETY: a `Job` is only followed under the syncbit.
unsafe impl Sync for Job {}

impl Job {
    /// Runs the closure, and takes its waiter out of the line.
    ///
    /// # Safety
    ///
    /// This job is first in `queue`'s line. The caller holds that mutex, whose data
    /// is at `data`, on a thread that may use the data.
    pub(super) unsafe fn run(self, data: NonNull<()>, queue: &mut Locked<'_>) {
        // SAFETY: a future that is in line is alive, and `run` was made for its types.
        unsafe { (self.0.read())(self, data, queue) };
    }
}

/// # Safety
///
/// As for [`Job::run`], with a `Slot<F, R>` that waits on a `Mutex<T>`.
unsafe fn run<T, F: FnOnce(&mut T) -> R, R>(job: Job, data: NonNull<()>, queue: &mut Locked<'_>) {
    let slot = job.0.cast::<Slot<F, R>>();
    // SAFETY: the future is in line, and the syncbit is held.
    let f = unsafe { slot.as_ref().closure.take() }.expect("a job in line has its closure");
    queue.set_front(LINE, Request::Running);
    // SAFETY: the caller holds the mutex, and its guard is gone.
    let data = unsafe { data.cast::<T>().as_mut() };
    let outcome = queue.unlocked(|| catch_unwind(AssertUnwindSafe(|| f(data))));
    if let Some(Request::Running) = queue.front(LINE) {
        // SAFETY: only a holder sets the mark, so this is the same future, still in line.
        unsafe { slot.as_ref().outcome.put(outcome) };
        queue.signal_front(LINE, RAN);
    } else {
        queue.unlocked(|| contain(|| drop(outcome)));
    }
}

pin_project_lite::pin_project! {
    /// The future of [`Mutex::apply`].
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct Apply<'a, T, F, R> {
        // Declared before `slot`, so that it leaves the line before `slot` is dropped.
        #[pin]
        wait: Wait<&'a Mutex<T>, Turn>,
        charge: Charge,
        #[pin]
        slot: Slot<F, R>,
    }
}

// SAFETY: `&Apply` gives access to nothing.
unsafe impl<T: Send, F, R> Sync for Apply<'_, T, F, R> {}

debug_as_name!([T, F, R] Apply<'_, T, F, R>);

impl<T, F: FnOnce(&mut T) -> R, R> Future for Apply<'_, T, F, R> {
    type Output = R;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<R> {
        let mut this = self.project();
        let slot = this.slot.into_ref().get_ref();
        if this.wait.handle().is_some() {
            let job = Job(NonNull::from(slot).cast());
            *this.wait.as_mut().operation() = Turn::Queue(Request::Apply(job));
            let (mutex, holds) = ready!(this.charge.step(this.wait.poll(cx)));
            if holds {
                // SAFETY: the wait has taken the lock, and has left the line.
                let (mut guard, f) = unsafe { (MutexGuard::new(mutex), slot.closure.take()) };
                let result = f.expect("nobody has run the closure")(&mut guard);
                drop(guard);
                if this.charge.poll(cx).is_ready() {
                    return Poll::Ready(result);
                }
                // SAFETY: the future has left the line, and nobody has run the closure.
                unsafe { slot.outcome.put(Ok(result)) };
                return Poll::Pending;
            }
        }
        ready!(this.charge.poll(cx));
        // SAFETY: the future has left the line.
        let outcome = unsafe { slot.outcome.take() }.unwrap_or_else(|| polled_after_completion());
        Poll::Ready(outcome.unwrap_or_else(|panic| resume_unwind(panic)))
    }
}
