//! A node's counter, and the queue of those who wait for it to move.
//!
//! | Word        | Written by                  | Meaning                                           |
//! |-------------|-----------------------------|---------------------------------------------------|
//! | `fired`     | the node's process          | firings so far; wraps                             |
//! | `attention` | anyone, under the spin lock | 1 if someone may wait here, or the node has a limit |
//! | `stopped`   | anyone, under the spin lock | 1 once the node starts no more firings            |
//!
//! `fired` has a cache line to itself, so a reader loses that line only to a new
//! token. The other words change only around a park or a shutdown, so the
//! process finds them in its own cache.
//!
//! Orderings: the store in `publish` releases the buffers to the `Acquire` in
//! `fired`. It and the load after it are `SeqCst`, as are the store and load in
//! `fired_after_flagging`: either the publisher sees the flag, or whoever set it
//! sees the token. Lamport's processes never park, so they need no such fence. Loom sees
//! that ordering only through `seq_cst_order`, so removing those calls is what fails it.

use crate::backend::Ordering::{Acquire, Relaxed, SeqCst};
use crate::backend::{AtomicU32, AtomicU64, seq_cst_order};
use crate::wait::observer::Call;
use crate::wait::{Locked, Operation, Place, Primitive, Queue, Signal, Spin, Step, Wait};
use crossbeam_utils::CachePadded;

const LANE: u8 = 0;
const LOOK_AGAIN: Signal = Signal(0);

/// How far the wrapping count `to` is ahead of `from`. The limits on nodes and
/// tokens keep all counts of a graph within 2^51 of each other.
#[inline]
pub(crate) fn lead(to: u64, from: u64) -> i64 {
    to.wrapping_sub(from) as i64
}

/// The process whose end stopped a node.
#[derive(Clone, Copy)]
pub(crate) struct Cause {
    pub(crate) process: u32,
    pub(crate) panicked: bool,
}

/// What shutdown has done to a node.
#[derive(Clone, Copy, Default)]
pub(crate) struct ShutdownState {
    /// The count at which it will have used the last token from a node that has stopped.
    limit: Option<(u64, Cause)>,
    stop: Option<Cause>,
    /// It and the nodes before it have been stopped where they stood.
    pub(super) halted: bool,
    /// Its own process has ended; `true` if by a panic.
    pub(super) ended: Option<bool>,
}

impl ShutdownState {
    fn limit_reached(&self, fired: u64) -> Option<Cause> {
        self.limit.filter(|&(limit, _)| lead(fired, limit) >= 0).map(|(_, cause)| cause)
    }
}

/// What a publisher found.
pub(crate) struct Published {
    pub(crate) woke: bool,
    /// The node has reached its limit, and the caller has to stop it.
    pub(super) exhausted: Option<Cause>,
}

/// Each waiter's request is the count that it last saw.
type Waiters = Queue<u64, ShutdownState>;

pub(crate) struct Counter {
    fired: CachePadded<AtomicU64>,
    attention: AtomicU32,
    stopped: AtomicU32,
    queue: Waiters,
}

impl Counter {
    pub(crate) fn new(start: u64) -> Self {
        Self {
            fired: CachePadded::new(AtomicU64::new(start)),
            attention: AtomicU32::new(0),
            stopped: AtomicU32::new(0),
            queue: Queue::new(ShutdownState::default()),
        }
    }

    #[inline]
    pub(crate) fn fired(&self) -> u64 {
        self.fired.load(Acquire)
    }

    /// Moves the counter forward to `fired`, and wakes those who waited for that.
    #[inline(always)]
    pub(crate) fn publish(&self, fired: u64) -> Option<Published> {
        self.fired.store(fired, SeqCst);
        seq_cst_order();
        // Unchecked: on hardware this `SeqCst` does the work of the line above, which loom needs.
        (self.attention.load(SeqCst) != 0).then(|| self.wake_behind(fired))
    }

