//! The counted references that the public ends are made of, bounded or not.

use super::chan::Chan;
use super::operation::Peek;
use crate::backend;
use crate::backend::Ordering::Relaxed;
use crate::wait::{Budget, Reusable};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

/// The two ends of a new channel.
pub(super) fn pair<T>(bound: Option<usize>) -> (Tx<T>, Rx<T>) {
    backend::stop_point();
    let chan = Arc::new(Chan::new(bound));
    (
        Tx { chan: Arc::clone(&chan) },
        Rx { stream: Reusable::new(), chan, ended: false, budget: Budget::default() },
    )
}

/// Keeps the channel open for items.
pub(super) struct Tx<T> {
    pub(super) chan: Arc<Chan<T>>,
}

impl<T> Clone for Tx<T> {
    #[inline]
    fn clone(&self) -> Self {
        backend::stop_point();
        let chan = Arc::clone(&self.chan);
        chan.add_sender();
        Self { chan }
    }
}

impl<T> Drop for Tx<T> {
    #[inline]
    fn drop(&mut self) {
        self.chan.remove_sender();
    }
}

/// Keeps only the channel's memory.
pub(super) struct WeakTx<T> {
    pub(super) chan: Arc<Chan<T>>,
}

impl<T> WeakTx<T> {
    pub(super) fn new(chan: &Arc<Chan<T>>) -> Self {
        backend::stop_point();
        let chan = Arc::clone(chan);
        chan.weak_senders().fetch_add(1, Relaxed);
        Self { chan }
    }

    pub(super) fn upgrade(&self) -> Option<Tx<T>> {
        backend::stop_point();
        self.chan.try_add_sender().then(|| Tx { chan: Arc::clone(&self.chan) })
    }
}

impl<T> Drop for WeakTx<T> {
    fn drop(&mut self) {
        self.chan.weak_senders().fetch_sub(1, Relaxed);
    }
}

/// The one receiver of a channel.
pub(super) struct Rx<T> {
    /// The wait of `poll_recv` and of the stream.
    pub(super) stream: Reusable<Chan<T>, Peek<T>>,
    pub(super) chan: Arc<Chan<T>>,
    /// Whether the stream has given `None`.
    pub(super) ended: bool,
    /// For a poll that has nothing to wait for, but must still yield in a loop.
    pub(super) budget: Budget,
}

// A panic leaves a wait either queued or not, and it goes on from either.
impl<T> UnwindSafe for Rx<T> {}
impl<T> RefUnwindSafe for Rx<T> {}

impl<T> Drop for Rx<T> {
    fn drop(&mut self) {
        // This drops a waker, whose panic must not leave the channel open.
        crate::wait::contain(|| self.stream = Reusable::new());
        self.chan.close(true);
        // SAFETY: this is the receiver.
        unsafe { self.chan.clear() };
    }
}

/// How many senders keep the channel open.
pub(super) fn strong_count<T>(chan: &Chan<T>) -> usize {
    backend::stop_point();
    chan.senders()
}

/// How many weak senders there are.
pub(super) fn weak_count<T>(chan: &Chan<T>) -> usize {
    backend::stop_point();
    chan.weak_senders().load(Relaxed)
}
