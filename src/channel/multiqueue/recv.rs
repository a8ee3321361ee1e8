//! The futures of a [`Receiver`](super::Receiver).

use super::operation::Receive;
use super::ring::Ring;
use super::{MAX_BATCH, RecvError};
use crate::wait::{Wait, debug_as_name};
use pin_project_lite::pin_project;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

type Receiving<'a, T> = Wait<&'a Ring<T>, Receive<T>>;

/// Declares a future that receives one value, which `$take` gets from its claim.
macro_rules! receive_one {
    ($(#[$doc:meta])* $name:ident, $take:ident -> $output:ty) => {
        pin_project! {
            $(#[$doc])*
            #[must_use = "futures do nothing unless you `.await` or poll them"]
            pub struct $name<'a, T> {
                #[pin]
                wait: Receiving<'a, T>,
            }
        }

        impl<'a, T> $name<'a, T> {
            #[inline]
            #[track_caller]
            pub(super) fn new(ring: &'a Ring<T>) -> Self {
                Self { wait: Wait::new(ring, Receive::new(1, false)) }
            }
        }

        impl<T> Future for $name<'_, T> {
            type Output = Result<$output, RecvError>;

            #[inline(always)]
            fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
                // SAFETY: the claim is on this ring.
                self.project().wait.poll_then(cx, #[inline(always)] |ring, claim| Ok(unsafe { claim?.$take(ring) }))
            }
        }

        debug_as_name!([T] $name<'_, T>);
    };
}

receive_one! {
    /// The future of [`Receiver::recv`](super::Receiver::recv).
    RecvFuture, take -> T
}

receive_one! {
    /// The future of [`Receiver::recv_indexed`](super::Receiver::recv_indexed).
    RecvIndexedFuture, take_indexed -> (T, usize)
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
    #[track_caller]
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
