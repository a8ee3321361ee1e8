//! The sharded lock with its data.

use super::acquire::{GateRequest, Reader};
use super::policy::Policy;
use super::raw::RawRwLock;
use super::sharded_guard::{OwnedShardedReadGuard, OwnedShardedWriteGuard};
use super::sharded_guard::{ShardedReadGuard, ShardedWriteGuard};
use super::state::{Access, MAX_READERS};
use super::stripes::{Close, Counted, Drain, RawSharded, StripedReader};
use crate::backend::const_fn;
use crate::lock::guard::{TryLockError, debug_lock};
use crate::wait::observer::{Act, Call, Origin};
use crate::wait::{self, Handle, Primitive, TimeoutError, Wait, named_future};
use std::cell::UnsafeCell;
use std::fmt;
use std::pin::Pin;
use std::ptr::NonNull;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

/// An [`RwLock`](crate::RwLock) whose readers on different threads write to
/// different cache lines, so reads scale with the number of cores.
///
/// The price is about 2 KiB for each lock, and a writer that has to look at all
/// 16 stripes. Use it for a few hot, rarely written values, such as a routing
/// table. It follows [`Policy::WriterFirst`].
///
/// # Examples
///
/// ```
/// static ROUTES: syncbit::ShardedRwLock<Vec<&str>> = syncbit::ShardedRwLock::new(Vec::new());
///
/// # tokio_test::block_on(async {
/// ROUTES.write().await.push("/health");
/// assert!(ROUTES.read().await.contains(&"/health"));
/// # });
/// ```
pub struct ShardedRwLock<T: ?Sized> {
    raw: RawSharded,
    data: UnsafeCell<T>,
}

// SAFETY: the lock lends `&T` to several threads, or `&mut T` to one.
unsafe impl<T: ?Sized + Send + Sync> Sync for ShardedRwLock<T> {}

impl<T: ?Sized> Primitive for ShardedRwLock<T> {
    type Raw = RawSharded;

    #[inline]
    fn raw(&self) -> &RawSharded {
        &self.raw
    }
}

impl<T> ShardedRwLock<T> {
    const_fn! {
        /// Makes an unlocked lock.
        pub const fn new(value: T) -> Self {
            let raw = RawSharded::new(RawRwLock::new(Policy::WriterFirst, MAX_READERS));
            Self { raw, data: UnsafeCell::new(value) }
        }
    }

    /// Takes the data out of the lock.
    pub fn into_inner(self) -> T {
        self.data.into_inner()
    }
}

