//! The methods that tokio's lock has, written once for the lock in `typed` and the one in `fifo`.

/// Declares them for the `RwLock` in scope, whose `new` gives `$policy`. That is the root's lock, or has
/// it in the field `$root`.
macro_rules! tokio_methods {
    ($policy:expr $(, $root:tt)?) => {
        use super::acquire::{GateRequest, Reader};
        use super::policy::Policy;
        use super::raw::RawRwLock;
        use super::read_guard::{Read, RwLockReadGuard};
        use super::state::{Access, MAX_READERS};
        use super::write_guard::{RwLockWriteGuard, Write};
        use crate::backend::const_fn;
        use crate::lock::guard::{TryLockError, debug_lock, guard_future};
        use crate::wait::observer::Origin;
        use crate::wait::{self, Primitive, Wait};
        use std::fmt;
        use std::sync::Arc;

        impl<T: ?Sized> Primitive for RwLock<T> {
            type Raw = RawRwLock;

            #[inline]
            fn raw(&self) -> &RawRwLock {
                &self.root().raw
            }
        }

        impl<T> RwLock<T> {
            const_fn! {
                /// Makes an unlocked lock.
                pub const fn new(value: T) -> Self {
                    Self::with_max_readers(value, MAX_READERS)
                }
            }

            const_fn! {
                /// The same as [`new`](Self::new), under the name that tokio has for it.
                pub const fn const_new(value: T) -> Self {
                    Self::new(value)
                }
            }

            const_fn! {
                /// Makes an unlocked lock that admits at most `max_reads` readers at once.
                ///
                /// # Panics
                ///
                /// If `max_reads` is 0 or more than `u32::MAX >> 3`.
                #[track_caller]
                pub const fn with_max_readers(value: T, max_reads: u32) -> Self {
                    Self::with_policy_and_max_readers(value, $policy, max_reads)
                }
            }

            const_fn! {
                /// The same as [`with_max_readers`](Self::with_max_readers), under the name
                /// that tokio has for it.
                #[track_caller]
                pub const fn const_with_max_readers(value: T, max_reads: u32) -> Self {
                    Self::with_max_readers(value, max_reads)
                }
            }

            /// Takes the data out of the lock.
            pub fn into_inner(self) -> T {
                self$(.$root)?.data.into_inner()
            }
        }

        impl<T: ?Sized> RwLock<T> {
            #[inline]
            fn root(&self) -> &crate::RwLock<T> {
                &(*self)$(.$root)?
            }

            /// Waits for read access, which other readers may have too.
            ///
            /// # Cancel safety
            ///
            /// Dropping the future loses only its place in the queue.
            ///
            /// # Fairness
            ///
            /// It waits behind waiting writers, unless the lock puts readers first. So a task
            /// that reads twice can deadlock: see [recursive reads](crate#recursive-reads).
            ///
            /// # Panics
            ///
            /// The future panics if it is polled after it has given its guard.
            ///
            /// # Examples
            ///
            /// ```
            /// # tokio_test::block_on(async {
            /// let lock = syncbit::sync::RwLock::new("config");
            /// assert_eq!(lock.read().await.len(), 6);
            /// # });
            /// ```
            #[inline]
            #[track_caller]
            pub fn read(&self) -> Read<'_, T> {
                Read::new(self.root())
            }

            /// Like [`read`](Self::read) in cancel safety, fairness and panics, but the
            /// guard keeps the lock alive.
            ///
            /// ```
            /// # tokio_test::block_on(async {
            /// let guard = std::sync::Arc::new(syncbit::sync::RwLock::new(7)).read_owned().await;
            /// assert_eq!(tokio::spawn(async move { *guard }).await.unwrap(), 7);
            /// # });
            /// ```
            #[inline]
            #[track_caller]
            pub fn read_owned(self: Arc<Self>) -> ReadOwned<T> {
                ReadOwned { inner: Wait::new(self, Reader::new()) }
            }

            /// Waits for write access, which nobody else has meanwhile.
            ///
            /// # Cancel safety
            ///
            /// Dropping the future loses only its place in the queue, and lets in the readers
            /// that it was holding back.
            ///
            /// # Fairness
            ///
            /// Waiting writers go in the order of their first polls. The lock's
            /// [`Policy`] says who else may pass them.
            ///
            /// # Panics
            ///
            /// The future panics if it is polled after it has given its guard.
            ///
            /// # Examples
            ///
            /// ```
            /// # tokio_test::block_on(async {
            /// let lock = syncbit::sync::RwLock::new(1);
            /// let mut guard = lock.write().await;
            /// *guard += 1;
            /// assert_eq!(*guard.downgrade(), 2);
            /// # });
            /// ```
            #[inline]
            #[track_caller]
            pub fn write(&self) -> Write<'_, T> {
                Write::new(self.root())
            }

            /// Like [`write`](Self::write) in cancel safety, fairness and panics, but the
            /// guard keeps the lock alive.
            ///
            /// ```
            /// # tokio_test::block_on(async {
            /// let lock = std::sync::Arc::new(syncbit::sync::RwLock::new(0));
            /// let mut guard = lock.clone().write_owned().await;
            /// tokio::spawn(async move { *guard = 7 });
            /// assert_eq!(*lock.read().await, 7);
            /// # });
            /// ```
            #[inline]
            #[track_caller]
            pub fn write_owned(self: Arc<Self>) -> WriteOwned<T> {
                WriteOwned { inner: Wait::new(self, GateRequest::new(Access::Write)) }
            }

            /// Takes read access if that needs no wait.
            #[inline]
            #[track_caller]
            pub fn try_read(&self) -> Result<RwLockReadGuard<'_, T>, TryLockError> {
                let origin = Origin::here(&"RwLock::try_read");
                // SAFETY: the guard is made only once the lock is taken.
                self.root().attempt(Access::Read).map(|()| unsafe { RwLockReadGuard::new(self.root(), origin) })
            }

            /// Like [`try_read`](Self::try_read), but the guard keeps the lock alive.
            #[track_caller]
            pub fn try_read_owned(self: Arc<Self>) -> Result<OwnedRwLockReadGuard<T>, TryLockError> {
                let origin = Origin::here(&"RwLock::try_read_owned");
                // SAFETY: the guard is made only once the lock is taken.
                self.root().attempt(Access::Read).map(|()| unsafe { OwnedRwLockReadGuard::new(self, origin) })
            }

            /// Takes write access if that needs no wait.
            #[inline]
            #[track_caller]
            pub fn try_write(&self) -> Result<RwLockWriteGuard<'_, T>, TryLockError> {
                let origin = Origin::here(&"RwLock::try_write");
                // SAFETY: the guard is made only once the lock is taken.
                self.root().attempt(Access::Write).map(|()| unsafe { RwLockWriteGuard::new(self.root(), origin) })
            }

            /// Like [`try_write`](Self::try_write), but the guard keeps the lock alive.
            #[track_caller]
            pub fn try_write_owned(self: Arc<Self>) -> Result<OwnedRwLockWriteGuard<T>, TryLockError> {
                let origin = Origin::here(&"RwLock::try_write_owned");
                // SAFETY: the guard is made only once the lock is taken.
                self.root().attempt(Access::Write).map(|()| unsafe { OwnedRwLockWriteGuard::new(self, origin) })
            }

            /// Like [`read`](Self::read), but parks the thread: see
            /// [blocking calls](crate#blocking-calls).
            #[track_caller]
            pub fn blocking_read(&self) -> RwLockReadGuard<'_, T> {
                wait::block_on(self.read())
            }

            /// Like [`write`](Self::write), but parks the thread: see
            /// [blocking calls](crate#blocking-calls).
            #[track_caller]
            pub fn blocking_write(&self) -> RwLockWriteGuard<'_, T> {
                wait::block_on(self.write())
            }

            /// The data, with no locking: the `&mut` proves that nobody else has it.
            pub fn get_mut(&mut self) -> &mut T {
                self$(.$root)?.data.get_mut()
            }
        }

        guard_future! {
            /// The future of [`RwLock::read_owned`].
            ReadOwned<T>(Arc<RwLock<T>>, Reader) -> OwnedRwLockReadGuard<T>;
            /// The future of [`RwLock::write_owned`].
            WriteOwned<T>(Arc<RwLock<T>>, GateRequest) -> OwnedRwLockWriteGuard<T>;
        }

        impl<T> From<T> for RwLock<T> {
            fn from(value: T) -> Self {
                Self::new(value)
            }
        }

        impl<T: Default> Default for RwLock<T> {
            fn default() -> Self {
                Self::new(T::default())
            }
        }

        impl<T: ?Sized + fmt::Debug> fmt::Debug for RwLock<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                debug_lock(f, "RwLock", self.try_read().ok().as_deref())
            }
        }

        super::owned_guard::owned_guards!();
    };
}
pub(super) use tokio_methods;
