//! The semaphore as users see it.

use super::error::{AcquireError, TryAcquireError};
use super::permit::{OwnedSemaphorePermit, SemaphorePermit};
use super::raw::{MAX_PERMITS, RawSemaphore, Take};
use crate::backend::const_fn;
use crate::wait::observer::{Act, Origin};
use crate::wait::{self, Primitive, Wait, named_future};
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

/// A pool of permits, which waiters get in order of arrival.
///
/// Use it to limit how many tasks do something at once.
///
/// # Examples
///
/// ```
/// # tokio_test::block_on(async {
/// let connections = syncbit::Semaphore::new(2);
/// let first = connections.acquire().await.unwrap();
/// let _second = connections.acquire().await.unwrap();
/// assert!(connections.try_acquire().is_err());
/// drop(first);
/// assert_eq!(connections.available_permits(), 1);
/// # });
/// ```
pub struct Semaphore {
    pub(super) raw: RawSemaphore,
}

impl Primitive for Semaphore {
    type Raw = RawSemaphore;

    #[inline]
    fn raw(&self) -> &RawSemaphore {
        &self.raw
    }
}

impl Semaphore {
    /// The most permits that a semaphore can have: `usize::MAX >> 3`.
    pub const MAX_PERMITS: usize = MAX_PERMITS;

    const_fn! {
        /// Makes a semaphore with this many permits, which may be 0.
        ///
        /// # Panics
        ///
        /// If `permits` is more than [`MAX_PERMITS`](Self::MAX_PERMITS).
        #[track_caller]
        pub const fn new(permits: usize) -> Self {
            assert!(
                permits <= MAX_PERMITS,
                "a semaphore may not have more than MAX_PERMITS permits (usize::MAX >> 3)"
            );
            Self { raw: RawSemaphore::new(permits) }
        }
    }

    const_fn! {
        /// The same as [`new`](Self::new), under the name that tokio has for it.
        #[track_caller]
        pub const fn const_new(permits: usize) -> Self {
            Self::new(permits)
        }
    }

    /// How many permits a newcomer could take now. That is 0 while anyone waits.
    pub fn available_permits(&self) -> usize {
        self.raw.available()
    }

    /// How many wait for permits. This is a snapshot for metrics, and takes constant time.
    pub fn waiters(&self) -> usize {
        crate::backend::stop_point();
        self.raw.waiters()
    }

    /// Adds `n` new permits.
    ///
    /// # Panics
    ///
    /// If that would make more than [`MAX_PERMITS`](Self::MAX_PERMITS). None is added then.
    #[track_caller]
    pub fn add_permits(&self, n: usize) {
        let _act = Act::here(&"Semaphore::add_permits");
        self.raw.add(n);
        self.raw.stock.add(n);
    }

    /// Removes up to `n` of the available permits for good, and returns how many.
    #[track_caller]
    pub fn forget_permits(&self, n: usize) -> usize {
        let _act = Act::here(&"Semaphore::forget_permits");
        let forgotten = self.raw.forget(n);
        self.raw.stock.remove(forgotten);
        forgotten
    }

    /// Makes every present and future wait fail. Permits that are held stay valid.
    #[track_caller]
    pub fn close(&self) {
        let _act = Act::here(&"Semaphore::close");
        self.raw.close();
    }

    /// Whether [`close`](Self::close) has been called.
    pub fn is_closed(&self) -> bool {
        self.raw.is_closed()
    }

