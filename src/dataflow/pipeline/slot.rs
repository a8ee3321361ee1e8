//! One buffer at a stage, and the future that waits for it.

use super::{Access, Closed, Exclusive, Joined, Shared};
use crate::dataflow::graph::run::{NextFiring, Runner};
use crate::wait::debug_as_name;
use crate::wait::observer::Call;
use pin_project_lite::pin_project;
use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::pin::Pin;
use std::task::{Context, Poll};

/// A stage's current buffer, which it derefs to.
///
/// A slot that is dropped without [`pass_on`](Self::pass_on) stays at its stage, and
/// the next `acquire` returns it again. So a stage that is cancelled or panics never
/// publishes a half-written buffer.
#[must_use = "the buffer moves on only with `pass_on`"]
pub struct Slot<'a, T, A: Access<T> = Exclusive> {
    /// Its next node may fire. Until it does, the graph's proof keeps other stages
    /// from writing the buffer, and from reading it too unless `A` is `Shared`.
    pub(super) runner: &'a mut Runner<A::Rings>,
    /// Sharing a slot shares the buffer.
    _buffer: PhantomData<&'a mut T>,
}

impl<'a, T, A: Access<T>> Slot<'a, T, A> {
    /// For a runner that has just been granted its turn.
    #[inline]
    pub(super) fn granted(runner: &'a mut Runner<A::Rings>) -> Self {
        Self { runner, _buffer: PhantomData }
    }

    /// Hands the buffer to the next stage. It never waits.
    #[inline]
    pub fn pass_on(self) {
        // SAFETY: a slot stands for a granted turn, and its buffer was borrowed from it.
        unsafe { self.runner.fire(1) }
    }
}

impl<T> Deref for Slot<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: no other stage uses the buffer while the slot lives.
        unsafe { &*self.runner.cursors().read(0) }
    }
}

impl<T> DerefMut for Slot<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: no other stage uses the buffer while the slot lives.
        unsafe { &mut *self.runner.cursors().write(0) }
    }
}

impl<T: Sync> Deref for Slot<'_, T, Shared> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: no stage writes the buffer while the slot lives.
        unsafe { &*self.runner.cursors().read(0) }
    }
}

impl<L, R> Slot<'_, (L, R), Joined> {
    /// The buffer from each producer.
    #[inline]
    pub fn get(&self) -> (&L, &R) {
        let (left, right) = self.runner.cursors();
        // SAFETY: no other stage uses either buffer while the slot lives.
        unsafe { (&*left.read(0), &*right.read(0)) }
    }

    /// The buffer from each producer, to change.
    #[inline]
    pub fn get_mut(&mut self) -> (&mut L, &mut R) {
        let (left, right) = self.runner.cursors();
        // SAFETY: as in `get`, and the buffers are in different pools.
        unsafe { (&mut *left.write(0), &mut *right.write(0)) }
    }
}

impl<T, A: Access<T>> fmt::Debug for Slot<'_, T, A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Slot").field("stage", &self.runner.name()).finish_non_exhaustive()
    }
}

pin_project! {
    /// The future of [`Stage::acquire`](super::Stage::acquire).
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct Acquire<'a, T, A: Access<T> = Exclusive> {
        #[pin]
        turn: NextFiring<'a, A::Rings>,
        _buffer: PhantomData<fn() -> &'a mut T>,
    }
}

impl<'a, T, A: Access<T>> Acquire<'a, T, A> {
    #[inline]
    pub(super) fn new(runner: &'a mut Runner<A::Rings>, call: Call) -> Self {
        Self { turn: NextFiring::new(runner, call), _buffer: PhantomData }
    }
}

impl<'a, T, A: Access<T>> Future for Acquire<'a, T, A> {
    type Output = Result<Slot<'a, T, A>, Closed>;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        self.project().turn.poll(cx).map_ok(Slot::granted)
    }
}

debug_as_name!([T, A: Access<T>] Acquire<'_, T, A>);
