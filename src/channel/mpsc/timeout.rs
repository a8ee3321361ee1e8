//! A send that gives up, on tokio's timer.

use super::error::{SendTimeoutError, TrySendError};
use super::permit::Permit;
use super::reserve::ReserveFuture;
use super::sender::Sender;
use crate::wait::{debug_as_name, polled_after_completion};
use pin_project_lite::pin_project;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;
use tokio::time::{Sleep, sleep};

impl<T> Sender<T> {
    /// Like [`send`](Self::send) in cancel safety, but waits for at most `timeout` from its first
    /// poll. Either error gives the value back. It needs the feature `time`.
    ///
    /// # Panics
    ///
    /// The future panics outside a tokio runtime whose timer is enabled.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() {
    /// use syncbit::mpsc::{self, error::SendTimeoutError};
    ///
    /// let (tx, _rx) = mpsc::channel(1);
    /// let patience = std::time::Duration::from_millis(5);
    /// assert_eq!(tx.send_timeout(1, patience).await, Ok(()));
    /// assert_eq!(tx.send_timeout(2, patience).await, Err(SendTimeoutError::Timeout(2)));
    /// # }
    /// ```
    #[track_caller]
    pub fn send_timeout(&self, value: T, timeout: Duration) -> SendTimeoutFuture<'_, T> {
        let reserve = Some(self.reserve());
        SendTimeoutFuture { reserve, timer: None, sender: self, timeout, value: Some(value) }
    }
}

pin_project! {
    /// The future of [`Sender::send_timeout`]. It needs the feature `time`.
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct SendTimeoutFuture<'a, T> {
        // `None` once the future has resolved.
        #[pin]
        reserve: Option<ReserveFuture<'a, T>>,
        #[pin]
        timer: Option<Sleep>,
        sender: &'a Sender<T>,
        timeout: Duration,
        value: Option<T>,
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
            Poll::Pending => this.sender.try_reserve().map_err(|refusal| match refusal {
                TrySendError::Full(()) => SendTimeoutError::Timeout(()),
                TrySendError::Closed(()) => SendTimeoutError::Closed(()),
            }),
        };
        Poll::Ready(Permit::send_or_refuse(permit, this.value))
    }
}

debug_as_name!([T] SendTimeoutFuture<'_, T>);
