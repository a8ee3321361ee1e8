//! The sending end.

use super::raw::Sending;
use crate::wait::observer::{Act, Call};
use crate::wait::{debug_as_name, polled_after_completion};
use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

/// Sends the one value of a [`channel`](super::channel). If it is dropped instead, the receiver
/// gets an error.
pub struct Sender<T> {
    pub(super) end: Sending<T>,
}

impl<T> Sender<T> {
    /// Sends `value`. This never waits, so it works in any code.
    ///
    /// # Errors
    ///
    /// Gives the value back if the receiver has been closed or dropped. `Ok` does not promise that
    /// the value is received: the receiver may be dropped next.
    #[inline]
    #[track_caller]
    pub fn send(self, value: T) -> Result<(), T> {
        let _act = Act::here(&"oneshot::Sender::send");
        self.end.send(value)
    }

    /// Waits until the receiver is closed or dropped, so that work on the value can be given up.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future loses nothing, and the waker of its last poll is still woken.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() {
    /// # let compute = std::future::pending::<u32>;
    /// let (mut tx, rx) = syncbit::oneshot::channel();
    /// drop(rx);
    /// tokio::select! {
    ///     answer = compute() => drop(tx.send(answer)),
    ///     () = tx.closed() => println!("nobody wants the answer"),
    /// }
    /// # }
    /// ```
    #[track_caller]
    pub fn closed(&mut self) -> ClosedFuture<'_, T> {
        self.end.begin_wait(Call::here(&"oneshot::Sender::closed"));
        ClosedFuture { end: Some(&mut self.end), polled: false }
    }

    /// Whether the receiver has been closed or dropped, after which a send fails.
    pub fn is_closed(&self) -> bool {
        self.end.is_settled()
    }

    /// Polls for [`closed`](Self::closed). Only the waker of the latest call is woken.
    pub fn poll_closed(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        self.end.poll_settled(cx)
    }
}

impl<T> fmt::Debug for Sender<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sender").field("closed", &self.is_closed()).finish()
    }
}

/// The future of [`Sender::closed`].
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct ClosedFuture<'a, T> {
    /// `None` once the future has resolved.
    end: Option<&'a mut Sending<T>>,
    polled: bool,
}

impl<T> Future for ClosedFuture<'_, T> {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        self.polled = true;
        let Some(end) = &mut self.end else { polled_after_completion() };
        ready!(end.poll_settled(cx));
        self.end = None;
        Poll::Ready(())
    }
}

impl<T> Drop for ClosedFuture<'_, T> {
    fn drop(&mut self) {
        if let Some(end) = self.end.take().filter(|_| self.polled) {
            end.cancel_wait();
        }
    }
}

debug_as_name!([T] ClosedFuture<'_, T>);
