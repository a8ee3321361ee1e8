//! The semaphore's state machine.
//!
//! Releasing is a fetch-and-add, as in Freudenthal and Gottlieb. Acquiring is a
//! compare-and-swap, because a decrement that has to be undone would make a
//! concurrent `try_acquire_many` fail for permits that exist.
//!
//! | Bits of `state` | Meaning                                                   |
//! |-----------------|-----------------------------------------------------------|
//! | `PERMIT`..      | permits that nobody holds                                 |
//! | `QUEUED`        | someone waits, and the permits are kept for the queue      |
//! | `CLOSED`        | no more permits are given out                             |
//!
//! Both flags change only under the spin lock.
//!
//! Orderings: as in tokio, each change of the permits and the close is `AcqRel`, and pairs with
//! every earlier one. Each look that can refuse a caller is an `Acquire`, and pairs with them too.

use super::error::{AcquireError, TryAcquireError};
use crate::backend::Ordering::{AcqRel, Acquire, Relaxed};
use crate::backend::{self, AtomicU64, const_fn};
use crate::wait::observer::{Stock, Want};
use crate::wait::{self, Left, Operation, Signal, Spin, Step};

const CLOSED: u64 = 1;
const QUEUED: u64 = 2;
const PERMIT: u64 = 4;

pub(super) const MAX_PERMITS: usize = usize::MAX >> 3;

const GRANTED: Signal = Signal(0);
const REFUSED: Signal = Signal(1);

/// Each waiter's request is how many permits it wants.
type Queue = wait::Queue<u32>;
type Locked<'a> = wait::Locked<'a, u32>;
type Place<'a> = wait::Place<'a, Queue>;

#[inline]
fn permits(state: u64) -> usize {
    (state / PERMIT) as usize
}

/// The permits that a newcomer can have.
#[inline]
fn available(state: u64) -> usize {
    if state & QUEUED == 0 { permits(state) } else { 0 }
}

pub(crate) struct RawSemaphore {
    state: AtomicU64,
    queue: Queue,
    pub(super) stock: Stock,
}

impl RawSemaphore {
    const_fn! {
        pub(super) const fn new(permits: usize) -> Self {
            let state = AtomicU64::new(permits as u64 * PERMIT);
            Self { state, queue: Queue::new(()), stock: Stock::new(permits) }
        }
    }

    pub(super) fn available(&self) -> usize {
        available(self.state.load(Acquire))
    }

    #[inline]
    pub(super) fn is_closed(&self) -> bool {
        self.state.load(Acquire) & CLOSED != 0
    }

    pub(super) fn waiters(&self) -> usize {
        if self.state.load(Relaxed) & QUEUED == 0 { 0 } else { self.queue.len() }
    }

    #[inline]
    pub(super) fn try_acquire(&self, n: u32) -> Result<(), TryAcquireError> {
        let take = |state| {
            let enough = state & CLOSED == 0 && available(state) >= n as usize;
            enough.then(|| state - u64::from(n) * PERMIT)
        };
        match self.state.fetch_update(AcqRel, Acquire, take) {
            Ok(_) => Ok(()),
            Err(state) if state & CLOSED != 0 => Err(TryAcquireError::Closed),
            Err(_) => Err(TryAcquireError::NoPermits),
        }
    }

    /// Takes as many of `n` permits as are available, for good.
    pub(super) fn forget(&self, n: usize) -> usize {
        let take = |state| Some(state - available(state).min(n) as u64 * PERMIT);
        self.state.fetch_update(AcqRel, Relaxed, take).map_or(0, |state| available(state).min(n))
    }

    /// Gives back `n` permits, at most `MAX_PERMITS`, that were taken before.
    #[inline]
    pub(super) fn release(&self, n: usize) {
        let before = self.state.fetch_add(n as u64 * PERMIT, AcqRel);
        if before & QUEUED != 0 {
            self.wake_waiters();
        } else if permits(before) > MAX_PERMITS - n {
            self.refuse_excess(n);
        }
    }

    #[inline(never)]
    fn wake_waiters(&self) {
        self.queue.lock(|queue| self.grant_waiters(queue));
    }

    #[cold]
    fn refuse_excess(&self, n: usize) {
        self.forget(n);
        // A second panic, from a permit dropped while unwinding, would abort.
        if !backend::panicking() {
            too_many(n);
        }
    }

    /// Adds new permits, or panics and changes nothing.
    #[track_caller]
    pub(super) fn add(&self, n: usize) {
        let room = |state| MAX_PERMITS.saturating_sub(permits(state));
        let add = |state| (n <= room(state)).then(|| state + n as u64 * PERMIT);
        match self.state.fetch_update(AcqRel, Relaxed, add) {
            Ok(before) if before & QUEUED != 0 => self.wake_waiters(),
            Ok(_) => {}
            Err(_) => too_many(n),
        }
    }

