//! The futures that make a cell's value.

use super::raw::{Claim, Found, Once, Turn};
use crate::wait::{Wait, debug_as_name, polled_after_completion};
use pin_project_lite::pin_project;
use std::convert::Infallible;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

pin_project! {
    /// It has `make` until it has the turn, and neither once it has completed.
    pub(super) struct Init<'a, T, F, Fut> {
        cell: &'a Once<T>,
        #[pin]
        wait: Wait<&'a Once<T>, Claim>,
        make: Option<F>,
        #[pin]
        making: Option<Fut>,
        // After `making`, so that a cancelled attempt is gone before the next begins.
        turn: Option<Turn<'a, T>>,
    }
}

impl<'a, T, F: FnOnce() -> Fut, Fut: Future> Init<'a, T, F, Fut> {
    #[inline]
    #[track_caller]
    pub(super) fn new(cell: &'a Once<T>, make: F) -> Self {
        Self { cell, wait: Wait::new(cell, Claim), make: Some(make), making: None, turn: None }
    }

    /// As in tokio, finding the value does not count against the task's budget.
    #[inline]
    fn poll<E>(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        outcome: fn(Fut::Output) -> Result<T, E>,
    ) -> Poll<Result<&'a T, E>> {
        let this = self.as_mut().project();
        match this.cell.get() {
            Some(value) if this.make.take().is_some() => Poll::Ready(Ok(value)),
            _ => self.poll_empty(cx, outcome),
        }
    }

    #[cold]
    fn poll_empty<E>(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        outcome: fn(Fut::Output) -> Result<T, E>,
    ) -> Poll<Result<&'a T, E>> {
        let mut this = self.project();
        // The turn is on the stack while user code runs, so that a panic passes it on at once.
        let turn = match this.turn.take() {
            Some(turn) => turn,
            None if this.make.is_none() => polled_after_completion(),
            None => {
                let (cell, found) = ready!(this.wait.poll(cx));
                let make = this.make.take().expect("checked above");
                let Found::Turn = found else { return Poll::Ready(Ok(cell.filled())) };
                let turn = Turn(cell);
                this.making.set(Some(make()));
                turn
            }
        };
        let making = this.making.as_mut().as_pin_mut().expect("it comes with the turn");
        let Poll::Ready(output) = making.poll(cx) else {
            *this.turn = Some(turn);
            return Poll::Pending;
        };
        this.making.set(None);
        turn.fill(outcome(output)?);
        Poll::Ready(Ok(this.cell.filled()))
    }
}

macro_rules! wrapper {
    ($(#[$doc:meta])* $name:ident) => {
        pin_project! {
            $(#[$doc])*
            #[must_use = "futures do nothing unless you `.await` or poll them"]
            pub struct $name<'a, T, F, Fut> {
                #[pin]
                init: Init<'a, T, F, Fut>,
            }
        }

        impl<'a, T, F, Fut> $name<'a, T, F, Fut> {
            #[inline]
            pub(super) fn new(init: Init<'a, T, F, Fut>) -> Self {
                Self { init }
            }
        }

        debug_as_name!([T, F, Fut] $name<'_, T, F, Fut>);
    };
}

wrapper! {
    /// The future of [`OnceCell::get_or_init`](crate::OnceCell::get_or_init).
    GetOrInit
}

wrapper! {
    /// The future of [`OnceCell::get_or_try_init`](crate::OnceCell::get_or_try_init).
    GetOrTryInit
}

impl<'a, T, F, Fut> Future for GetOrInit<'a, T, F, Fut>
where
    F: FnOnce() -> Fut,
    Fut: Future<Output = T>,
{
    type Output = &'a T;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<&'a T> {
        self.project().init.poll(cx, Ok::<T, Infallible>).map(|Ok(value)| value)
    }
}

impl<'a, T, E, F, Fut> Future for GetOrTryInit<'a, T, F, Fut>
where
    F: FnOnce() -> Fut,
    Fut: Future<Output = Result<T, E>>,
{
    type Output = Result<&'a T, E>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        self.project().init.poll(cx, |result| result)
    }
}
