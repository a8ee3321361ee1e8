//! The mutex's state machine, which knows nothing of the data.
//!
//! This is QOSB from Goodman, Vernon and Woest in software: a contender joins a
//! first-come, first-served line and waits on its own node, and a release hands
//! the lock straight to the front of the line. The line is doubly linked under
//! a syncbit, because a waiter may leave it at any time.
//!
//! | Bits of `state` | Meaning                                                  |
//! |-----------------|----------------------------------------------------------|
//! | `LOCKED`        | held, or handed to a waiter that has yet to notice       |
//! | `QUEUED`        | someone is in `LINE` or is `WOKEN`                       |
//! | `WATCHED`       | someone is in `WATCHERS`                                 |
//! | `WOKEN`         | eventual fairness: the first waiter was told to retry    |
//! | `OVERTAKE`..    | eventual fairness: newcomers that passed the first waiter |
//!
//! Invariant: `QUEUED` implies `LOCKED` or `WOKEN`, so somebody will serve the
//! line. Only `LOCKED` and the count change outside the syncbit.
//!
//! Orderings: each `Acquire` that sets `LOCKED` pairs with the `Release` that
//! last cleared it. A direct hand-off is ordered by its signal.

use super::Fairness;
use super::apply::Job;
use crate::backend::Ordering::{Acquire, Relaxed, Release};
use crate::backend::{self, AtomicU32, const_fn};
use crate::wait::{self, Left, Primitive, Signal, Site, Spin, Step};
use std::ptr::NonNull;

const LOCKED: u32 = 1;
const QUEUED: u32 = 2;
const WATCHED: u32 = 4;
const WOKEN: u32 = 8;
const OVERTAKE: u32 = 16;

/// The lane of those who wait for the lock.
pub(super) const LINE: u8 = 0;
/// The lane of those who wait for the data to change.
const WATCHERS: u8 = 1;

/// The waiter holds the lock.
const HANDED: Signal = Signal(0);
/// The lock was free a moment ago, and the waiter is `WOKEN`.
const RETRY: Signal = Signal(1);
/// A holder has run the waiter's closure.
pub(super) const RAN: Signal = Signal(2);

/// How many queued closures one release runs.
const JOBS_PER_RELEASE: usize = 256;

const IN_LINE: Spin = Spin::next_in_line(Site::Mutex);
const OVERTAKING: Spin = Spin::new(Site::Mutex, 50, 1);

#[derive(Clone, Copy)]
pub(super) enum Request {
    Lock,
    /// The lock, unless a holder runs this closure first.
    Apply(Job),
    /// A holder has taken the closure out and is running it.
    Running,
}

pub(super) type Queue = wait::Queue<Request, (), 2>;
pub(super) type Locked<'a> = wait::Locked<'a, Request, (), 2>;
pub(super) type Place<'a> = wait::Place<'a, Queue>;

pub(crate) struct RawMutex {
    state: AtomicU32,
    fairness: Fairness,
    pub(super) queue: Queue,
}

impl Primitive for RawMutex {
    type Raw = Self;

    fn raw(&self) -> &Self {
        self
    }
}

impl RawMutex {
    const_fn! {
        pub(super) const fn new(fairness: Fairness) -> Self {
            Self { state: AtomicU32::new(0), fairness, queue: Queue::new(()) }
        }
    }

    /// Its place in the order in which `lock_all` takes mutexes.
    pub(super) fn rank(&self) -> u64 {
        backend::rank(&self.state)
    }

    pub(super) fn is_locked(&self) -> bool {
        self.state.load(Relaxed) & LOCKED != 0
    }

    pub(super) fn waiters(&self) -> usize {
        match self.state.load(Relaxed) & (QUEUED | WATCHED) {
            0 => 0,
            _ => self.queue.lock(|queue| queue.len() + usize::from(self.is_woken())),
        }
    }

    fn is_woken(&self) -> bool {
        self.state.load(Relaxed) & WOKEN != 0
    }

    #[inline]
    pub(super) fn try_lock(&self) -> bool {
        match self.state.compare_exchange(0, LOCKED, Acquire, Relaxed) {
            Ok(_) => true,
            Err(state) => state & LOCKED == 0 && self.try_lock_flagged(),
        }
    }

    #[inline(never)]
    fn try_lock_flagged(&self) -> bool {
        self.state.fetch_update(Acquire, Relaxed, taken_by_newcomer).is_ok()
    }

    /// Takes the lock or joins the line, at first or after `signal`.
    pub(super) fn advance(
        &self,
        place: &Place<'_>,
        signal: Option<Signal>,
        request: Request,
    ) -> Step {
        match signal {
            None => self.arrive(place, request),
            Some(RETRY) => self.retry(place, request),
            Some(_) => Step::Granted,
        }
    }

