//! The guards that give read access.

use super::hold::Reading;
use super::raw::RawRwLock;
use super::typed::RwLock;
use crate::lock::guard::{Hold, Shared, guard_maps, guard_traits};
use crate::wait::observer::Origin;
use std::sync::Arc;

/// Holds an [`RwLock`] for reading until it is dropped, and derefs to the data.
#[must_use = "if unused the RwLock will immediately unlock"]
#[clippy::has_significant_drop]
pub struct RwLockReadGuard<'a, T: ?Sized + 'a> {
    pub(super) inner: Shared<Hold<&'a RawRwLock, Reading>, T>,
}

// SAFETY: it is a `&T`, and its release touches no data.
guard_traits!([T: ?Sized] RwLockReadGuard<'_, T> => T,
    unsafe Send if [T: Sync], unsafe Sync if [T: Send + Sync]);

impl<'a, T: ?Sized> RwLockReadGuard<'a, T> {
    /// # Safety
    ///
    /// The caller holds the lock for reading, and hands that over.
    #[inline]
    pub(super) unsafe fn new(lock: &'a RwLock<T>, origin: Origin) -> Self {
        // SAFETY: a read hold keeps writers out.
        Self { inner: unsafe { Shared::new(Hold::new(&lock.raw, origin), lock.data()) } }
    }

    guard_maps!(<F, U> F: T -> U, RwLockReadGuard<'a, U>, |inner| RwLockReadGuard { inner });
}

/// Like [`RwLockReadGuard`], but it keeps the lock alive through an [`Arc`].
#[clippy::has_significant_drop]
pub struct OwnedRwLockReadGuard<T: ?Sized, U: ?Sized = T> {
    pub(super) inner: Shared<Hold<Arc<RwLock<T>>, Reading>, U>,
}

// SAFETY: it is a `&U` and an `Arc<RwLock<T>>`.
guard_traits!([T: ?Sized, U: ?Sized] OwnedRwLockReadGuard<T, U> => U,
    unsafe Send if [T: Send + Sync, U: Sync], unsafe Sync if [T: Send + Sync, U: Send + Sync]);

impl<T: ?Sized> OwnedRwLockReadGuard<T> {
    /// # Safety
    ///
    /// The caller holds the lock for reading, and hands that over.
    #[inline]
    pub(super) unsafe fn new(lock: Arc<RwLock<T>>, origin: Origin) -> Self {
        let data = lock.data();
        // SAFETY: a read hold keeps writers out, and the `Arc` keeps the data in place.
        Self { inner: unsafe { Shared::new(Hold::new(lock, origin), data) } }
    }
}

impl<T: ?Sized, U: ?Sized> OwnedRwLockReadGuard<T, U> {
    guard_maps!(<F, V> F: U -> V, OwnedRwLockReadGuard<T, V>,
        |inner| OwnedRwLockReadGuard { inner });

    /// The lock that this guard holds.
    pub fn rwlock(this: &Self) -> &Arc<RwLock<T>> {
        this.inner.hold().handle()
    }
}
