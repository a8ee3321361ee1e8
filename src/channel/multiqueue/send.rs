//! The futures of a [`Sender`](super::Sender). A send that has to wait is a reservation, used at once.

use super::operation::{Purpose, Reserve};
use super::ring::{Ring, Room};
use super::{Permit, SendError};
use crate::wait::{Wait, debug_as_name, polled_after_completion};
use pin_project_lite::pin_project;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

pin_project! {
    /// The future of [`Sender::reserve`](super::Sender::reserve).
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct ReserveFuture<'a, T> {
        #[pin]
        wait: Wait<&'a Ring<T>, Reserve<T>>,
        // `false` for a sender whose sink is closed.
        attached: bool,
    }
}

impl<'a, T> ReserveFuture<'a, T> {
    #[inline]
    #[track_caller]
    pub(super) fn new((ring, attached): (&'a Ring<T>, bool), purpose: Purpose) -> Self {
        Self { wait: Wait::new(ring, Reserve::new(purpose, false)), attached }
    }

    /// Polls for room, of which `finish` makes the result.
    #[inline(always)]
    fn poll_then<R>(
        self: Pin<&mut Self>,
        cx: &Context<'_>,
        finish: impl FnOnce(&'a Ring<T>, Result<Room, SendError<()>>) -> R,
    ) -> Poll<R> {
        let this = self.project();
        if !*this.attached {
            return this.wait.poll_skip(cx).map(|ring| finish(ring, Err(SendError(()))));
        }
        this.wait.poll_then(cx, finish)
    }
}

impl<'a, T> Future for ReserveFuture<'a, T> {
    type Output = Result<Permit<'a, T>, SendError<()>>;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        // SAFETY: only `send` asks for a position, so the wait made a reservation, through a
        // sender that is borrowed for `'a`.
        self.poll_then(cx, |ring, room| room.map(|_| unsafe { Permit::new(ring) }))
    }
}

pin_project! {
    /// The future of [`Sender::send`](super::Sender::send).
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
    #[track_caller]
    pub(super) fn new(sender: (&'a Ring<T>, bool), value: T) -> Self {
        Self { reserve: ReserveFuture::new(sender, Purpose::Item), value: Some(value) }
    }
}

impl<T> Future for SendFuture<'_, T> {
    type Output = Result<(), SendError<T>>;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.project();
        this.reserve.poll_then(
            cx,
            #[inline(always)]
            |ring, room| {
                let Ok(room) = room else { return refuse(this.value) };
                // SAFETY: the room is in this ring.
                unsafe { ring.fill(room, unsent(this.value)) };
                Ok(())
            },
        )
    }
}

pin_project! {
    /// The future of [`Sender::send_n`](super::Sender::send_n).
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct SendNFuture<'a, T> {
        #[pin]
        reserve: ReserveFuture<'a, T>,
        value: Option<T>,
        copies: usize,
    }
}

impl<'a, T> SendNFuture<'a, T> {
    #[track_caller]
    pub(super) fn new(sender: (&'a Ring<T>, bool), value: T, copies: usize) -> Self {
        Self { reserve: ReserveFuture::new(sender, Purpose::Copies), value: Some(value), copies }
    }
}

impl<T: Clone + Sync> Future for SendNFuture<'_, T> {
    type Output = Result<(), SendError<T>>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.project();
        if *this.copies == 0 {
            let reserve = this.reserve.project();
            let ring = Some(ready!(reserve.wait.poll_skip(cx))).filter(|_| *reserve.attached);
            return Poll::Ready(send_nothing(ring, unsent(this.value)));
        }
        let Ok(permit) = ready!(this.reserve.poll(cx)) else {
            return Poll::Ready(refuse(this.value));
        };
        permit.send_n(unsent(this.value), *this.copies);
        Poll::Ready(Ok(()))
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
fn unsent<T>(value: &mut Option<T>) -> T {
    let Some(value) = value.take() else { polled_after_completion() };
    value
}

/// It has a frame of its own, since an unoptimized build keeps room for each copy of the value.
#[cold]
fn refuse<T>(value: &mut Option<T>) -> Result<(), SendError<T>> {
    Err(SendError(unsent(value)))
}
