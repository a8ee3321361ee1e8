//! The guards of a mutex.

use super::raw::RawMutex;
use super::typed::Mutex;
use crate::lock::guard::{Exclusive, Hold, Mode, guard_maps, guard_traits};
use crate::wait::observer::{Origin, Want};
use std::sync::Arc;

/// The one way to hold a mutex.
pub(super) enum Held {}

impl<T: ?Sized> Mode<&Mutex<T>> for Held {
    #[inline]
    fn held<'a>(mutex: &'a &Mutex<T>) -> Want<'a> {
        mutex.raw.label.exclusive()
    }

    #[inline]
    unsafe fn release(mutex: &&Mutex<T>) {
        // SAFETY: the caller holds the lock, and this is its data.
        unsafe { mutex.raw.unlock(Some(mutex.data().cast())) };
    }
}

impl<T: ?Sized> Mode<Arc<Mutex<T>>> for Held {
    #[inline]
    fn held(mutex: &Arc<Mutex<T>>) -> Want<'_> {
        mutex.raw.label.exclusive()
    }

    #[inline]
    unsafe fn release(mutex: &Arc<Mutex<T>>) {
        // SAFETY: the caller holds the mutex, and gives it up.
        unsafe { <Self as Mode<&Mutex<T>>>::release(&&**mutex) };
    }
}

/// A mapped guard may be on a thread that the whole of the data must not reach,
/// so it runs no queued closures.
impl Mode<&RawMutex> for Held {
    #[inline]
    fn held<'a>(raw: &'a &RawMutex) -> Want<'a> {
        raw.label.exclusive()
    }

    #[inline]
    unsafe fn release(raw: &&RawMutex) {
        // SAFETY: the caller holds the lock.
        unsafe { raw.unlock(None) };
    }
}

/// Holds a [`Mutex`] until it is dropped, and derefs to the data.
///
/// It may be held across an `.await`. Dropping it may run closures that other tasks have queued
/// with [`Mutex::apply`], on this thread and inside this task.
#[must_use = "if unused the Mutex will immediately unlock"]
#[clippy::has_significant_drop]
pub struct MutexGuard<'a, T: ?Sized> {
    inner: Exclusive<Hold<&'a Mutex<T>, Held>, T>,
}

// SAFETY: it is a `&mut T` and a `&Mutex<T>`.
guard_traits!(mut [T: ?Sized] MutexGuard<'_, T> => T,
    unsafe Send if [T: Send], unsafe Sync if [T: Send + Sync]);

impl<'a, T: ?Sized> MutexGuard<'a, T> {
    /// # Safety
    ///
    /// The caller holds the lock, and hands that over.
    #[inline]
    pub(super) unsafe fn new(mutex: &'a Mutex<T>, origin: Origin) -> Self {
        // SAFETY: the lock makes the data exclusive.
        Self { inner: unsafe { Exclusive::new(Hold::new(mutex, origin), mutex.data()) } }
    }

    /// Hands the lock back to the caller, still held.
    pub(super) fn keep_locked(self) -> &'a Mutex<T> {
        self.inner.into_shared().into_hold().into_parts().0
    }

    guard_maps!(<U, F> F: [mut] T -> U, MappedMutexGuard<'a, U>, MappedMutexGuard::erase);

    /// The mutex that this guard holds.
    #[inline]
    pub fn mutex(this: &Self) -> &'a Mutex<T> {
        this.inner.hold().handle()
    }
}

/// Holds a [`Mutex`] until it is dropped, and derefs to a part of the data.
///
/// [`MutexGuard::map`] makes one.
#[must_use = "if unused the Mutex will immediately unlock"]
#[clippy::has_significant_drop]
pub struct MappedMutexGuard<'a, T: ?Sized + 'a> {
    inner: Exclusive<Hold<&'a RawMutex, Held>, T>,
}

// SAFETY: it is a `&mut T`, and its release touches no data.
guard_traits!(mut [T: ?Sized] MappedMutexGuard<'_, T> => T,
    unsafe Send if [T: Send], unsafe Sync if [T: Sync]);

impl<'a, T: ?Sized> MappedMutexGuard<'a, T> {
    fn erase<W: ?Sized>(inner: Exclusive<Hold<&'a Mutex<W>, Held>, T>) -> Self {
        // SAFETY: the same lock stays held.
        let erase = |(mutex, origin): (&'a Mutex<W>, _)| unsafe { Hold::new(&mutex.raw, origin) };
        // SAFETY: as above.
        Self { inner: unsafe { inner.rehold(|hold| erase(hold.into_parts())) } }
    }

    guard_maps!(<U, F> F: [mut] T -> U, MappedMutexGuard<'a, U>, |inner| MappedMutexGuard { inner });
}

/// Like [`MutexGuard`], but it keeps the mutex alive through an [`Arc`].
#[clippy::has_significant_drop]
pub struct OwnedMutexGuard<T: ?Sized> {
    inner: Exclusive<Hold<Arc<Mutex<T>>, Held>, T>,
}

// SAFETY: it is a `&mut T` and an `Arc<Mutex<T>>`.
guard_traits!(mut [T: ?Sized] OwnedMutexGuard<T> => T,
    unsafe Send if [T: Send], unsafe Sync if [T: Send + Sync]);

impl<T: ?Sized> OwnedMutexGuard<T> {
    /// # Safety
    ///
    /// The caller holds the lock, and hands that over.
    #[inline]
    pub(super) unsafe fn new(mutex: Arc<Mutex<T>>, origin: Origin) -> Self {
        let data = mutex.data();
        // SAFETY: the lock makes the data exclusive, and the `Arc` keeps it in place.
        Self { inner: unsafe { Exclusive::new(Hold::new(mutex, origin), data) } }
    }

    guard_maps!(<U, F> F: [mut] T -> U, OwnedMappedMutexGuard<T, U>,
        |inner| OwnedMappedMutexGuard { inner });

    /// The mutex that this guard holds.
    #[inline]
    pub fn mutex(this: &Self) -> &Arc<Mutex<T>> {
        this.inner.hold().handle()
    }
}

/// Like [`MappedMutexGuard`], but it keeps the mutex alive through an [`Arc`].
///
/// [`OwnedMutexGuard::map`] makes one.
#[must_use = "if unused the Mutex will immediately unlock"]
#[clippy::has_significant_drop]
pub struct OwnedMappedMutexGuard<T: ?Sized, U: ?Sized = T> {
    inner: Exclusive<Hold<Arc<Mutex<T>>, Held>, U>,
}

// SAFETY: it is a `&mut U` and an `Arc<Mutex<T>>`.
guard_traits!(mut [T: ?Sized, U: ?Sized] OwnedMappedMutexGuard<T, U> => U,
    unsafe Send if [T: Send, U: Send], unsafe Sync if [T: Send + Sync, U: Send + Sync]);

impl<T: ?Sized, U: ?Sized> OwnedMappedMutexGuard<T, U> {
    guard_maps!(<S, F> F: [mut] U -> S, OwnedMappedMutexGuard<T, S>,
        |inner| OwnedMappedMutexGuard { inner });
}
