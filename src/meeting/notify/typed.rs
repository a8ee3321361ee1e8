//! `Notify` as users see it.

use super::raw::{FIRST, LAST, RawNotify};
use super::{Notified, OwnedNotified};
use crate::backend::const_fn;
use crate::wait::observer::Act;
use crate::wait::{self, Primitive, TimeoutError};
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

/// Wakes one waiting task, or all of them, and passes no data.
///
/// A notification for one task is stored if nobody waits, so it may come first.
/// At most one is stored.
///
/// # Examples
///
/// ```
/// # tokio_test::block_on(async {
/// let notify = std::sync::Arc::new(syncbit::Notify::new());
/// let theirs = notify.clone();
/// let worker = tokio::spawn(async move { theirs.notified().await });
/// notify.notify_one();
/// worker.await.unwrap();
/// # });
/// ```
pub struct Notify {
    raw: RawNotify,
}

impl Primitive for Notify {
    type Raw = RawNotify;

    #[inline]
    fn raw(&self) -> &RawNotify {
        &self.raw
    }
}

impl Notify {
    const_fn! {
        /// Makes a `Notify` with no notification stored.
        pub const fn new() -> Self {
            Self { raw: RawNotify::new() }
        }
    }

    const_fn! {
        /// The same as [`new`](Self::new), under the name that tokio has for it.
        pub const fn const_new() -> Self {
            Self::new()
        }
    }

    /// Waits for a notification.
    ///
    /// From this call on, the future is sure to see [`notify_waiters`](Self::notify_waiters).
    /// It joins the queue for single notifications when it is first polled or
    /// [enabled](Notified::enable).
    ///
    /// # Cancel safety
    ///
    /// Dropping the future loses only its place. A single notification that it was
    /// given and never reported goes to the next waiter, or is stored.
    ///
    /// # Fairness
    ///
    /// [`notify_one`](Self::notify_one) serves the queue in order.
    ///
    /// # Panics
    ///
    /// Never: once it is ready, it stays ready.
    ///
    /// # Examples
    ///
    /// ```
    /// # tokio_test::block_on(async {
    /// let notify = syncbit::Notify::new();
    /// let changed = notify.notified();
    /// notify.notify_waiters();
    /// changed.await;
    /// # });
    /// ```
    #[track_caller]
    #[inline]
    pub fn notified(&self) -> Notified<'_> {
        Notified::new(self)
    }

    /// Like [`notified`](Self::notified) in cancel safety, fairness and panics, but the
    /// future keeps the `Notify` alive.
    ///
    /// ```
    /// # tokio_test::block_on(async {
    /// let notify = std::sync::Arc::new(syncbit::Notify::new());
    /// let listener = tokio::spawn(notify.clone().notified_owned());
    /// notify.notify_waiters();
    /// listener.await.unwrap();
    /// # });
    /// ```
    #[track_caller]
    pub fn notified_owned(self: Arc<Self>) -> OwnedNotified {
        OwnedNotified::new(self)
    }

    /// Like [`notified`](Self::notified), but parks the thread: see
    /// [blocking calls](crate#blocking-calls).
    #[track_caller]
    pub fn blocking_notified(&self) {
        wait::block_on(self.notified());
    }

    /// Like [`notified`](Self::notified), but parks the thread for at most `timeout`.
    #[track_caller]
    pub fn blocking_notified_timeout(&self, timeout: Duration) -> Result<(), TimeoutError> {
        wait::block_on_timeout(self.notified(), timeout)
    }

    /// Notifies the task that has waited longest, or stores the notification.
    #[track_caller]
    #[inline]
    pub fn notify_one(&self) {
        let _act = Act::here(&"Notify::notify_one");
        self.raw.notify(FIRST);
    }

    /// Notifies the task that came last, or stores the notification.
    #[track_caller]
    pub fn notify_last(&self) {
        let _act = Act::here(&"Notify::notify_last");
        self.raw.notify(LAST);
    }

    /// Notifies every future that exists now, polled or not. Nothing is stored.
    #[track_caller]
    pub fn notify_waiters(&self) {
        let _act = Act::here(&"Notify::notify_waiters");
        self.raw.broadcast();
    }

    /// How many wait in the queue. This is a snapshot for metrics, and takes constant time.
    pub fn waiters(&self) -> usize {
        crate::backend::stop_point();
        self.raw.waiters()
    }
}

impl Default for Notify {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Notify {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Notify").field("waiters", &self.waiters()).finish()
    }
}
