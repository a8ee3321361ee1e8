//! The futures of both kinds of receiver.

use super::chan::Chan;
use super::handle::Rx;
use super::operation::Peek;
use crate::wait::{Wait, debug_as_name};
use pin_project_lite::pin_project;
use std::pin::Pin;
use std::task::{Context, Poll};

type Peeking<'a, T> = Wait<&'a Chan<T>, Peek<T>>;

#[inline]
#[track_caller]
fn peeking<T>(rx: &mut Rx<T>) -> Peeking<'_, T> {
    // SAFETY: the wait has the receiver borrowed exclusively.
    Wait::new(&rx.chan, unsafe { Peek::new() })
}

pin_project! {
    /// The future of [`Receiver::recv`](super::Receiver::recv), bounded or not.
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct RecvFuture<'a, T> {
        #[pin]
        wait: Peeking<'a, T>,
    }
}

impl<'a, T> RecvFuture<'a, T> {
    #[inline]
    #[track_caller]
    pub(super) fn new(rx: &'a mut Rx<T>) -> Self {
        Self { wait: peeking(rx) }
    }
}

impl<T> Future for RecvFuture<'_, T> {
    type Output = Option<T>;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<T>> {
        self.project().wait.poll_then(
            cx,
            #[inline(always)]
            // SAFETY: the future has the receiver borrowed exclusively, and has found an item.
            |chan, has_item| if has_item { Some(unsafe { chan.pop() }) } else { None },
        )
    }
}

pin_project! {
    /// The future of [`Receiver::recv_many`](super::Receiver::recv_many), bounded or not.
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct RecvManyFuture<'a, T> {
        #[pin]
        wait: Peeking<'a, T>,
        buffer: &'a mut Vec<T>,
        limit: usize,
    }
}

impl<'a, T> RecvManyFuture<'a, T> {
    #[inline]
    #[track_caller]
    pub(super) fn new(rx: &'a mut Rx<T>, buffer: &'a mut Vec<T>, limit: usize) -> Self {
        Self { wait: peeking(rx), buffer, limit }
    }
}

impl<T> Future for RecvManyFuture<'_, T> {
    type Output = usize;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<usize> {
        let this = self.project();
        if *this.limit == 0 {
            return this.wait.poll_skip(cx).map(|_| 0);
        }
        // SAFETY: the future has the receiver borrowed exclusively.
        this.wait.poll_then(cx, |chan, _| unsafe { chan.pop_many(this.buffer, *this.limit) })
    }
}

debug_as_name!([T] RecvFuture<'_, T>);
debug_as_name!([T] RecvManyFuture<'_, T>);