    fn arrive(&self, place: &Place<'_>, request: Request) -> Step {
        let fifo = self.fairness == Fairness::Fifo;
        // A newcomer is next unless someone has parked for this holder already, or is owed a turn.
        let next = |state| {
            state & (QUEUED | WOKEN) != QUEUED && state / OVERTAKE < Fairness::MAX_OVERTAKES
        };
        if !fifo && next(self.state.load(Relaxed)) && OVERTAKING.until(|| self.try_lock_flagged()) {
            return Step::Granted;
        }
        self.queue.lock(|queue| {
            let take_or_queue = |state| taken_by_newcomer(state).or(Some(state | QUEUED));
            let before = self.state.fetch_update(Acquire, Relaxed, take_or_queue);
            if before.ok().and_then(taken_by_newcomer).is_some() {
                return Step::Granted;
            }
            let next = fifo && queue.is_empty(LINE);
            place.join(queue, LINE, request);
            Step::Queued(next.then_some(IN_LINE))
        })
    }

    fn retry(&self, place: &Place<'_>, request: Request) -> Step {
        if self.is_locked() {
            OVERTAKING.until(|| !self.is_locked());
        }
        self.queue.lock(|queue| {
            if self.take_turn(queue) {
                return Step::Granted;
            }
            place.join_front(queue, LINE, request);
            Step::Queued(None)
        })
    }

    /// Ends the caller's spell as the `WOKEN` waiter, and takes the lock if it is free.
    fn take_turn(&self, queue: &Locked<'_>) -> bool {
        let taken = LOCKED | flags_of(queue);
        let turn = |state| Some(if state & LOCKED == 0 { taken } else { state & !WOKEN });
        self.state.fetch_update(Acquire, Relaxed, turn).is_ok_and(|state| state & LOCKED == 0)
    }

    /// Releases a lock under which nothing was changed, and waits for the next
    /// holder's release to put the caller in line again.
    pub(super) fn watch(&self, place: &Place<'_>) -> Step {
        self.queue.lock(|queue| {
            place.join(queue, WATCHERS, Request::Lock);
            self.pass_on(queue);
        });
        Step::Queued(None)
    }

    pub(super) fn cancel(&self, place: &Place<'_>) {
        self.queue.lock(|queue| match place.leave(queue) {
            Left::Signalled(HANDED) => self.pass_on(queue),
            Left::Signalled(RETRY) if self.take_turn(queue) => self.pass_on(queue),
            _ => {
                let flags = flags_of(queue);
                let _ = self.state.fetch_update(Relaxed, Relaxed, |state| {
                    let queued = (state & WOKEN) | (flags & QUEUED) != 0;
                    Some(if queued { state & !WATCHED } else { state & LOCKED } | flags)
                });
            }
        });
    }

    /// Releases the lock. Given the data, it first runs queued closures on it.
    ///
    /// # Safety
    ///
    /// The caller holds the lock, and `data` points to the whole of what it guards.
    #[inline]
    pub(super) unsafe fn unlock(&self, data: Option<NonNull<()>>) {
        if self.state.compare_exchange(LOCKED, 0, Release, Relaxed).is_err() {
            // SAFETY: the caller's promise.
            unsafe { self.unlock_flagged(data) };
        }
    }

    /// # Safety
    ///
    /// As for `unlock`.
    #[cold]
    #[inline(never)]
    unsafe fn unlock_flagged(&self, data: Option<NonNull<()>>) {
        let nobody_to_wake = |state| (state & (WOKEN | WATCHED) == WOKEN).then(|| state - LOCKED);
        if self.state.fetch_update(Release, Relaxed, nobody_to_wake).is_ok() {
            return;
        }
        self.queue.lock(|queue| {
            queue.move_all(WATCHERS, LINE);
            for _ in 0..JOBS_PER_RELEASE {
                queue.make_room();
                let (Some(data), Some(Request::Apply(job))) = (data, queue.front(LINE)) else {
                    break;
                };
                // A closure must not see another task's panic in progress.
                if self.is_woken() || backend::panicking() {
                    break;
                }
                // SAFETY: the job is first in line, and the caller holds the lock.
                unsafe { job.run(data, queue) };
            }
            self.pass_on(queue);
        });
    }

    /// Gives up the lock, which the caller holds, in favour of the line. With both
    /// the lock and the syncbit held, nobody else can change `state`.
    fn pass_on(&self, queue: &mut Locked<'_>) {
        let flags = flags_of(queue);
        if self.fairness == Fairness::Fifo && flags & QUEUED != 0 {
            let last = if queue.has_one(LINE) { QUEUED } else { 0 };
            self.state.store(LOCKED | (flags - last), Relaxed);
            queue.signal_front(LINE, HANDED);
            return;
        }
        let state = self.state.load(Relaxed);
        let woken = state & WOKEN != 0 || queue.signal_front(LINE, RETRY);
        let line = if woken { state & !(LOCKED | WATCHED) | WOKEN | QUEUED } else { 0 };
        self.state.store(line | flags, Release);
    }
}

/// The state after a newcomer takes the lock, if it may.
fn taken_by_newcomer(state: u32) -> Option<u32> {
    match state & (LOCKED | QUEUED) {
        0 => Some(state | LOCKED),
        QUEUED if state / OVERTAKE < Fairness::MAX_OVERTAKES => Some(state + LOCKED + OVERTAKE),
        _ => None,
    }
}

fn flags_of(queue: &Locked<'_>) -> u32 {
    let flag = |lane, flag| if queue.is_empty(lane) { 0 } else { flag };
    flag(LINE, QUEUED) | flag(WATCHERS, WATCHED)
}
