//! Reads that can become writes with no other writer in between.

use super::acquire::GateRequest;
use super::hold::{Upgradable, give_up_upgrade};
use super::read_guard::RwLockReadGuard;
use super::state::Access;
use super::typed::{OwnedRwLockReadGuard, OwnedRwLockWriteGuard, RwLock};
use super::write_guard::RwLockWriteGuard;
use crate::lock::guard::{Hold, Shared, TryLockError, guard_future, guard_traits};
use crate::wait::observer::{Act, Call, Origin};
use crate::wait::{self, TimeoutError, Wait};
use std::sync::Arc;
use std::time::Duration;

impl<T: ?Sized> RwLock<T> {
    /// Waits for read access that can later become write access.
    ///
    /// It shares the lock with plain readers, and keeps out writers and other
    /// upgradable readers. So what it has read still holds after
    /// [`upgrade`](RwLockUpgradableReadGuard::upgrade).
    ///
    /// # Cancel safety
    ///
    /// Dropping the future loses only its place in the queue.
    ///
    /// # Fairness
    ///
    /// It waits in the writers' queue, and never passes a waiting writer. Only under `Policy::Fifo` does it hold up
    /// plain readers meanwhile.
    ///
    /// # Panics
    ///
    /// The future panics if it is polled after it has given its guard.
    ///
    /// # Examples
    ///
    /// ```
    /// use syncbit::{RwLock, RwLockUpgradableReadGuard};
    ///
    /// # tokio_test::block_on(async {
    /// let names = RwLock::new(vec!["ada"]);
    /// let seen = names.upgradable_read().await;
    /// if !seen.contains(&"grace") {
    ///     RwLockUpgradableReadGuard::upgrade(seen).await.push("grace");
    /// }
    /// assert_eq!(names.read().await.len(), 2);
    /// # });
    /// ```
    #[track_caller]
    pub fn upgradable_read(&self) -> UpgradableRead<'_, T> {
        let call = Call::here(&"RwLock::upgradable_read");
        UpgradableRead { inner: Wait::new_in(call, self, GateRequest::new(Access::Upgradable)) }
    }

    /// Like [`upgradable_read`](Self::upgradable_read) in cancel safety, fairness and panics,
    /// but the guard keeps the lock alive.
    ///
    /// ```
    /// # tokio_test::block_on(async {
    /// let seen = std::sync::Arc::new(syncbit::RwLock::new(1)).upgradable_read_owned().await;
    /// *syncbit::OwnedRwLockUpgradableReadGuard::upgrade(seen).await += 1;
    /// # });
    /// ```
    #[track_caller]
    pub fn upgradable_read_owned(self: Arc<Self>) -> UpgradableReadOwned<T> {
        let call = Call::here(&"RwLock::upgradable_read");
        UpgradableReadOwned {
            inner: Wait::new_in(call, self, GateRequest::new(Access::Upgradable)),
        }
    }

    /// Takes an upgradable read if that needs no wait.
    #[track_caller]
    pub fn try_upgradable_read(&self) -> Result<RwLockUpgradableReadGuard<'_, T>, TryLockError> {
        let origin = Origin::here(&"RwLock::try_upgradable_read");
        // SAFETY: the guard is made only once the lock is taken.
        self.attempt(Access::Upgradable)
            .map(|()| unsafe { RwLockUpgradableReadGuard::new(self, origin) })
    }

    /// Like [`upgradable_read`](Self::upgradable_read), but parks the thread.
    #[track_caller]
    pub fn blocking_upgradable_read(&self) -> RwLockUpgradableReadGuard<'_, T> {
        wait::block_on(self.upgradable_read())
    }

    /// Like [`upgradable_read`](Self::upgradable_read), but parks the thread for at
    /// most `timeout`.
    #[track_caller]
    pub fn blocking_upgradable_read_timeout(
        &self,
        timeout: Duration,
    ) -> Result<RwLockUpgradableReadGuard<'_, T>, TimeoutError> {
        wait::block_on_timeout(self.upgradable_read(), timeout)
    }
}

