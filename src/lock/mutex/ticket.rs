//! Taking a place in a mutex's queue ahead of need.

use super::acquire::LockRequest;
use super::guard::MutexGuard;
use super::raw::Request;
use super::typed::Mutex;
use crate::wait::observer::{Act, Call, Origin};
use crate::wait::{Budget, Wait, budget, debug_as_name, polled_after_completion};
use std::pin::Pin;
use std::task::{Context, Poll, ready};

impl<T: ?Sized> Mutex<T> {
    /// Takes a place in the queue *now*, and returns a ticket to await later.
    ///
    /// This is the QOSB ("queue on sync bit") instruction of Goodman, Vernon and
    /// Woest. It has two uses:
    ///
    /// - **Hide the wait.** Enqueue, do work that needs no lock while the queue
    ///   moves, and then await the ticket.
    /// - **Fix an order.** Tickets are served in the order of the calls, wherever
    ///   and whenever they are awaited.
    ///
    /// A ticket whose turn has come *holds the mutex*, polled or not, so keep the
    /// work in between short. Treat a ticket as a held lock when you reason about
    /// deadlock: tasks that enqueue on several mutexes at once can each end up
    /// first in one queue and second in another.
    ///
    /// The ticket can be moved, so it allocates its node if the mutex is busy.
    ///
    /// # Cancel safety
    ///
    /// Dropping the ticket gives up the place, or passes the lock on if it has
    /// come. Awaiting `&mut ticket` keeps the place across a `select!`.
    ///
    /// # Fairness
    ///
    /// Tickets stand in the same queue as callers of [`lock`](Self::lock). A ticket never passes a
    /// waiter, though under [`Eventual`](super::Fairness::Eventual) a new caller of `lock` may
    /// pass it. A task that does nothing but await tickets yields to tokio with one held.
    ///
    /// # Panics
    ///
    /// The ticket panics if it is polled after it has given its guard.
    ///
    /// # Examples
    ///
    /// ```
    /// # tokio_test::block_on(async {
    /// let log = syncbit::Mutex::new(Vec::new());
    /// let (first, second) = (log.enqueue(), log.enqueue());
    /// tokio::join!(
    ///     async { second.await.push("second") },
    ///     async { first.await.push("first") },
    /// );
    /// assert_eq!(*log.lock().await, ["first", "second"]);
    /// # });
    /// ```
    #[inline]
    #[track_caller]
    pub fn enqueue(&self) -> Ticket<'_, T> {
        let _act = Act::here(&"Mutex::enqueue");
        let call = Call::here(&"Mutex::enqueue");
        if !self.raw.try_lock(Request::Ticket) {
            let mut wait = Box::pin(Wait::new_in(call, self, LockRequest::new(Request::Ticket)));
            if wait.as_mut().enter().is_none() {
                return Ticket { state: State::Queued(wait), budget: Budget::default() };
            }
        }
        // SAFETY: the lock has been taken.
        let guard = unsafe { MutexGuard::new(self, Origin::here(&"Mutex::enqueue")) };
        Ticket { state: State::Held(Some(guard), call), budget: Budget::default() }
    }
}

/// A place in a mutex's queue, from [`Mutex::enqueue`]. Await it for the guard.
#[must_use = "dropping a ticket gives up its place in line"]
pub struct Ticket<'a, T: ?Sized> {
    state: State<'a, T>,
    budget: Budget,
}

enum State<'a, T: ?Sized> {
    Held(Option<MutexGuard<'a, T>>, Call),
    Queued(Pin<Box<Wait<&'a Mutex<T>, LockRequest>>>),
}

debug_as_name!([T: ?Sized] Ticket<'_, T>);

impl<'a, T: ?Sized> Future for Ticket<'a, T> {
    type Output = MutexGuard<'a, T>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.get_mut();
        ready!(this.budget.poll_start(cx, || true));
        match &mut this.state {
            State::Held(guard, call) => {
                ready!(call.poll_start(cx));
                budget::charge_after_wait();
                Poll::Ready(guard.take().unwrap_or_else(|| polled_after_completion()))
            }
            State::Queued(wait) => {
                let origin = wait.origin(cx);
                let (mutex, _) = ready!(wait.as_mut().poll(cx));
                // SAFETY: a wait with no closure ends by taking the lock.
                Poll::Ready(unsafe { MutexGuard::new(mutex, origin) })
            }
        }
    }
}
