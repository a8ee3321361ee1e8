//! The conditional atomic action, `<await (B) S>`.
//!
//! The textbook form releases, delays and tries again. Here a waiter whose
//! condition is false is set aside until some other holder has had the data.

use super::acquire::LockRequest;
use super::guard::MutexGuard;
use super::raw::Request;
use super::typed::Mutex;
use crate::wait::{self, TimeoutError, Wait, debug_as_name};
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

impl<T: ?Sized> Mutex<T> {
    /// Waits until `condition` holds for the data, and resolves to a guard under
    /// which it does.
    ///
    /// This does the work of a condition variable, with no notification to forget.
    /// `condition` runs in the waiting task, under the lock: once at first, and
    /// again after other holders have released it. It must depend on the data
    /// alone, since nothing else makes it run again.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future loses only its place.
    ///
    /// # Fairness
    ///
    /// Each release puts those whose condition was false at the back of the queue,
    /// in their old order. So a condition that holds only for a moment can be
    /// missed, and a release costs time in proportion to their number.
    ///
    /// # Panics
    ///
    /// A panic in `condition` releases the lock and comes out of this future.
    ///
    /// # Examples
    ///
    /// ```
    /// # tokio_test::block_on(async {
    /// let stock = syncbit::Mutex::new(0);
    /// tokio::join!(
    ///     async { *stock.lock_when(|n| *n >= 3).await -= 3 },
    ///     async { *stock.lock().await += 5 },
    /// );
    /// assert_eq!(*stock.lock().await, 2);
    /// # });
    /// ```
    #[track_caller]
    pub fn lock_when<P: FnMut(&T) -> bool>(&self, condition: P) -> LockWhen<'_, T, P> {
        let wait = Wait::new(self, LockRequest::new(Request::Lock));
        LockWhen { wait, held: None, condition: Some(condition) }
    }

    /// Like [`lock_when`](Self::lock_when), but parks the thread.
    #[track_caller]
    pub fn blocking_lock_when<P: FnMut(&T) -> bool>(&self, condition: P) -> MutexGuard<'_, T> {
        wait::block_on(self.lock_when(condition))
    }

    /// Like [`lock_when`](Self::lock_when), but parks the thread for at most `timeout`.
    #[track_caller]
    pub fn blocking_lock_when_timeout<P: FnMut(&T) -> bool>(
        &self,
        condition: P,
        timeout: Duration,
    ) -> Result<MutexGuard<'_, T>, TimeoutError> {
        wait::block_on_timeout(self.lock_when(condition), timeout)
    }
}

pin_project_lite::pin_project! {
    /// The future of [`Mutex::lock_when`].
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct LockWhen<'a, T: ?Sized, P> {
        #[pin]
        wait: Wait<&'a Mutex<T>, LockRequest>,
        // The lock, if it came back in the very poll that gave it up.
        held: Option<MutexGuard<'a, T>>,
        // `None` once the future has resolved.
        condition: Option<P>,
    }
}

debug_as_name!([T: ?Sized, P] LockWhen<'_, T, P>);

impl<'a, T: ?Sized, P: FnMut(&T) -> bool> Future for LockWhen<'a, T, P> {
    type Output = MutexGuard<'a, T>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let mut this = self.project();
        let origin = this.wait.origin(cx);
        // SAFETY: a wait with no closure ends by taking the lock.
        let guard_of = |(mutex, _)| unsafe { MutexGuard::new(mutex, origin) };
        let guard = match this.held.take() {
            Some(guard) => guard,
            None => guard_of(ready!(this.wait.as_mut().poll(cx))),
        };
        if this.condition.take_if(|condition| condition(&guard)).is_some() {
            return Poll::Ready(guard);
        }
        let call = this.wait.call();
        // SAFETY: the guard hands the lock over, and the next line enters.
        this.wait.set(Wait::begun_in(call, guard.keep_locked(), unsafe { LockRequest::watch() }));
        let back = this.wait.as_mut().enter().map_or_else(|| this.wait.poll(cx), Poll::Ready);
        // One poll tries the condition once, or a busy thread beside it could keep it going.
        *this.held = Some(guard_of(ready!(back)));
        cx.waker().wake_by_ref();
        Poll::Pending
    }
}
