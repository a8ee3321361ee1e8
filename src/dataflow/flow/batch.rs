//! Gathering items by number and by time.

use super::feeder::run_ahead;
use super::link::{Break, Link, Next, Step};
use super::spawn::Host;
use super::typed::Flow;
use crate::wait::Budget;
use std::convert::identity;
use std::mem;
use std::pin::Pin;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, ready};
use std::time::Duration;
use tokio::time::{Instant, Sleep, sleep};

/// One batch fills while another waits to be taken.
const DEFAULT_WINDOW: usize = 2;
/// The most items for which a batch has room before they come.
const MAX_RESERVED: usize = 1024;

impl<T: Send + 'static> Flow<T> {
    /// Gathers items into batches. One is passed on when it has `size` items, when `delay` has
    /// passed since it took its first, or when the flow ends. None is empty.
    ///
    /// It needs the feature `time`, and tokio's timer. With `Duration::MAX`, only size counts. With
    /// `Duration::ZERO`, a batch is whatever is ready.
    ///
    /// # Panics
    ///
    /// If `size` is 0.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() {
    /// use futures::StreamExt;
    /// use std::time::Duration;
    ///
    /// let pairs = syncbit::flow::from_iter(1..=3).batch(2, Duration::from_secs(60));
    /// assert_eq!(pairs.collect::<Vec<_>>().await, [vec![1, 2], vec![3]]);
    /// # }
    /// ```
    #[track_caller]
    pub fn batch(self, size: usize, delay: Duration) -> Flow<Vec<T>> {
        self.gather(size, delay, Ok, identity)
    }

    #[track_caller]
    fn gather<V: Send + 'static, U: Send + 'static>(
        self,
        size: usize,
        delay: Duration,
        check: fn(T) -> Result<V, U>,
        wrap: fn(Vec<V>) -> U,
    ) -> Flow<U> {
        assert!(size > 0, "the batch `size` is 0, but must be at least 1");
        self.add(None, move |input, settings, spawner| {
            let origin = input.origin.clone();
            let (items, timer, last, is_asking, early, budget) = Default::default();
            let batcher = Batcher {
                input,
                size,
                delay,
                check,
                wrap,
                items,
                timer,
                last,
                is_asking,
                early,
                budget,
            };
            let window = settings.window.take().unwrap_or(DEFAULT_WINDOW);
            run_ahead(Link::from_step(origin, batcher), window, Host::Task, spawner)
        })
    }
}

impl<T: Send + 'static, E: Send + 'static> Flow<Result<T, E>> {
    /// Like [`batch`](Self::batch), for the `Ok` values. The first `Err` comes after a batch of the
    /// values before it, and [ends the flow](Flow#errors). It needs the feature `time`.
    ///
    /// # Panics
    ///
    /// If `size` is 0.
    #[track_caller]
    pub fn try_batch(self, size: usize, delay: Duration) -> Flow<Result<Vec<T>, E>> {
        self.gather(size, delay, |item| item.map_err(Err), Ok)
    }
}

/// Gathers the `V` in each `T`, and gives out `U`.
struct Batcher<T, V, U> {
    input: Link<T>,
    size: usize,
    delay: Duration,
    /// The value to gather, or the error to end with.
    check: fn(T) -> Result<V, U>,
    wrap: fn(Vec<V>) -> U,
    items: Vec<V>,
    /// Runs while there are items, unless there is no delay.
    timer: Option<Pin<Box<Sleep>>>,
    /// What follows them.
    last: Option<Result<U, Break>>,
    /// Whether the input may be in the middle of an item.
    is_asking: bool,
    /// That item, if it came while there was no room for a batch.
    early: Option<Result<T, Break>>,
    budget: Budget,
}

impl<T: Send, V: Send, U: Send> Step<U> for Batcher<T, V, U> {
    fn poll(&mut self, cx: &mut Context<'_>) -> Next<U> {
        while self.last.is_none() && !self.is_due() {
            let Poll::Ready(next) = self.poll_input(cx) else {
                ready!(self.poll_delay(cx));
                break;
            };
            match next.map(self.check) {
                Ok(Ok(value)) => self.push(value),
                Err(Break::Flush) => return Poll::Ready(Err(self.flush())),
                Err(Break::Finished) => self.last = Some(Err(Break::Finished)),
                Ok(Err(error)) => self.fail(Ok(error))?,
                Err(end) => self.fail(Err(end))?,
            }
        }
        self.timer = None;
        let last = self.last.take_if(|_| self.items.is_empty());
        Poll::Ready(last.unwrap_or_else(|| Ok((self.wrap)(mem::take(&mut self.items)))))
    }

    /// A source that a late batch left in the middle of an item may hold a lock, or run a timeout.
    fn poll_without_room(&mut self, cx: &mut Context<'_>) {
        if self.is_asking
            && self.input.origin.window.is_none()
            && let Poll::Ready(next) = self.poll_input(cx)
        {
            self.early = Some(next);
        }
    }
}

impl<T, V, U> Batcher<T, V, U> {
    fn poll_input(&mut self, cx: &mut Context<'_>) -> Next<T> {
        let next = self.early.take().map_or_else(|| self.input.poll(cx), Poll::Ready);
        self.is_asking = next.is_pending();
        next
    }

    fn poll_delay(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        if self.items.is_empty() {
            return Poll::Pending;
        }
        // An input that has only yielded is still ready.
        ready!(self.budget.poll_start(cx, || false));
        self.timer.as_mut().map_or(Poll::Ready(()), |timer| timer.as_mut().poll(cx))
    }

    /// It reads the clock, since the timer cannot fire while slow items keep the task busy.
    fn is_due(&self) -> bool {
        self.items.len() == self.size
            || self.timer.as_ref().is_some_and(|timer| Instant::now() >= timer.deadline())
    }

    fn fail(&mut self, last: Result<U, Break>) -> Result<(), Break> {
        self.input.close();
        self.last = Some(last);
        if self.input.origin.run.fails_fast.load(Relaxed) { Err(self.flush()) } else { Ok(()) }
    }

    fn flush(&mut self) -> Break {
        self.timer = None;
        self.items.drain(..).for_each(|item| self.input.origin.run.discard(item));
        Break::Flush
    }

    fn push(&mut self, value: V) {
        if self.items.is_empty() {
            self.items.reserve_exact(self.size.min(MAX_RESERVED));
            self.timer = (!self.delay.is_zero()).then(|| Box::pin(sleep(self.delay)));
        }
        self.items.push(value);
    }
}
