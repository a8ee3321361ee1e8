//! The guard that borrows its lock and gives read access.

use super::acquire::Reader;
use super::hold::Reading;
use super::raw::RawRwLock;
use super::typed::RwLock;
use crate::lock::guard::{Hold, Shared, guard_future, guard_maps, guard_traits};
use crate::wait::Wait;
use crate::wait::observer::Origin;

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

guard_future! {
    /// The future of [`RwLock::read`].
    Read<'a, T>(&'a RwLock<T>, Reader) -> RwLockReadGuard<'a, T>;
}

impl<'a, T: ?Sized> Read<'a, T> {
    #[inline]
    #[track_caller]
    pub(super) fn new(lock: &'a RwLock<T>) -> Self {
        Self { inner: Wait::new(lock, Reader::new()) }
    }
}
