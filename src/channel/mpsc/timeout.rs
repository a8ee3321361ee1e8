//! A send that gives up, on tokio's timer.

use super::chan::Chan;
use super::error::{SendTimeoutError, TrySendError};
use super::permit::Permit;
use super::reserve::ReserveFuture;
use crate::wait::{debug_as_name, polled_after_completion};
use pin_project_lite::pin_project;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;
use tokio::time::{Sleep, sleep};

pin_project! {
    /// The future of [`Sender::send_timeout`](super::Sender::send_timeout). It needs
    /// the feature `time`.
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct SendTimeoutFuture<'a, T> {
        // `None` once the future has resolved.
        #[pin]
        reserve: Option<ReserveFuture<'a, T>>,
        #[pin]
        timer: Option<Sleep>,
        chan: &'a Chan<T>,
        timeout: Duration,
        value: Option<T>,
    }
}

impl<'a, T> SendTimeoutFuture<'a, T> {
    #[track_caller]
    pub(super) fn new(chan: &'a Chan<T>, value: T, timeout: Duration) -> Self {
        let reserve = Some(ReserveFuture::new(chan));
        Self { reserve, timer: None, chan, timeout, value: Some(value) }
    }
}

impl<T> Future for SendTimeoutFuture<'_, T> {
    type Output = Result<(), SendTimeoutError<T>>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let mut this = self.project();
        let Some(reserve) = this.reserve.as_mut().as_pin_mut() else { polled_after_completion() };
        if this.timer.is_none() {
            this.timer.set(Some(sleep(*this.timeout)));
        }
        let reserved = reserve.poll(cx);
        if let (Poll::Pending, Some(timer)) = (&reserved, this.timer.as_mut().as_pin_mut()) {
            ready!(timer.poll(cx));
        }
        this.reserve.set(None);
        this.timer.set(None);
        let permit = match reserved {
            Poll::Ready(permit) => permit.map_err(|_| SendTimeoutError::Closed(())),
            // The wait may only have been yielding.
            Poll::Pending => Permit::try_new(this.chan).map_err(|refusal| match refusal {
                TrySendError::Full(()) => SendTimeoutError::Timeout(()),
                TrySendError::Closed(()) => SendTimeoutError::Closed(()),
            }),
        };
        Poll::Ready(Permit::send_or_refuse(permit, this.value))
    }
}

debug_as_name!([T] SendTimeoutFuture<'_, T>);
