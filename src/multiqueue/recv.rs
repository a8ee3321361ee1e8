//! The futures of a [`Receiver`](super::Receiver).

use super::line::Standing;
use super::retry::Items;
use super::ring::Ring;
use super::turn::Turn;
use super::{MAX_BATCH, RecvError};
use crate::wait::debug_as_name;
use pin_project_lite::pin_project;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

pin_project! {
    /// The future of [`Receiver::recv_indexed`](super::Receiver::recv_indexed).
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct RecvIndexedFuture<'a, T> {
        ring: &'a Ring<T>,
        #[pin]
        turn: Turn<&'a Ring<T>, T, Items>,
    }
}

impl<'a, T> RecvIndexedFuture<'a, T> {
    #[inline]
    pub(super) fn new(ring: &'a Ring<T>) -> Self {
        Self { ring, turn: Turn::new() }
    }

    /// Polls for a value and its index, of which `wrap` makes the output.
    #[inline(always)]
    fn poll_as<R>(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        wrap: impl Fn(T, usize) -> R + Copy,
    ) -> Poll<Result<R, RecvError>> {
        if !ready!(self.as_mut().project().turn.poll_start(cx)) {
            return self.poll_wait(cx, wrap);
        }
        let ring = self.ring;
        ring.pop_or_else(
            |value, index| Poll::Ready(Ok(wrap(value, index))),
            || self.poll_wait(cx, wrap),
        )
    }

    #[cold]
    #[inline(never)]
    fn poll_wait<R>(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        wrap: impl Fn(T, usize) -> R,
    ) -> Poll<Result<R, RecvError>> {
        let this = self.project();
        let claim = ready!(this.turn.poll_wait(cx, || this.ring, Items(1), Standing::FUTURE))?;
        let (value, index) = claim.into_one();
        Poll::Ready(Ok(wrap(value, index)))
    }
}

impl<T> Future for RecvIndexedFuture<'_, T> {
    type Output = Result<(T, usize), RecvError>;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        self.poll_as(cx, |value, index| (value, index))
    }
}

pin_project! {
    /// The future of [`Receiver::recv`](super::Receiver::recv).
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct RecvFuture<'a, T> {
        #[pin]
        indexed: RecvIndexedFuture<'a, T>,
    }
}

impl<'a, T> RecvFuture<'a, T> {
    #[inline]
    pub(super) fn new(ring: &'a Ring<T>) -> Self {
        Self { indexed: RecvIndexedFuture::new(ring) }
    }
}

impl<T> Future for RecvFuture<'_, T> {
    type Output = Result<T, RecvError>;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        self.project().indexed.poll_as(cx, |value, _| value)
    }
}

pin_project! {
    /// The future of [`Receiver::recv_many`](super::Receiver::recv_many).
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct RecvManyFuture<'a, T> {
        ring: &'a Ring<T>,
        buffer: &'a mut Vec<T>,
        limit: usize,
        #[pin]
        turn: Turn<&'a Ring<T>, T, Items>,
    }
}

impl<'a, T> RecvManyFuture<'a, T> {
    #[inline]
    pub(super) fn new(ring: &'a Ring<T>, buffer: &'a mut Vec<T>, limit: usize) -> Self {
        Self { ring, buffer, limit: limit.min(MAX_BATCH), turn: Turn::new() }
    }
}

impl<T> Future for RecvManyFuture<'_, T> {
    type Output = usize;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<usize> {
        let mut this = self.project();
        let (ring, limit, before) = (*this.ring, *this.limit, this.buffer.len());
        if ready!(this.turn.as_mut().poll_start(cx)) {
            ring.pop_many(this.buffer, limit);
        }
        if this.buffer.len() == before
            && limit > 0
            && let Ok(claim) =
                ready!(this.turn.poll_wait(cx, || ring, Items(limit), Standing::FUTURE))
        {
            claim.append_to(this.buffer);
            ring.pop_many(this.buffer, limit - (this.buffer.len() - before));
        }
        Poll::Ready(this.buffer.len() - before)
    }
}

debug_as_name!([T] RecvFuture<'_, T>);
debug_as_name!([T] RecvIndexedFuture<'_, T>);
debug_as_name!([T] RecvManyFuture<'_, T>);
