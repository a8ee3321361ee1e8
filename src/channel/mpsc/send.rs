//! The future of a send.

use super::chan::{Chan, Seeker};
use super::error::SendError;
use super::operation::Put;
use crate::wait::{Wait, debug_as_name, polled_after_completion};
use pin_project_lite::pin_project;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

pin_project! {
    /// The future of [`Sender::send`](super::Sender::send).
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct SendFuture<'a, T> {
        #[pin]
        wait: Wait<&'a Chan<T>, Put<T>>,
    }
}

impl<'a, T> SendFuture<'a, T> {
    #[inline]
    #[track_caller]
    pub(super) fn new(chan: &'a Chan<T>, value: T) -> Self {
        Self { wait: Wait::new(chan, Put { value: Some(value), seeker: Seeker::new(1) }) }
    }

    /// It has a frame of its own, since an unoptimized build keeps room for each copy of the value.
    #[cold]
    fn refuse(self: Pin<&mut Self>) -> Poll<Result<(), SendError<T>>> {
        let Some(value) = self.project().wait.operation().value.take() else {
            polled_after_completion()
        };
        Poll::Ready(Err(SendError(value)))
    }
}

impl<T> Future for SendFuture<'_, T> {
    type Output = Result<(), SendError<T>>;

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let is_sent = ready!(self.as_mut().project().wait.poll_then(cx, |_, is_sent| is_sent));
        if is_sent { Poll::Ready(Ok(())) } else { self.refuse() }
    }
}

debug_as_name!([T] SendFuture<'_, T>);
