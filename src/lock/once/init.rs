//! The futures that make a cell's value.
//!
//! They keep function pointers in place of bounds on `F` and `Fut`. With those bounds the compiler
//! can fail to prove a task `Send` whose closure borrows.

use super::raw::{Claim, Found, Once, Turn};
use crate::wait::observer::Origin;
use crate::wait::{Wait, debug_as_name, polled_after_completion};
use pin_project_lite::pin_project;
use std::convert::Infallible;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

/// Polls an attempt, and puts the value that it makes in the last argument, which is `None`.
type Step<T, E, Fut> = fn(Pin<&mut Fut>, &mut Context<'_>, &mut Option<T>) -> Poll<Result<(), E>>;

pin_project! {
    /// It has `make` until it has the turn, and neither once it has completed.
    struct Init<'a, T, E, F, Fut> {
        cell: &'a Once<T>,
        #[pin]
        wait: Wait<&'a Once<T>, Claim>,
        make: Option<F>,
        start: fn(F) -> Fut,
        step: Step<T, E, Fut>,
        #[pin]
        making: Option<Fut>,
        // After `making`, so that a cancelled attempt is gone before the next begins.
        turn: Option<Turn<'a, T>>,
    }
}

/// Drops an attempt that has ended or panicked, before the turn is passed on.
struct Attempt<'a, Fut>(Pin<&'a mut Option<Fut>>);

impl<Fut> Drop for Attempt<'_, Fut> {
    fn drop(&mut self) {
        self.0.set(None);
    }
}

impl<'a, T, E, F, Fut> Init<'a, T, E, F, Fut> {
    #[inline]
    #[track_caller]
    fn new(cell: &'a Once<T>, make: F, step: Step<T, E, Fut>) -> Self
    where
        F: FnOnce() -> Fut,
    {
        Self {
            cell,
            wait: Wait::new(cell, Claim),
            make: Some(make),
            start: |make| make(),
            step,
            making: None,
            turn: None,
        }
    }

    /// As in tokio, finding the value does not count against the task's budget.
    #[inline]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<&'a T, E>> {
        let this = self.as_mut().project();
        match this.cell.get() {
            Some(value) if this.make.take().is_some() => Poll::Ready(Ok(value)),
            _ => self.poll_empty(cx),
        }
    }

    #[cold]
    fn poll_empty(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<&'a T, E>> {
        // The whole of this future, since a wait inside `making` is one that follows the turn.
        // SAFETY: only the address is kept. A `&Self` would invalidate the borrows inside `making`.
        let whole = std::ptr::from_mut(unsafe { self.as_mut().get_unchecked_mut() });
        let mut this = self.project();
        let origin = Origin::awaited(this.wait.call().site(), whole, cx.waker());
        // The turn is on the stack while user code runs, so that a panic passes it on at once.
        let turn = match this.turn.take() {
            Some(turn) => turn,
            None if this.make.is_none() => polled_after_completion(),
            None => {
                let (cell, found) = ready!(this.wait.poll(cx));
                let make = this.make.take().expect("checked above");
                let Found::Turn = found else { return Poll::Ready(Ok(cell.filled())) };
                let turn = Turn::new(cell, origin);
                this.making.set(Some((this.start)(make)));
                turn
            }
        };
        let mut attempt = Attempt(this.making.as_mut());
        let making = attempt.0.as_mut().as_pin_mut().expect("it comes with the turn");
        // The value is moved once from here, since an unoptimized build keeps room for each move.
        let mut value = None;
        let Poll::Ready(outcome) = (this.step)(making, cx, &mut value) else {
            std::mem::forget(attempt);
            *this.turn = Some(turn);
            return Poll::Pending;
        };
        drop(attempt);
        outcome?;
        turn.fill(&mut value);
        Poll::Ready(Ok(this.cell.filled()))
    }
}

pin_project! {
    /// The future of [`OnceCell::get_or_init`](crate::OnceCell::get_or_init).
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct GetOrInit<'a, T, F, Fut> {
        #[pin]
        init: Init<'a, T, Infallible, F, Fut>,
    }
}

debug_as_name!([T, F, Fut] GetOrInit<'_, T, F, Fut>);

impl<'a, T, F: FnOnce() -> Fut, Fut: Future<Output = T>> GetOrInit<'a, T, F, Fut> {
    #[inline]
    #[track_caller]
    pub(super) fn new(cell: &'a Once<T>, make: F) -> Self {
        Self {
            init: Init::new(cell, make, |making, cx, place| {
                let Poll::Ready(value) = making.poll(cx) else { return Poll::Pending };
                *place = Some(value);
                Poll::Ready(Ok(()))
            }),
        }
    }
}

impl<'a, T, F, Fut> Future for GetOrInit<'a, T, F, Fut> {
    type Output = &'a T;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        self.project().init.poll(cx).map(|Ok(value)| value)
    }
}

pin_project! {
    /// The future of [`OnceCell::get_or_try_init`](crate::OnceCell::get_or_try_init).
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct GetOrTryInit<'a, T, E, F, Fut> {
        #[pin]
        init: Init<'a, T, E, F, Fut>,
    }
}

debug_as_name!([T, E, F, Fut] GetOrTryInit<'_, T, E, F, Fut>);

impl<'a, T, E, F: FnOnce() -> Fut, Fut: Future<Output = Result<T, E>>>
    GetOrTryInit<'a, T, E, F, Fut>
{
    #[inline]
    #[track_caller]
    pub(super) fn new(cell: &'a Once<T>, make: F) -> Self {
        Self {
            init: Init::new(cell, make, |making, cx, place| match making.poll(cx) {
                Poll::Ready(Ok(value)) => {
                    *place = Some(value);
                    Poll::Ready(Ok(()))
                }
                Poll::Ready(Err(error)) => Poll::Ready(Err(error)),
                Poll::Pending => Poll::Pending,
            }),
        }
    }
}

impl<'a, T, E, F, Fut> Future for GetOrTryInit<'a, T, E, F, Fut> {
    type Output = Result<&'a T, E>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        self.project().init.poll(cx)
    }
}
