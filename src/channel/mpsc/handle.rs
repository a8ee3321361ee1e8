//! The counted references that the public ends are made of, bounded or not.

use super::chan::{Chan, LateItems};
use crate::backend;
use crate::backend::Ordering::Relaxed;
use crate::wait::Solo;
use crate::wait::observer::{Act, Call};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::task::{Context, Poll, Waker, ready};

/// Tokio's limit, which leaves the counts room to grow.
const MAX_CAPACITY: usize = usize::MAX >> 3;

/// The two ends of a new channel.
#[track_caller]
pub(super) fn pair<T>(bound: Option<usize>, late_items: LateItems) -> (Tx<T>, Rx<T>) {
    backend::stop_point();
    if let Some(buffer) = bound {
        assert!(buffer > 0, "mpsc bounded channel requires buffer > 0");
        assert!(
            buffer <= MAX_CAPACITY,
            "a capacity of {buffer} is more than the most, {MAX_CAPACITY}"
        );
    }
    let chan = Arc::new(Chan::new(bound, late_items));
    (Tx { chan: Arc::clone(&chan) }, Rx { chan, wait: Solo::new(recv_call()), ended: false })
}

#[inline(always)]
#[track_caller]
pub(super) fn recv_call() -> Call {
    Call::here(&"mpsc::Receiver::recv")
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
        let _act = Act::dropping(|| self.chan.plate().site());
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

    #[track_caller]
    pub(super) fn upgrade(&self) -> Option<Tx<T>> {
        let _act = Act::here(&"mpsc::WeakSender::upgrade");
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
    pub(super) chan: Arc<Chan<T>>,
    pub(super) wait: Solo,
    /// Whether the stream has given `None`.
    pub(super) ended: bool,
}

// A panic leaves the waker either set or not, and a wait goes on from either.
impl<T> UnwindSafe for Rx<T> {}
impl<T> RefUnwindSafe for Rx<T> {}

impl<T> Rx<T> {
    /// Polls for an item, on behalf of the future at `future`.
    #[inline(always)]
    pub(super) fn poll_one<F>(&mut self, future: *const F, cx: &Context<'_>) -> Poll<Option<T>> {
        let (has_item, _act) = ready!(self.poll_peek(future, cx));
        // SAFETY: this is the receiver, and it has found an item.
        Poll::Ready(if has_item { Some(unsafe { self.chan.pop() }) } else { None })
    }

    /// Polls for up to `limit` items. With a limit of 0 it still yields in a loop.
    pub(super) fn poll_many<F>(
        &mut self,
        future: *const F,
        cx: &Context<'_>,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Poll<usize> {
        if limit == 0 {
            ready!(self.wait.poll_start(cx, || false, || false));
            self.wait.complete();
            return Poll::Ready(0);
        }
        // SAFETY: this is the receiver.
        self.poll_peek(future, cx).map(|_done| unsafe { self.chan.pop_many(buffer, limit) })
    }

    /// Resolves to whether there is an item, which it leaves, or to `false` if none can come.
    #[inline(always)]
    fn poll_peek<F>(&mut self, future: *const F, cx: &Context<'_>) -> Poll<(bool, Act)> {
        let Self { chan, wait, .. } = self;
        // SAFETY: this is the receiver.
        let peek = || unsafe { chan.peek() };
        ready!(wait.poll_start(cx, || chan.is_parked(), || peek().is_none()));
        chan.plate().received(Some(cx.waker()));
        let Some(has_item) = peek().or_else(|| Self::park(chan, cx.waker())) else {
            wait.note_parked::<T>(future, 0, cx.waker(), chan.plate().item());
            return Poll::Pending;
        };
        Poll::Ready((has_item, wait.complete()))
    }

    /// Sets the waker, unless `peek` has an answer first.
    #[inline(never)]
    fn park(chan: &Chan<T>, waker: &Waker) -> Option<bool> {
        // SAFETY: only `poll_peek` calls this, with the receiver borrowed exclusively.
        unsafe {
            let has_news = !chan.is_parked() && chan.spin_for_item() || !chan.park(waker);
            has_news.then(|| chan.peek())?
        }
    }
}

impl<T> Drop for Rx<T> {
    fn drop(&mut self) {
        let _act = Act::dropping(|| self.chan.plate().site());
        self.wait.end();
        if self.chan.is_parked() {
            // SAFETY: this is the receiver.
            unsafe { self.chan.unpark() };
        }
        self.chan.close(true);
        // SAFETY: this is the receiver.
        unsafe { self.chan.clear() };
    }
}

/// How many senders keep the channel open.
pub(super) fn strong_count<T>(chan: &Chan<T>) -> usize {
    chan.senders()
}

/// How many weak senders there are.
pub(super) fn weak_count<T>(chan: &Chan<T>) -> usize {
    chan.weak_senders().load(Relaxed)
}