    #[cold]
    #[inline(never)]
    fn wake_behind(&self, fired: u64) -> Published {
        self.queue.lock(|queue| {
            let woke = !queue.is_empty(LANE);
            // Waiters read the counter under the spin lock, so they stand in its order.
            queue.signal_while(LANE, LOOK_AGAIN, |_, seen| lead(fired, seen) > 0);
            if queue.is_empty(LANE) && queue.shared().limit.is_none() {
                self.attention.store(0, Relaxed);
            }
            Published { woke, exhausted: queue.shared().limit_reached(fired) }
        })
    }

    /// The count, after which every publisher takes the spin lock.
    fn fired_after_flagging(&self, _held: &Locked<'_, u64, ShutdownState>) -> u64 {
        // Unchecked: as in `publish`, for both `SeqCst` accesses.
        self.attention.store(1, SeqCst);
        seq_cst_order();
        self.fired.load(SeqCst)
    }

    /// Makes everyone who waits here now look at whether they are stopped.
    pub(crate) fn wake_all(&self) {
        self.queue.lock(|queue| {
            let mut turns = 0..queue.len();
            queue.signal_while(LANE, LOOK_AGAIN, |_, _| turns.next().is_some());
        });
    }

    #[inline]
    pub(crate) fn is_stopped(&self) -> bool {
        self.stopped.load(Relaxed) != 0
    }

    /// Why the node has stopped, if it has.
    #[inline]
    pub(super) fn stop_cause(&self) -> Option<Cause> {
        self.is_stopped().then(|| self.shutdown(|state| state.stop))?
    }

    /// Stops the node, unless that has been done. The caller then owes a `wake_all` to each counter
    /// that this node's process may be waiting on.
    pub(crate) fn stop(&self, cause: Cause) -> bool {
        self.shutdown(|state| {
            let first = state.stop.is_none();
            state.stop.get_or_insert(cause);
            self.stopped.store(1, Relaxed);
            first
        })
    }

    /// Sets the limit, unless there is one as early. Returns its cause if it has been reached.
    pub(super) fn limit_to(&self, limit: u64, cause: Cause) -> Option<Cause> {
        self.queue.lock(|queue| {
            let fired = self.fired_after_flagging(queue);
            let state = queue.shared();
            if state.limit.is_none_or(|(known, _)| lead(known, limit) > 0) {
                state.limit = Some((limit, cause));
            }
            state.limit_reached(fired)
        })
    }

    #[cold]
    pub(super) fn shutdown<R>(&self, f: impl FnOnce(&mut ShutdownState) -> R) -> R {
        self.queue.lock(|queue| f(queue.shared()))
    }

    /// Waits until this counter is past `seen`, or `waiter` has stopped. It may end sooner.
    pub(crate) fn sleep<'a>(&'a self, call: Call, seen: u64, waiter: &'a Counter) -> Sleep<'a> {
        Wait::new_in(call, self, Moved { seen, waiter })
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
}

impl Operation for Moved<'_> {
    type Raw = Counter;
    type Queue = Waiters;
    type Output = ();

    const YIELDS: bool = false;

    fn queue(counter: &Counter) -> &Waiters {
        &counter.queue
    }

    fn try_now(&mut self, _: &Counter) -> Option<()> {
        None
    }

    fn advance(
        &mut self,
        counter: &Counter,
        place: &Place<'_, Waiters>,
        signal: Option<Signal>,
    ) -> Step {
        if signal.is_some() {
            return Step::Ready(());
        }
        counter.queue.lock(|queue| {
            // This only decides whether to sleep: the buffers come with a later `fired`.
            // Whoever stops the waiter takes this spin lock afterwards, in `wake_all`.
            if counter.fired_after_flagging(queue) != self.seen || self.waiter.is_stopped() {
                return Step::Ready(());
            }
            place.join(queue, LANE, self.seen);
            Step::Queued(Spin::NONE)
        })
    }

    fn cancel(&mut self, counter: &Counter, place: &Place<'_, Waiters>) {
        counter.queue.lock(|queue| place.leave(queue));
    }
}