/// Writes an upgradable guard's methods, for its kind of handle.
macro_rules! upgradable_methods {
    ($handle:ty, $upgrade:ident: $future:ty, $write:ty, $read:ty) => {
        /// # Safety
        ///
        /// The caller holds an upgradable read, and hands that over.
        unsafe fn new(lock: $handle, origin: Origin) -> Self {
            let data = lock.data();
            // SAFETY: the hold keeps writers out, and the handle keeps the data in place.
            Self { inner: unsafe { Shared::new(Hold::new(lock, origin), data) } }
        }

        /// Waits for the other readers to leave, and resolves to write access. No
        /// writer gets in between, however long it has waited.
        ///
        /// # Cancel safety
        ///
        /// Dropping the future releases the lock, the read included.
        ///
        /// # Fairness
        ///
        /// From its first poll it keeps new readers out, except under `Policy::ReaderFirst`.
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
        /// let seen = lock.upgradable_read().await;
        /// let doubled = *seen * 2;
        /// *syncbit::RwLockUpgradableReadGuard::upgrade(seen).await = doubled;
        /// assert_eq!(lock.into_inner(), 2);
        /// # });
        /// ```
        #[track_caller]
        pub fn upgrade(this: Self) -> $future {
            let (lock, _) = this.inner.into_hold().into_parts();
            let call = Call::here(&"RwLock::upgrade");
            // SAFETY: the guard has handed its hold over.
            $upgrade { inner: Wait::begun_in(call, lock, unsafe { GateRequest::upgrading() }) }
        }

        /// Like [`upgrade`](Self::upgrade), but parks the thread.
        #[track_caller]
        pub fn blocking_upgrade(this: Self) -> $write {
            wait::block_on(Self::upgrade(this))
        }

        /// Upgrades if there is no other reader, or else gives the guard back.
        #[track_caller]
        pub fn try_upgrade(this: Self) -> Result<$write, Self> {
            let _act = Act::here(&"RwLock::try_upgrade");
            // SAFETY: the guard holds the upgradable read.
            if !unsafe { this.inner.hold().handle().raw.state.upgrade_alone() } {
                return Err(this);
            }
            let (lock, origin) = this.inner.into_hold().into_parts();
            // SAFETY: the hold has become a write hold.
            Ok(unsafe { <$write>::new(lock, origin) })
        }

        /// Keeps the read, and lets the next writer or upgradable reader queue.
        pub fn downgrade(this: Self) -> $read {
            let (lock, origin) = give_up_upgrade(this.inner.into_hold()).into_parts();
            // SAFETY: the read hold is handed straight on.
            unsafe { <$read>::new(lock, origin) }
        }
    };
}

/// Holds an [`RwLock`] for reading, with the right to upgrade, until it is dropped.
#[must_use = "if unused the RwLock will immediately unlock"]
#[clippy::has_significant_drop]
pub struct RwLockUpgradableReadGuard<'a, T: ?Sized> {
    inner: Shared<Hold<&'a RwLock<T>, Upgradable>, T>,
}

// SAFETY: it is a `&T` and a `&RwLock<T>`.
guard_traits!([T: ?Sized] RwLockUpgradableReadGuard<'_, T> => T,
    unsafe Send if [T: Send + Sync], unsafe Sync if [T: Send + Sync]);

impl<'a, T: ?Sized> RwLockUpgradableReadGuard<'a, T> {
    upgradable_methods!(&'a RwLock<T>, Upgrade: Upgrade<'a, T>,
        RwLockWriteGuard<'a, T>, RwLockReadGuard<'a, T>);
}

/// Like [`RwLockUpgradableReadGuard`], but it keeps the lock alive through an [`Arc`].
#[must_use = "if unused the RwLock will immediately unlock"]
#[clippy::has_significant_drop]
pub struct OwnedRwLockUpgradableReadGuard<T: ?Sized> {
    inner: Shared<Hold<Arc<RwLock<T>>, Upgradable>, T>,
}

// SAFETY: it is a `&T` and an `Arc<RwLock<T>>`.
guard_traits!([T: ?Sized] OwnedRwLockUpgradableReadGuard<T> => T,
    unsafe Send if [T: Send + Sync], unsafe Sync if [T: Send + Sync]);

impl<T: ?Sized> OwnedRwLockUpgradableReadGuard<T> {
    upgradable_methods!(Arc<RwLock<T>>, UpgradeOwned: UpgradeOwned<T>,
        OwnedRwLockWriteGuard<T>, OwnedRwLockReadGuard<T>);
}

guard_future! {
    /// The future of [`RwLock::upgradable_read`].
    UpgradableRead<'a, T>(&'a RwLock<T>, GateRequest) -> RwLockUpgradableReadGuard<'a, T>;
    /// The future of [`RwLock::upgradable_read_owned`].
    UpgradableReadOwned<T>(Arc<RwLock<T>>, GateRequest) -> OwnedRwLockUpgradableReadGuard<T>;
    /// The future of [`RwLockUpgradableReadGuard::upgrade`].
    Upgrade<'a, T>(&'a RwLock<T>, GateRequest) -> RwLockWriteGuard<'a, T>;
    /// The future of [`OwnedRwLockUpgradableReadGuard::upgrade`].
    UpgradeOwned<T>(Arc<RwLock<T>>, GateRequest) -> OwnedRwLockWriteGuard<T>;
}
