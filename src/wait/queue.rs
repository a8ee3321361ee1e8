//! Queues of waiters behind a spin lock.
//!
//! No user code runs under the lock: wakers are moved out under it, and are
//! called, cloned and dropped outside it.

use super::batch::Batch;
use super::list::{self, Link, List};
use super::node::{Node, Signal};
use super::spin::{Spin, SpinHistory};
use crate::backend::{SpinLock, UnsafeCell, const_fn};
use std::panic::{RefUnwindSafe, UnwindSafe};

/// `LANES` first-in, first-out queues under one spin lock. Each waiter carries a
/// request `R`, and `S` is further state that the spin lock guards.
///
/// The fields are separate cells so that they pack tightly.
pub(crate) struct Queue<R = (), S = (), const LANES: usize = 1> {
    lock: SpinLock,
    spins: SpinHistory,
    /// Waiters in all lanes, for reports only.
    len: UnsafeCell<u32>,
    lanes: UnsafeCell<[List<R>; LANES]>,
    shared: UnsafeCell<S>,
}

// SAFETY: the nodes hold a `Waker`, which is `Send`, and an `R`.
unsafe impl<R: Send, S: Send, const LANES: usize> Send for Queue<R, S, LANES> {}
// SAFETY: the spin lock lets one thread at a time reach the nodes and `S`.
unsafe impl<R: Send, S: Send, const LANES: usize> Sync for Queue<R, S, LANES> {}
// No user code runs while the queue is being changed, so a panic cannot tear it.
impl<R, S, const LANES: usize> UnwindSafe for Queue<R, S, LANES> {}
impl<R, S, const LANES: usize> RefUnwindSafe for Queue<R, S, LANES> {}

impl<R: Copy, S, const LANES: usize> Queue<R, S, LANES> {
    const_fn! {
        pub(crate) const fn new(shared: S) -> Self {
            Self {
                lock: SpinLock::new(),
                spins: SpinHistory::new(),
                len: UnsafeCell::new(0),
                lanes: UnsafeCell::new([const { List::new() }; LANES]),
                shared: UnsafeCell::new(shared),
            }
        }
    }

    /// Runs `f` under the spin lock, and then wakes those whom it signalled.
    #[inline(always)]
    pub(crate) fn lock<T>(&self, f: impl FnOnce(&mut Locked<'_, R, S, LANES>) -> T) -> T {
        self.lock.lock();
        f(&mut Locked { queue: self, batch: Batch::new() })
    }

    /// Spins until `ready` holds, if that has been paying off here.
    #[inline(always)]
    pub(crate) fn spin(&self, spin: Spin, ready: impl FnMut() -> bool) -> bool {
        spin.until(&self.spins, ready)
    }

    /// How many wait, in all lanes.
    pub(crate) fn len(&self) -> usize {
        self.lock(|queue| queue.len())
    }
}

/// A [`Queue`] whose spin lock is held.
pub(crate) struct Locked<'a, R = (), S = (), const LANES: usize = 1> {
    pub(super) queue: &'a Queue<R, S, LANES>,
    batch: Batch,
}

impl<R, S, const LANES: usize> Drop for Locked<'_, R, S, LANES> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: a `Locked` holds the spin lock, and this is its end.
        unsafe { self.queue.lock.unlock() };
        self.batch.wake_all();
    }
}

