//! The lock of [`sync`](crate::sync).

/// A lock for many readers or one writer, whose guards may be held across an `.await`.
///
/// Everyone is served in order of arrival, and neighbouring readers go together. A panic does not
/// poison it. For other orders and upgradable reads, see [`syncbit::RwLock`](crate::RwLock).
///
/// # Examples
///
/// ```
/// # tokio_test::block_on(async {
/// let lock = syncbit::sync::RwLock::new(5);
/// *lock.write().await += 1;
/// assert_eq!(*lock.read().await + *lock.read().await, 12);
/// # });
/// ```
pub struct RwLock<T: ?Sized>(crate::RwLock<T>);

super::methods::tokio_methods!(Policy::Fifo, 0);

impl<T> RwLock<T> {
    const_fn! {
        #[track_caller]
        const fn with_policy_and_max_readers(value: T, policy: Policy, max_reads: u32) -> Self {
            Self(crate::RwLock::with_policy_and_max_readers(value, policy, max_reads))
        }
    }
}
