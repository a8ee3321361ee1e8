//! The futures of a [`Receiver`](super::Receiver).

use super::operation::Receive;
use super::ring::Ring;
use super::{MAX_BATCH, RecvError};
use crate::wait::{Wait, debug_as_name, named_future};
use pin_project_lite::pin_project;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

type Receiving<'a, T> = Wait<&'a Ring<T>, Receive<T>>;

named_future! {
    /// The future of [`Receiver::recv`](super::Receiver::recv).
    RecvFuture<'a, T>(Receiving<'a, T>) -> Result<T, RecvError> = |(ring, claim)| match claim {
        // SAFETY: the claim is on this ring.
        Ok(claim) => Ok(unsafe { claim.take(ring) }),
        Err(closed) => Err(closed),
    }
}

impl<'a, T> RecvFuture<'a, T> {
    #[inline]
    pub(super) fn new(ring: &'a Ring<T>) -> Self {
        Self { inner: Wait::new(ring, Receive::new(1, false)) }
    }
}

named_future! {
    /// The future of [`Receiver::recv_indexed`](super::Receiver::recv_indexed).
    RecvIndexedFuture<'a, T>(Receiving<'a, T>) -> Result<(T, usize), RecvError>
    = |(ring, claim)| {
        // SAFETY: the claim is on this ring.
        claim.map(|claim| unsafe { claim.take_indexed(ring) })
    }
}

impl<'a, T> RecvIndexedFuture<'a, T> {
    #[inline]
    pub(super) fn new(ring: &'a Ring<T>) -> Self {
        Self { inner: Wait::new(ring, Receive::new(1, false)) }
    }
}

pin_project! {
    /// The future of [`Receiver::recv_many`](super::Receiver::recv_many).
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct RecvManyFuture<'a, T> {
        #[pin]
        wait: Receiving<'a, T>,
        buffer: &'a mut Vec<T>,
        limit: usize,
    }
}

impl<'a, T> RecvManyFuture<'a, T> {
    #[inline]
    pub(super) fn new(ring: &'a Ring<T>, buffer: &'a mut Vec<T>, limit: usize) -> Self {
        let limit = limit.min(MAX_BATCH);
        let wait = Wait::new(ring, Receive::new(limit as u32, false));
        Self { wait, buffer, limit }
    }
}

impl<T> Future for RecvManyFuture<'_, T> {
    type Output = usize;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<usize> {
        let this = self.project();
        if *this.limit == 0 {
            return this.wait.poll_skip(cx).map(|_| 0);
        }
        let (ring, Ok(claim)) = ready!(this.wait.poll(cx)) else { return Poll::Ready(0) };
        let before = this.buffer.len();
        // SAFETY: the claim is on this ring.
        unsafe { claim.append_to(ring, this.buffer) };
        ring.pop_many(this.buffer, *this.limit - (this.buffer.len() - before));
        Poll::Ready(this.buffer.len() - before)
    }
}

debug_as_name!([T] RecvManyFuture<'_, T>);
