//! Gathering items by number and by time.

use super::link::{End, Link, Next};
use super::pool::run_ahead;
use super::spawn::Host;
use super::typed::Flow;
use std::convert::identity;
use std::mem;
use std::pin::Pin;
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
    /// It needs the feature `time`, and tokio's timer. With `Duration::MAX`, only size counts.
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
    /// let pairs = syncbit::pipeline::from_iter(1..=3).batch(2, Duration::from_secs(60));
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
        self.add(None, move |input, window, spawner| {
            let (control, items) = (input.control.clone(), Vec::new());
            let mut batcher =
                Batcher { input, size, delay, check, wrap, items, timer: None, last: None };
            let batches = Link::new(control, move |cx| batcher.poll(cx));
            run_ahead(batches, window.unwrap_or(DEFAULT_WINDOW), Host::Task, spawner)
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
    /// Runs while there are items.
    timer: Option<Pin<Box<Sleep>>>,
    /// What follows them.
    last: Option<Result<U, End>>,
}

impl<T, V, U> Batcher<T, V, U> {
    fn poll(&mut self, cx: &mut Context<'_>) -> Next<U> {
        while self.last.is_none() && !self.is_due() {
            let Poll::Ready(next) = self.input.poll(cx) else {
                let Some(timer) = &mut self.timer else { return Poll::Pending };
                ready!(timer.as_mut().poll(cx));
                break;
            };
            match next.map(self.check) {
                Ok(Ok(value)) => self.push(value),
                Ok(Err(error)) => {
                    self.input.close();
                    self.last = Some(Ok(error));
                }
                Err(end) => self.last = Some(Err(end)),
            }
        }
        self.timer = None;
        let last = self.last.take_if(|_| self.items.is_empty());
        Poll::Ready(last.unwrap_or_else(|| Ok((self.wrap)(mem::take(&mut self.items)))))
    }

    /// It reads the clock, since the timer cannot fire while slow items keep the task busy.
    fn is_due(&self) -> bool {
        self.items.len() == self.size
            || self.timer.as_ref().is_some_and(|timer| Instant::now() >= timer.deadline())
    }

    fn push(&mut self, value: V) {
        if self.items.is_empty() {
            self.items.reserve_exact(self.size.min(MAX_RESERVED));
            self.timer = Some(Box::pin(sleep(self.delay)));
        }
        self.items.push(value);
    }
}
