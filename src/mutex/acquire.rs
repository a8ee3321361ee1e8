//! The ways to wait for a mutex.

use super::Mutex;
use super::guard::{MutexGuard, OwnedMutexGuard};
use super::raw::{Place, Queue, RAN, RawMutex, Request};
use crate::guard::guard_future;
use crate::wait::{Operation, Signal, Step, Wait};
use std::pin::Pin;
use std::sync::Arc;

/// A plain wait for the lock.
pub(super) struct Acquire;

impl Operation for Acquire {
    type Raw = RawMutex;
    type Queue = Queue;
    type Output = ();

    fn queue(raw: &RawMutex) -> &Queue {
        &raw.queue
    }

    #[inline]
    fn try_now(&mut self, raw: &RawMutex) -> bool {
        raw.try_lock()
    }

    fn advance(&mut self, raw: &RawMutex, place: &Place<'_>, signal: Option<Signal>) -> Step {
        raw.advance(place, signal, Request::Lock)
    }

    fn cancel(&mut self, raw: &RawMutex, place: &Place<'_>) {
        raw.cancel(place);
    }

    fn give_back(&mut self, raw: &RawMutex) {
        // SAFETY: the grant is the lock.
        unsafe { raw.unlock(None) };
    }

    #[inline]
    fn finish(&mut self, _: &RawMutex) {}
}

/// A wait for the lock as one step of a larger operation, which sees to the
/// budget. It resolves to whether it holds the lock.
#[derive(Clone, Copy)]
pub(super) enum Turn {
    /// Wait in line with this request.
    Queue(Request),
    /// The lock is held: give it up, and take it again once it may guard other data.
    Watch,
    /// A holder has run the closure, so the lock was never taken.
    Ran,
}

impl Turn {
    pub(super) const LOCK: Self = Self::Queue(Request::Lock);
}

impl Operation for Turn {
    type Raw = RawMutex;
    type Queue = Queue;
    type Output = bool;

    const CHARGED: bool = false;

    fn queue(raw: &RawMutex) -> &Queue {
        &raw.queue
    }

    #[inline]
    fn try_now(&mut self, raw: &RawMutex) -> bool {
        matches!(self, Self::Queue(_)) && raw.try_lock()
    }

    fn advance(&mut self, raw: &RawMutex, place: &Place<'_>, signal: Option<Signal>) -> Step {
        let Self::Queue(request) = *self else {
            *self = Self::LOCK;
            return raw.watch(place);
        };
        if signal == Some(RAN) {
            *self = Self::Ran;
        }
        raw.advance(place, signal, request)
    }

    fn cancel(&mut self, raw: &RawMutex, place: &Place<'_>) {
        raw.cancel(place);
    }

    fn give_back(&mut self, raw: &RawMutex) {
        if self.finish(raw) {
            Acquire.give_back(raw);
        }
    }

    #[inline]
    fn finish(&mut self, _: &RawMutex) -> bool {
        !matches!(self, Self::Ran)
    }
}

guard_future! {
    /// The future of [`Mutex::lock`].
    Lock<'a, T>(&'a Mutex<T>, Acquire) -> MutexGuard<'a, T>;
    /// The future of [`Mutex::lock_owned`].
    LockOwned<T>(Arc<Mutex<T>>, Acquire) -> OwnedMutexGuard<T>;
}

impl<'a, T: ?Sized> Lock<'a, T> {
    #[inline]
    pub(super) fn new(mutex: &'a Mutex<T>) -> Self {
        Self { inner: Wait::new(mutex, Acquire) }
    }

    /// Takes the lock or a place in line before the first poll.
    pub(super) fn enter(self: Pin<&mut Self>) {
        self.project().enter();
    }
}

impl<T: ?Sized> LockOwned<T> {
    #[inline]
    pub(super) fn new(mutex: Arc<Mutex<T>>) -> Self {
        Self { inner: Wait::new(mutex, Acquire) }
    }
}