    pub(super) fn close(&self) {
        self.queue.lock(|queue| {
            self.state.fetch_or(CLOSED, AcqRel);
            queue.signal_while(0, REFUSED, |_, _| true);
            self.grant_waiters(queue);
        });
    }

    /// Notes that the queue is no longer empty, and grants what has come back before that.
    #[inline(never)]
    fn note_first_waiter(&self, queue: &mut Locked<'_>) {
        self.state.fetch_or(QUEUED, Relaxed);
        self.grant_waiters(queue);
    }

    /// Hands permits to waiters in order, for as long as there are enough.
    #[inline(always)]
    fn grant_waiters(&self, queue: &mut Locked<'_>) {
        queue.signal_while(0, GRANTED, |queue, n| {
            // The flag goes with the last waiter, so that it finds the fast path clear.
            let flag = if queue.has_one(0) { QUEUED } else { 0 };
            // While `QUEUED` is set, nobody else takes permits.
            let state = self.state.load(Relaxed);
            let is_due = state & CLOSED == 0 && permits(state) >= n as usize;
            if is_due {
                // Unchecked: the waiter's look for a close acquires too, but the grant must not rest on that.
                self.state.fetch_sub(u64::from(n) * PERMIT + flag, AcqRel);
            }
            is_due
        });
        if queue.is_empty(0) && self.state.load(Relaxed) & QUEUED != 0 {
            self.state.fetch_and(!QUEUED, Relaxed);
        }
    }
}

#[cold]
#[track_caller]
fn too_many(n: usize) -> ! {
    panic!("number of added permits ({n}) would overflow MAX_PERMITS ({MAX_PERMITS})")
}

/// A wait for permits. It resolves to how many it has taken.
pub(super) struct Take {
    n: u32,
}

impl Take {
    /// Only on a 32-bit target can `n` be too many.
    #[inline]
    #[track_caller]
    pub(super) fn new(n: u32) -> Self {
        assert!(
            n as usize <= MAX_PERMITS,
            "a semaphore may not have more than MAX_PERMITS permits ({MAX_PERMITS}), but n is {n}"
        );
        Self { n }
    }

    #[inline]
    pub(super) fn attempt(self, raw: &RawSemaphore) -> Result<usize, TryAcquireError> {
        raw.try_acquire(self.n).map(|()| self.n as usize)
    }
}

impl Operation for Take {
    type Raw = RawSemaphore;
    type Queue = Queue;
    type Output = Result<usize, AcquireError>;

    const NAME: &'static str = "Semaphore::acquire";

    fn queue(raw: &RawSemaphore) -> &Queue {
        &raw.queue
    }

    fn want<'a>(&self, raw: &'a RawSemaphore) -> Want<'a> {
        raw.stock.permits(self.n as usize).not_granted_by(REFUSED.0)
    }

    #[inline]
    fn try_now(&mut self, raw: &RawSemaphore) -> Option<Self::Output> {
        let state = raw.state.load(Relaxed);
        let left = state
            .checked_sub(u64::from(self.n) * PERMIT)
            .filter(|_| state & (QUEUED | CLOSED) == 0)?;
        // One try: a crowd that kept retrying would make traffic in its square.
        raw.state.compare_exchange(state, left, AcqRel, Relaxed).ok()?;
        Some(Ok(self.n as usize))
    }

    fn is_busy(&self, raw: &RawSemaphore) -> bool {
        !raw.is_closed() && raw.available() < self.n as usize
    }

    #[inline(always)]
    fn advance(
        &mut self,
        raw: &RawSemaphore,
        place: &Place<'_>,
        signal: Option<Signal>,
    ) -> Step<Self::Output> {
        let closed = Step::Ready(Err(AcquireError(())));
        match signal {
            Some(GRANTED) if !raw.is_closed() => Step::Ready(Ok(self.n as usize)),
            // As in tokio, a close wins over a grant that nobody has seen yet.
            Some(GRANTED) => {
                raw.release(self.n as usize);
                closed
            }
            Some(_) => closed,
            None => raw.queue.lock(|queue| {
                let next = queue.is_empty(0);
                match (next || self.n == 0 || raw.is_closed()).then(|| raw.try_acquire(self.n)) {
                    Some(Ok(())) => return Step::Ready(Ok(self.n as usize)),
                    Some(Err(TryAcquireError::Closed)) => return closed,
                    Some(Err(TryAcquireError::NoPermits)) | None => {}
                }
                place.join(queue, 0, self.n);
                if next {
                    raw.note_first_waiter(queue);
                }
                Step::Queued(if next { Spin::BRIEF } else { Spin::NONE })
            }),
        }
    }

    fn cancel(&mut self, raw: &RawSemaphore, place: &Place<'_>) {
        let left = raw.queue.lock(|queue| {
            let left = place.leave(queue);
            raw.grant_waiters(queue);
            left
        });
        if left == Left::Signalled(GRANTED) {
            raw.release(self.n as usize);
        }
    }
}
