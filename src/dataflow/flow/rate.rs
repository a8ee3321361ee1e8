//! Limiting how many items a stage starts in a period.

use super::typed::Flow;
use std::collections::VecDeque;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;
use tokio::time::{Instant, Sleep, sleep};

impl<T: Send + 'static> Flow<T> {
    /// Has the last stage so far start at most `items` in any span of `period`, with all its workers
    /// together. A stall earns no credit. After a source or `batch`, it limits what they give.
    ///
    /// Call it again to add a limit, such as one for a second and one for an hour. It needs the
    /// feature `time`, and tokio's timer.
    ///
    /// # Panics
    ///
    /// If `items` is 0, or if the flow has been polled since its last stage was added.
    #[track_caller]
    pub fn rate_limit(mut self, items: usize, period: Duration) -> Self {
        assert!(items > 0, "the rate limit's `items` is 0, but must be at least 1");
        let mut limit = Limit { items, period, starts: VecDeque::new(), timer: None };
        let rate = &mut self.settings("rate_limit").rate;
        let mut earlier = rate.take();
        *rate = Some(Box::new(move |cx| {
            // This one stays open while the earlier ones wait, so all count the same moment.
            ready!(limit.poll_open(cx));
            ready!(earlier.as_mut().map_or(Poll::Ready(()), |earlier| earlier(cx)));
            limit.starts.push_back(Instant::now());
            Poll::Ready(())
        }));
        self
    }
}

struct Limit {
    items: usize,
    period: Duration,
    /// When the items of the last period really started.
    starts: VecDeque<Instant>,
    timer: Option<Pin<Box<Sleep>>>,
}

impl Limit {
    fn poll_open(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        while let Some(oldest) = self.starts.front() {
            let left = self.period.saturating_sub(oldest.elapsed());
            if left.is_zero() {
                self.starts.pop_front();
            } else if self.starts.len() < self.items {
                break;
            } else {
                ready!(self.timer.get_or_insert_with(|| Box::pin(sleep(left))).as_mut().poll(cx));
            }
            self.timer = None;
        }
        Poll::Ready(())
    }
}
