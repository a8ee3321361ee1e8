//! A participant's handle, whatever the algorithm.

use super::verdict::{Verdict, name};
use super::{combining, marked};
use crate::backend;
use crate::dataflow::graph::build::Identity;
use crate::dataflow::graph::run::Closed;
use crate::wait::observer::Call;
use crate::wait::{Budget, budget, polled_after_completion};
use crate::wait::{TimeoutError, block_on, block_on_timeout, debug_as_name};
use pin_project_lite::pin_project;
use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

#[expect(clippy::large_enum_variant, reason = "a box would add a load to every wait")]
pub(super) enum Strategy {
    Marked(marked::Marked),
    Combining(combining::Combining),
}

/// One participant's handle to a team's barrier.
///
/// Dropping it ends the team: every round that is not complete gives [`Closed`].
pub struct Participant {
    member: Strategy,
    index: usize,
    size: usize,
    record: Record,
}

struct Record {
    verdict: Arc<Verdict>,
    /// The rounds that a wait has returned.
    passed: u64,
    /// A round is complete, and no wait has returned it yet.
    unreported: bool,
}

impl Participant {
    pub(super) fn new(member: Strategy, verdict: Arc<Verdict>, index: usize, size: usize) -> Self {
        Self { member, index, size, record: Record { verdict, passed: 0, unreported: false } }
    }

    /// Arrives, and waits until the whole team has arrived in this round.
    ///
    /// # Errors
    ///
    /// [`Closed`] if a participant was dropped before everyone had arrived. A round that
    /// was complete by then still succeeds, so each may leave as soon as its last wait returns.
    /// All get the same answer for a round.
    ///
    /// # Cancel safety
    ///
    /// The first poll arrives, and an arrival is not withdrawn. If the future is dropped,
    /// the next wait goes on with the same round, so nobody arrives twice or misses a
    /// round. Under [some algorithms](super::Algorithm) the others wait for that next call.
    ///
    /// # Fairness
    ///
    /// Nobody gets more than one round ahead of another. On tokio, a participant that
    /// never has to wait still yields now and then, as [a stage](crate::pipeline::Stage::acquire) does.
    ///
    /// # Panics
    ///
    /// The future panics if it is polled after it has completed.
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let [mut a, mut b] = syncbit::team::barrier(2).try_into().unwrap();
    /// assert_eq!(futures::join!(a.wait(), b.wait()), (Ok(()), Ok(())));
    /// drop(b);
    /// assert_eq!(a.wait().await.unwrap_err().stage(), 1);
    /// # });
    /// ```
    #[inline]
    #[track_caller]
    pub fn wait(&mut self) -> Wait<'_> {
        let round = match &mut self.member {
            Strategy::Marked(member) => Round::Marked { round: member.round() },
            Strategy::Combining(member) => Round::Combining { round: member.round() },
        };
        let (record, call) = (Some(&mut self.record), Call::here(&"Participant::wait"));
        Wait { round, record, call, budget: Budget::default(), is_task: true }
    }

    /// Like [`wait`](Self::wait), but parks the thread. It needs no runtime.
    ///
    /// # Errors
    ///
    /// As for `wait`.
    #[track_caller]
    pub fn blocking_wait(&mut self) -> Result<(), Closed> {
        block_on(self.thread_wait())
    }

    /// Like [`blocking_wait`](Self::blocking_wait), but waits for at most `timeout`.
    ///
    /// # Errors
    ///
    /// The outer error if the time ran out, which is the same as a cancelled
    /// [`wait`](Self::wait), and the inner as for `wait`.
    #[track_caller]
    pub fn blocking_wait_timeout(
        &mut self,
        timeout: Duration,
    ) -> Result<Result<(), Closed>, TimeoutError> {
        block_on_timeout(self.thread_wait(), timeout)
    }

    #[track_caller]
    fn thread_wait(&mut self) -> Wait<'_> {
        Wait { is_task: false, ..self.wait() }
    }

    /// This participant's place in the team, from 0.
    pub fn index(&self) -> usize {
        self.index
    }

    /// How many participants the team has.
    pub fn team_size(&self) -> usize {
        self.size
    }
}

impl Drop for Participant {
    fn drop(&mut self) {
        let panicked = backend::panicking();
        let closed = || Closed::new(&Identity::new(self.index, &name(self.index)), panicked);
        self.record.verdict.decide(closed, || match &self.member {
            Strategy::Marked(member) => member.rounds_reached(),
            Strategy::Combining(member) => member.rounds_reached(),
        });
    }
}

impl fmt::Debug for Participant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Participant");
        fields.field("index", &self.index).field("team_size", &self.size).finish_non_exhaustive()
    }
}

pin_project! {
    #[project = RoundProjection]
    enum Round<'a> {
        Marked { #[pin] round: marked::Round<'a> },
        Combining { #[pin] round: combining::Round<'a> },
    }
}

pin_project! {
    /// The future of [`Participant::wait`].
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct Wait<'a> {
        #[pin]
        round: Round<'a>,
        // `None` once the future has resolved.
        record: Option<&'a mut Record>,
        call: Call,
        budget: Budget,
        is_task: bool,
    }
}

impl Future for Wait<'_> {
    type Output = Result<(), Closed>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let mut this = self.project();
        let Some(record) = this.record else { polled_after_completion() };
        ready!(this.call.poll_start(cx));
        let mut outcome = record.verdict.check(record.passed);
        if outcome.is_ok() && !record.unreported {
            let ended = ready!(match this.round.as_mut().project() {
                RoundProjection::Marked { round } => round.poll(cx, *this.call, *this.is_task),
                RoundProjection::Combining { round } => round.poll(cx, *this.call, *this.is_task),
            });
            // One who has left may have owed only a relay, so the round can stand though it has not ended.
            let judge = if ended { Verdict::check } else { Verdict::look_up };
            outcome = judge(&record.verdict, record.passed);
        }
        // It yields after it has arrived, so that it holds nobody up.
        record.unreported = outcome.is_ok();
        ready!(this.budget.poll_start(cx, || false));
        if outcome.is_ok() {
            ready!(match this.round.project() {
                RoundProjection::Marked { round } => round.after_wake().poll(cx),
                RoundProjection::Combining { round } => round.after_wake().poll(cx),
            });
            (record.passed, record.unreported) = (record.passed + 1, false);
        }
        budget::charge();
        *this.record = None;
        Poll::Ready(outcome)
    }
}

debug_as_name!([] Wait<'_>);
