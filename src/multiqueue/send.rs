//! The futures of a [`Sender`]. A send that has to wait is a reservation, used at once.

use super::line::Standing;
use super::retry::Room;
use super::ring::{Ring, unsent};
use super::turn::Turn;
use super::{Permit, SendError, Sender};
use crate::wait::debug_as_name;
use pin_project_lite::pin_project;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

type Reserved<'a, T> = Result<Permit<'a, T>, SendError<()>>;

pin_project! {
    /// The future of [`Sender::reserve`].
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct ReserveFuture<'a, T> {
        // `None` for a sender whose sink is closed.
        ring: Option<&'a Ring<T>>,
        #[pin]
        turn: Turn<&'a Ring<T>, T, Room>,
    }
}

impl<'a, T> ReserveFuture<'a, T> {
    #[inline]
    pub(super) fn new(sender: &'a Sender<T>) -> Self {
        Self { ring: sender.ring(), turn: Turn::new() }
    }

    #[inline(always)]
    fn poll_start(self: Pin<&mut Self>, cx: &Context<'_>) -> Poll<bool> {
        self.project().turn.poll_start(cx)
    }

    #[cold]
    #[inline(never)]
    fn poll_wait(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Reserved<'a, T>> {
        let this = self.project();
        let Some(ring) = *this.ring else { return Poll::Ready(Err(SendError(()))) };
        ready!(this.turn.poll_wait(cx, || ring, Room, Standing::FUTURE))?;
        // SAFETY: the wait made a reservation, through a sender that is borrowed for `'a`.
        Poll::Ready(Ok(unsafe { Permit::new(ring) }))
    }
}

impl<'a, T> Future for ReserveFuture<'a, T> {
    type Output = Result<Permit<'a, T>, SendError<()>>;

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        if ready!(self.as_mut().poll_start(cx))
            && let Ok(permit) = Permit::reserve(self.ring)
        {
            return Poll::Ready(Ok(permit));
        }
        self.poll_wait(cx)
    }
}

pin_project! {
    /// The future of [`Sender::send`].
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct SendFuture<'a, T> {
        // It is dropped first, so a wake-up is passed on before the value's drop can run.
        #[pin]
        reserve: ReserveFuture<'a, T>,
        value: Option<T>,
    }
}

impl<'a, T> SendFuture<'a, T> {
    #[inline]
    pub(super) fn new(sender: &'a Sender<T>, value: T) -> Self {
        Self { reserve: ReserveFuture::new(sender), value: Some(value) }
    }
}

impl<T> Future for SendFuture<'_, T> {
    type Output = Result<(), SendError<T>>;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let mut this = self.project();
        if ready!(this.reserve.as_mut().poll_start(cx))
            && let Some(ring) = this.reserve.ring
            && ring.push_at_once(this.value)
        {
            return Poll::Ready(Ok(()));
        }
        let reserved = ready!(this.reserve.poll_wait(cx));
        Poll::Ready(deliver(reserved, unsent(this.value), Permit::send))
    }
}

pin_project! {
    /// The future of [`Sender::send_n`].
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct SendNFuture<'a, T> {
        #[pin]
        reserve: ReserveFuture<'a, T>,
        value: Option<T>,
        copies: usize,
    }
}

impl<'a, T> SendNFuture<'a, T> {
    pub(super) fn new(sender: &'a Sender<T>, value: T, copies: usize) -> Self {
        Self { reserve: ReserveFuture::new(sender), value: Some(value), copies }
    }
}

impl<T: Clone + Sync> Future for SendNFuture<'_, T> {
    type Output = Result<(), SendError<T>>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let mut this = self.project();
        let copies = *this.copies;
        if copies == 0 {
            ready!(this.reserve.as_mut().poll_start(cx));
            return Poll::Ready(send_nothing(this.reserve.ring, unsent(this.value)));
        }
        let reserved = ready!(this.reserve.poll(cx));
        let send = |permit: Permit<'_, T>, value| permit.send_n(value, copies);
        Poll::Ready(deliver(reserved, unsent(this.value), send))
    }
}

debug_as_name!([T] ReserveFuture<'_, T>);
debug_as_name!([T] SendFuture<'_, T>);
debug_as_name!([T] SendNFuture<'_, T>);

/// Sends no copies of `value`, which needs no slot but still fails on a closed channel.
pub(super) fn send_nothing<T>(ring: Option<&Ring<T>>, value: T) -> Result<(), SendError<T>> {
    if ring.is_none_or(Ring::is_closed) { Err(SendError(value)) } else { Ok(()) }
}

#[inline]
fn deliver<'a, T>(
    reserved: Reserved<'a, T>,
    value: T,
    send: impl FnOnce(Permit<'a, T>, T),
) -> Result<(), SendError<T>> {
    let Ok(permit) = reserved else { return Err(SendError(value)) };
    send(permit, value);
    Ok(())
}
