//! The waits: for a change, for a value that passes a test, and for the receivers to go.

use super::error::RecvError;
use super::raw::RawWatch;
use super::shared::{Ref, Shared};
use crate::backend::Ordering::Acquire;
use crate::channel::event::{Condition, Event, Until};
use crate::wait::observer::Want;
use crate::wait::{Operation, Place, Queue, Signal, Spin, Step, Wait};
use crate::wait::{debug_as_name, named_future};
use pin_project_lite::pin_project;
use std::mem::replace;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

/// There is a version other than the one seen, or there never will be.
pub(super) struct News {
    pub(super) seen: u64,
}

impl Condition for News {
    type Raw = RawWatch;

    const NAME: &'static str = "watch::Receiver::changed";
    const YIELDS: bool = true;

    fn event(raw: &RawWatch) -> &Event {
        &raw.news
    }

    fn want<'w>(&self, raw: &'w RawWatch) -> Want<'w> {
        raw.plate.item()
    }

    #[inline]
    fn holds(&self, raw: &RawWatch) -> bool {
        raw.state().is_news(self.seen)
    }
}

pin_project! {
    /// The future of [`Receiver::changed`](super::Receiver::changed).
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct Changed<'a, T> {
        #[pin]
        wait: Wait<&'a Shared<T>, Until<News>>,
        seen: &'a mut u64,
    }
}

debug_as_name!([T] Changed<'_, T>);

impl<'a, T> Changed<'a, T> {
    #[inline]
    #[track_caller]
    pub(super) fn new(shared: &'a Shared<T>, seen: &'a mut u64) -> Self {
        Self { wait: Wait::new(shared, Until(News { seen: *seen })), seen }
    }
}

impl<T> Future for Changed<'_, T> {
    type Output = Result<(), RecvError>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.project();
        let seen = &mut **this.seen;
        this.wait.poll_then(cx, |shared, ()| {
            let version = shared.raw.state().version();
            if replace(seen, version) == version { Err(RecvError(())) } else { Ok(()) }
        })
    }
}

/// How many values one poll may test after its first. A fast sender could keep it going for ever.
const MAX_TESTS: usize = 4;

/// A wait for a value that passes `test`.
struct Search<'a, T, F> {
    shared: &'a Shared<T>,
    seen: &'a mut u64,
    /// `None` once the future has resolved.
    test: Option<F>,
    /// Stands in for a bound on `F`, with which the compiler can fail to prove a task `Send`.
    call: fn(&mut F, &T) -> bool,
    /// Whether `test` has had the version `seen`.
    tested: bool,
}

impl<'a, T, F> Operation for Search<'a, T, F> {
    type Raw = RawWatch;
    type Queue = Queue;
    type Output = Result<Ref<'a, T>, RecvError>;

    const NAME: &'static str = "watch::Receiver::wait_for";

    fn queue(raw: &RawWatch) -> &Queue {
        &raw.news.queue
    }

    fn want<'w>(&self, raw: &'w RawWatch) -> Want<'w> {
        raw.plate.item()
    }

    #[inline]
    fn try_now(&mut self, raw: &RawWatch) -> Option<Self::Output> {
        // If this says closed, the value tested below is the last.
        let state = raw.state();
        // As in tokio, a change that ends a wait is marked seen before it is borrowed.
        let is_first = !replace(&mut self.tested, true);
        if is_first || replace(self.seen, state.version()) != state.version() {
            let value = self.shared.borrow_and_update(self.seen);
            if self.test.as_mut().is_some_and(|test| (self.call)(test, &value)) {
                return Some(Ok(value));
            }
        }
        state.is_closed().then_some(Err(RecvError(())))
    }

    fn advance(
        &mut self,
        raw: &RawWatch,
        place: &Place<'_, Queue>,
        _: Option<Signal>,
    ) -> Step<Self::Output> {
        for _ in 0..MAX_TESTS {
            let has_news = || raw.state().is_news(*self.seen);
            if let Step::Queued(spin) = raw.news.join_unless(place, Spin::NONE, has_news) {
                return Step::Queued(spin);
            }
            if let Some(output) = self.try_now(raw) {
                return Step::Ready(output);
            }
        }
        Step::Yield
    }

    /// There is nothing to pass on, and `Wait` unlinks the node.
    fn cancel(&mut self, _: &RawWatch, _: &Place<'_, Queue>) {}
}

pin_project! {
    /// The future of [`Receiver::wait_for`](super::Receiver::wait_for).
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct WaitFor<'a, T, F> {
        #[pin]
        wait: Wait<&'a Shared<T>, Search<'a, T, F>>,
    }
}

debug_as_name!([T, F] WaitFor<'_, T, F>);

impl<'a, T, F: FnMut(&T) -> bool> WaitFor<'a, T, F> {
    #[inline]
    #[track_caller]
    pub(super) fn new(shared: &'a Shared<T>, seen: &'a mut u64, test: F) -> Self {
        let call = |test: &mut F, value: &T| test(value);
        Self {
            wait: Wait::new(shared, Search { shared, seen, test: Some(test), call, tested: false }),
        }
    }
}

impl<'a, T, F> Future for WaitFor<'a, T, F> {
    type Output = Result<Ref<'a, T>, RecvError>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let mut wait = self.project().wait;
        let output = ready!(wait.as_mut().poll_then(cx, |_, output| output));
        wait.operation().test = None;
        Poll::Ready(output)
    }
}

/// There is no receiver.
pub(super) struct Unheard;

impl Condition for Unheard {
    type Raw = RawWatch;

    const NAME: &'static str = "watch::Sender::closed";
    const YIELDS: bool = true;

    fn event(raw: &RawWatch) -> &Event {
        &raw.unheard
    }

    fn want<'w>(&self, raw: &'w RawWatch) -> Want<'w> {
        raw.plate.label().event()
    }

    /// The `Acquire` pairs with the decrement in each receiver's drop.
    fn holds(&self, raw: &RawWatch) -> bool {
        raw.receivers.load(Acquire) == 0
    }
}

named_future! {
    /// The future of [`Sender::closed`](super::Sender::closed).
    Closed<'a, T>(Wait<&'a Shared<T>, Until<Unheard>>) -> () = |_| ()
}

impl<'a, T> Closed<'a, T> {
    #[track_caller]
    pub(super) fn new(shared: &'a Shared<T>) -> Self {
        Self { inner: Wait::new(shared, Until(Unheard)) }
    }
}
