//! How a stage gets items from the one before it.

use super::run::{Panic, Run, catch};
use super::window::Window;
use crate::wait::scheduler::is_unconstrained;
use crate::wait::{Budget, budget};
use std::sync::Arc;
use std::task::{Context, Poll, ready};

/// What a link gives in the place of an item.
pub(super) enum Break {
    /// Under `fail_fast`: drop all that came before, and expect the failure next.
    Flush,
    Finished,
    Panicked(Panic),
    /// The executor dropped one of the flow's tasks.
    Lost,
}

pub(super) type Next<T> = Poll<Result<T, Break>>;

/// A rate limit. It is ready when one more item may start, and then counts that item.
pub(super) type Rate = Box<dyn FnMut(&mut Context<'_>) -> Poll<()> + Send>;

/// The code behind a link.
pub(super) trait Step<T>: Send {
    fn poll(&mut self, cx: &mut Context<'_>) -> Next<T>;

    /// Called in the place of `poll` while there is no room for another item.
    fn poll_without_room(&mut self, _: &mut Context<'_>) {}
}

impl<T, F: FnMut(&mut Context<'_>) -> Next<T> + Send> Step<T> for F {
    fn poll(&mut self, cx: &mut Context<'_>) -> Next<T> {
        self(cx)
    }
}

/// The output of a stage. Dropping it cancels that stage and all before it.
pub(super) struct Link<T> {
    step: Option<Box<dyn Step<T>>>,
    pub(super) origin: Origin,
    /// Whether it only reads a queue. Otherwise, polling it runs the user's code.
    pub(super) is_queue: bool,
    pub(super) is_flushed: bool,
}

/// Where a link's items come from.
#[derive(Clone)]
pub(super) struct Origin {
    pub(super) run: Arc<Run>,
    /// That of the nearest stage with a queue. With none, polling the link polls the source.
    pub(super) window: Option<Arc<Window>>,
}

impl<T> Link<T> {
    pub(super) fn new(
        origin: Origin,
        poll: impl FnMut(&mut Context<'_>) -> Next<T> + Send + 'static,
    ) -> Self {
        Self::from_step(origin, poll)
    }

    pub(super) fn from_step(origin: Origin, step: impl Step<T> + 'static) -> Self {
        Self { step: Some(Box::new(step)), origin, is_queue: false, is_flushed: false }
    }

    /// The next item. A panic is an end, and any end closes the link.
    #[inline]
    pub(super) fn poll(&mut self, cx: &mut Context<'_>) -> Next<T> {
        loop {
            let Some(step) = &mut self.step else { return Poll::Ready(Err(Break::Finished)) };
            let next =
                ready!(catch(|| step.poll(cx)).unwrap_or_else(|it| fail(Break::Panicked(it))));
            match next {
                Ok(item) if self.is_stale() => {
                    self.origin.run.discard(item);
                    continue;
                }
                Ok(_) => {}
                Err(Break::Flush) => self.is_flushed = true,
                Err(_) => self.close(),
            }
            return Poll::Ready(next);
        }
    }

    pub(super) fn poll_without_room(&mut self, cx: &mut Context<'_>) {
        self.step.iter_mut().for_each(|step| step.poll_without_room(cx));
    }

    /// Whether a flush is on its way, so that the items before it are worthless.
    pub(super) fn is_stale(&self) -> bool {
        self.origin.run.has_failed_fast() && !self.is_flushed
    }

    /// The link for new stages, which must see a flush that has passed too.
    pub(super) fn for_new_stages(mut self) -> Self
    where
        T: 'static,
    {
        if !self.is_flushed {
            return self;
        }
        let mut flush = Some(Break::Flush);
        Self::new(self.origin.clone(), move |cx| flush.take().map_or_else(|| self.poll(cx), fail))
    }

    /// Cancels the stages behind the link, which is finished from now on.
    pub(super) fn close(&mut self) {
        self.origin.run.discard(self.step.take());
    }
}

fn fail<T>(end: Break) -> Next<T> {
    Poll::Ready(Err(end))
}

impl<T> Drop for Link<T> {
    fn drop(&mut self) {
        self.close();
    }
}

/// Makes a step that may never run out of items yield, or a filter that passes none would keep its
/// task for ever.
#[derive(Default)]
pub(super) struct Pace {
    budget: Budget,
    /// Items since the last yield. It counts on executors that have no budget.
    streak: u16,
}

impl Pace {
    const MAX_STREAK: u16 = 1024;

    #[inline]
    pub(super) fn poll<T>(
        &mut self,
        cx: &mut Context<'_>,
        next: impl FnOnce(&mut Context<'_>) -> Poll<T>,
    ) -> Poll<T> {
        let streak = std::mem::take(&mut self.streak);
        if streak == Self::MAX_STREAK && is_unconstrained() {
            cx.waker().wake_by_ref();
            return Poll::Pending;
        }
        ready!(self.budget.poll_start(cx, || false));
        let item = ready!(next(cx));
        budget::charge();
        self.streak = streak % Self::MAX_STREAK + 1;
        Poll::Ready(item)
    }
}
