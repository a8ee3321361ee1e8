//! The ways to end a flow early.

use super::run::{Run, Stopped};
use super::spawn::Host;
use super::typed::Flow;
use crate::wait::debug_as_name;
use std::future::poll_fn;
use std::panic::resume_unwind;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, Waker, ready};

impl<T: Send + 'static> Flow<T> {
    /// Stops the source when `signal` completes, wherever in the chain this is called. Every item
    /// that the source has given still goes through all the stages, and then the flow ends.
    ///
    /// The source is dropped. To keep what is left in a channel, give the flow a clone of a
    /// multiqueue's receiver. A blocking source stops when its current `next` returns.
    ///
    /// ```
    /// # #[tokio::main] async fn main() {
    /// use futures::StreamExt;
    ///
    /// let (stop, stopped) = syncbit::oneshot::channel();
    /// let mut flow = syncbit::flow::from_iter(0..).then(4, async |n| n).stop_when(stopped);
    /// assert_eq!(flow.next().await, Some(0));
    /// stop.send(()).unwrap();
    /// let rest: Vec<u64> = flow.collect().await;
    /// assert!(rest.iter().copied().eq(1..=rest.len() as u64));
    /// # }
    /// ```
    pub fn stop_when<F>(self, signal: F) -> Self
    where
        F: IntoFuture<IntoFuture: Send + 'static>,
    {
        let mut signal = Box::pin(signal.into_future());
        self.before_start(move |spawner| {
            let stop = Stop(spawner.run.clone());
            let mut poll = move |cx: &mut Context<'_>| {
                let Stop(run) = &stop;
                if run.wants(0) {
                    ready!(signal.as_mut().poll(cx));
                }
                run.stop(Stopped::AsAsked);
                Poll::Ready(())
            };
            // A signal that has come already lets the source give nothing.
            let first = spawner.run.guard(|| poll(&mut Context::from_waker(Waker::noop())));
            if first == Some(Poll::Pending) {
                spawner.spawn(Host::Task, Arc::default(), poll_fn(poll));
            }
        })
    }

    /// Has the first error or panic come at once, wherever in the chain this is called. The work on
    /// earlier items is cancelled, and their results are dropped.
    ///
    /// An [error](Flow#errors) still passes through the later stages, as their last item. On a
    /// flow that has started, this holds for failures from now on.
    pub fn fail_fast(self) -> Self {
        self.spawner.run.fails_fast.store(true, Relaxed);
        self
    }

    /// Cancels the flow now, as dropping it does. The future completes when all of its work has
    /// ended, and its items, closures and states have been dropped.
    ///
    /// That includes blocking closures, and the current `next` of a blocking source.
    ///
    /// # Panics
    ///
    /// The future panics if a destructor in the flow did.
    pub fn cancel(self) -> Cancel {
        Cancel(self.spawner.run.clone())
    }
}

/// If the signal panics or its task is dropped, the flow is lost.
struct Stop(Arc<Run>);

impl Drop for Stop {
    fn drop(&mut self) {
        self.0.stop(Stopped::Lost);
    }
}

/// The future of [`Flow::cancel`].
#[must_use = "the flow is cancelled, but its work may not have ended"]
pub struct Cancel(Arc<Run>);

impl Future for Cancel {
    type Output = ();

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        ready!(self.0.poll_ended(cx, false));
        self.0.take_panic().map_or(Poll::Ready(()), |panic| resume_unwind(panic))
    }
}

debug_as_name!([] Cancel);
