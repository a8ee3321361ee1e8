//! The results of a stage that has tasks: in order if they must be, and then its error or its end.
//!
//! A stage numbers its items from 0 as it takes them. A failure cancels the items from its own on.

use super::link::{Break, Link, Next, Origin};
use super::run::{Run, lock};
use super::window::Window;
use crate::wait::{Budget, budget, contain};
use crossbeam_utils::CachePadded;
use std::collections::VecDeque;
use std::mem;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard};
use std::task::{Context, Poll, Waker, ready};

/// The most items for which a queue has room before they come.
pub(super) const MAX_RESERVED: usize = 256;

/// Whether results keep the order of their items.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Order {
    Kept,
    Any,
}

pub(super) struct Outlet<U> {
    pub(super) run: Arc<Run>,
    pub(super) window: Arc<Window>,
    stage: usize,
    order: Order,
    /// The items in `floor..limit` are wanted. Both are written under the lock, before bells ring.
    floor: AtomicU64,
    limit: AtomicU64,
    is_flushed: AtomicBool,
    state: CachePadded<Mutex<State<U>>>,
}

struct State<U> {
    /// If order is kept, it begins at item number `given` and has gaps.
    results: VecDeque<Option<U>>,
    given: u64,
    /// What follows the results: an error or an end. Of several, the earliest counts.
    last: Option<Result<U, Break>>,
    /// `last` waits until these tasks have ended, unless it is urgent.
    members: usize,
    is_urgent: bool,
    owes_flush: bool,
    reader: Option<Waker>,
}

impl<U: Send + 'static> Outlet<U> {
    /// A stage's first member, and its output.
    pub(super) fn open(run: &Arc<Run>, window: usize, order: Order) -> (Member<U>, Link<U>) {
        let state = Mutex::new(State {
            results: VecDeque::with_capacity(window.min(MAX_RESERVED)),
            given: 0,
            last: None,
            members: 0,
            is_urgent: false,
            owes_flush: false,
            reader: None,
        });
        let (run, window, stage) = (run.clone(), Window::new(window), run.next_stage());
        let origin = Origin { run: run.clone(), window: Some(window.clone()) };
        let ((floor, is_flushed), limit) = (Default::default(), AtomicU64::new(u64::MAX));
        let outlet = Arc::new(Self {
            run,
            window,
            stage,
            order,
            floor,
            limit,
            is_flushed,
            state: state.into(),
        });
        let member = outlet.join();
        let mut reader = Reader { outlet, budget: Budget::default() };
        let mut link = Link::new(origin, move |cx| reader.poll(cx));
        link.is_queue = true;
        (member, link)
    }
}

impl<U> Outlet<U> {
    pub(super) fn join(self: &Arc<Self>) -> Member<U> {
        lock(&self.state).members += 1;
        Member { outlet: self.clone(), is_done: false }
    }

    pub(super) fn wants(&self, item: u64) -> bool {
        (self.floor.load(Relaxed)..self.limit.load(Relaxed)).contains(&item)
            && self.run.wants(self.stage)
    }

    /// Whether `item` need not wait for a rate limit: it will only be dropped, or it is the error
    /// that follows a flush.
    pub(super) fn is_exempt(&self, item: u64) -> bool {
        !self.wants(item) || self.is_flushed.load(Relaxed)
    }

    /// Whether a failure elsewhere has made its items worthless, though no flush has come yet.
    pub(super) fn is_stale(&self) -> bool {
        self.run.has_failed_fast() && !self.is_flushed.load(Relaxed)
    }

    /// Whether the next stage is starved while this one may take no more.
    pub(super) fn is_throttled(&self) -> bool {
        self.window.is_full() && lock(&self.state).reader.is_some()
    }

    pub(super) fn push(&self, item: u64, result: U) {
        let mut state = lock(&self.state);
        if !self.wants(item) {
            drop(state);
            return self.run.discard(result);
        }
        let length = state.results.len();
        let place = if self.order == Order::Kept { (item - state.given) as usize } else { length };
        if let Some(gap) = state.results.get_mut(place) {
            *gap = Some(result);
        } else {
            (length..place).for_each(|_| state.results.push_back(None));
            state.results.push_back(Some(result));
        }
        if place == 0 {
            unlock_and_wake(state);
        }
    }

