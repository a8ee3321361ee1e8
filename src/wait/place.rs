//! A waiter's side of a queue: joining, parking and leaving.

use super::node::{Node, Signal};
use super::queue::{Locked, Queue};
use super::spin::Spin;
use std::ptr::{self, NonNull};
use std::task::Waker;

/// What a waiter found when it went to leave the queue.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Left<R> {
    /// It was still waiting, with this request.
    Waiting(R),
    /// It had been signalled, and now has to deal with what that gave it.
    Signalled(Signal),
    /// It was in no queue.
    Absent,
}

/// A [`Queue`] of any shape, as a waiting future needs it.
pub(crate) trait WaitQueue: Sized {
    type Request: Copy;

    /// Takes the place's node out of the queue, if it is in one, and drops its waker.
    fn vacate(place: &Place<'_, Self>);

    /// Spins, and then makes `waker` the one that a signal wakes. Returns `false` if the signal has
    /// come already.
    fn park(place: &Place<'_, Self>, spin: Spin, waker: &Waker) -> bool;
}

impl<R: Copy, S, const LANES: usize> WaitQueue for Queue<R, S, LANES> {
    type Request = R;

    #[inline(never)]
    fn vacate(place: &Place<'_, Self>) {
        if place.node.is_linked() {
            place.queue.lock(|queue| place.leave(queue));
        }
        place.node.drop_stale_waker();
    }

    #[inline(always)]
    fn park(place: &Place<'_, Self>, spin: Spin, waker: &Waker) -> bool {
        !place.queue.spin(spin, || !place.node.is_linked())
            && place.node.park(waker).unwrap_or_else(|| place.replace_waker(waker))
    }
}

/// One future's means to stand in one queue.
pub(crate) struct Place<'a, Q: WaitQueue> {
    pub(super) queue: &'a Q,
    pub(super) node: &'a Node<Q::Request>,
}

impl<'a, Q: WaitQueue> Place<'a, Q> {
    /// # Safety
    ///
    /// The caller owns `node`, which is pinned and is only ever paired with
    /// `queue`, and calls [`WaitQueue::vacate`] before the node dies.
    pub(super) unsafe fn new(queue: &'a Q, node: &'a Node<Q::Request>) -> Self {
        Self { queue, node }
    }
}

impl<R: Copy, S, const LANES: usize> Place<'_, Queue<R, S, LANES>> {
    #[cold]
    fn replace_waker(&self, waker: &Waker) -> bool {
        let waker = waker.clone();
        // SAFETY: a place belongs to the node's owner, and this is its queue.
        drop(self.queue.lock(|_| unsafe { self.node.replace_waker(waker) }));
        self.node.is_linked()
    }

    /// Joins the back of `lane`.
    #[inline(always)]
    pub(crate) fn join(&self, queue: &mut Locked<'_, R, S, LANES>, lane: u8, request: R) {
        assert!(ptr::eq(queue.queue, self.queue) && self.node.is_idle());
        // SAFETY: an idle node is in no list, and `new` was promised the rest.
        unsafe { queue.lane_mut(lane).push_back(NonNull::from(self.node), lane, request) };
        queue.count(1);
        // SAFETY: the node is linked, and `queue` is the spin lock.
        unsafe { self.node.mark_queued() };
    }

    /// Joins the front of `lane`, for a waiter that was woken and lost its turn.
    pub(crate) fn join_front(&self, queue: &mut Locked<'_, R, S, LANES>, lane: u8, request: R) {
        self.join(queue, lane, request);
        queue.lane_mut(lane).rotate_back_to_front();
    }

    /// Leaves the queue in constant time.
    #[inline]
    pub(crate) fn leave(&self, queue: &mut Locked<'_, R, S, LANES>) -> Left<R> {
        assert!(ptr::eq(queue.queue, self.queue));
        if !self.node.is_linked() {
            return self.node.take_signal().map_or(Left::Absent, Left::Signalled);
        }
        // SAFETY: the node is linked, and only ever into this queue.
        let request = unsafe { queue.unlink(NonNull::from(self.node)) };
        // SAFETY: the node is unlinked, and `queue` is the spin lock.
        unsafe { self.node.mark_left() };
        Left::Waiting(request)
    }
}
