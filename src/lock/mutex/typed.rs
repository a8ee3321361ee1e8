//! The mutex with its data.

use super::acquire::Acquire;
use super::guard::{MutexGuard, OwnedMutexGuard};
use super::raw::{Fairness, RawMutex, Request};
use crate::backend::const_fn;
use crate::lock::guard::{TryLockError, debug_lock, guard_future};
use crate::wait::observer::{Act, Origin};
use crate::wait::{self, Primitive, TimeoutError, Wait};
use std::cell::UnsafeCell;
use std::fmt;
use std::ptr::NonNull;
use std::sync::Arc;
use std::time::Duration;

/// A first-come, first-served mutex whose guard may be held across an `.await`.
///
/// Taking and releasing a free mutex costs two atomic operations. A task that
/// finds it busy joins the queue, spins briefly if it is next, and then parks.
/// A panic does not poison it.
///
/// | To | Use |
/// |---|---|
/// | get a guard | [`lock`](Self::lock), [`lock_owned`](Self::lock_owned), [`try_lock`](Self::try_lock) |
/// | make a short update under heavy contention | [`apply`](Self::apply) |
/// | take a place in the queue now and use it later | [`enqueue`](Self::enqueue) |
/// | wait for a condition on the data | [`lock_when`](Self::lock_when) |
/// | take several mutexes | [`lock_all`](crate::mutex::lock_all) |
/// | share it with plain threads | [`blocking_lock`](Self::blocking_lock) |
/// | trade strict order for throughput | [`with_fairness`](Self::with_fairness) |
///
/// # Examples
///
/// ```
/// use std::sync::Arc;
/// use syncbit::Mutex;
///
/// # tokio_test::block_on(async {
/// let count = Arc::new(Mutex::new(0));
/// let theirs = Arc::clone(&count);
/// let task = tokio::spawn(async move { *theirs.lock().await += 1 });
/// *count.lock().await += 1;
/// task.await.unwrap();
/// assert_eq!(*count.lock().await, 2);
/// # });
/// ```
pub struct Mutex<T: ?Sized> {
    pub(super) raw: RawMutex,
    data: UnsafeCell<T>,
}

// SAFETY: the lock lends the data to one thread at a time.
unsafe impl<T: ?Sized + Send> Sync for Mutex<T> {}

impl<T: ?Sized> Primitive for Mutex<T> {
    type Raw = RawMutex;

    #[inline]
    fn raw(&self) -> &RawMutex {
        &self.raw
    }
}

impl<T> Mutex<T> {
    const_fn! {
        /// Makes an unlocked mutex that serves waiters strictly in order.
        pub const fn new(value: T) -> Self {
            Self::with_fairness(value, Fairness::Fifo)
        }
    }

    const_fn! {
        /// The same as [`new`](Self::new), under the name that tokio has for it.
        pub const fn const_new(value: T) -> Self {
            Self::new(value)
        }
    }

    const_fn! {
        /// Makes an unlocked mutex with the given [`Fairness`].
        ///
        /// ```
        /// use syncbit::{Mutex, mutex::Fairness};
        ///
        /// static HITS: Mutex<u64> = Mutex::with_fairness(0, Fairness::Eventual);
        /// *HITS.blocking_lock() += 1;
        /// ```
        pub const fn with_fairness(value: T, fairness: Fairness) -> Self {
            Self { raw: RawMutex::new(fairness), data: UnsafeCell::new(value) }
        }
    }

    /// Takes the data out of the mutex.
    pub fn into_inner(self) -> T {
        self.data.into_inner()
    }
}

