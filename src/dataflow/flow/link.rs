//! How a stage gets items from the one before it.

use super::control::Control;
use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::task::{Context, Poll};

/// Why there are no more items.
pub(super) enum End {
    Finished,
    Panicked(Box<dyn Any + Send>),
    /// The executor dropped one of the flow's tasks.
    Lost,
}

pub(super) type Next<T> = Poll<Result<T, End>>;
type PollNext<T> = Box<dyn FnMut(&mut Context<'_>) -> Next<T> + Send>;

/// The output of a stage. Dropping it cancels that stage and all before it.
pub(super) struct Link<T> {
    poll: Option<PollNext<T>>,
    /// The nearest stage that has tasks.
    pub(super) control: Option<Arc<Control>>,
    /// Whether it only reads a queue. Otherwise, polling it runs the user's code.
    pub(super) is_queue: bool,
}

impl<T> Link<T> {
    pub(super) fn new(
        control: Option<Arc<Control>>,
        poll: impl FnMut(&mut Context<'_>) -> Next<T> + Send + 'static,
    ) -> Self {
        Self { poll: Some(Box::new(poll)), control, is_queue: false }
    }

    /// The next item. A panic is an end, and any end closes the link.
    #[inline]
    pub(super) fn poll(&mut self, cx: &mut Context<'_>) -> Next<T> {
        let Some(poll) = &mut self.poll else { return Poll::Ready(Err(End::Finished)) };
        let next = catch(|| poll(cx)).unwrap_or_else(|end| Poll::Ready(Err(end)));
        if let Poll::Ready(Err(_)) = next {
            self.close();
        }
        next
    }

    /// Cancels the stages behind the link, which is finished from now on.
    pub(super) fn close(&mut self) {
        self.poll = None;
    }
}

#[inline]
pub(super) fn catch<R>(users_code: impl FnOnce() -> R) -> Result<R, End> {
    catch_unwind(AssertUnwindSafe(users_code)).map_err(End::Panicked)
}

/// Says whether an item is an error, after which the flow has no more.
pub(super) type IsLast<T> = fn(&T) -> bool;

/// The [`IsLast`] of a stage that does not look for errors.
pub(super) fn never<T>(_: &T) -> bool {
    false
}
