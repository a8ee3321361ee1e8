//! A participant's handle, whatever the algorithm.

use super::{Closed, combining, marked};
use crate::backend;
use crate::graph::Patience;
use crate::wait::budget::{self, Charge};
use crate::wait::polled_after_completion;
use crate::wait::{Site, TimeoutError, block_on, block_on_timeout, debug_as_name};
use pin_project_lite::pin_project;
use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

#[expect(clippy::large_enum_variant, reason = "a box would add a load to every wait")]
pub(super) enum Member {
    Marked(marked::Marked),
    Combining(combining::Combining),
}

/// One participant's handle to a team's barrier.
///
/// Dropping it ends the team: every round that is not complete gives [`Closed`].
pub struct Participant {
    member: Member,
    index: usize,
    size: usize,
    /// A round is complete, and no wait has returned it yet.
    unreported: bool,
}

impl Participant {
    pub(super) fn new(member: Member, index: usize, size: usize) -> Self {
        Self { member, index, size, unreported: false }
    }

    /// Arrives, and waits until the whole team has arrived in this round.
    ///
    /// # Errors
    ///
    /// [`Closed`] if a participant was dropped before everyone had arrived. A round that
    /// was complete by then still succeeds, so each may leave as soon as its last wait returns.
    /// If one is dropped in mid-round just as the last arrives, some may succeed while others
    /// get `Closed`. `Ok` always means that everyone had arrived.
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
    pub fn wait(&mut self) -> Wait<'_> {
        let round = match &mut self.member {
            Member::Marked(member) => Round::Marked { round: member.round() },
            Member::Combining(member) => Round::Combining { round: member.round() },
        };
        let unreported = Some(&mut self.unreported);
        Wait { round, unreported, size: self.size, charge: Charge::default(), is_task: true }
    }

    /// Like [`wait`](Self::wait), but parks the thread. It needs no runtime.
    ///
    /// # Errors
    ///
    /// As for `wait`.
    pub fn blocking_wait(&mut self) -> Result<(), Closed> {
        block_on(self.thread_wait())
    }

    /// Like [`blocking_wait`](Self::blocking_wait), but waits for at most `timeout`.
    ///
    /// # Errors
    ///
    /// The outer error if the time ran out, which is the same as a cancelled
    /// [`wait`](Self::wait), and the inner as for `wait`.
    pub fn blocking_wait_timeout(
        &mut self,
        timeout: Duration,
    ) -> Result<Result<(), Closed>, TimeoutError> {
        block_on_timeout(self.thread_wait(), timeout)
    }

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
        unreported: Option<&'a mut bool>,
        size: usize,
        charge: Charge,
        // A thread never yields.
        is_task: bool,
    }
}

impl Future for Wait<'_> {
    type Output = Result<(), Closed>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        backend::stop_point();
        let mut this = self.project();
        let Some(unreported) = this.unreported else { polled_after_completion() };
        if !**unreported {
            // In a team that cannot all run at once, those still to come need this processor.
            let patience = Patience { site: Site::Team, is_task: *this.is_task };
            let patience = (*this.size <= backend::processor_count()).then_some(patience);
            let polled = match this.round.as_mut().project() {
                RoundProjection::Marked { round } => round.poll(cx, patience),
                RoundProjection::Combining { round } => round.poll(cx, patience),
            };
            if let Err(closed) = ready!(this.charge.step(polled)) {
                *this.unreported = None;
                return Poll::Ready(Err(closed));
            }
            **unreported = true;
        }
        if *this.is_task {
            let aside = match this.round.project() {
                RoundProjection::Marked { round } => round.aside(),
                RoundProjection::Combining { round } => round.aside(),
            };
            if aside.must_yield() {
                return this.charge.step(budget::yield_now(cx));
            }
            ready!(this.charge.poll(cx));
        }
        **unreported = false;
        *this.unreported = None;
        Poll::Ready(Ok(()))
    }
}

debug_as_name!([] Wait<'_>);
