//! The wait for a process's next node: cached counts, a look, a spin, and then sleep.

use super::Closed;
use super::counter::{Counter, Sleep};
use super::raw::{Obstacle, Runner};
use crate::wait::{Site, Spin, TimeoutError, block_on, block_on_timeout, budget};
use pin_project_lite::pin_project;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

/// Each look takes the counter's line from the publisher, so looks are far apart.
const STAGE_SPIN: Spin = Spin::new(Site::Stage, 12, 16);

pin_project! {
    /// Resolves to the runner, and to `Ok` once its next node may fire.
    pub(crate) struct Turn<'a, C> {
        // `None` once the future has resolved.
        runner: Option<&'a mut Runner<C>>,
        spin: Option<Spin>,
        // Whether the task's budget is still to be charged.
        owes: bool,
        #[pin]
        sleep: Option<Sleep<'a>>,
    }
}

impl<'a, C> Turn<'a, C> {
    #[inline]
    pub(crate) fn new(runner: &'a mut Runner<C>) -> Self {
        Self { runner: Some(runner), spin: Some(STAGE_SPIN), owes: true, sleep: None }
    }

    /// One of several turns that make up an operation, which charges the budget itself.
    #[inline]
    pub(crate) fn uncharged(runner: &'a mut Runner<C>, spin: Option<Spin>) -> Self {
        Self { runner: Some(runner), spin, owes: false, sleep: None }
    }

    #[inline(never)]
    fn poll_slow(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<(), Closed>> {
        let mut this = self.project();
        let Some(runner) = this.runner else { polled_after_completion() };
        loop {
            if let Some(sleep) = this.sleep.as_mut().as_pin_mut() {
                let slept = sleep.poll(cx);
                *this.owes &= slept.is_ready();
                ready!(slept);
                this.sleep.set(None);
            }
            let (source, seen) = match runner.look() {
                Ok(_) => return Poll::Ready(Ok(())),
                Err(Obstacle::Stopped(cause)) => return Poll::Ready(Err(runner.closed(cause))),
                Err(Obstacle::Empty { source, seen }) => (source, seen),
            };
            // SAFETY: the counters are on the heap and never move. The runner keeps
            // them alive, and it is borrowed for `'a`, so it is not dropped before then.
            // Nothing replaces it while `sleep` is set, since only this future reaches it.
            let counters: &'a [Counter] = unsafe { &*std::ptr::from_ref(&*runner.net.counters) };
            let source = &counters[source];
            if !this.spin.is_some_and(|spin| spin.until(|| source.fired() != seen)) {
                let (node, epoch) = runner.next_node();
                this.sleep.set(Some(source.sleep(seen, &counters[node], epoch)));
            }
        }
    }
}

impl<'a, C> Future for Turn<'a, C> {
    type Output = (&'a mut Runner<C>, Result<(), Closed>);

    #[inline]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        // A node that had to sleep has no cached tokens, so it takes the slow path.
        let outcome = match &self.runner {
            Some(runner) if runner.is_ready() => Ok(()),
            _ => ready!(self.as_mut().poll_slow(cx)),
        };
        let this = self.project();
        if *this.owes && !budget::charge() {
            // The tokens stay on their edges meanwhile, so a drop here loses nothing.
            *this.owes = false;
            return budget::yield_now(cx);
        }
        let Some(runner) = this.runner.take() else { polled_after_completion() };
        Poll::Ready((runner, outcome))
    }
}

/// A thread has no budget to charge.
impl<C> Runner<C> {
    #[inline]
    pub(crate) fn blocking_turn(&mut self) -> Result<(), Closed> {
        if self.is_ready() { Ok(()) } else { block_on(Turn::uncharged(self, Some(STAGE_SPIN))).1 }
    }

    pub(crate) fn blocking_turn_timeout(
        &mut self,
        timeout: Duration,
    ) -> Result<Result<(), Closed>, TimeoutError> {
        block_on_timeout(Turn::uncharged(self, Some(STAGE_SPIN)), timeout).map(|(_, turn)| turn)
    }
}

#[cold]
pub(crate) fn polled_after_completion() -> ! {
    panic!("a syncbit future was polled after it had completed")
}
