//! A readers/writers lock whose reader count is striped over cache lines.
//!
//! This is the paper's algorithm with its two counters apart again. A reader
//! increments its processor's stripe and then reads the state word. A writer
//! closes the state word and then reads the stripes. A reader that finds a writer
//! backs out and waits as an ordinary reader, so the policy is the ordinary one.
//!
//! Orderings: the `SeqCst` change of a stripe and the `SeqCst` load of the state
//! after it pair with the `SeqCst` fence between the writer's change of the state
//! and its loads of the stripes, so at least one side sees the other. The same
//! load and decrement serve as the reader's `Acquire` and `Release`, and the
//! writer's `Acquire` load of a stripe pairs with that decrement.

use super::acquire::{GateRequest, Reader};
use super::queue;
use super::raw::RawRwLock;
use super::state::{Access, CLOSED};
use crate::backend::Ordering::{Acquire, Relaxed, SeqCst};
use crate::backend::{self, AtomicU64, const_fn, fence};
use crate::wait::observer::Want;
use crate::wait::{Operation, Place, Queue, Signal, Spin, Step};
use crossbeam_utils::CachePadded;

/// Processors beyond this many share stripes.
const STRIPES: usize = if cfg!(loom) { 2 } else { 16 };

const EMPTY: Signal = Signal(0);

pub(crate) struct RawSharded {
    stripes: [CachePadded<AtomicU64>; STRIPES],
    pub(super) lock: RawRwLock,
    /// The writer that has `lock` and waits for the stripes to empty.
    drain: Queue,
}

/// Where a reader is counted: in a stripe, or in the state word.
#[derive(Clone, Copy)]
pub(crate) struct Counted(usize);

impl Counted {
    const IN_STATE: Self = Self(STRIPES);
}

impl RawSharded {
    const_fn! {
        pub(super) const fn new(lock: RawRwLock) -> Self {
            #[cfg(not(loom))]
            let stripes = [const { CachePadded::new(AtomicU64::new(0)) }; STRIPES];
            #[cfg(loom)]
            let stripes = std::array::from_fn(|_| CachePadded::new(AtomicU64::new(0)));
            Self { stripes, lock, drain: Queue::new(()) }
        }
    }

    pub(super) fn striped_readers(&self) -> usize {
        self.stripes.iter().map(|stripe| stripe.load(Relaxed) as usize).sum()
    }

    pub(super) fn draining(&self) -> usize {
        if self.lock.state.get() & CLOSED == 0 { 0 } else { self.drain.len() }
    }

    /// Counts the caller in its stripe, unless a writer holds the lock or waits for it.
    #[inline]
    pub(super) fn enter(&self) -> Option<Counted> {
        let state = &self.lock.state;
        let stripe = backend::processor_index() % STRIPES;
        // Unchecked: on hardware this `SeqCst` does the work of the next line, which loom needs.
        self.stripes[stripe].fetch_add(1, SeqCst);
        backend::seq_cst_order();
        let counted = Counted(stripe);
        if state.admits_reader(state.get_after_own_count()) {
            return Some(counted);
        }
        self.back_out(counted)
    }

    #[cold]
    fn back_out(&self, counted: Counted) -> Option<Counted> {
        // SAFETY: `enter` has just counted the caller there.
        unsafe { self.leave(counted) };
        None
    }

    /// # Safety
    ///
    /// The caller is a reader that is `counted` there, and gives that up.
    #[inline]
    pub(super) unsafe fn leave(&self, counted: Counted) {
        let Some(stripe) = self.stripes.get(counted.0) else {
            // SAFETY: the caller is a reader that is counted in the lock itself.
            return unsafe { self.lock.release(Access::Read) };
        };
        stripe.fetch_sub(1, SeqCst);
        backend::seq_cst_order();
        if self.lock.state.get_after_own_count() & CLOSED != 0 {
            self.wake_writer();
        }
    }

    /// Of two readers that leave at once, the later one here sees both decrements.
    #[cold]
    fn wake_writer(&self) {
        self.drain
            .lock(|drain| !drain.is_empty(0) && self.is_empty() && drain.signal_front(0, EMPTY));
    }

