//! The state machine of both cells.
//!
//! | `state`   | Meaning                                                  | Left                |
//! |-----------|----------------------------------------------------------|---------------------|
//! | `EMPTY`   | no value                                                 | by anyone           |
//! | `CLAIMED` | one caller has the [`Turn`] to make it, and others queue | under the spin lock |
//! | `FULL`    | the value is there, and is only read                     | through `&mut`      |
//!
//! Orderings: the `Release` store of `FULL` pairs with each `Acquire` that finds it, and publishes
//! the value. That of `EMPTY` pairs with the next claim, which so follows the failed attempt.

use crate::backend::Ordering::{Acquire, Relaxed, Release};
use crate::backend::{AtomicU32, UnsafeCell, const_fn};
use crate::wait::observer::{self, Label, Origin, Want};
use crate::wait::{Left, Operation, Place, Primitive, Queue, Signal, Spin, Step};

const EMPTY: u32 = 0;
const CLAIMED: u32 = 1;
const FULL: u32 = 2;

const FILLED: Signal = Signal(0);
const YOUR_TURN: Signal = Signal(1);

pub(super) struct RawOnce {
    state: AtomicU32,
    queue: Queue,
    label: Label,
}

/// What an attempt to claim the turn found.
pub(super) enum Found {
    Turn,
    Value,
}

impl RawOnce {
    #[inline]
    fn is_full(&self) -> bool {
        self.state.load(Acquire) == FULL
    }

    /// Returns `None` if someone else has the turn.
    pub(super) fn claim(&self) -> Option<Found> {
        match self.state.compare_exchange(EMPTY, CLAIMED, Acquire, Acquire) {
            Ok(_) => Some(Found::Turn),
            Err(state) => (state == FULL).then_some(Found::Value),
        }
    }

    fn pass_turn(&self) {
        self.queue.lock(|queue| {
            if !queue.signal_front(0, YOUR_TURN) {
                self.state.store(EMPTY, Release);
            }
        });
    }
}

/// A value that is written at most once while it is shared.
pub(super) struct Once<T> {
    pub(super) raw: RawOnce,
    value: UnsafeCell<Option<T>>,
}

// SAFETY: one thread moves the value in, and all share it only after that.
unsafe impl<T: Send + Sync> Sync for Once<T> {}

impl<T> Primitive for Once<T> {
    type Raw = RawOnce;

    #[inline]
    fn raw(&self) -> &RawOnce {
        &self.raw
    }
}

impl<T> Once<T> {
    const_fn! {
        pub(super) const fn new(value: Option<T>) -> Self {
            let state = AtomicU32::new(if value.is_some() { FULL } else { EMPTY });
            let raw = RawOnce { state, queue: Queue::new(()), label: Label::new() };
            Self { raw, value: UnsafeCell::new(value) }
        }
    }

    #[inline]
    pub(super) fn get(&self) -> Option<&T> {
        // SAFETY: a full cell has a value, which is not written while it is shared.
        let value = || self.value.with(|value| unsafe { (*value).as_ref().unwrap_unchecked() });
        self.raw.is_full().then(value)
    }

    /// The value of a cell that the caller has found full.
    #[inline]
    pub(super) fn filled(&self) -> &T {
        self.get().expect("the cell is full")
    }

    pub(super) fn get_mut(&mut self) -> Option<&mut T> {
        // SAFETY: `self` is borrowed exclusively.
        self.value.with_mut(|value| unsafe { (*value).as_mut() })
    }

    pub(super) fn into_inner(self) -> Option<T> {
        // SAFETY: `self` is owned.
        self.value.with_mut(|value| unsafe { (*value).take() })
    }

    /// Takes `value` and wakes every waiter, unless the cell is full.
    pub(super) fn fill(&self, value: &mut Option<T>) {
        assert!(value.is_some());
        self.raw.queue.lock(|queue| {
            if self.raw.state.load(Relaxed) != FULL {
                // SAFETY: nobody reads before `FULL`, and the spin lock keeps other writers out.
                self.value.with_mut(|slot| unsafe { slot.swap(value) });
                self.raw.state.store(FULL, Release);
                queue.signal_while(0, FILLED, |_, ()| true);
            }
        });
    }
}

/// The right to make the value, for a caller that got [`Found::Turn`]. Dropping it passes it on.
pub(super) struct Turn<'a, T>(&'a Once<T>, observer::Claim);

impl<'a, T> Turn<'a, T> {
    pub(super) fn new(cell: &'a Once<T>, origin: Origin) -> Self {
        Self(cell, observer::Claim::new(cell.raw.label.exclusive(), origin, false))
    }

    pub(super) fn fill(self, value: &mut Option<T>) {
        let Self(cell, claim) = &mut *std::mem::ManuallyDrop::new(self);
        claim.end(cell.raw.label.exclusive());
        cell.fill(value);
        assert!(value.is_none(), "only the holder of the turn fills the cell");
    }
}

impl<T> Drop for Turn<'_, T> {
    fn drop(&mut self) {
        self.1.end(self.0.raw.label.exclusive());
        self.0.raw.pass_turn();
    }
}

/// A wait for the value, or for the turn to make it.
pub(super) struct Claim;

impl Operation for Claim {
    type Raw = RawOnce;
    type Queue = Queue;
    type Output = Found;

    const NAME: &'static str = "OnceCell::get_or_init";

    fn queue(raw: &RawOnce) -> &Queue {
        &raw.queue
    }

    fn want<'a>(&self, raw: &'a RawOnce) -> Want<'a> {
        raw.label.exclusive().not_granted_by(FILLED.0)
    }

    fn try_now(&mut self, raw: &RawOnce) -> Option<Found> {
        raw.claim()
    }

    fn is_busy(&self, raw: &RawOnce) -> bool {
        raw.state.load(Relaxed) == CLAIMED
    }

    fn advance(
        &mut self,
        raw: &RawOnce,
        place: &Place<'_, Queue>,
        signal: Option<Signal>,
    ) -> Step<Found> {
        match signal {
            Some(YOUR_TURN) => Step::Ready(Found::Turn),
            Some(_) => Step::Ready(Found::Value),
            None => raw.queue.lock(|queue| {
                raw.claim().map(Step::Ready).unwrap_or_else(|| {
                    place.join(queue, 0, ());
                    Step::Queued(Spin::NONE)
                })
            }),
        }
    }

    fn cancel(&mut self, raw: &RawOnce, place: &Place<'_, Queue>) {
        if raw.queue.lock(|queue| place.leave(queue)) == Left::Signalled(YOUR_TURN) {
            raw.pass_turn();
        }
    }
}

/// A wait for the value alone.
pub(super) struct Filling;

impl Operation for Filling {
    type Raw = RawOnce;
    type Queue = Queue;
    type Output = ();

    const NAME: &'static str = "SetOnce::wait";
    /// As in tokio.
    const YIELDS: bool = false;

    fn queue(raw: &RawOnce) -> &Queue {
        &raw.queue
    }

    #[inline]
    fn try_now(&mut self, raw: &RawOnce) -> Option<()> {
        raw.is_full().then_some(())
    }

    fn advance(&mut self, raw: &RawOnce, place: &Place<'_, Queue>, signal: Option<Signal>) -> Step {
        if signal.is_some() {
            return Step::Ready(());
        }
        raw.queue.lock(|queue| {
            if raw.is_full() {
                return Step::Ready(());
            }
            place.join(queue, 0, ());
            Step::Queued(Spin::NONE)
        })
    }

    /// There is nothing to pass on, and `Wait` unlinks the node.
    fn cancel(&mut self, _: &RawOnce, _: &Place<'_, Queue>) {}
}
