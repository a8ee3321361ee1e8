//! The readers/writers lock with its data.

use super::acquire::{GateRequest, Reader};
use super::policy::Policy;
use super::raw::RawRwLock;
use super::read_guard::{OwnedRwLockReadGuard, RwLockReadGuard};
use super::state::{Access, MAX_READERS};
use super::write_guard::{OwnedRwLockWriteGuard, RwLockWriteGuard};
use crate::backend::{self, const_fn};
use crate::lock::guard::{TryLockError, debug_lock, guard_future};
use crate::wait::observer::Origin;
use crate::wait::{self, Primitive, TimeoutError, Wait};
use std::cell::UnsafeCell;
use std::fmt;
use std::ptr::NonNull;
use std::sync::Arc;
use std::time::Duration;

/// A lock for many readers or one writer, whose guards may be held across an `.await`.
///
/// While no writer is present, a reader is one fetch-and-increment and never
/// retries. A waiting writer keeps new readers out, and nobody starves;
/// [`Policy`] has the details and the alternatives. A panic does not poison it.
///
/// Where many cores read at once, see [`ShardedRwLock`](crate::ShardedRwLock).
///
/// # Examples
///
/// ```
/// # tokio_test::block_on(async {
/// let lock = syncbit::RwLock::new(5);
/// let (a, b) = (lock.read().await, lock.read().await);
/// assert_eq!(*a + *b, 10);
/// drop((a, b));
/// *lock.write().await += 1;
/// assert_eq!(lock.into_inner(), 6);
/// # });
/// ```
pub struct RwLock<T: ?Sized> {
    pub(super) raw: RawRwLock,
    data: UnsafeCell<T>,
}

// SAFETY: the lock lends `&T` to several threads, or `&mut T` to one.
unsafe impl<T: ?Sized + Send + Sync> Sync for RwLock<T> {}

impl<T: ?Sized> Primitive for RwLock<T> {
    type Raw = RawRwLock;

    #[inline]
    fn raw(&self) -> &RawRwLock {
        &self.raw
    }
}

impl<T> RwLock<T> {
    const_fn! {
        /// Makes an unlocked lock with [`Policy::WriterFirst`]. For tokio's order, ask
        /// [`with_policy`](Self::with_policy) for [`Policy::Fifo`].
        pub const fn new(value: T) -> Self {
            Self::with_policy(value, Policy::WriterFirst)
        }
    }

    const_fn! {
        /// The same as [`new`](Self::new), under the name that tokio has for it.
        pub const fn const_new(value: T) -> Self {
            Self::new(value)
        }
    }

    const_fn! {
        /// Makes an unlocked lock with the given [`Policy`].
        pub const fn with_policy(value: T, policy: Policy) -> Self {
            Self::with_policy_and_max_readers(value, policy, MAX_READERS)
        }
    }

    const_fn! {
        /// Makes an unlocked lock that admits at most `max_reads` readers at once,
        /// an upgradable one included.
        ///
        /// # Panics
        ///
        /// If `max_reads` is 0 or more than `u32::MAX >> 3`.
        #[track_caller]
        pub const fn with_max_readers(value: T, max_reads: u32) -> Self {
            Self::with_policy_and_max_readers(value, Policy::WriterFirst, max_reads)
        }
    }

    const_fn! {
        /// [`with_policy`](Self::with_policy) and [`with_max_readers`](Self::with_max_readers)
        /// together. It panics as the second does.
        #[track_caller]
        pub const fn with_policy_and_max_readers(value: T, policy: Policy, max_reads: u32) -> Self {
            assert!(max_reads != 0, "a RwLock may not be created with 0 readers (max_reads)");
            assert!(
                max_reads <= MAX_READERS,
                "a RwLock may not be created with more than 536870911 readers (max_reads)"
            );
            Self { raw: RawRwLock::new(policy, max_reads), data: UnsafeCell::new(value) }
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
        self.data.into_inner()
    }
}

impl<T: ?Sized> RwLock<T> {
    /// Waits for read access, which other readers may have too.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future loses only its place in the queue.
    ///
    /// # Fairness
    ///
    /// It waits behind waiting writers, as the [`Policy`] says. So a task that
    /// reads twice can deadlock: see [recursive reads](crate#recursive-reads).
    ///
    /// # Panics
    ///
    /// The future panics if it is polled after it has given its guard.
    ///
    /// # Examples
    ///
    /// ```
    /// # tokio_test::block_on(async {
    /// let lock = syncbit::RwLock::new("config");
    /// assert_eq!(lock.read().await.len(), 6);
    /// # });
    /// ```
    #[inline]
    #[track_caller]
    pub fn read(&self) -> Read<'_, T> {
        Read { inner: Wait::new(self, Reader::new()) }
    }