impl<R: Copy, S, const LANES: usize> Locked<'_, R, S, LANES> {
    #[inline]
    pub(crate) fn shared(&mut self) -> &mut S {
        // SAFETY: the spin lock is held for as long as `self` is borrowed.
        self.queue.shared.with_mut(|shared| unsafe { &mut *shared })
    }

    /// How many wait, in all lanes.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        // SAFETY: the spin lock is held.
        self.queue.len.with(|len| unsafe { *len }) as usize
    }

    #[inline]
    pub(crate) fn is_empty(&self, lane: u8) -> bool {
        self.lane(lane).back().is_none()
    }

    /// The request of the first waiter in `lane`.
    #[inline]
    pub(crate) fn front(&self, lane: u8) -> Option<R> {
        // SAFETY: the node is in the lane, and the spin lock is held.
        self.lane(lane).front().map(|node| unsafe { list::entry(node) }.request)
    }

    /// Whether exactly one waiter is in `lane`.
    #[inline]
    pub(crate) fn has_one(&self, lane: u8) -> bool {
        !self.is_empty(lane) && self.lane(lane).front() == self.lane(lane).back()
    }

    /// Changes the request of the first waiter in `lane`, if there is one.
    pub(crate) fn set_front(&mut self, lane: u8, request: R) {
        if let Some(node) = self.lane(lane).front() {
            // SAFETY: the node is in the lane, and the spin lock is held.
            unsafe { list::edit(node, |entry| entry.request = request) };
        }
    }

    /// Takes the first waiter out of `lane` and tells it why. Returns `false` if
    /// there is none. A loop of these calls [`Self::unlock_and_wake_if_full`] each time round.
    #[inline(always)]
    pub(crate) fn signal_front(&mut self, lane: u8, signal: Signal) -> bool {
        let Some(node) = self.lane_mut(lane).pop_front() else { return false };
        self.count(-1);
        // SAFETY: the node has just been unlinked, and the spin lock is held.
        if let Some(waker) = unsafe { Node::signal(node, signal) } {
            self.batch.push(waker);
        }
        true
    }

    /// Like [`Self::signal_front`], for the last waiter.
    pub(crate) fn signal_back(&mut self, lane: u8, signal: Signal) -> bool {
        self.lane_mut(lane).rotate_back_to_front();
        self.signal_front(lane, signal)
    }

    /// Signals waiters from the front of `lane` for as long as `due` accepts them.
    /// It may let go of the spin lock in between, as [`Self::unlock_and_wake_if_full`] does.
    #[inline(always)]
    pub(crate) fn signal_while(
        &mut self,
        lane: u8,
        signal: Signal,
        mut due: impl FnMut(&mut Self, R) -> bool,
    ) {
        loop {
            self.unlock_and_wake_if_full();
            match self.front(lane) {
                Some(request) if due(self, request) => self.signal_front(lane, signal),
                _ => return,
            };
        }
    }

    /// Moves every waiter in lane `from` to the back of lane `to`, in order.
    #[inline]
    pub(crate) fn move_all(&mut self, from: u8, to: u8) {
        while let Some((request, node)) = self.front(from).zip(self.lane_mut(from).pop_front()) {
            // SAFETY: the node is in no list, and its owner's promise to unlink it before it dies
            // covers every lane of this queue.
            unsafe { self.lane_mut(to).push_back(node, to, request) };
        }
    }

    /// If the batch of wakers is full, wakes it. That lets go of the spin lock for
    /// a moment, so whatever was read under it before is out of date.
    #[inline(always)]
    pub(crate) fn unlock_and_wake_if_full(&mut self) {
        if self.batch.is_full() {
            self.unlock_and_wake();
        }
    }

    #[cold]
    #[inline(never)]
    fn unlock_and_wake(&mut self) {
        let mut batch = std::mem::replace(&mut self.batch, Batch::new());
        self.unlocked(|| batch.wake_all());
    }

    /// Has `waker` woken with those who are signalled.
    #[inline]
    pub(crate) fn wake_after_unlock(&mut self, waker: std::task::Waker) {
        self.batch.push(waker);
    }

    /// Takes over the latest wake-up that is due, for a caller that lets the waker's panic through.
    #[inline]
    pub(crate) fn take_waker(&mut self) -> Option<std::task::Waker> {
        self.batch.pop()
    }

    /// Lets go of the spin lock, runs `f`, and takes the spin lock again. Those
    /// signalled so far are woken later, with the rest.
    pub(crate) fn unlocked<T>(&mut self, f: impl FnOnce() -> T) -> T {
        struct Relock<'a>(&'a SpinLock);
        impl Drop for Relock<'_> {
            fn drop(&mut self) {
                self.0.lock();
            }
        }
        // SAFETY: a `Locked` holds the spin lock, and `Relock` restores that on every way out.
        unsafe { self.queue.lock.unlock() };
        let _relock = Relock(&self.queue.lock);
        f()
    }

    #[inline]
    fn lane(&self, lane: u8) -> &List<R> {
        // SAFETY: the spin lock is held for as long as `self` is borrowed.
        self.queue.lanes.with(|lanes| unsafe { &(*lanes)[usize::from(lane)] })
    }

    #[inline]
    pub(super) fn lane_mut(&mut self, lane: u8) -> &mut List<R> {
        // SAFETY: the spin lock is held for as long as `self` is borrowed.
        self.queue.lanes.with_mut(|lanes| unsafe { &mut (*lanes)[usize::from(lane)] })
    }

    #[inline]
    pub(super) fn count(&mut self, change: i32) {
        // SAFETY: the spin lock is held.
        self.queue.len.with_mut(|len| unsafe { *len = (*len).wrapping_add_signed(change) });
    }

    /// # Safety
    ///
    /// `node` is in a lane of this queue.
    #[inline]
    pub(super) unsafe fn unlink(&mut self, node: Link<R>) -> R {
        self.count(-1);
        // SAFETY: the entry names the lane that the node is in.
        unsafe {
            let entry = list::entry(node);
            self.lane_mut(entry.lane).remove(node);
            entry.request
        }
    }
}
