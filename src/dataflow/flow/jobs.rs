//! The items that wait for a stage's workers, and the workers that wait for items.
//!
//! Invariant: while a job can be started, a worker has been called for it or all are at work.

use super::link::Rate;
use super::outlet::MAX_RESERVED;
use super::run::Bell;
use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

/// An item with its number.
pub(super) type Job<V> = (u64, V);

pub(super) struct Jobs<V> {
    ready: VecDeque<Job<V>>,
    /// If items have keys: each unfinished one, with the next of its key.
    successors: Option<HashMap<u64, Option<Job<V>>>>,
    /// Whether a job needs `rate`. One worker at a time takes that out to wait for it.
    is_limited: bool,
    rate: Option<Rate>,
    /// One for each worker that has been started.
    seats: Vec<(Seat, Arc<Bell>)>,
    max_workers: usize,
    /// The last to go idle is the first to be called, so few workers are used where few will do.
    idle: Vec<usize>,
    called: usize,
    is_closed: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Seat {
    Idle,
    Called,
    Working,
}

/// What to do, after the unlock, to get a worker.
pub(super) enum Call {
    Ring(Arc<Bell>),
    Start(usize, Arc<Bell>),
}

pub(super) enum Offer<V> {
    Job(Job<V>),
    /// Wait for the rate on behalf of the job with this number, and come back with it.
    Wait(u64, Rate),
    Idle,
    End,
}

impl<V> Jobs<V> {
    pub(super) fn new(workers: usize, window: usize, has_keys: bool, rate: Option<Rate>) -> Self {
        Self {
            ready: VecDeque::with_capacity(window.min(MAX_RESERVED)),
            successors: has_keys.then(HashMap::new),
            is_limited: rate.is_some(),
            rate,
            seats: Vec::new(),
            max_workers: workers,
            idle: Vec::new(),
            called: 0,
            is_closed: false,
        }
    }

    /// Queues `job`, to start when the one numbered `after` has finished.
    pub(super) fn push(&mut self, job: Job<V>, after: Option<u64>) {
        if let Some(successors) = &mut self.successors {
            successors.insert(job.0, None);
            if let Some(successor) = after.and_then(|after| successors.get_mut(&after)) {
                *successor = Some(job);
                return;
            }
        }
        self.ready.push_back(job);
    }

    pub(super) fn is_unfinished(&self, number: u64) -> bool {
        self.successors.as_ref().is_some_and(|successors| successors.contains_key(&number))
    }

    pub(super) fn finish(&mut self, number: u64) {
        let successor = self.successors.as_mut().and_then(|successors| successors.remove(&number));
        self.ready.extend(successor.flatten());
    }

    /// The worker that the invariant needs, if any.
    pub(super) fn call(&mut self) -> Option<Call> {
        let startable = if self.is_limited { usize::from(self.rate.is_some()) } else { usize::MAX };
        if self.called >= self.ready.len().min(startable) {
            return None;
        }
        self.call_idle().map(Call::Ring).or_else(|| {
            (self.seats.len() < self.max_workers).then(|| {
                let (seat, bell) = (self.seats.len(), Arc::<Bell>::default());
                self.seats.push((Seat::Called, bell.clone()));
                self.called += 1;
                Call::Start(seat, bell)
            })
        })
    }

    fn call_idle(&mut self) -> Option<Arc<Bell>> {
        let (seat, bell) = &mut self.seats[self.idle.pop()?];
        (*seat, self.called) = (Seat::Called, self.called + 1);
        Some(bell.clone())
    }

    /// What the worker at `seat` does next. It brings back the `rate`, if it had that. Under a
    /// limit, it gets only a job that `may_start`.
    pub(super) fn take(
        &mut self,
        seat: usize,
        rate: Option<Rate>,
        may_start: impl FnOnce(u64) -> bool,
    ) -> Offer<V> {
        match self.seats[seat].0 {
            Seat::Idle => return Offer::Idle,
            Seat::Called => (self.seats[seat].0, self.called) = (Seat::Working, self.called - 1),
            Seat::Working => {}
        }
        self.rate = self.rate.take().or(rate);
        match self.ready.front() {
            Some(&(number, _)) if !self.is_limited || may_start(number) => {
                return self.ready.pop_front().map_or(Offer::End, Offer::Job);
            }
            Some(&(number, _)) => {
                if let Some(rate) = self.rate.take() {
                    return Offer::Wait(number, rate);
                }
            }
            None if self.is_closed => return Offer::End,
            None => {}
        }
        self.seats[seat].0 = Seat::Idle;
        self.idle.push(seat);
        Offer::Idle
    }

    /// Notes that no more will come, and returns the bells of the idle workers.
    pub(super) fn close(&mut self) -> Vec<Arc<Bell>> {
        self.is_closed = true;
        std::iter::from_fn(|| self.call_idle()).collect()
    }
}