    /// For the writer that has `lock`: whether every reader has left the stripes.
    pub(super) fn is_drained(&self) -> bool {
        fence(SeqCst);
        self.is_empty()
    }

    fn is_empty(&self) -> bool {
        self.stripes.iter().all(|stripe| stripe.load(Acquire) == 0)
    }
}

/// A wait for read access: in a stripe if it can, and as an ordinary reader if not.
pub(super) struct StripedReader(pub(super) Reader);

impl Operation for StripedReader {
    type Raw = RawSharded;
    type Queue = queue::Queue;
    type Output = Counted;

    const NAME: &'static str = "ShardedRwLock::read";

    fn queue(raw: &RawSharded) -> &queue::Queue {
        &raw.lock.queue
    }

    fn want<'a>(&'a self, raw: &'a RawSharded) -> Want<'a> {
        self.0.want(&raw.lock)
    }

    #[inline]
    fn try_now(&mut self, raw: &RawSharded) -> Option<Counted> {
        raw.enter()
    }

    fn is_busy(&self, raw: &RawSharded) -> bool {
        self.0.is_busy(&raw.lock)
    }

    fn advance(
        &mut self,
        raw: &RawSharded,
        place: &queue::Place<'_>,
        signal: Option<Signal>,
    ) -> Step<Counted> {
        self.0.advance(&raw.lock, place, signal).map(|()| Counted::IN_STATE)
    }

    fn cancel(&mut self, raw: &RawSharded, place: &queue::Place<'_>) {
        self.0.cancel(&raw.lock, place);
    }
}

/// The second half of a write: `lock` is held, and the stripes have yet to empty.
pub(super) struct Drain(());

impl Drain {
    /// # Safety
    ///
    /// The caller hands over `lock`, held for writing, to a wait that has begun.
    pub(super) unsafe fn new() -> Self {
        Self(())
    }
}

impl Operation for Drain {
    type Raw = RawSharded;
    type Queue = Queue;
    type Output = ();

    const NAME: &'static str = Close::NAME;
    const YIELDS: bool = false;

    fn queue(raw: &RawSharded) -> &Queue {
        &raw.drain
    }

    fn want<'a>(&self, raw: &'a RawSharded) -> Want<'a> {
        raw.lock.label.upgrade()
    }

    fn try_now(&mut self, _: &RawSharded) -> Option<()> {
        None
    }

    fn advance(
        &mut self,
        raw: &RawSharded,
        place: &Place<'_, Queue>,
        signal: Option<Signal>,
    ) -> Step {
        if signal.is_some() || raw.drain.spin(Spin::BRIEF, || raw.is_empty()) {
            return Step::Ready(());
        }
        raw.drain.lock(|drain| {
            if raw.is_empty() {
                return Step::Ready(());
            }
            place.join(drain, 0, ());
            Step::Queued(Spin::NONE)
        })
    }

    fn cancel(&mut self, raw: &RawSharded, place: &Place<'_, Queue>) {
        raw.drain.lock(|drain| place.leave(drain));
        // SAFETY: the promise made to `new`.
        unsafe { raw.lock.release(Access::Write) };
    }
}

/// The first half of a write: an ordinary one, reached through the sharded lock.
pub(super) struct Close(pub(super) GateRequest);

impl Operation for Close {
    type Raw = RawSharded;
    type Queue = queue::Queue;
    type Output = ();

    const NAME: &'static str = "ShardedRwLock::write";

    fn queue(raw: &RawSharded) -> &queue::Queue {
        &raw.lock.queue
    }

    fn want<'a>(&'a self, raw: &'a RawSharded) -> Want<'a> {
        self.0.want(&raw.lock)
    }

    fn try_now(&mut self, raw: &RawSharded) -> Option<()> {
        self.0.try_now(&raw.lock)
    }

    fn is_busy(&self, raw: &RawSharded) -> bool {
        self.0.is_busy(&raw.lock) || raw.striped_readers() > 0
    }

    fn advance(
        &mut self,
        raw: &RawSharded,
        place: &queue::Place<'_>,
        signal: Option<Signal>,
    ) -> Step {
        self.0.advance(&raw.lock, place, signal)
    }

    fn cancel(&mut self, raw: &RawSharded, place: &queue::Place<'_>) {
        self.0.cancel(&raw.lock, place);
    }
}
