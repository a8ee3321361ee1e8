//! Several buffers at a stage, and the future that waits for them.
//!
//! The tokens for all of a batch's firings are on their edges, so each buffer is
//! guarded as a slot's is. No buffer is in a batch twice, since a node never sees
//! more tokens than its pool has buffers.

use super::{Access, Acquire, Closed, Exclusive, Joined, Shared, Slot};
use pin_project_lite::pin_project;
use std::fmt;
use std::marker::PhantomData;
use std::pin::Pin;
use std::task::{Context, Poll};

/// A stage's next buffers, oldest first. There is at least one.
///
/// Those that are not passed on stay at the stage, as a dropped [`Slot`] does.
#[must_use = "the buffers move on only with `pass_on`"]
pub struct Batch<'a, T, A: Access<T> = Exclusive> {
    first: Slot<'a, T, A>,
    len: usize,
}

impl<'a, T, A: Access<T>> Batch<'a, T, A> {
    #[inline]
    pub(super) fn new(first: Slot<'a, T, A>, max: usize) -> Self {
        Self { len: first.runner.run_length(max), first }
    }

    /// How many buffers it holds.
    #[expect(clippy::len_without_is_empty, reason = "a batch is never empty")]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Hands all of the buffers to the next stage. It never waits.
    #[inline]
    pub fn pass_on(self) {
        let len = self.len;
        self.pass_on_first(len);
    }

    /// Hands on the first `count` buffers, which may be none, and keeps the rest at this stage.
    ///
    /// # Panics
    ///
    /// If `count` is more than [`len`](Self::len).
    #[inline]
    #[track_caller]
    pub fn pass_on_first(self, count: usize) {
        assert!(count <= self.len, "`count` is {count}, but the batch holds {}", self.len);
        // SAFETY: `len` came from `run_length`, and the buffers were borrowed from `self`.
        unsafe { self.first.runner.fire(count) }
    }

    /// Calls `borrow` once for each firing, with its rings and its distance along them.
    #[inline]
    fn each<'b, B>(
        &'b self,
        borrow: impl Fn(&'b A::Rings, usize) -> B,
    ) -> impl ExactSizeIterator<Item = B> + DoubleEndedIterator {
        let (runner, items) = (&*self.first.runner, PhantomData::<B>);
        (0..self.len).map(move |index| {
            // The iterator may go to another thread only if its items may.
            let _items = &items;
            let (rings, ahead) = runner.cursors_ahead(index);
            borrow(rings, ahead)
        })
    }
}

impl<T> Batch<'_, T> {
    /// The buffers.
    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &T> + DoubleEndedIterator {
        // SAFETY: no other stage uses the buffers while the batch lives.
        self.each(|ring, ahead| unsafe { &*ring.read(ahead) })
    }

    /// The buffers, to change.
    #[inline]
    pub fn iter_mut(&mut self) -> impl ExactSizeIterator<Item = &mut T> + DoubleEndedIterator {
        // SAFETY: as in `iter`. Each comes once, and the iterator cannot be cloned.
        self.each(|ring, ahead| unsafe { &mut *ring.write(ahead) })
    }
}

impl<T: Sync> Batch<'_, T, Shared> {
    /// The buffers.
    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &T> + DoubleEndedIterator {
        // SAFETY: no stage writes the buffers while the batch lives.
        self.each(|ring, ahead| unsafe { &*ring.read(ahead) })
    }
}

impl<L, R> Batch<'_, (L, R), Joined> {
    /// The pairs of buffers.
    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&L, &R)> + DoubleEndedIterator {
        // SAFETY: no other stage uses the buffers while the batch lives.
        self.each(|(left, right), ahead| unsafe { (&*left.read(ahead), &*right.read(ahead)) })
    }

    /// The pairs of buffers, to change.
    #[inline]
    pub fn iter_mut(
        &mut self,
    ) -> impl ExactSizeIterator<Item = (&mut L, &mut R)> + DoubleEndedIterator {
        // SAFETY: as in `iter`. Each comes once, and the iterator cannot be cloned.
        self.each(|(left, right), at| unsafe { (&mut *left.write(at), &mut *right.write(at)) })
    }
}

impl<T, A: Access<T>> fmt::Debug for Batch<'_, T, A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let stage = self.first.runner.name();
        f.debug_struct("Batch").field("stage", &stage).field("len", &self.len).finish()
    }
}

pin_project! {
    /// The future of [`Stage::acquire_batch`](super::Stage::acquire_batch).
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct AcquireBatch<'a, T, A: Access<T> = Exclusive> {
        #[pin]
        first: Acquire<'a, T, A>,
        max: usize,
    }
}

impl<'a, T, A: Access<T>> AcquireBatch<'a, T, A> {
    #[inline]
    pub(super) fn new(first: Acquire<'a, T, A>, max: usize) -> Self {
        Self { first, max }
    }
}

impl<'a, T, A: Access<T>> Future for AcquireBatch<'a, T, A> {
    type Output = Result<Batch<'a, T, A>, Closed>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.project();
        this.first.poll(cx).map_ok(|first| Batch::new(first, *this.max))
    }
}

impl<T, A: Access<T>> fmt::Debug for AcquireBatch<'_, T, A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AcquireBatch").field("max", &self.max).finish_non_exhaustive()
    }
}
