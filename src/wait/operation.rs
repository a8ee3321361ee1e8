//! What a primitive tells [`Wait`](super::Wait) about one kind of wait.

use super::observer::Want;
use super::place::WaitQueue;
use super::{Place, Signal, Spin};
use std::sync::Arc;

/// The outcome of [`Operation::advance`].
pub(crate) enum Step<T = ()> {
    Ready(T),
    /// It has joined a queue. It spins on its node before it parks if it is next to go.
    Queued(Spin),
    /// It has done nothing, and tries again once other tasks have run.
    Yield,
}

impl<T> Step<T> {
    #[inline(always)]
    pub(crate) fn map<U>(self, f: impl FnOnce(T) -> U) -> Step<U> {
        match self {
            Self::Ready(output) => Step::Ready(f(output)),
            Self::Queued(spin) => Step::Queued(spin),
            Self::Yield => Step::Yield,
        }
    }
}

/// One kind of wait on one state machine. None of these methods touches the task's own waker.
///
/// A wait calls `try_now`. If that fails it calls `advance`, and again after each signal, until it
/// has an output, which the caller gets in the same poll. A wait that is dropped in between calls
/// `cancel`.
pub(crate) trait Operation {
    /// The state machine.
    type Raw: ?Sized;
    /// The [`Queue`](super::Queue) that the wait stands in.
    type Queue: WaitQueue;
    type Output;

    /// What diagnostics call it: the public method, as in `Mutex::lock`.
    const NAME: &'static str = "a wait";
    /// Whether it takes part in the task's budget. A later step of a larger operation does not.
    const YIELDS: bool = true;

    /// The queue: a field of `raw`, the same one on every call.
    fn queue(raw: &Self::Raw) -> &Self::Queue;

    /// What it waits for, as diagnostics see it.
    fn want<'a>(&'a self, _raw: &'a Self::Raw) -> Want<'a> {
        Want::EVENT
    }

    /// The fast path.
    fn try_now(&mut self, raw: &Self::Raw) -> Option<Self::Output>;

    /// A hint that it would have to queue. It then does so even with the budget spent, and so
    /// keeps its place.
    fn is_busy(&self, _raw: &Self::Raw) -> bool {
        false
    }

    /// The slow path: completes or joins a queue. `signal` says why the waiter was taken out of
    /// the queue, if it has been in one.
    fn advance(
        &mut self,
        raw: &Self::Raw,
        place: &Place<'_, Self::Queue>,
        signal: Option<Signal>,
    ) -> Step<Self::Output>;

    /// Called on each poll that finds the waiter still in the queue. An operation whose
    /// signal may be slow to arrive can deliver it here.
    fn catch_up(&mut self, _raw: &Self::Raw) {}

    /// Leaves the queue, and passes on whatever a signal has brought meanwhile.
    fn cancel(&mut self, raw: &Self::Raw, place: &Place<'_, Self::Queue>);
}

/// A type that is built on a state machine.
pub(crate) trait Primitive {
    type Raw: ?Sized;

    /// The state machine: `self` or a field of it, the same one on every call.
    fn raw(&self) -> &Self::Raw;
}

/// A borrowed or owned way to reach a state machine.
///
/// # Safety
///
/// `raw` gives the same state machine, at the same address, for as long as the
/// handle lives, even if the handle moves.
pub(crate) unsafe trait Handle {
    type Raw: ?Sized;

    fn raw(&self) -> &Self::Raw;
}

// SAFETY: the primitive stays in place while it is borrowed.
unsafe impl<P: Primitive + ?Sized> Handle for &P {
    type Raw = P::Raw;

    #[inline]
    fn raw(&self) -> &P::Raw {
        P::raw(self)
    }
}

// SAFETY: the primitive stays in place while the `Arc` shares it.
unsafe impl<P: Primitive + ?Sized> Handle for Arc<P> {
    type Raw = P::Raw;

    #[inline]
    fn raw(&self) -> &P::Raw {
        P::raw(self)
    }
}