impl<T: ?Sized> ShardedRwLock<T> {
    /// Waits for read access. Its cancel safety, fairness and panics are those of
    /// [`RwLock::read`](crate::RwLock::read).
    ///
    /// ```
    /// # tokio_test::block_on(async {
    /// assert_eq!(*syncbit::ShardedRwLock::new(7).read().await, 7);
    /// # });
    /// ```
    #[inline]
    #[track_caller]
    pub fn read(&self) -> ShardedRead<'_, T> {
        ShardedRead { inner: Wait::new(self, StripedReader(Reader::new())) }
    }

    /// Like [`read`](Self::read), but the guard keeps the lock alive. Cloning the
    /// `Arc` for each read writes to one shared cache line again, so prefer `read`.
    ///
    /// ```
    /// # tokio_test::block_on(async {
    /// let guard = std::sync::Arc::new(syncbit::ShardedRwLock::new(7)).read_owned().await;
    /// assert_eq!(*guard, 7);
    /// # });
    /// ```
    #[inline]
    #[track_caller]
    pub fn read_owned(self: Arc<Self>) -> ShardedReadOwned<T> {
        ShardedReadOwned { inner: Wait::new(self, StripedReader(Reader::new())) }
    }

    /// Waits for write access. Its cancel safety, fairness and panics are those of
    /// [`RwLock::write`](crate::RwLock::write).
    ///
    /// ```
    /// # tokio_test::block_on(async {
    /// let lock = syncbit::ShardedRwLock::new(7);
    /// *lock.write().await += 1;
    /// assert_eq!(lock.into_inner(), 8);
    /// # });
    /// ```
    #[track_caller]
    pub fn write(&self) -> ShardedWrite<'_, T> {
        ShardedWrite { inner: Writer::new(self) }
    }

    /// Like [`write`](Self::write), but the guard keeps the lock alive.
    ///
    /// ```
    /// # tokio_test::block_on(async {
    /// let lock = std::sync::Arc::new(syncbit::ShardedRwLock::new(7));
    /// *lock.clone().write_owned().await += 1;
    /// assert_eq!(*lock.read().await, 8);
    /// # });
    /// ```
    #[track_caller]
    pub fn write_owned(self: Arc<Self>) -> ShardedWriteOwned<T> {
        ShardedWriteOwned { inner: Writer::new(self) }
    }

    /// Takes read access if that needs no wait.
    #[track_caller]
    pub fn try_read(&self) -> Result<ShardedReadGuard<'_, T>, TryLockError> {
        let origin = Origin::here(&"ShardedRwLock::try_read");
        // SAFETY: the reader is counted.
        self.attempt_read().map(|counted| unsafe { ShardedReadGuard::new(self, counted, origin) })
    }

    /// Like [`try_read`](Self::try_read), but the guard keeps the lock alive.
    #[track_caller]
    pub fn try_read_owned(self: Arc<Self>) -> Result<OwnedShardedReadGuard<T>, TryLockError> {
        let origin = Origin::here(&"ShardedRwLock::try_read_owned");
        // SAFETY: the reader is counted.
        self.attempt_read()
            .map(|counted| unsafe { OwnedShardedReadGuard::new(self, counted, origin) })
    }

    /// Takes write access if that needs no wait. It may also fail while a reader on
    /// another thread is in the middle of trying, and the other way round.
    #[track_caller]
    pub fn try_write(&self) -> Result<ShardedWriteGuard<'_, T>, TryLockError> {
        let origin = Origin::here(&"ShardedRwLock::try_write");
        // SAFETY: the guard is made only once the lock is taken and drained.
        self.attempt_write().map(|()| unsafe { ShardedWriteGuard::new(self, origin) })
    }

    /// Like [`try_write`](Self::try_write), but the guard keeps the lock alive.
    #[track_caller]
    pub fn try_write_owned(self: Arc<Self>) -> Result<OwnedShardedWriteGuard<T>, TryLockError> {
        let origin = Origin::here(&"ShardedRwLock::try_write_owned");
        // SAFETY: the guard is made only once the lock is taken and drained.
        self.attempt_write().map(|()| unsafe { OwnedShardedWriteGuard::new(self, origin) })
    }

    /// Like [`read`](Self::read), but parks the thread.
    #[track_caller]
    pub fn blocking_read(&self) -> ShardedReadGuard<'_, T> {
        wait::block_on(self.read())
    }

    /// Like [`read`](Self::read), but parks the thread for at most `timeout`.
    #[track_caller]
    pub fn blocking_read_timeout(
        &self,
        timeout: Duration,
    ) -> Result<ShardedReadGuard<'_, T>, TimeoutError> {
        wait::block_on_timeout(self.read(), timeout)
    }

    /// Like [`write`](Self::write), but parks the thread.
    #[track_caller]
    pub fn blocking_write(&self) -> ShardedWriteGuard<'_, T> {
        wait::block_on(self.write())
    }

    /// Like [`write`](Self::write), but parks the thread for at most `timeout`.
    #[track_caller]
    pub fn blocking_write_timeout(
        &self,
        timeout: Duration,
    ) -> Result<ShardedWriteGuard<'_, T>, TimeoutError> {
        wait::block_on_timeout(self.write(), timeout)
    }

    /// Whether anyone holds the lock. Like the next three, this is a snapshot for
    /// metrics: it takes constant time and orders nothing.
    pub fn is_locked(&self) -> bool {
        self.raw.lock.is_locked() || self.raw.striped_readers() > 0
    }

    /// Whether a writer holds the lock.
    pub fn is_write_locked(&self) -> bool {
        self.raw.lock.is_write_locked() && self.raw.striped_readers() == 0
    }

    /// How many readers hold the lock.
    pub fn readers(&self) -> usize {
        self.raw.lock.readers() + self.raw.striped_readers()
    }

    /// How many wait in the queue for the lock.
    pub fn waiters(&self) -> usize {
        crate::backend::stop_point();
        self.raw.lock.waiters() + self.raw.draining()
    }

    /// The data, with no locking: the `&mut` proves that nobody else has it.
    pub fn get_mut(&mut self) -> &mut T {
        self.data.get_mut()
    }

    #[track_caller]
    fn attempt_read(&self) -> Result<Counted, TryLockError> {
        let _act = Act::here(&"ShardedRwLock::try_read");
        // Looking first keeps calls in a loop from starving a writer.
        let state = &self.raw.lock.state;
        state.admits_reader(state.get()).then(|| self.raw.enter()).flatten().ok_or(TryLockError(()))
    }

    #[track_caller]
    fn attempt_write(&self) -> Result<(), TryLockError> {
        let _act = Act::here(&"ShardedRwLock::try_write");
        if self.raw.striped_readers() == 0 && self.raw.lock.try_acquire(Access::Write) {
            if self.raw.is_drained() {
                return Ok(());
            }
            // SAFETY: it was taken above.
            unsafe { self.raw.lock.release(Access::Write) };
        }
        Err(TryLockError(()))
    }

    #[inline]
    pub(super) fn data(&self) -> NonNull<T> {
        // SAFETY: the pointer comes from a reference.
        unsafe { NonNull::new_unchecked(self.data.get()) }
    }
}

