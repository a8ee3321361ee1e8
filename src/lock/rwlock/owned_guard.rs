//! The guards that keep their lock alive.

/// Declares them for the `RwLock` in scope, since each can give its `Arc` back.
macro_rules! owned_guards {
    () => {
        use super::hold::{Reading, Writing, downgrade};
        use super::write_guard::downgrades;
        use crate::lock::guard::{Exclusive, Hold, Shared, guard_maps, guard_traits};

        /// Like [`RwLockReadGuard`], but it keeps the lock alive
        /// through an [`Arc`].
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
                let data = lock.root().data();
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

        /// Like [`RwLockWriteGuard`], but it keeps the lock alive
        /// through an [`Arc`].
        #[clippy::has_significant_drop]
        pub struct OwnedRwLockWriteGuard<T: ?Sized> {
            inner: Exclusive<Hold<Arc<RwLock<T>>, Writing>, T>,
        }

        // SAFETY: it is a `&mut T` and an `Arc<RwLock<T>>`.
        guard_traits!(mut [T: ?Sized] OwnedRwLockWriteGuard<T> => T,
            unsafe Send if [T: Send + Sync], unsafe Sync if [T: Send + Sync]);

        impl<T: ?Sized> OwnedRwLockWriteGuard<T> {
            /// # Safety
            ///
            /// The caller holds the lock for writing, and hands that over.
            #[inline]
            pub(super) unsafe fn new(lock: Arc<RwLock<T>>, origin: Origin) -> Self {
                let data = lock.root().data();
                // SAFETY: a write hold keeps everyone else out, and the `Arc` keeps the data in place.
                Self { inner: unsafe { Exclusive::new(Hold::new(lock, origin), data) } }
            }

            guard_maps!(<F, U> F: [mut] T -> U, OwnedRwLockMappedWriteGuard<T, U>,
                |inner| OwnedRwLockMappedWriteGuard { inner });

            downgrades!(OwnedRwLockReadGuard, OwnedRwLockReadGuard<T>, OwnedRwLockReadGuard<T, U>);

            /// Makes a mapped guard for the whole of the data.
            pub fn into_mapped(this: Self) -> OwnedRwLockMappedWriteGuard<T> {
                OwnedRwLockMappedWriteGuard { inner: this.inner }
            }

            /// The lock that this guard holds.
            pub fn rwlock(this: &Self) -> &Arc<RwLock<T>> {
                this.inner.hold().handle()
            }
        }

        /// Like [`RwLockMappedWriteGuard`](crate::RwLockMappedWriteGuard), but it keeps the lock alive
        /// through an [`Arc`].
        #[must_use = "if unused the RwLock will immediately unlock"]
        #[clippy::has_significant_drop]
        pub struct OwnedRwLockMappedWriteGuard<T: ?Sized, U: ?Sized = T> {
            inner: Exclusive<Hold<Arc<RwLock<T>>, Writing>, U>,
        }

        // SAFETY: it is a `&mut U` and an `Arc<RwLock<T>>`.
        guard_traits!(mut [T: ?Sized, U: ?Sized] OwnedRwLockMappedWriteGuard<T, U> => U,
            unsafe Send if [T: Send + Sync, U: Send + Sync],
            unsafe Sync if [T: Send + Sync, U: Send + Sync]);

        impl<T: ?Sized, U: ?Sized> OwnedRwLockMappedWriteGuard<T, U> {
            guard_maps!(<F, V> F: [mut] U -> V, OwnedRwLockMappedWriteGuard<T, V>,
                |inner| OwnedRwLockMappedWriteGuard { inner });

            /// The lock that this guard holds.
            pub fn rwlock(this: &Self) -> &Arc<RwLock<T>> {
                this.inner.hold().handle()
            }
        }
    };
}
pub(super) use owned_guards;