impl<T: ?Sized> Mutex<T> {
    /// Waits for the lock, and resolves to a guard that releases it when dropped.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future loses only its place in the queue. If the lock was already
    /// handed to it, the lock goes to the next waiter. A future that is kept but
    /// no longer polled stalls the queue: see [futurelock](crate#futurelock).
    ///
    /// # Fairness
    ///
    /// Tasks get the lock in the order of their first polls, unless the mutex was
    /// made with [`Fairness::Eventual`].
    ///
    /// # Panics
    ///
    /// The future panics if it is polled after it has given its guard.
    ///
    /// # Examples
    ///
    /// ```
    /// # tokio_test::block_on(async {
    /// let names = syncbit::Mutex::new(vec!["ada"]);
    /// let mut guard = names.lock().await;
    /// guard.push("grace");
    /// assert_eq!(guard.len(), 2);
    /// # });
    /// ```
    #[inline]
    #[track_caller]
    pub fn lock(&self) -> Lock<'_, T> {
        Lock { inner: Wait::new(self, Acquire) }
    }

    /// Like [`lock`](Self::lock) in cancel safety, fairness and panics, but the
    /// guard keeps the mutex alive, so it can move into a spawned task.
    ///
    /// ```
    /// # tokio_test::block_on(async {
    /// let count = std::sync::Arc::new(syncbit::Mutex::new(0));
    /// let mut guard = count.clone().lock_owned().await;
    /// tokio::spawn(async move { *guard += 1 });
    /// assert_eq!(*count.lock().await, 1);
    /// # });
    /// ```
    #[inline]
    #[track_caller]
    pub fn lock_owned(self: Arc<Self>) -> LockOwned<T> {
        LockOwned { inner: Wait::new(self, Acquire) }
    }

    /// Takes the lock if that needs no wait. It passes a waiter only where the
    /// mutex's [`Fairness`] lets a newcomer do so.
    #[inline]
    #[track_caller]
    pub fn try_lock(&self) -> Result<MutexGuard<'_, T>, TryLockError> {
        let origin = Origin::here(&"Mutex::try_lock");
        // SAFETY: the guard is made only once the lock is taken.
        self.attempt().map(|()| unsafe { MutexGuard::new(self, origin) })
    }

    /// Like [`try_lock`](Self::try_lock), but the guard keeps the mutex alive.
    #[inline]
    #[track_caller]
    pub fn try_lock_owned(self: Arc<Self>) -> Result<OwnedMutexGuard<T>, TryLockError> {
        let origin = Origin::here(&"Mutex::try_lock_owned");
        // SAFETY: the guard is made only once the lock is taken.
        self.attempt().map(|()| unsafe { OwnedMutexGuard::new(self, origin) })
    }

    /// Like [`lock`](Self::lock), and in the same queue, but parks the thread. It
    /// needs no runtime: see [blocking calls](crate#blocking-calls).
    ///
    /// ```
    /// let count = syncbit::Mutex::new(0);
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| *count.blocking_lock() += 1);
    ///     tokio_test::block_on(async { *count.lock().await += 1 });
    /// });
    /// assert_eq!(count.into_inner(), 2);
    /// ```
    #[track_caller]
    pub fn blocking_lock(&self) -> MutexGuard<'_, T> {
        wait::block_on(self.lock())
    }

    /// Like [`lock_owned`](Self::lock_owned), but parks the thread.
    #[track_caller]
    pub fn blocking_lock_owned(self: Arc<Self>) -> OwnedMutexGuard<T> {
        wait::block_on(self.lock_owned())
    }

    /// Like [`blocking_lock`](Self::blocking_lock), but leaves the queue after `timeout`.
    ///
    /// ```
    /// let mutex = syncbit::Mutex::new(());
    /// let _held = mutex.blocking_lock();
    /// assert!(mutex.blocking_lock_timeout(std::time::Duration::from_millis(1)).is_err());
    /// ```
    #[track_caller]
    pub fn blocking_lock_timeout(
        &self,
        timeout: Duration,
    ) -> Result<MutexGuard<'_, T>, TimeoutError> {
        wait::block_on_timeout(self.lock(), timeout)
    }

    /// Whether the lock is held, or has been handed to a waiter. This is a
    /// snapshot for metrics, and orders nothing.
    pub fn is_locked(&self) -> bool {
        self.raw.state().is_locked()
    }

    /// How many wait for the lock or for a condition on it. This is a snapshot
    /// for metrics, and takes constant time.
    pub fn waiters(&self) -> usize {
        crate::backend::stop_point();
        self.raw.waiters()
    }

    /// The data, with no locking: the `&mut` proves that nobody else has it.
    pub fn get_mut(&mut self) -> &mut T {
        self.data.get_mut()
    }

    #[inline]
    #[track_caller]
    fn attempt(&self) -> Result<(), TryLockError> {
        let _act = Act::here(&"Mutex::try_lock");
        self.raw.try_lock(Request::Lock).then_some(()).ok_or(TryLockError(()))
    }

    #[inline]
    pub(super) fn data(&self) -> NonNull<T> {
        // SAFETY: the pointer comes from a reference.
        unsafe { NonNull::new_unchecked(self.data.get()) }
    }
}

guard_future! {
    /// The future of [`Mutex::lock`].
    Lock<'a, T>(&'a Mutex<T>, Acquire) -> MutexGuard<'a, T>;
    /// The future of [`Mutex::lock_owned`].
    LockOwned<T>(Arc<Mutex<T>>, Acquire) -> OwnedMutexGuard<T>;
}

impl<T> From<T> for Mutex<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T: Default> Default for Mutex<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for Mutex<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        debug_lock(f, "Mutex", self.try_lock().ok().as_deref())
    }
}
