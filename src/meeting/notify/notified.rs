//! The futures of `Notify`. As in tokio, they stay ready once they have been ready.

use super::Notify;
use super::raw::{Listen, RawNotify};
use crate::wait::observer::Act;
use crate::wait::{Handle, Wait, named_future};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

pin_project_lite::pin_project! {
    struct Listener<H: Handle<Raw = RawNotify>> {
        #[pin]
        wait: Wait<H, Listen>,
    }
}

impl<H: Handle<Raw = RawNotify>> Listener<H> {
    #[inline]
    #[track_caller]
    fn new(notify: H) -> Self {
        let _act = Act::here(&"Notify::notified");
        let listen = Listen::new(notify.raw());
        Self { wait: Wait::new(notify, listen) }
    }

    fn enable(self: Pin<&mut Self>) -> bool {
        let wait = self.project().wait;
        wait.handle().is_none() || wait.enter().is_some()
    }
}

impl<H: Handle<Raw = RawNotify>> Future for Listener<H> {
    type Output = ();

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let wait = self.project().wait;
        if wait.handle().is_some() { wait.poll(cx).map(drop) } else { Poll::Ready(()) }
    }
}

named_future! {
    /// The future of [`Notify::notified`].
    Notified<'a>(Listener<&'a Notify>) -> () = |()| ()
}

impl<'a> Notified<'a> {
    #[inline]
    #[track_caller]
    pub(super) fn new(notify: &'a Notify) -> Self {
        Self { inner: Listener::new(notify) }
    }

    /// Joins the queue without polling, so that [`Notify::notify_one`] can pick this
    /// future. Returns whether it has been notified, in which case it is ready.
    ///
    /// Call it before checking a condition that several tasks wait on:
    ///
    /// ```
    /// # tokio_test::block_on(async {
    /// let notify = syncbit::Notify::new();
    /// let mut a = std::pin::pin!(notify.notified());
    /// let mut b = std::pin::pin!(notify.notified());
    /// assert!(!a.as_mut().enable() && !b.as_mut().enable());
    /// // Without `enable`, these two would merge into one stored notification.
    /// notify.notify_one();
    /// notify.notify_one();
    /// tokio::join!(a, b);
    /// # });
    /// ```
    pub fn enable(self: Pin<&mut Self>) -> bool {
        self.project().enable()
    }
}

named_future! {
    /// The future of [`Notify::notified_owned`].
    OwnedNotified(Listener<Arc<Notify>>) -> () = |()| ()
}

impl OwnedNotified {
    #[inline]
    #[track_caller]
    pub(super) fn new(notify: Arc<Notify>) -> Self {
        Self { inner: Listener::new(notify) }
    }

    /// See [`Notified::enable`].
    pub fn enable(self: Pin<&mut Self>) -> bool {
        self.project().enable()
    }
}
