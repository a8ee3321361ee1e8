//! The receiving end.

use super::error::{RecvError, TryRecvError};
use super::raw::Receiving;
use crate::wait::observer::Act;
use crate::wait::{self, polled_after_completion};
use futures_core::FusedFuture;
use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

/// The future of the value of a [`channel`](super::channel). It resolves to [`RecvError`] if the
/// sender is dropped without sending.
///
/// # Cancel safety
///
/// Await `&mut receiver`, in a `select!` or under a timeout, and the value is kept for the next
/// try. Dropping the receiver itself closes the channel, and drops a value that was sent.
///
/// # Panics
///
/// If it is polled once it [has terminated](Self::is_terminated).
pub struct Receiver<T> {
    /// `None` once it has given its result.
    pub(super) end: Option<Receiving<T>>,
}

impl<T> Receiver<T> {
    /// Makes a later send fail. A value that was sent before can still be received.
    #[track_caller]
    pub fn close(&mut self) {
        let _act = Act::here(&"oneshot::Receiver::close");
        self.end.iter_mut().for_each(Receiving::close);
    }

    /// Whether it has given its result: the value, or the news that none will come.
    pub fn is_terminated(&self) -> bool {
        self.end.is_none()
    }

    /// Whether no value is there to take, because none was sent or because it has been taken.
    pub fn is_empty(&self) -> bool {
        !self.end.as_ref().is_some_and(Receiving::has_value)
    }

    /// Takes the value if that needs no wait. Any result but [`TryRecvError::Empty`] terminates
    /// the receiver.
    #[inline]
    #[track_caller]
    pub fn try_recv(&mut self) -> Result<T, TryRecvError> {
        let _act = Act::here(&"oneshot::Receiver::try_recv");
        if self.end.as_ref().is_some_and(|end| !end.is_settled()) {
            return Err(TryRecvError::Empty);
        }
        self.end.take().and_then(Receiving::take).ok_or(TryRecvError::Closed)
    }

    /// Like awaiting the receiver, but parks the thread: see
    /// [blocking calls](crate#blocking-calls).
    pub fn blocking_recv(self) -> Result<T, RecvError> {
        wait::block_on(self)
    }

    /// Like [`try_recv`](Self::try_recv), but parks the thread for at most `timeout` before it
    /// gives [`TryRecvError::Empty`].
    pub fn blocking_recv_timeout(&mut self, timeout: Duration) -> Result<T, TryRecvError> {
        if let Some(end) = &mut self.end {
            let settled = std::future::poll_fn(|cx| end.poll_settled(cx));
            if wait::block_on_timeout(settled, timeout).is_err() {
                end.cancel_wait();
            }
        }
        self.try_recv()
    }
}

impl<T> Future for Receiver<T> {
    type Output = Result<T, RecvError>;

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Some(end) = &mut self.end else { polled_after_completion() };
        ready!(end.poll_settled(cx));
        Poll::Ready(self.end.take().and_then(Receiving::take).ok_or(RecvError(())))
    }
}

impl<T> FusedFuture for Receiver<T> {
    fn is_terminated(&self) -> bool {
        self.is_terminated()
    }
}

impl<T> fmt::Debug for Receiver<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Receiver")
            .field("empty", &self.is_empty())
            .field("terminated", &self.is_terminated())
            .finish()
    }
}
