//! Updates that whoever holds the mutex may run.

use super::acquire::LockRequest;
use super::guard::MutexGuard;
use super::job::JobCell;
use super::raw::{Grant, Request};
use super::typed::Mutex;
use crate::wait::observer::Call;
use crate::wait::{Wait, debug_as_name};
use std::panic::resume_unwind;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

impl<T> Mutex<T> {
    /// Runs `f` on the data in its turn, and resolves to what it returns.
    ///
    /// The data changes as it would by `f(&mut *self.lock().await)`. But when the mutex is busy,
    /// `f` runs in whichever task drops a guard next: that drop runs the closures at the front of
    /// the queue, up to 256 of them. With [`lock`](Self::lock), the mutex would sit idle at each
    /// hand-off until the scheduler got round to the next task. So use `apply` for short updates
    /// to data that many tasks fight over.
    ///
    /// `f` then sees the other task's thread-locals, `task_local!` values and tracing span, so
    /// capture what it needs. It should be short, and must not block. A guard that `f` drops runs
    /// no further closures. It is `'static` because a forgotten future cannot take it back.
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
    /// Closures and callers of `lock` stand in one queue, in the order of their first polls. A
    /// closure never passes a waiter, though under [`Eventual`](super::Fairness::Eventual) a new
    /// caller of `lock` may pass it.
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
    #[track_caller]
    pub fn apply<F, R>(&self, f: F) -> Apply<'_, T, F, R>
    where
        F: FnOnce(&mut T) -> R + Send + 'static,
        R: Send + 'static,
    {
        let wait =
            Wait::new_in(Call::here(&"Mutex::apply"), self, LockRequest::new(Request::Ticket));
        Apply { wait, cell: JobCell::new(f) }
    }

    /// Like [`apply`](Self::apply), but parks the thread.
    #[track_caller]
    pub fn blocking_apply<F, R>(&self, f: F) -> R
    where
        F: FnOnce(&mut T) -> R + Send + 'static,
        R: Send + 'static,
    {
        crate::wait::block_on(self.apply(f))
    }
}

pin_project_lite::pin_project! {
    /// The future of [`Mutex::apply`].
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct Apply<'a, T, F, R> {
        // Declared before `cell`, so that it leaves the queue before `cell` is dropped.
        #[pin]
        wait: Wait<&'a Mutex<T>, LockRequest>,
        #[pin]
        cell: JobCell<F, R>,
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
        let cell = this.cell.into_ref().get_ref();
        this.wait.as_mut().operation().request = Request::Apply(cell.job());
        let origin = this.wait.origin(cx);
        let (mutex, grant) = ready!(this.wait.poll(cx));
        // SAFETY: the wait has left the queue, and holds the lock unless the closure has run.
        Poll::Ready(unsafe {
            match grant {
                Grant::Lock => {
                    let mut guard = MutexGuard::new(mutex, origin);
                    cell.take_closure()(&mut guard)
                }
                Grant::Ran => cell.take_outcome().unwrap_or_else(|panic| resume_unwind(panic)),
            }
        })
    }
}
