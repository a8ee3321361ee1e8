//! The guards that borrow their lock and give write access.
//!
//! A mapped guard cannot be downgraded: its part may have been reached through
//! `Cell::get_mut`, and other readers could then change it under a `&`.

use super::acquire::GateRequest;
use super::hold::{Writing, downgrade};
use super::raw::RawRwLock;
use super::read_guard::RwLockReadGuard;
use super::state::Access;
use super::typed::RwLock;
use crate::lock::guard::{Exclusive, Hold, guard_future, guard_maps, guard_traits};
use crate::wait::Wait;
use crate::wait::observer::Origin;

/// Writes the downgrading methods inside a write guard's `impl`.
macro_rules! downgrades {
    ($read:ident, $whole:ty, $part:ty) => {
        /// Turns write access into read access, with no writer in between. Waiting
        /// readers come in too, unless they are waiting behind another writer.
        pub fn downgrade(self) -> $whole {
            Self::downgrade_map(self, |whole| whole)
        }

        /// Like [`downgrade`](Self::downgrade), for the part of the data that `f`
        /// picks. `f` runs before other readers come in.
        pub fn downgrade_map<F, U: ?Sized>(this: Self, f: F) -> $part
        where
            F: FnOnce(&T) -> &U,
        {
            Self::try_downgrade_map(this, |whole| Some(f(whole))).unwrap_or_else(|_| unreachable!())
        }

        /// Like [`downgrade_map`](Self::downgrade_map), but gives the write guard
        /// back if `f` returns `None`.
        pub fn try_downgrade_map<F, U: ?Sized>(this: Self, f: F) -> Result<$part, Self>
        where
            F: FnOnce(&T) -> Option<&U>,
        {
            match this.inner.try_map_shared(f) {
                // SAFETY: no writer gets in, and `f` saw the whole as any reader may.
                Ok(part) => Ok($read { inner: unsafe { part.rehold(downgrade) } }),
                Err(inner) => Err(Self { inner }),
            }
        }
    };
}
pub(super) use downgrades;

/// Holds an [`RwLock`] for writing until it is dropped, and derefs to the data.
#[must_use = "if unused the RwLock will immediately unlock"]
#[clippy::has_significant_drop]
pub struct RwLockWriteGuard<'a, T: ?Sized + 'a> {
    inner: Exclusive<Hold<&'a RawRwLock, Writing>, T>,
}

// SAFETY: it is a `&mut T` that can become a `&T` beside other readers.
guard_traits!(mut [T: ?Sized] RwLockWriteGuard<'_, T> => T,
    unsafe Send if [T: Send + Sync], unsafe Sync if [T: Send + Sync]);

impl<'a, T: ?Sized> RwLockWriteGuard<'a, T> {
    /// # Safety
    ///
    /// The caller holds the lock for writing, and hands that over.
    #[inline]
    pub(super) unsafe fn new(lock: &'a RwLock<T>, origin: Origin) -> Self {
        // SAFETY: a write hold keeps everyone else out.
        Self { inner: unsafe { Exclusive::new(Hold::new(&lock.raw, origin), lock.data()) } }
    }

    guard_maps!(<F, U> F: [mut] T -> U, RwLockMappedWriteGuard<'a, U>,
        |inner| RwLockMappedWriteGuard { inner });

    downgrades!(RwLockReadGuard, RwLockReadGuard<'a, T>, RwLockReadGuard<'a, U>);

    /// Makes a mapped guard for the whole of the data.
    pub fn into_mapped(this: Self) -> RwLockMappedWriteGuard<'a, T> {
        RwLockMappedWriteGuard { inner: this.inner }
    }
}

/// Holds an [`RwLock`] for writing until it is dropped, and derefs to a part of the data.
///
/// [`RwLockWriteGuard::map`] makes one. It cannot be downgraded.
#[must_use = "if unused the RwLock will immediately unlock"]
#[clippy::has_significant_drop]
pub struct RwLockMappedWriteGuard<'a, T: ?Sized + 'a> {
    inner: Exclusive<Hold<&'a RawRwLock, Writing>, T>,
}

// SAFETY: it is a `&mut T`, and its release touches no data.
guard_traits!(mut [T: ?Sized] RwLockMappedWriteGuard<'_, T> => T,
    unsafe Send if [T: Send + Sync], unsafe Sync if [T: Send + Sync]);

impl<'a, T: ?Sized> RwLockMappedWriteGuard<'a, T> {
    guard_maps!(<F, U> F: [mut] T -> U, RwLockMappedWriteGuard<'a, U>,
        |inner| RwLockMappedWriteGuard { inner });
}

guard_future! {
    /// The future of [`RwLock::write`].
    Write<'a, T>(&'a RwLock<T>, GateRequest) -> RwLockWriteGuard<'a, T>;
}

impl<'a, T: ?Sized> Write<'a, T> {
    #[inline]
    #[track_caller]
    pub(super) fn new(lock: &'a RwLock<T>) -> Self {
        Self { inner: Wait::new(lock, GateRequest::new(Access::Write)) }
    }
}
