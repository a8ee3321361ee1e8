//! The wait for a process's next node: cached counts, a look, a spin, and then sleep.

use super::counter::{Counter, Sleep};
use super::error::Closed;
use super::node::Obstacle;
use super::runner::Runner;
use crate::backend;
use crate::dataflow::spins;
use crate::wait::observer::Call;
use crate::wait::{
    Budget, TimeoutError, block_on, block_on_timeout, budget, polled_after_completion,
};
use pin_project_lite::pin_project;
use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::ptr;
use std::task::{Context, Poll, ready};
use std::time::Duration;

pin_project! {
    /// A wait for the next node that never yields.
    pub(crate) struct TokenWait<'a, C> {
        // `None` once the wait is over.
        runner: Option<&'a mut Runner<C>>,
        #[pin]
        sleep: Option<Sleep<'a>>,
    }
}

impl<'a, C> TokenWait<'a, C> {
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
        call: Call,
        is_task: bool,
    ) -> Poll<bool> {
        let mut this = self.project();
        let Some(runner) = this.runner else { polled_after_completion() };
        let (depth, found) = (runner.next.depth, runner.next.last_found);
        spins::hang_back(depth, found)
            .until(&runner.spins, || runner.next.look(&runner.net, 1).unwrap_or(0) > found);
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
            if !spins::process(depth, is_task).until(&runner.spins, arrived) {
                runner.after_wake.cancel();
                this.sleep.set(Some(source.sleep(call, seen, own)));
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
    /// A task's turn. The tokens stay on their edges while it yields, so a drop loses nothing.
    pub(crate) struct NextFiring<'a, C> {
        #[pin]
        bare: TokenWait<'a, C>,
        budget: Budget,
        call: Call,
    }
}

impl<'a, C> NextFiring<'a, C> {
    #[inline(always)]
    pub(crate) fn new(runner: &'a mut Runner<C>, call: Call) -> Self {
        Self { bare: TokenWait::new(runner), budget: Budget::default(), call }
    }
}

impl<'a, C> Future for NextFiring<'a, C> {
    type Output = Result<&'a mut Runner<C>, Closed>;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let mut this = self.project();
        ready!(this.call.poll_start(cx));
        ready!(this.budget.poll_start(cx, || false));
        let open = this.bare.as_mut().runner().is_ready()
            || ready!(this.bare.as_mut().poll(cx, *this.call, true));
        ready!(this.bare.as_mut().runner().after_wake.poll(cx));
        budget::charge();
        let runner = this.bare.finish();
        Poll::Ready(if open { Ok(runner) } else { Err(runner.closed()) })
    }
}

/// A thread has no budget to charge.
impl<C> Runner<C> {
    #[inline]
    pub(crate) fn blocking_turn(&mut self, call: Call) -> Result<&mut Self, Closed> {
        backend::stop_point();
        if self.is_ready() { Ok(self) } else { block_on(self.thread_turn(call)) }
    }

    pub(crate) fn blocking_turn_timeout(
        &mut self,
        call: Call,
        timeout: Duration,
    ) -> Result<Result<&mut Self, Closed>, TimeoutError> {
        block_on_timeout(self.thread_turn(call), timeout)
    }

    async fn thread_turn(&mut self, call: Call) -> Result<&mut Self, Closed> {
        let mut turn = pin!(TokenWait::new(self));
        let open = poll_fn(|cx| turn.as_mut().poll(cx, call, false)).await;
        let runner = turn.finish();
        if open { Ok(runner) } else { Err(runner.closed()) }
    }
}
