//! Waiting for a condition that lives in other words.
//!
//! Whoever makes the condition true does so with a `SeqCst` write, and then calls
//! [`Event::wake_all`], which costs one load if nobody waits. A wake-up grants nothing: each waiter
//! looks at its condition again.
//!
//! Invariant: `awaited` is set while the queue is not empty, and changes only under the spin lock.
//!
//! Orderings: that write and the `SeqCst` load of `awaited` after it pair with the `SeqCst` fence
//! between a waiter's setting of `awaited` and its last look, so at least one side sees the other.

use crate::backend::Ordering::{Relaxed, SeqCst};
use crate::backend::{self, AtomicU32, fence};
use crate::wait::observer::{Call, Want};
use crate::wait::{Operation, Place, Primitive, Queue, Signal, Spin, Step, Wait, block_on};

const LOOK_AGAIN: Signal = Signal(0);

pub(crate) struct Event {
    awaited: AtomicU32,
    pub(crate) queue: Queue,
}

impl Event {
    pub(crate) fn new() -> Self {
        Self { awaited: AtomicU32::new(0), queue: Queue::new(()) }
    }

    #[inline]
    pub(crate) fn wake_all(&self) {
        backend::seq_cst_order();
        // Unchecked: on hardware this `SeqCst` does the work of the line above, which loom needs.
        if self.awaited.load(SeqCst) != 0 {
            self.wake_queued();
        }
    }

    #[inline(never)]
    fn wake_queued(&self) {
        self.queue.lock(|queue| {
            // Those who join between two batches have seen the change.
            for _ in 0..queue.len() {
                queue.unlock_and_wake_if_full();
                queue.signal_front(0, LOOK_AGAIN);
            }
            if queue.is_empty(0) {
                self.awaited.store(0, Relaxed);
            }
        });
    }

    /// Joins the queue, unless `holds`. That also runs under the spin lock.
    #[inline(always)]
    pub(crate) fn join_unless(
        &self,
        place: &Place<'_, Queue>,
        spin: Spin,
        holds: impl Fn() -> bool,
    ) -> Step {
        if holds() || self.awaited.load(Relaxed) == 0 && self.queue.spin(spin, &holds) {
            return Step::Ready(());
        }
        self.queue.lock(|queue| {
            if self.awaited.load(Relaxed) == 0 {
                self.awaited.store(1, Relaxed);
                fence(SeqCst);
            }
            if holds() {
                return Step::Ready(());
            }
            place.join(queue, 0, ());
            Step::Queued(Spin::NONE)
        })
    }

    /// Parks the thread until `holds`, after a spin. Diagnostics see a wait of `call` for `want`.
    pub(crate) fn block_until(&self, (call, want): (Call, Want<'_>), holds: impl Fn() -> bool) {
        block_on(Wait::new_in(
            call,
            self,
            Until(Closure(want.not_granted_by(LOOK_AGAIN.0), holds)),
        ));
    }
}

impl Primitive for Event {
    type Raw = Self;

    fn raw(&self) -> &Self {
        self
    }
}

/// Something to wait for on an [`Event`].
pub(crate) trait Condition {
    type Raw;

    /// As [`Operation::NAME`].
    const NAME: &'static str;
    /// As [`Operation::YIELDS`].
    const YIELDS: bool;

    /// The event: a field of `raw`, the same one on every call.
    fn event(raw: &Self::Raw) -> &Event;

    /// As [`Operation::want`].
    fn want<'a>(&'a self, raw: &'a Self::Raw) -> Want<'a>;

    /// It runs no user code.
    fn holds(&self, raw: &Self::Raw) -> bool;

    /// How a waiter spins if it is the only one.
    fn spin(&self) -> Spin {
        Spin::NONE
    }
}

/// The wait for a [`Condition`].
pub(crate) struct Until<C>(pub(crate) C);

impl<C: Condition> Operation for Until<C> {
    type Raw = C::Raw;
    type Queue = Queue;
    type Output = ();

    const NAME: &'static str = C::NAME;
    const YIELDS: bool = C::YIELDS;

    fn queue(raw: &C::Raw) -> &Queue {
        &C::event(raw).queue
    }

    fn want<'a>(&'a self, raw: &'a C::Raw) -> Want<'a> {
        self.0.want(raw)
    }

    #[inline]
    fn try_now(&mut self, raw: &C::Raw) -> Option<()> {
        self.0.holds(raw).then_some(())
    }

    fn is_busy(&self, raw: &C::Raw) -> bool {
        !self.0.holds(raw)
    }

    #[inline(always)]
    fn advance(&mut self, raw: &C::Raw, place: &Place<'_, Queue>, _: Option<Signal>) -> Step {
        C::event(raw).join_unless(place, self.0.spin(), || self.0.holds(raw))
    }

    /// There is nothing to pass on, and `Wait` unlinks the node.
    fn cancel(&mut self, _: &C::Raw, _: &Place<'_, Queue>) {}
}

struct Closure<'a, F>(Want<'a>, F);

impl<F: Fn() -> bool> Condition for Closure<'_, F> {
    type Raw = Event;

    const NAME: &'static str = "a wait";
    const YIELDS: bool = false;

    fn event(event: &Event) -> &Event {
        event
    }

    fn want<'a>(&'a self, _: &'a Event) -> Want<'a> {
        self.0
    }

    fn holds(&self, _: &Event) -> bool {
        self.1()
    }

    fn spin(&self) -> Spin {
        Spin::BRIEF
    }
}
