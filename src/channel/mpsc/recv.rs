//! The futures of both kinds of receiver.

use super::handle::{Rx, recv_call};
use crate::wait::{debug_as_name, polled_after_completion};
use std::pin::Pin;
use std::task::{Context, Poll};

/// The receiver, until the future resolves.
struct Borrowed<'a, T>(Option<&'a mut Rx<T>>);

// As for the receiver itself.
impl<T> std::panic::UnwindSafe for Borrowed<'_, T> {}

impl<'a, T> Borrowed<'a, T> {
    #[inline]
    #[track_caller]
    fn new(rx: &'a mut Rx<T>) -> Self {
        rx.wait.rename(recv_call());
        Self(Some(rx))
    }

    #[inline(always)]
    fn poll<R>(&mut self, poll: impl FnOnce(&mut Rx<T>, *const Self) -> Poll<R>) -> Poll<R> {
        let future = &raw const *self;
        let Some(rx) = self.0.take() else { polled_after_completion() };
        let polled = poll(rx, future);
        if polled.is_pending() {
            self.0 = Some(rx);
        }
        polled
    }
}

impl<T> Drop for Borrowed<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.0.iter_mut().for_each(|rx| rx.wait.end());
    }
}

/// The future of [`Receiver::recv`](super::Receiver::recv), bounded or not.
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct RecvFuture<'a, T>(Borrowed<'a, T>);

impl<'a, T> RecvFuture<'a, T> {
    #[inline]
    #[track_caller]
    pub(super) fn new(rx: &'a mut Rx<T>) -> Self {
        Self(Borrowed::new(rx))
    }
}

impl<T> Future for RecvFuture<'_, T> {
    type Output = Option<T>;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<T>> {
        self.get_mut().0.poll(
            #[inline(always)]
            |rx, future| rx.poll_one(future, cx),
        )
    }
}

/// The future of [`Receiver::recv_many`](super::Receiver::recv_many), bounded or not.
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct RecvManyFuture<'a, T> {
    rx: Borrowed<'a, T>,
    buffer: &'a mut Vec<T>,
    limit: usize,
}

impl<'a, T> RecvManyFuture<'a, T> {
    #[inline]
    #[track_caller]
    pub(super) fn new(rx: &'a mut Rx<T>, buffer: &'a mut Vec<T>, limit: usize) -> Self {
        Self { rx: Borrowed::new(rx), buffer, limit }
    }
}

impl<T> Future for RecvManyFuture<'_, T> {
    type Output = usize;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<usize> {
        let Self { rx, buffer, limit } = self.get_mut();
        rx.poll(|rx, future| rx.poll_many(future, cx, buffer, *limit))
    }
}

debug_as_name!([T] RecvFuture<'_, T>);
debug_as_name!([T] RecvManyFuture<'_, T>);