    /// Waits for one permit. Its errors, cancel safety, fairness and panics are those of
    /// [`acquire_many`](Self::acquire_many).
    ///
    /// ```
    /// # tokio_test::block_on(async {
    /// let slots = syncbit::Semaphore::new(3);
    /// let _permit = slots.acquire().await.unwrap();
    /// assert_eq!(slots.available_permits(), 2);
    /// # });
    /// ```
    #[inline]
    #[track_caller]
    pub fn acquire(&self) -> Acquire<'_> {
        self.acquire_many(1)
    }

    /// Waits for `n` permits, and takes them all at once. Asking for 0 never waits.
    ///
    /// # Errors
    ///
    /// [`AcquireError`] if the semaphore is closed.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future loses only its place in the queue. Permits that were set
    /// aside for it go to the next waiters.
    ///
    /// # Fairness
    ///
    /// Tasks are served in the order of their first polls, so one that wants many
    /// permits holds up later ones that want few.
    ///
    /// # Panics
    ///
    /// If `n` is more than [`MAX_PERMITS`](Self::MAX_PERMITS), which takes a 32-bit
    /// target. The future panics if it is polled after it has completed.
    ///
    /// # Examples
    ///
    /// ```
    /// # tokio_test::block_on(async {
    /// let megabytes = syncbit::Semaphore::new(100);
    /// let _buffer = megabytes.acquire_many(64).await.unwrap();
    /// assert_eq!(megabytes.available_permits(), 36);
    /// # });
    /// ```
    #[inline]
    #[track_caller]
    pub fn acquire_many(&self, n: u32) -> Acquire<'_> {
        Acquire { inner: Wait::new(self, Take::new(n)) }
    }

    /// Like [`acquire`](Self::acquire) in cancel safety, fairness and panics, but the permit
    /// keeps the semaphore alive, so it can move into a spawned task.
    ///
    /// ```
    /// # tokio_test::block_on(async {
    /// let slots = std::sync::Arc::new(syncbit::Semaphore::new(1));
    /// for _ in 0..3 {
    ///     let permit = slots.clone().acquire_owned().await.unwrap();
    ///     tokio::spawn(async move { drop(permit) });
    /// }
    /// # });
    /// ```
    #[inline]
    #[track_caller]
    pub fn acquire_owned(self: Arc<Self>) -> AcquireOwned {
        self.acquire_many_owned(1)
    }

    /// Like [`acquire_many`](Self::acquire_many) in cancel safety, fairness and panics, but
    /// the permit keeps the semaphore alive.
    ///
    /// ```
    /// # tokio_test::block_on(async {
    /// let slots = std::sync::Arc::new(syncbit::Semaphore::new(3));
    /// assert_eq!(slots.acquire_many_owned(2).await.unwrap().num_permits(), 2);
    /// # });
    /// ```
    #[inline]
    #[track_caller]
    pub fn acquire_many_owned(self: Arc<Self>, n: u32) -> AcquireOwned {
        AcquireOwned { inner: Wait::new(self, Take::new(n)) }
    }

    /// Takes one permit if that needs no wait.
    #[inline]
    #[track_caller]
    pub fn try_acquire(&self) -> Result<SemaphorePermit<'_>, TryAcquireError> {
        self.try_acquire_many(1)
    }

    /// Takes `n` permits if that needs no wait. It never passes a waiter.
    #[inline]
    #[track_caller]
    pub fn try_acquire_many(&self, n: u32) -> Result<SemaphorePermit<'_>, TryAcquireError> {
        let _act = Act::here(&"Semaphore::try_acquire");
        let origin = Origin::here(&"Semaphore::try_acquire");
        Take::new(n).attempt(&self.raw).map(|permits| SemaphorePermit::new(self, permits, origin))
    }

    /// Like [`try_acquire`](Self::try_acquire), but the permit keeps the semaphore alive.
    #[track_caller]
    pub fn try_acquire_owned(self: Arc<Self>) -> Result<OwnedSemaphorePermit, TryAcquireError> {
        self.try_acquire_many_owned(1)
    }

    /// Like [`try_acquire_many`](Self::try_acquire_many), but the permit keeps the
    /// semaphore alive.
    #[track_caller]
    pub fn try_acquire_many_owned(
        self: Arc<Self>,
        n: u32,
    ) -> Result<OwnedSemaphorePermit, TryAcquireError> {
        let _act = Act::here(&"Semaphore::try_acquire");
        let origin = Origin::here(&"Semaphore::try_acquire");
        Take::new(n)
            .attempt(&self.raw)
            .map(|permits| OwnedSemaphorePermit::new(self, permits, origin))
    }

    /// Like [`acquire`](Self::acquire), but parks the thread: see
    /// [blocking calls](crate#blocking-calls).
    #[track_caller]
    pub fn blocking_acquire(&self) -> Result<SemaphorePermit<'_>, AcquireError> {
        self.blocking_acquire_many(1)
    }

    /// Like [`acquire_many`](Self::acquire_many), but parks the thread.
    #[track_caller]
    pub fn blocking_acquire_many(&self, n: u32) -> Result<SemaphorePermit<'_>, AcquireError> {
        wait::block_on(self.acquire_many(n))
    }

    /// Like [`acquire_owned`](Self::acquire_owned), but parks the thread.
    #[track_caller]
    pub fn blocking_acquire_owned(self: Arc<Self>) -> Result<OwnedSemaphorePermit, AcquireError> {
        self.blocking_acquire_many_owned(1)
    }

    /// Like [`acquire_many_owned`](Self::acquire_many_owned), but parks the thread.
    #[track_caller]
    pub fn blocking_acquire_many_owned(
        self: Arc<Self>,
        n: u32,
    ) -> Result<OwnedSemaphorePermit, AcquireError> {
        wait::block_on(self.acquire_many_owned(n))
    }

    /// Like [`acquire`](Self::acquire), but parks the thread for at most `timeout`,
    /// and then gives [`TryAcquireError::NoPermits`].
    #[track_caller]
    pub fn blocking_acquire_timeout(
        &self,
        timeout: Duration,
    ) -> Result<SemaphorePermit<'_>, TryAcquireError> {
        self.blocking_acquire_many_timeout(1, timeout)
    }

    /// Like [`blocking_acquire_timeout`](Self::blocking_acquire_timeout), for `n` permits.
    #[track_caller]
    pub fn blocking_acquire_many_timeout(
        &self,
        n: u32,
        timeout: Duration,
    ) -> Result<SemaphorePermit<'_>, TryAcquireError> {
        match wait::block_on_timeout(self.acquire_many(n), timeout) {
            Ok(permit) => permit.map_err(|_| TryAcquireError::Closed),
            Err(_) => Err(TryAcquireError::NoPermits),
        }
    }
}

impl fmt::Debug for Semaphore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Semaphore").field("permits", &self.available_permits()).finish()
    }
}

named_future! {
    /// The future of [`Semaphore::acquire`] and [`Semaphore::acquire_many`].
    Acquire<'a>(Wait<&'a Semaphore, Take>) -> Result<SemaphorePermit<'a>, AcquireError>
    = |(sem, taken), origin| taken.map(|permits| SemaphorePermit::new(sem, permits, origin))
}

named_future! {
    /// The future of [`Semaphore::acquire_owned`] and [`Semaphore::acquire_many_owned`].
    AcquireOwned(Wait<Arc<Semaphore>, Take>) -> Result<OwnedSemaphorePermit, AcquireError>
    = |(sem, taken), origin| taken.map(|permits| OwnedSemaphorePermit::new(sem, permits, origin))
}