pin_project_lite::pin_project! {
    /// The two halves of a write, one after the other.
    #[project = Half]
    enum Writer<H: Handle<Raw = RawSharded>> {
        Closing { #[pin] wait: Wait<H, Close> },
        Draining { #[pin] wait: Wait<H, Drain> },
    }
}

impl<H: Handle<Raw = RawSharded>> Writer<H> {
    #[track_caller]
    fn new(lock: H) -> Self {
        Self::Closing { wait: Wait::new(lock, Close(GateRequest::new(Access::Write))) }
    }

    fn call(&self) -> Call {
        match self {
            Self::Closing { wait } => wait.call(),
            Self::Draining { wait } => wait.call(),
        }
    }

    fn origin(&self, cx: &Context<'_>) -> Origin {
        Origin::awaited(self.call().site(), self, cx.waker())
    }
}

impl<H: Handle<Raw = RawSharded>> Future for Writer<H> {
    type Output = (H, ());

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<(H, ())> {
        loop {
            let (lock, ()) = match self.as_mut().project() {
                Half::Closing { wait } => ready!(wait.poll(cx)),
                Half::Draining { wait } => return wait.poll(cx),
            };
            if lock.raw().is_drained() {
                return Poll::Ready((lock, ()));
            }
            let call = self.call();
            // SAFETY: the first half has taken the lock.
            self.set(Self::Draining { wait: Wait::begun_in(call, lock, unsafe { Drain::new() }) });
        }
    }
}

named_future! {
    /// The future of [`ShardedRwLock::read`].
    ShardedRead<'a, T: ?Sized>(Wait<&'a ShardedRwLock<T>, StripedReader>)
    -> ShardedReadGuard<'a, T> = |(lock, counted), origin| {
        // SAFETY: the wait has counted the reader.
        unsafe { ShardedReadGuard::new(lock, counted, origin) }
    }
}

named_future! {
    /// The future of [`ShardedRwLock::read_owned`].
    ShardedReadOwned<T: ?Sized>(Wait<Arc<ShardedRwLock<T>>, StripedReader>)
    -> OwnedShardedReadGuard<T> = |(lock, counted), origin| {
        // SAFETY: the wait has counted the reader.
        unsafe { OwnedShardedReadGuard::new(lock, counted, origin) }
    }
}

named_future! {
    /// The future of [`ShardedRwLock::write`].
    ShardedWrite<'a, T: ?Sized>(Writer<&'a ShardedRwLock<T>>)
    -> ShardedWriteGuard<'a, T> = |(lock, ()), origin| {
        // SAFETY: the wait has taken and drained the lock.
        unsafe { ShardedWriteGuard::new(lock, origin) }
    }
}

named_future! {
    /// The future of [`ShardedRwLock::write_owned`].
    ShardedWriteOwned<T: ?Sized>(Writer<Arc<ShardedRwLock<T>>>)
    -> OwnedShardedWriteGuard<T> = |(lock, ()), origin| {
        // SAFETY: the wait has taken and drained the lock.
        unsafe { OwnedShardedWriteGuard::new(lock, origin) }
    }
}

impl<T> From<T> for ShardedRwLock<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T: Default> Default for ShardedRwLock<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for ShardedRwLock<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        debug_lock(f, "ShardedRwLock", self.try_read().ok().as_deref())
    }
}