    /// Has `last` take the place of the result of `item`, and cancels the work on all later ones.
    #[cold]
    pub(super) fn end_at(&self, item: u64, last: Result<U, Break>) {
        let is_failure = !matches!(last, Err(Break::Finished));
        let is_urgent = is_failure && self.run.fails_fast.load(Relaxed);
        let mut state = lock(&self.state);
        if !self.wants(item) {
            drop(state);
            return self.run.discard(last);
        }
        self.limit.store(if is_urgent { 0 } else { item }, Relaxed);
        let dropped = if is_urgent { mem::take(&mut state.results) } else { VecDeque::new() };
        state.is_urgent = is_urgent;
        state.owes_flush |= is_urgent;
        let later = state.last.replace(last);
        unlock_and_wake(state);
        if is_urgent {
            self.run.fail_fast();
        }
        if is_failure {
            self.run.cancel_before(self.stage);
            self.run.ring_all();
        }
        self.run.discard(later);
        dropped.into_iter().for_each(|result| self.run.discard(result));
    }

    /// Drops all items before `item`, and tells the next stage to do the same.
    #[cold]
    pub(super) fn flush(&self, item: u64) {
        let mut state = lock(&self.state);
        self.floor.store(item, Relaxed);
        self.is_flushed.store(true, Relaxed);
        let (dropped, given) =
            (mem::take(&mut state.results), mem::replace(&mut state.given, item));
        state.owes_flush = true;
        unlock_and_wake(state);
        self.window.release((item - given) as usize);
        self.run.fail_fast();
        dropped.into_iter().for_each(|result| self.run.discard(result));
    }
}

fn unlock_and_wake<U>(mut state: MutexGuard<'_, State<U>>) {
    let reader = state.reader.take();
    drop(state);
    reader.into_iter().for_each(|waker| contain(|| waker.wake()));
}

/// One of a stage's tasks. If it is dropped before it is done, the stage is lost.
pub(super) struct Member<U> {
    pub(super) outlet: Arc<Outlet<U>>,
    is_done: bool,
}

impl<U> Member<U> {
    pub(super) fn finish(&mut self) {
        self.is_done = true;
    }
}

impl<U> Drop for Member<U> {
    fn drop(&mut self) {
        if !self.is_done {
            self.outlet.end_at(self.outlet.floor.load(Relaxed), Err(Break::Lost));
        }
        let mut state = lock(&self.outlet.state);
        state.members -= 1;
        if state.members == 0 {
            unlock_and_wake(state);
        }
    }
}

struct Reader<U> {
    outlet: Arc<Outlet<U>>,
    budget: Budget,
}

impl<U> Reader<U> {
    fn poll(&mut self, cx: &mut Context<'_>) -> Next<U> {
        let outlet = &*self.outlet;
        let is_empty = || !matches!(lock(&outlet.state).results.front(), Some(Some(_)));
        ready!(self.budget.poll_start(cx, is_empty));
        let mut waker = None;
        loop {
            let mut state = lock(&outlet.state);
            if mem::take(&mut state.owes_flush) {
                return Poll::Ready(Err(Break::Flush));
            }
            if let Some(result) = state.results.front_mut().and_then(Option::take) {
                state.results.pop_front();
                state.given += 1;
                drop(state);
                outlet.window.give();
                budget::charge();
                return Poll::Ready(Ok(result));
            }
            if state.members == 0 || state.is_urgent {
                // After an error the stage has finished.
                let last = state.last.take();
                return Poll::Ready(last.unwrap_or(Err(Break::Finished)));
            }
            if waker.is_some() {
                mem::swap(&mut state.reader, &mut waker);
                return Poll::Pending;
            }
            // A waker is cloned and dropped outside the lock.
            drop(state);
            waker = Some(cx.waker().clone());
        }
    }
}

impl<U> Drop for Reader<U> {
    fn drop(&mut self) {
        let Outlet { run, stage, state, .. } = &*self.outlet;
        run.cancel_before(stage + 1);
        let mut state = lock(state);
        let (results, last, _reader) =
            (mem::take(&mut state.results), state.last.take(), state.reader.take());
        drop(state);
        results.into_iter().for_each(|result| run.discard(result));
        run.discard(last);
    }
}
