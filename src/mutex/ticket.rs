//! Taking a place in a mutex's line ahead of need.

use super::{Lock, Mutex, MutexGuard};
use crate::wait::budget::Charge;
use crate::wait::{debug_as_name, polled_after_completion};
use std::pin::Pin;
use std::task::{Context, Poll, ready};

impl<T: ?Sized> Mutex<T> {
    /// Takes a place in line *now*, and returns a ticket to await later.
    ///
    /// This is the QOSB ("queue on sync bit") instruction of Goodman, Vernon and
    /// Woest. It has two uses:
    ///
    /// - **Hide the wait.** Enqueue, do work that needs no lock while the line
    ///   moves, and then await the ticket.
    /// - **Fix an order.** Tickets are served in the order of the calls, wherever
    ///   and whenever they are awaited.
    ///
    /// A ticket whose turn has come *holds the mutex*, polled or not, so keep the
    /// work in between short. Treat a ticket as a held lock when you reason about
    /// deadlock: tasks that enqueue on several mutexes at once can each end up
    /// first in one line and second in another.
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
    /// Tickets stand in the same line as callers of [`lock`](Self::lock).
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
    pub fn enqueue(&self) -> Ticket<'_, T> {
        Ticket(match self.try_lock() {
            Ok(guard) => State::Held(Some(guard), Charge::default()),
            Err(_) => {
                let mut lock = Box::pin(self.lock());
                lock.as_mut().enter();
                State::InLine(lock)
            }
        })
    }
}

/// A place in a mutex's line, from [`Mutex::enqueue`]. Await it for the guard.
#[must_use = "dropping a ticket gives up its place in line"]
pub struct Ticket<'a, T: ?Sized>(State<'a, T>);

enum State<'a, T: ?Sized> {
    Held(Option<MutexGuard<'a, T>>, Charge),
    InLine(Pin<Box<Lock<'a, T>>>),
}

debug_as_name!([T: ?Sized] Ticket<'_, T>);

impl<'a, T: ?Sized> Future for Ticket<'a, T> {
    type Output = MutexGuard<'a, T>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        match &mut self.get_mut().0 {
            State::Held(guard, charge) => {
                ready!(charge.poll(cx));
                Poll::Ready(guard.take().unwrap_or_else(|| polled_after_completion()))
            }
            State::InLine(lock) => lock.as_mut().poll(cx),
        }
    }
}
