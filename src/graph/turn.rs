//! The wait for a process's next node: cached counts, a look, a spin, and then sleep.

use super::Closed;
use super::counter::{Counter, Sleep};
use super::node::Obstacle;
use super::patience::Patience;
use super::raw::Runner;
use crate::backend;
use crate::wait::{
    Site, TimeoutError, block_on, block_on_timeout, budget, polled_after_completion,
};
use pin_project_lite::pin_project;
use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::ptr;
use std::task::{Context, Poll, ready};
use std::time::Duration;

/// Turns that a task pays for at once, which keeps the budget off the fast path.
const TURNS_PER_CHARGE: u8 = 32;

pin_project! {
    /// A wait for the next node that never yields.
    pub(crate) struct BareTurn<'a, C> {
        // `None` once the wait is over.
        runner: Option<&'a mut Runner<C>>,
        #[pin]
        sleep: Option<Sleep<'a>>,
    }
}

impl<'a, C> BareTurn<'a, C> {
    #[inline(always)]
    pub(crate) fn new(runner: &'a mut Runner<C>) -> Self {
        Self { runner: Some(runner), sleep: None }
    }

    #[inline(always)]
    pub(crate) fn runner(self: Pin<&mut Self>) -> &mut Runner<C> {
        self.project().runner.as_deref_mut().unwrap_or_else(|| polled_after_completion())
    }

    /// Resolves to `true` once the next node may fire, and to `false` if it never will.
    /// It can be used again after the node has fired.
    #[inline(never)]
    pub(crate) fn poll(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        patience: Option<Patience>,
    ) -> Poll<bool> {
        backend::stop_point();
        let mut this = self.project();
        let Some(runner) = this.runner else { polled_after_completion() };
        if let Some(patience) = patience {
            let (depth, found) = (runner.next.depth, runner.next.last_found);
            patience.hang_back(depth, found, || runner.look().unwrap_or(0));
        }
        loop {
            if let Some(sleep) = this.sleep.as_mut().as_pin_mut() {
                ready!(sleep.poll(cx));
                this.sleep.set(None);
            }
            let (source, seen) = match runner.look() {
                Ok(_) => return Poll::Ready(true),
                Err(Obstacle::Stopped(_)) => return Poll::Ready(false),
                Err(Obstacle::Empty { source, seen }) => (source, seen),
            };
            // SAFETY: a counter is on the heap and never moves. The runner keeps it alive,
            // and only this wait reaches the runner for as long as `sleep` is set.
            let keep = |counter: &Counter| -> &'a Counter { unsafe { &*ptr::from_ref(counter) } };
            let (source, own) = (keep(&runner.net.counters[source]), keep(&runner.next.counter));
            let arrived = || source.fired() != seen;
            if !patience.is_some_and(|patience| patience.spin(runner.next.depth, arrived)) {
                runner.aside.call_off();
                this.sleep.set(Some(source.sleep(seen, own, runner.next.epoch)));
            }
        }
    }

    /// Ends a wait that `poll` has resolved, or whose node is ready by the cached counts.
    /// A node that sleeps has no cached tokens.
    #[inline(always)]
    pub(crate) fn finish(self: Pin<&mut Self>) -> &'a mut Runner<C> {
        self.project().runner.take().unwrap_or_else(|| polled_after_completion())
    }
}

pin_project! {
    /// A task's turn. It yields at most once: for the budget, or to step aside. The
    /// tokens stay on their edges meanwhile, so a drop at that point loses nothing.
    pub(crate) struct Turn<'a, C> {
        #[pin]
        bare: BareTurn<'a, C>,
        // Whether the task has been through the scheduler during this turn.
        yielded: bool,
    }
}

impl<'a, C> Turn<'a, C> {
    #[inline(always)]
    pub(crate) fn new(runner: &'a mut Runner<C>) -> Self {
        Self { bare: BareTurn::new(runner), yielded: false }
    }

    #[inline(never)]
    fn poll_slow(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<<Self as Future>::Output> {
        let mut this = self.project();
        let may_yield = !std::mem::replace(this.yielded, true);
        let patience = Patience { site: Site::Stage, is_task: true };
        let cached = this.bare.as_mut().runner().is_ready();
        let open = cached || ready!(this.bare.as_mut().poll(cx, Some(patience)));
        let runner = this.bare.as_mut().runner();
        if !cached && runner.aside.must_yield() {
            // The next poll must come this way again, to see where the task has landed.
            runner.next.forget_all();
            return budget::yield_now(cx);
        }
        if runner.free_turns == 0 {
            // Turns are paid for afterwards, so a process that takes few is not overcharged.
            let within_budget = if runner.has_run {
                budget::charge_many(TURNS_PER_CHARGE)
            } else {
                budget::charge()
            };
            if !within_budget && may_yield {
                return budget::yield_now(cx);
            }
            (runner.free_turns, runner.has_run) = (TURNS_PER_CHARGE, true);
        }
        runner.free_turns -= 1;
        let runner = this.bare.finish();
        Poll::Ready(if open { Ok(runner) } else { Err(runner.closed()) })
    }
}

impl<'a, C> Future for Turn<'a, C> {
    type Output = Result<&'a mut Runner<C>, Closed>;

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let mut bare = self.as_mut().project().bare;
        let runner = bare.as_mut().runner();
        if runner.free_turns > 0 && runner.is_ready() {
            runner.free_turns -= 1;
            return Poll::Ready(Ok(bare.finish()));
        }
        self.poll_slow(cx)
    }
}

/// A thread has no budget to charge.
impl<C> Runner<C> {
    #[inline]
    pub(crate) fn blocking_turn(&mut self) -> Result<&mut Self, Closed> {
        if self.is_ready() { Ok(self) } else { block_on(self.thread_turn()) }
    }

    pub(crate) fn blocking_turn_timeout(
        &mut self,
        timeout: Duration,
    ) -> Result<Result<&mut Self, Closed>, TimeoutError> {
        block_on_timeout(self.thread_turn(), timeout)
    }

    async fn thread_turn(&mut self) -> Result<&mut Self, Closed> {
        let patience = Patience { site: Site::Stage, is_task: false };
        let mut turn = pin!(BareTurn::new(self));
        let open = poll_fn(|cx| turn.as_mut().poll(cx, Some(patience))).await;
        let runner = turn.finish();
        if open { Ok(runner) } else { Err(runner.closed()) }
    }
}
