//! A count of arrivals, with a queue of those who wait for it to reach a goal.
//!
//! Arriving is one fetch-and-increment, as in the barrier of Freudenthal and
//! Gottlieb. The count has 63 bits and is never reset: at one arrival a
//! nanosecond it lasts for 292 years.
//!
//! The low bit of `word`, `PARKED`, says that the queue is not empty, and changes
//! only under the spin lock. Invariant: goals in the queue never decrease.
//!
//! Orderings: each arrival's `AcqRel` pairs with every later one, and with the
//! `Acquire` that finds a goal reached.

use crate::backend::Ordering::{AcqRel, Acquire, Relaxed};
use crate::backend::{AtomicU64, const_fn};
use crate::wait::{Locked, Place, Queue, Signal, Spin, Step};

const PARKED: u64 = 1;
const ARRIVAL: u64 = 2;
const REACHED: Signal = Signal(0);

pub(crate) struct Tally {
    word: AtomicU64,
    /// Each waiter's request is its goal.
    pub(crate) queue: Queue<u64>,
}

impl Tally {
    const_fn! {
        pub(crate) const fn new() -> Self {
            Self { word: AtomicU64::new(0), queue: Queue::new(()) }
        }
    }

    #[inline]
    pub(crate) fn count(&self) -> u64 {
        self.word.load(Acquire) / ARRIVAL
    }

    /// Counts an arrival. `goal_after` maps the count before it to the goal that it
    /// works towards. Returns that goal, and whether this arrival reached it.
    #[inline]
    pub(crate) fn arrive(&self, goal_after: impl FnOnce(u64) -> u64) -> (u64, bool) {
        let before = self.word.fetch_add(ARRIVAL, AcqRel);
        let goal = goal_after(before / ARRIVAL);
        let reached = before / ARRIVAL + 1 == goal;
        if reached && before & PARKED != 0 {
            self.release(goal);
        }
        (goal, reached)
    }

    #[inline(never)]
    fn release(&self, reached: u64) {
        self.queue.lock(|queue| {
            queue.signal_while(0, REACHED, |_, goal| goal <= reached);
            self.unflag(queue);
        });
    }

    /// Takes an arrival back, unless `goal` has been reached. Returns whether it did.
    pub(crate) fn withdraw(&self, goal: u64) -> bool {
        let undo = |word| (word / ARRIVAL < goal).then(|| word - ARRIVAL);
        self.word.fetch_update(Relaxed, Relaxed, undo).is_ok()
    }

    /// Waits for `goal`, spinning first if only one arrival is missing.
    #[inline]
    pub(crate) fn wait_for(&self, goal: u64, place: &Place<'_, Queue<u64>>, spin: Spin) -> Step {
        let missing = goal.saturating_sub(self.count());
        if missing == 0 || (missing == 1 && self.queue.spin(spin, || self.count() >= goal)) {
            return Step::Ready(());
        }
        self.queue.lock(|queue| {
            // With `PARKED` set already, the last arrival is bound to take the spin lock.
            if queue.is_empty(0) {
                self.word.fetch_or(PARKED, Relaxed);
            }
            if self.count() >= goal {
                self.unflag(queue);
                return Step::Ready(());
            }
            place.join(queue, 0, goal);
            Step::Queued(Spin::NONE)
        })
    }

    pub(crate) fn leave(&self, place: &Place<'_, Queue<u64>>) {
        self.queue.lock(|queue| {
            place.leave(queue);
            self.unflag(queue);
        });
    }

    fn unflag(&self, queue: &Locked<'_, u64>) {
        if queue.is_empty(0) {
            self.word.fetch_and(!PARKED, Relaxed);
        }
    }
}
