//! A participant's handle, whatever the algorithm.

use super::{Closed, combining, marked};
use crate::backend;
use crate::graph::polled_after_completion;
use crate::wait::{Site, Spin, TimeoutError, block_on, block_on_timeout, budget};
use pin_project_lite::pin_project;
use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

/// A round is one token, so there is no batch to gain by looking rarely.
const SPIN: Spin = Spin::new(Site::Team, 200, 1);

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
    /// never has to wait still yields now and then.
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
        // In a team that cannot all run at once, those still to come need this processor.
        let spin = (self.size <= backend::processor_count()).then_some(SPIN);
        let round = match &mut self.member {
            Member::Marked(member) => Round::Marked { round: member.round(spin) },
            Member::Combining(member) => Round::Combining { round: member.round(spin) },
        };
        Wait { round, unreported: Some(&mut self.unreported), yielded: false }
    }

    /// Like [`wait`](Self::wait), but parks the thread. It needs no runtime.
    ///
    /// # Errors
    ///
    /// As for `wait`.
    pub fn blocking_wait(&mut self) -> Result<(), Closed> {
        block_on(self.uncharged_wait())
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
        block_on_timeout(self.uncharged_wait(), timeout)
    }

    /// A thread has no budget to charge.
    fn uncharged_wait(&mut self) -> Wait<'_> {
        Wait { yielded: true, ..self.wait() }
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
        // Whether the task has been through the scheduler during this wait.
        yielded: bool,
    }
}

impl Future for Wait<'_> {
    type Output = Result<(), Closed>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.project();
        let Some(unreported) = this.unreported else { polled_after_completion() };
        if !**unreported {
            let polled = match this.round.project() {
                RoundProjection::Marked { round } => round.poll(cx),
                RoundProjection::Combining { round } => round.poll(cx),
            };
            let Poll::Ready(Ok(())) = polled else {
                *this.yielded = true;
                if polled.is_ready() {
                    *this.unreported = None;
                }
                return polled;
            };
        }
        **unreported = !*this.yielded && !budget::charge();
        if **unreported {
            *this.yielded = true;
            return budget::yield_now(cx);
        }
        *this.unreported = None;
        Poll::Ready(Ok(()))
    }
}

impl fmt::Debug for Wait<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Wait").finish_non_exhaustive()
    }
}
