//! The readers/writers lock with its data.

use crate::wait::TimeoutError;
use crate::wait::observer::Act;
use std::cell::UnsafeCell;
use std::ptr::NonNull;
use std::time::Duration;

/// A lock for many readers or one writer, whose guards may be held across an `.await`.
///
/// While no writer is present, a reader is one fetch-and-increment and never
/// retries. A waiting writer keeps new readers out, and nobody starves;
/// [`Policy`] has the details and the alternatives. A panic does not poison it.
///
/// [`new`](Self::new) puts waiting writers first. [`sync::RwLock`](crate::sync::RwLock) has tokio's
/// order. Where many cores read at once, see [`ShardedRwLock`](crate::ShardedRwLock).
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
    pub(super) data: UnsafeCell<T>,
}

// SAFETY: the lock lends `&T` to several threads, or `&mut T` to one.
unsafe impl<T: ?Sized + Send + Sync> Sync for RwLock<T> {}

super::methods::tokio_methods!(Policy::WriterFirst);

impl<T> RwLock<T> {
    const_fn! {
        /// Makes an unlocked lock with the given [`Policy`].
        pub const fn with_policy(value: T, policy: Policy) -> Self {
            Self::with_policy_and_max_readers(value, policy, MAX_READERS)
        }
    }

    const_fn! {
        /// [`with_policy`](Self::with_policy) and [`with_max_readers`](Self::with_max_readers)
        /// together. It panics as the second does. An upgradable reader counts as a reader.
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
}

impl<T: ?Sized> RwLock<T> {
    /// Like [`read`](Self::read), but parks the thread for at most `timeout`.
    #[track_caller]
    pub fn blocking_read_timeout(
        &self,
        timeout: Duration,
    ) -> Result<RwLockReadGuard<'_, T>, TimeoutError> {
        wait::block_on_timeout(self.read(), timeout)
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
        self.raw.is_locked()
    }

    /// Whether a writer holds the lock.
    pub fn is_write_locked(&self) -> bool {
        self.raw.is_write_locked()
    }

    /// How many readers hold the lock.
    pub fn readers(&self) -> usize {
        self.raw.readers()
    }

    /// How many wait in the queue for the lock.
    pub fn waiters(&self) -> usize {
        crate::backend::stop_point();
        self.raw.waiters()
    }

    #[inline]
    #[track_caller]
    pub(super) fn attempt(&self, access: Access) -> Result<(), TryLockError> {
        let _act = Act::here(if access == Access::Write {
            &"RwLock::try_write"
        } else {
            &"RwLock::try_read"
        });
        self.raw.try_acquire(access).then_some(()).ok_or(TryLockError(()))
    }

    #[inline]
    pub(super) fn data(&self) -> NonNull<T> {
        // SAFETY: the pointer comes from a reference.
        unsafe { NonNull::new_unchecked(self.data.get()) }
    }
}
