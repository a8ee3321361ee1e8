//! What a primitive tells [`Wait`](super::Wait) about one kind of wait.

use super::place::Line;
use super::{Place, Signal, Spin};
use std::sync::Arc;

/// The outcome of [`Operation::advance`].
pub(crate) enum Step {
    /// The operation has its grant.
    Granted,
    /// It has joined a line. It spins on its node before it parks if it is next to go.
    Queued(Option<Spin>),
}

/// One kind of wait on one state machine. None of these methods touches the task's own waker.
///
/// A wait calls `try_now`. If that fails it calls `advance`, and again after
/// each signal, until it has its grant. Then it calls `finish`. A wait that is
/// dropped calls `cancel` between those steps, or `give_back` after them.
pub(crate) trait Operation {
    /// The state machine.
    type Raw: ?Sized;
    /// The [`Queue`](super::Queue) that the wait stands in.
    type Queue: Line;
    type Output;

    /// Whether a grant that came with no parking is charged to the task's budget,
    /// which may yield while holding it. An operation that sets this to `false`
    /// charges for itself, as one must whose grant is an item that cannot be put back.
    const CHARGED: bool = true;

    /// The queue: a field of `raw`, the same one on every call.
    fn queue(raw: &Self::Raw) -> &Self::Queue;

    /// The fast path. Returns whether it took the grant.
    fn try_now(&mut self, raw: &Self::Raw) -> bool;

    /// The slow path: takes the grant or joins a line. `signal` is `None` on the
    /// first call, and after that says why the waiter was taken out of line.
    fn advance(
        &mut self,
        raw: &Self::Raw,
        place: &Place<'_, Self::Queue>,
        signal: Option<Signal>,
    ) -> Step;

    /// Called on each poll that finds the waiter still in line. An operation whose
    /// signal may be slow to arrive can deliver it here.
    fn catch_up(&mut self, _raw: &Self::Raw) {}

    /// Leaves the line, and passes on whatever a signal has brought meanwhile.
    fn cancel(&mut self, raw: &Self::Raw, place: &Place<'_, Self::Queue>);

    /// Passes on a grant that the caller never saw.
    fn give_back(&mut self, raw: &Self::Raw);

    /// Hands the grant to the caller.
    fn finish(&mut self, raw: &Self::Raw) -> Self::Output;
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
