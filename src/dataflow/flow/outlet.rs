//! The reading end of a stage that has tasks. It puts the results back in order.

use super::control::{Control, lock};
use super::link::{End, Link, Next};
use crate::lock::semaphore::typed::Semaphore;
use crate::multiqueue::Receiver;
use crate::wait::{Budget, Primitive, budget};
use futures_core::Stream;
use std::collections::VecDeque;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, ready};

/// An item or its result, with the item's number.
pub(super) type Numbered<T> = (u64, T);

/// Whether results keep the order of their items.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Order {
    Kept,
    Any,
}

/// What a stage's tasks share with its outlet.
pub(super) struct Shared<U> {
    pub(super) control: Arc<Control>,
    /// One permit for each item that the stage may yet take. So neither of its queues ever fills.
    pub(super) window: Semaphore,
    /// What follows the results: an error or an end. Of several, the earliest counts.
    last: Mutex<Option<Numbered<Result<U, End>>>>,
}

impl<U> Shared<U> {
    pub(super) fn new(control: Arc<Control>, window: usize) -> Arc<Self> {
        let window = Semaphore::new(window);
        window.raw().forbid_spinning();
        Arc::new(Self { control, window, last: Mutex::new(None) })
    }

    /// Has `last` take the place of the result of `item`, and of all after it.
    pub(super) fn end_at(&self, item: u64, last: Result<U, End>) {
        let mut slot = lock(&self.last);
        let is_first = slot.as_ref().is_none_or(|&(other, _)| item < other);
        // The loser is dropped after the unlock.
        let _loser = if is_first { slot.replace((item, last)) } else { Some((item, last)) };
        drop(slot);
    }
}

pub(super) struct Outlet<U> {
    shared: Arc<Shared<U>>,
    results: Receiver<Numbered<U>>,
    order: Order,
    /// How many results it has given out.
    given: u64,
    /// The results from number `given` on, where they came before their turn.
    early: VecDeque<Option<U>>,
    budget: Budget,
    has_ended: bool,
}

impl<U: Send + 'static> Outlet<U> {
    pub(super) fn link(
        shared: Arc<Shared<U>>,
        results: Receiver<Numbered<U>>,
        order: Order,
    ) -> Link<U> {
        let (control, early, budget) = (shared.control.clone(), VecDeque::new(), Budget::default());
        let mut outlet = Self { shared, results, order, given: 0, early, budget, has_ended: false };
        let mut link = Link::new(Some(control), move |cx| outlet.poll(cx));
        link.is_queue = true;
        link
    }

    fn poll(&mut self, cx: &mut Context<'_>) -> Next<U> {
        let Some(result) = ready!(self.poll_result(cx)) else { return Poll::Ready(self.last()) };
        self.given += 1;
        self.shared.window.add_permits(1);
        Poll::Ready(Ok(result))
    }

    fn poll_result(&mut self, cx: &mut Context<'_>) -> Poll<Option<U>> {
        if let Some(Some(_)) = self.early.front() {
            ready!(self.budget.poll_start(cx, || false));
            budget::charge();
            return Poll::Ready(self.early.pop_front().flatten());
        }
        while let Some((item, result)) = ready!(Pin::new(&mut self.results).poll_next(cx)) {
            if self.order == Order::Any || item == self.given {
                self.early.pop_front();
                return Poll::Ready(Some(result));
            }
            let place = (item - self.given) as usize;
            if place >= self.early.len() {
                self.early.resize_with(place + 1, || None);
            }
            self.early[place] = Some(result);
        }
        Poll::Ready(None)
    }

    /// What comes once the tasks have all ended. One that was lost has cut the stage at 0.
    #[cold]
    fn last(&mut self) -> Result<U, End> {
        if std::mem::replace(&mut self.has_ended, true) {
            return Err(End::Finished);
        }
        let last = lock(&self.shared.last).take();
        let is_reached = |item: u64| item == 0 || self.shared.control.wants(item - 1);
        last.filter(|&(item, _)| is_reached(item)).map_or(Err(End::Lost), |(_, last)| last)
    }
}

impl<U> Drop for Outlet<U> {
    fn drop(&mut self) {
        self.shared.control.cut(0);
    }
}
