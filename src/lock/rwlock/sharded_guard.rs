//! The guards of the sharded lock.

use super::sharded::ShardedRwLock;
use super::state::Access;
use super::stripes::{Counted, RawSharded};
use crate::lock::guard::{Exclusive, Hold, Mode, Shared, guard_traits};
use crate::wait::Handle;
use crate::wait::observer::{Origin, Want};
use std::sync::Arc;

/// A reader remembers where it is counted, since it may leave on another thread.
enum Reading {}

impl<H: Handle<Raw = RawSharded>> Mode<(H, Counted)> for Reading {
    #[inline]
    fn held((lock, _): &(H, Counted)) -> Want<'_> {
        lock.raw().lock.want(Access::Read)
    }

    #[inline]
    unsafe fn release((lock, counted): &(H, Counted)) {
        // SAFETY: the caller is a reader that is `counted` there, and gives that up.
        unsafe { lock.raw().leave(*counted) };
    }
}

enum Writing {}

impl<H: Handle<Raw = RawSharded>> Mode<H> for Writing {
    #[inline]
    fn held(lock: &H) -> Want<'_> {
        lock.raw().lock.want(Access::Write)
    }

    #[inline]
    unsafe fn release(lock: &H) {
        // SAFETY: the caller is the writer, and gives that up.
        unsafe { lock.raw().lock.release(Access::Write) };
    }
}

/// Declares a read guard and a write guard for one kind of handle.
macro_rules! sharded_guards {
    ($(#[$read_doc:meta])* $read:ident, $(#[$write_doc:meta])* $write:ident,
        <$($lt:lifetime)?> $handle:ty) => {
        $(#[$read_doc])*
        #[must_use = "if unused the ShardedRwLock will immediately unlock"]
        #[clippy::has_significant_drop]
        pub struct $read<$($lt,)? T: ?Sized> {
            inner: Shared<Hold<($handle, Counted), Reading>, T>,
        }

        // SAFETY: it is a `&T` and a handle to the lock.
        guard_traits!([$($lt,)? T: ?Sized] $read<$($lt,)? T> => T,
            unsafe Send if [T: Send + Sync], unsafe Sync if [T: Send + Sync]);

        impl<$($lt,)? T: ?Sized> $read<$($lt,)? T> {
            /// # Safety
            ///
            /// The caller is a reader that is `counted` there, and hands that over.
            #[inline]
            pub(super) unsafe fn new(lock: $handle, counted: Counted, origin: Origin) -> Self {
                let data = lock.data();
                // SAFETY: a counted reader keeps writers out.
                Self { inner: unsafe { Shared::new(Hold::new((lock, counted), origin), data) } }
            }
        }

        $(#[$write_doc])*
        #[must_use = "if unused the ShardedRwLock will immediately unlock"]
        #[clippy::has_significant_drop]
        pub struct $write<$($lt,)? T: ?Sized> {
            inner: Exclusive<Hold<$handle, Writing>, T>,
        }

        // SAFETY: it is a `&mut T` and a handle to the lock.
        guard_traits!(mut [$($lt,)? T: ?Sized] $write<$($lt,)? T> => T,
            unsafe Send if [T: Send + Sync], unsafe Sync if [T: Send + Sync]);

        impl<$($lt,)? T: ?Sized> $write<$($lt,)? T> {
            /// # Safety
            ///
            /// The caller holds the lock for writing, has seen the stripes empty, and
            /// hands that over.
            pub(super) unsafe fn new(lock: $handle, origin: Origin) -> Self {
                let data = lock.data();
                // SAFETY: no reader is inside, and none can enter.
                Self { inner: unsafe { Exclusive::new(Hold::new(lock, origin), data) } }
            }
        }
    };
}

sharded_guards! {
    /// Holds a [`ShardedRwLock`] for reading until it is dropped, and derefs to the data.
    ShardedReadGuard,
    /// Holds a [`ShardedRwLock`] for writing until it is dropped, and derefs to the data.
    ShardedWriteGuard,
    <'a> &'a ShardedRwLock<T>
}

sharded_guards! {
    /// Like [`ShardedReadGuard`], but it keeps the lock alive through an [`Arc`].
    OwnedShardedReadGuard,
    /// Like [`ShardedWriteGuard`], but it keeps the lock alive through an [`Arc`].
    OwnedShardedWriteGuard,
    <> Arc<ShardedRwLock<T>>
}