    /// Like [`read`](Self::read) in cancel safety, fairness and panics, but the
    /// guard keeps the lock alive.
    ///
    /// ```
    /// # tokio_test::block_on(async {
    /// let guard = std::sync::Arc::new(syncbit::RwLock::new(7)).read_owned().await;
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
    /// Waiting writers go in the order of their first polls. The [`Policy`] says
    /// who else may pass them.
    ///
    /// # Panics
    ///
    /// The future panics if it is polled after it has given its guard.
    ///
    /// # Examples
    ///
    /// ```
    /// # tokio_test::block_on(async {
    /// let lock = syncbit::RwLock::new(1);
    /// let mut guard = lock.write().await;
    /// *guard += 1;
    /// assert_eq!(*guard.downgrade(), 2);
    /// # });
    /// ```
    #[inline]
    #[track_caller]
    pub fn write(&self) -> Write<'_, T> {
        Write { inner: Wait::new(self, GateRequest::new(Access::Write)) }
    }

    /// Like [`write`](Self::write) in cancel safety, fairness and panics, but the
    /// guard keeps the lock alive.
    ///
    /// ```
    /// # tokio_test::block_on(async {
    /// let lock = std::sync::Arc::new(syncbit::RwLock::new(0));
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
        self.attempt(Access::Read).map(|()| unsafe { RwLockReadGuard::new(self, origin) })
    }

    /// Like [`try_read`](Self::try_read), but the guard keeps the lock alive.
    #[track_caller]
    pub fn try_read_owned(self: Arc<Self>) -> Result<OwnedRwLockReadGuard<T>, TryLockError> {
        let origin = Origin::here(&"RwLock::try_read_owned");
        // SAFETY: the guard is made only once the lock is taken.
        self.attempt(Access::Read).map(|()| unsafe { OwnedRwLockReadGuard::new(self, origin) })
    }

    /// Takes write access if that needs no wait. It may also fail while a reader on
    /// another thread is in the middle of trying.
    #[inline]
    #[track_caller]
    pub fn try_write(&self) -> Result<RwLockWriteGuard<'_, T>, TryLockError> {
        let origin = Origin::here(&"RwLock::try_write");
        // SAFETY: the guard is made only once the lock is taken.
        self.attempt(Access::Write).map(|()| unsafe { RwLockWriteGuard::new(self, origin) })
    }

    /// Like [`try_write`](Self::try_write), but the guard keeps the lock alive.
    #[track_caller]
    pub fn try_write_owned(self: Arc<Self>) -> Result<OwnedRwLockWriteGuard<T>, TryLockError> {
        let origin = Origin::here(&"RwLock::try_write_owned");
        // SAFETY: the guard is made only once the lock is taken.
        self.attempt(Access::Write).map(|()| unsafe { OwnedRwLockWriteGuard::new(self, origin) })
    }

    /// Like [`read`](Self::read), but parks the thread: see
    /// [blocking calls](crate#blocking-calls).
    #[track_caller]
    pub fn blocking_read(&self) -> RwLockReadGuard<'_, T> {
        wait::block_on(self.read())
    }

    /// Like [`read`](Self::read), but parks the thread for at most `timeout`.
    #[track_caller]
    pub fn blocking_read_timeout(
        &self,
        timeout: Duration,
    ) -> Result<RwLockReadGuard<'_, T>, TimeoutError> {
        wait::block_on_timeout(self.read(), timeout)
    }

    /// Like [`write`](Self::write), but parks the thread: see
    /// [blocking calls](crate#blocking-calls).
    #[track_caller]
    pub fn blocking_write(&self) -> RwLockWriteGuard<'_, T> {
        wait::block_on(self.write())
    }

    /// Like [`write`](Self::write), but parks the thread for at most `timeout`.
    #[track_caller]
    pub fn blocking_write_timeout(
        &self,
        timeout: Duration,
    ) -> Result<RwLockWriteGuard<'_, T>, TimeoutError> {
        wait::block_on_timeout(self.write(), timeout)
    }

    /// Whether anyone holds the lock. Like the next three, this is a snapshot for
    /// metrics: it takes constant time and orders nothing.
    pub fn is_locked(&self) -> bool {
        backend::stop_point();
        self.raw.is_locked()
    }

    /// Whether a writer holds the lock.
    pub fn is_write_locked(&self) -> bool {
        backend::stop_point();
        self.raw.is_write_locked()
    }

    /// How many readers hold the lock.
    pub fn readers(&self) -> usize {
        backend::stop_point();
        self.raw.readers()
    }

    /// How many wait in the queue for the lock.
    pub fn waiters(&self) -> usize {
        backend::stop_point();
        self.raw.waiters()
    }

    /// The data, with no locking: the `&mut` proves that nobody else has it.
    pub fn get_mut(&mut self) -> &mut T {
        self.data.get_mut()
    }

    #[inline]
    pub(super) fn attempt(&self, access: Access) -> Result<(), TryLockError> {
        backend::stop_point();
        self.raw.try_acquire(access).then_some(()).ok_or(TryLockError(()))
    }

    #[inline]
    pub(super) fn data(&self) -> NonNull<T> {
        // SAFETY: the pointer comes from a reference.
        unsafe { NonNull::new_unchecked(self.data.get()) }
    }
}

guard_future! {
    /// The future of [`RwLock::read`].
    Read<'a, T>(&'a RwLock<T>, Reader) -> RwLockReadGuard<'a, T>;
    /// The future of [`RwLock::read_owned`].
    ReadOwned<T>(Arc<RwLock<T>>, Reader) -> OwnedRwLockReadGuard<T>;
    /// The future of [`RwLock::write`].
    Write<'a, T>(&'a RwLock<T>, GateRequest) -> RwLockWriteGuard<'a, T>;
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
