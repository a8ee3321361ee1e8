//! Cancelling the tasks of one stage, and of all the stages before it.

use crate::wait::contain;
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Poll, Waker};

/// The number of an item that has yet to come. Any cut cancels the wait for it.
pub(super) const UPCOMING: u64 = u64::MAX - 1;

/// Which of a stage's items are still wanted. They are numbered from 0 as they come in.
pub(super) struct Control {
    /// The first item that is not wanted. A task reads it after it has locked its waker, and
    /// `cut` writes it before, so one of them sees the other.
    limit: AtomicU64,
    wakers: Box<[Mutex<Option<Waker>>]>,
    before: Option<Arc<Control>>,
}

impl Control {
    pub(super) fn new(tasks: usize, before: Option<Arc<Self>>) -> Arc<Self> {
        let wakers = (0..tasks).map(|_| Mutex::new(None)).collect();
        Arc::new(Self { limit: AtomicU64::new(u64::MAX), wakers, before })
    }

    pub(super) fn wants(&self, item: u64) -> bool {
        item < self.limit.load(Relaxed)
    }

    /// Cancels the work on `item` and on all later ones, which includes every earlier stage.
    pub(super) fn cut(&self, item: u64) {
        let mut next = Some((self, item));
        while let Some((stage, item)) = next
            && stage.limit.fetch_min(item, Relaxed) > item
        {
            for waker in stage.wakers.iter().filter_map(|slot| lock(slot).take()) {
                contain(|| waker.wake());
            }
            next = stage.before.as_deref().map(|before| (before, 0));
        }
    }

    /// Runs `work` in the stage's task number `task`, for as long as `item` is wanted.
    pub(super) fn run<F: Future>(
        &self,
        task: usize,
        item: u64,
        mut work: Pin<&mut F>,
    ) -> impl Future<Output = Option<F::Output>> {
        poll_fn(move |cx| {
            if !self.wants(item) {
                return Poll::Ready(None);
            }
            if let Poll::Ready(output) = work.as_mut().poll(cx) {
                return Poll::Ready(Some(output));
            }
            let slot = &self.wakers[task];
            if !lock(slot).as_ref().is_some_and(|waker| waker.will_wake(cx.waker())) {
                let waker = cx.waker().clone();
                let _stale = lock(slot).replace(waker);
            }
            if self.wants(item) { Poll::Pending } else { Poll::Ready(None) }
        })
    }
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
