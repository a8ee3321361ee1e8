//! The mutex without its data.
//!
//! This is QOSB from Goodman, Vernon and Woest in software: a contender joins a first-come,
//! first-served queue and waits on its own node, and a release hands the lock straight to the
//! front. The queue is doubly linked under a spin lock, because a waiter may leave it at any time.
//!
//! Under eventual fairness a release only wakes the first waiter, and newcomers may pass it. If
//! the waiter then finds one that holds on for long, everyone in the queue gets a hand-off.
//!
//! Orderings: each `Acquire` that takes the lock pairs with the `Release` that last let go of it.
//! A hand-off is ordered by its signal.

use super::job::{Job, Nesting};
use super::state::{MAX_OVERTAKES, Occupied, State};
use crate::backend::Ordering::{Acquire, Relaxed, Release};
use crate::backend::{self, AtomicU32, Ordering, const_fn};
use crate::lock::hold_timer::HoldTimer;
use crate::wait::observer::Label;
use crate::wait::{self, Left, Primitive, Signal, Spin, Step, contain};
use std::ptr::NonNull;

/// The lane of those who wait for the lock.
const WAITERS: u8 = 0;
/// The lane of those who wait for the data to change.
const WATCHERS: u8 = 1;

/// The waiter holds the lock.
const HANDED: Signal = Signal(0);
/// The lock was free a moment ago.
const RETRY: Signal = Signal(1);
/// A holder has run the waiter's closure.
pub(super) const RAN: Signal = Signal(2);

/// How many queued closures one release runs.
const JOBS_PER_RELEASE: usize = 256;

/// Who gets a [`Mutex`](crate::Mutex) that is released while others wait.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fairness {
    /// The first waiter, by direct hand-off. Nobody is ever overtaken.
    #[default]
    Fifo,
    /// The first waiter is woken, but until it runs, newcomers may take the lock:
    /// [`MAX_OVERTAKES`](Self::MAX_OVERTAKES) of them at most. Waiters keep their
    /// order among themselves. The lock does not sit idle while a task is being scheduled.
    ///
    /// Only short holds may pass. Once a newcomer keeps the lock across an `.await`, nobody passes
    /// those who wait at that time.
    Eventual,
}

impl Fairness {
    /// How many newcomers may pass the first waiter under [`Eventual`](Self::Eventual).
    /// The `n`th in the queue is passed at most `n` times as often.
    pub const MAX_OVERTAKES: u32 = MAX_OVERTAKES;
}

/// What a waiter has asked for.
#[derive(Clone, Copy)]
pub(super) enum Request {
    Lock,
    /// The lock, in its turn even under eventual fairness.
    Ticket,
    /// The same, unless a holder runs this closure first.
    Apply(Job),
    /// A holder has taken the closure out and is running it.
    Running,
    /// The lock, which a newcomer has taken from under it.
    Overtaken(HoldTimer),
}

impl Request {
    #[inline]
    fn overtakes(self) -> bool {
        matches!(self, Self::Lock)
    }
}

/// How a wait ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Grant {
    Lock,
    /// A holder has run the closure, so the lock was never taken.
    Ran,
}

pub(super) type Queue = wait::Queue<Request, (), 2>;
type Locked<'a> = wait::Locked<'a, Request, (), 2>;
pub(super) type Place<'a> = wait::Place<'a, Queue>;

