//! A node's counter, and the line of those who wait for it to move.
//!
//! | Word       | Written by                        | Meaning                           |
//! |------------|-----------------------------------|-----------------------------------|
//! | `fired`    | the node's process                | firings so far; wraps             |
//! | `sleepers` | anyone, under the syncbit         | 1 if the queue may hold a waiter  |
//! | `epoch`    | whoever closes, under the syncbit | changes when the node's stop does |
//!
//! `fired` has a cache line to itself, so a reader loses that line only to a new
//! token. The other words change only around a park or a shutdown, so the
//! process finds them in its own cache.
//!
//! Orderings: the store in `publish` releases the buffers to the `Acquire` in
//! `fired`. It and the load after it are `SeqCst`, as are the store and load in
//! `Moved::advance`: either the publisher sees the sleeper, or the sleeper sees
//! the token. Lamport's processes never park, so they need no such fence. Loom sees
//! that ordering only through `seq_cst_order`, so removing those calls is what fails it.

use crate::backend::Ordering::{Acquire, Relaxed, SeqCst};
use crate::backend::{AtomicU32, AtomicU64, seq_cst_order};
use crate::wait::{Operation, Place, Primitive, Queue, Signal, Step, Wait};
use crossbeam_utils::CachePadded;

const LANE: u8 = 0;
const LOOK_AGAIN: Signal = Signal(0);

/// How far the wrapping count `to` is ahead of `from`. The limits on nodes and
/// tokens keep all counts of a graph within 2^51 of each other.
#[inline]
pub(crate) fn lead(to: u64, from: u64) -> i64 {
    to.wrapping_sub(from) as i64
}

/// The process whose end closed a node.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Cause {
    pub(crate) process: u32,
    pub(crate) panicked: bool,
}

/// A node starts no firing once its counter has reached `limit`.
#[derive(Clone, Copy)]
pub(crate) struct Stop {
    pub(crate) limit: u64,
    pub(crate) cause: Cause,
}

/// What shutdown has done to a node.
#[derive(Clone, Copy, Default)]
pub(crate) struct Fate {
    stop: Option<Stop>,
    /// It and the nodes before it have been stopped where they stood.
    pub(super) halted: bool,
    /// Its own process has ended; `true` if by a panic.
    pub(super) ended: Option<bool>,
}

/// Each waiter's request is the count that it last saw.
type Waiters = Queue<u64, Fate>;

pub(crate) struct Counter {
    fired: CachePadded<AtomicU64>,
    sleepers: AtomicU32,
    epoch: AtomicU32,
    queue: Waiters,
}

impl Counter {
    pub(crate) fn new(start: u64) -> Self {
        Self {
            fired: CachePadded::new(AtomicU64::new(start)),
            sleepers: AtomicU32::new(0),
            epoch: AtomicU32::new(0),
            queue: Queue::new(Fate::default()),
        }
    }

    #[inline]
    pub(crate) fn fired(&self) -> u64 {
        self.fired.load(Acquire)
    }

    /// Moves the counter forward to `fired`, and wakes those who waited for that.
    /// Returns whether there were any.
    #[inline(always)]
    pub(crate) fn publish(&self, fired: u64) -> bool {
        self.fired.store(fired, SeqCst);
        seq_cst_order();
        // Unchecked: on hardware this `SeqCst` does the work of the line above, which loom needs.
        self.sleepers.load(SeqCst) != 0 && self.wake_behind(fired)
    }

    #[cold]
    #[inline(never)]
    fn wake_behind(&self, fired: u64) -> bool {
        self.queue.lock(|queue| {
            let any = !queue.is_empty(LANE);
            // Waiters read the counter under the syncbit, so they stand in its order.
            queue.signal_while(LANE, LOOK_AGAIN, |_, seen| lead(fired, seen) > 0);
            if queue.is_empty(LANE) {
                self.sleepers.store(0, Relaxed);
            }
            any
        })
    }

    /// Makes everyone who waits here now look at their own stop.
    pub(crate) fn wake_all(&self) {
        self.queue.lock(|queue| {
            let mut turns = 0..queue.len();
            queue.signal_while(LANE, LOOK_AGAIN, |_, _| turns.next().is_some());
        });
    }

    /// 0 until the node has a stop.
    #[inline]
    pub(crate) fn epoch(&self) -> u32 {
        self.epoch.load(Relaxed)
    }

    /// The node's stop, and the epoch that goes with it.
    #[cold]
    pub(crate) fn stop(&self) -> (u32, Option<Stop>) {
        self.queue.lock(|queue| (self.epoch(), queue.shared().stop))
    }

    /// Sets the stop, unless there is one as early. The caller then owes a
    /// `wake_all` to each counter that this node's process may be waiting on.
    pub(crate) fn stop_at(&self, stop: Stop) -> bool {
        self.queue.lock(|queue| {
            let known = &mut queue.shared().stop;
            let earlier = known.is_none_or(|known| lead(known.limit, stop.limit) > 0);
            if earlier {
                *known = Some(stop);
                // Each process ends once and lowers a stop once, so this cannot wrap.
                self.epoch.store(self.epoch() + 1, Relaxed);
            }
            earlier
        })
    }

    pub(super) fn fate<R>(&self, f: impl FnOnce(&mut Fate) -> R) -> R {
        self.queue.lock(|queue| f(queue.shared()))
    }

    /// Waits until this counter is past `seen`, or `waiter` is past `epoch`. It may end sooner.
    pub(crate) fn sleep<'a>(&'a self, seen: u64, waiter: &'a Counter, epoch: u32) -> Sleep<'a> {
        Wait::new(self, Moved { seen, waiter, epoch })
    }
}

impl Primitive for Counter {
    type Raw = Self;

    fn raw(&self) -> &Self {
        self
    }
}

pub(crate) type Sleep<'a> = Wait<&'a Counter, Moved<'a>>;

/// A wait that takes nothing, so that cancelling it has nothing to pass on.
pub(crate) struct Moved<'a> {
    seen: u64,
    waiter: &'a Counter,
    epoch: u32,
}

impl Operation for Moved<'_> {
    type Raw = Counter;
    type Queue = Waiters;
    type Output = ();

    const CHARGED: bool = false;

    fn queue(counter: &Counter) -> &Waiters {
        &counter.queue
    }

    fn try_now(&mut self, _: &Counter) -> bool {
        false
    }

    fn advance(
        &mut self,
        counter: &Counter,
        place: &Place<'_, Waiters>,
        signal: Option<Signal>,
    ) -> Step {
        if signal.is_some() {
            return Step::Granted;
        }
        counter.queue.lock(|queue| {
            // Unchecked: as in `publish`, for both `SeqCst` accesses.
            counter.sleepers.store(1, SeqCst);
            seq_cst_order();
            // This only decides whether to sleep: the buffers come with a later `fired`.
            // Whoever changes the epoch takes this syncbit afterwards, in `wake_all`.
            if counter.fired.load(SeqCst) != self.seen || self.waiter.epoch() != self.epoch {
                return Step::Granted;
            }
            place.join(queue, LANE, self.seen);
            Step::Queued(None)
        })
    }

    fn cancel(&mut self, counter: &Counter, place: &Place<'_, Waiters>) {
        counter.queue.lock(|queue| place.leave(queue));
    }

    fn give_back(&mut self, _: &Counter) {}

    fn finish(&mut self, _: &Counter) {}
}