pub(crate) struct RawMutex {
    state: AtomicU32,
    fairness: Fairness,
    pub(super) queue: Queue,
    pub(super) label: Label,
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
            let state = AtomicU32::new(State::FREE.0);
            Self { state, fairness, queue: Queue::new(()), label: Label::new() }
        }
    }

    /// Its place in the order in which `lock_all` takes mutexes.
    pub(super) fn rank(&self) -> u64 {
        backend::rank(&self.state)
    }

    #[inline]
    pub(super) fn state(&self) -> State {
        State(self.state.load(Relaxed))
    }

    /// Applies a transition, and returns the state before it unless it refused.
    #[inline(always)]
    fn update(&self, order: Ordering, step: impl Fn(State) -> Option<State>) -> Option<State> {
        self.state.fetch_update(order, Relaxed, |bits| Some(step(State(bits))?.0)).ok().map(State)
    }

    pub(super) fn waiters(&self) -> usize {
        let count = |queue: &mut Locked<'_>| queue.len() + usize::from(self.state().is_woken());
        if self.state().has_waiters() { self.queue.lock(count) } else { 0 }
    }

    #[inline]
    pub(super) fn try_lock(&self, request: Request) -> bool {
        match self.state.compare_exchange(State::FREE.0, State::HELD.0, Acquire, Relaxed) {
            Ok(_) => true,
            Err(bits) => !State(bits).is_locked() && self.try_lock_awaited(request.overtakes()),
        }
    }

    #[inline(never)]
    fn try_lock_awaited(&self, overtakes: bool) -> bool {
        self.update(Acquire, |state| state.taken(overtakes)).is_some()
    }

    /// Takes the lock or joins the queue, at first or after `signal`.
    #[inline(always)]
    pub(super) fn advance(
        &self,
        place: &Place<'_>,
        signal: Option<Signal>,
        request: Request,
    ) -> Step<Grant> {
        match signal {
            None => self.arrive(place, request),
            Some(RETRY) => self.retry(place),
            Some(RAN) => Step::Ready(Grant::Ran),
            Some(_) => Step::Ready(Grant::Lock),
        }
    }

    #[inline]
    fn arrive(&self, place: &Place<'_>, request: Request) -> Step<Grant> {
        let (fifo, overtakes) = (self.fairness == Fairness::Fifo, request.overtakes());
        if !fifo
            && self.state().favours_newcomers()
            && self.queue.spin(Spin::BRIEF, || self.try_lock_awaited(overtakes))
        {
            return Step::Ready(Grant::Lock);
        }
        self.queue.lock(|queue| {
            if !self.state().has_queue_behind_holder() && self.take_or_flag(overtakes) {
                return Step::Ready(Grant::Lock);
            }
            let next = fifo && queue.is_empty(WAITERS);
            place.join(queue, WAITERS, request);
            Step::Queued(if next { Spin::BRIEF } else { Spin::NONE })
        })
    }

    /// Under the spin lock, takes the lock or notes that somebody waits for it.
    #[inline(never)]
    fn take_or_flag(&self, overtakes: bool) -> bool {
        let before = self.update(Acquire, |now| now.taken(overtakes).or(Some(now.joined())));
        before.is_some_and(|before| before.taken(overtakes).is_some())
    }

    #[inline(never)]
    fn retry(&self, place: &Place<'_>) -> Step<Grant> {
        if self.state().is_locked() {
            self.queue.spin(Spin::BRIEF, || !self.state().is_locked());
        }
        self.queue.lock(|queue| {
            if self.take_turn(queue) {
                return Step::Ready(Grant::Lock);
            }
            place.join_front(queue, WAITERS, Request::Overtaken(HoldTimer::start()));
            Step::Queued(Spin::NONE)
        })
    }

    /// Ends the caller's time as the woken waiter. Returns whether it has taken the lock.
    fn take_turn(&self, queue: &Locked<'_>) -> bool {
        let before = self.update(Acquire, |state| Some(state.retried(lanes(queue))));
        before.is_some_and(|state| !state.is_locked())
    }

    /// Releases a lock under which nothing was changed, and waits for the next holder's release to
    /// put the caller in the queue again.
    ///
    /// # Safety
    ///
    /// The caller holds the lock.
    pub(super) unsafe fn watch(&self, place: &Place<'_>) {
        self.queue.lock(|queue| {
            place.join(queue, WATCHERS, Request::Lock);
            Holder { mutex: self, queue }.release();
        });
    }

    pub(super) fn cancel(&self, place: &Place<'_>) {
        self.queue.lock(|queue| match place.leave(queue) {
            Left::Signalled(HANDED) => Holder { mutex: self, queue }.release(),
            Left::Signalled(RETRY) if self.take_turn(queue) => {
                Holder { mutex: self, queue }.release();
            }
            left => {
                let request = if let Left::Waiting(request) = left { Some(request) } else { None };
                let (long, lanes) = (met_long_hold(request), lanes(queue));
                let owed =
                    |state: State| if long { state.in_order_for(queue.len()) } else { state };
                self.update(Relaxed, |state| Some(owed(state).with(lanes)));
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
        if self.state.compare_exchange(State::HELD.0, State::FREE.0, Release, Relaxed).is_err() {
            // SAFETY: the caller holds the lock, and `data` is what it guards.
            unsafe { self.unlock_awaited(data) };
        }
    }

    /// # Safety
    ///
    /// As for `unlock`.
    #[cold]
    #[inline(never)]
    unsafe fn unlock_awaited(&self, data: Option<NonNull<()>>) {
        if self.update(Release, State::released_quietly).is_some() {
            return;
        }
        self.queue.lock(|queue| {
            let is_plain = self.fairness == Fairness::Fifo && self.state() == State::AWAITED;
            if is_plain && matches!(queue.front(WAITERS), Some(Request::Lock)) {
                // As in `Holder::hand_off`.
                if queue.has_one(WAITERS) {
                    self.state.store(State::HELD.0, Relaxed);
                }
                queue.signal_front(WAITERS, HANDED);
            } else {
                // SAFETY: the caller holds the lock, and `data` is what it guards.
                unsafe { Holder { mutex: self, queue }.serve_and_release(data) };
            }
        });
    }
}

/// Holds both the mutex and its spin lock, so that nobody else can change the state.
struct Holder<'a, 'q> {
    mutex: &'a RawMutex,
    queue: &'a mut Locked<'q>,
}

impl Holder<'_, '_> {
    /// # Safety
    ///
    /// As for `run_jobs`, if there is `data`.
    #[inline(never)]
    unsafe fn serve_and_release(mut self, data: Option<NonNull<()>>) {
        self.queue.move_all(WATCHERS, WAITERS);
        if let Some(data) = data {
            // SAFETY: `data` is what the mutex guards, and this thread may use it.
            unsafe { self.run_jobs(data) };
        }
        self.release();
    }

    fn release(self) {
        let Some(first) = self.queue.front(WAITERS) else { return self.let_go() };
        let state = self.mutex.state();
        match self.mutex.fairness {
            Fairness::Fifo => self.hand_off(state),
            Fairness::Eventual if state.is_woken() => self.let_go(),
            Fairness::Eventual if met_long_hold(Some(first)) => {
                let waiters = self.queue.len();
                self.hand_off(state.in_order_for(waiters));
            }
            Fairness::Eventual if state.owes_hand_off() => self.hand_off(state),
            Fairness::Eventual => {
                self.queue.signal_front(WAITERS, RETRY);
                self.mutex.state.store(state.released_to_woken(lanes(self.queue)).0, Release);
            }
        }
    }

    /// Frees the lock, with nobody to wake.
    fn let_go(self) {
        let (state, lanes) = (self.mutex.state(), lanes(self.queue));
        let free =
            if state.is_woken() { state.released_to_woken(lanes) } else { State::FREE.with(lanes) };
        self.mutex.state.store(free.0, Release);
    }

    fn hand_off(self, state: State) {
        // The state comes first, since a waiter that spins may release as soon as it is signalled.
        let left = Occupied { waiters: !self.queue.has_one(WAITERS), ..lanes(self.queue) };
        self.mutex.state.store(state.handed_off(left).0, Relaxed);
        self.queue.signal_front(WAITERS, HANDED);
    }

    /// Runs the closures at the front of the queue.
    ///
    /// # Safety
    ///
    /// `data` points to the whole of what the mutex guards, and this thread may use it.
    unsafe fn run_jobs(&mut self, data: NonNull<()>) {
        for _ in 0..JOBS_PER_RELEASE {
            self.queue.unlock_and_wake_if_full();
            let Some(Request::Apply(job)) = self.queue.front(WAITERS) else { return };
            // A closure must not pass the woken waiter, or see another task's panic in progress.
            if self.mutex.state().is_woken() || backend::panicking() {
                return;
            }
            let Some(_outermost) = Nesting::enter() else { return };
            self.queue.set_front(WAITERS, Request::Running);
            let run_unlocked = &mut |run: &mut dyn FnMut()| {
                self.queue.unlocked(|| contain(run));
                // Only a holder sets the mark, so this is the same future, still in the queue.
                matches!(self.queue.front(WAITERS), Some(Request::Running))
            };
            // SAFETY: the job is in the queue, whose spin lock is held, and this thread may use `data`.
            if unsafe { job.run(data, run_unlocked) } {
                self.queue.signal_front(WAITERS, RAN);
            }
        }
    }
}

fn lanes(queue: &Locked<'_>) -> Occupied {
    Occupied { waiters: !queue.is_empty(WAITERS), watchers: !queue.is_empty(WATCHERS) }
}

fn met_long_hold(request: Option<Request>) -> bool {
    matches!(request, Some(Request::Overtaken(hold)) if hold.is_long())
}
