//! The value behind the lock, and a borrow of it.

use super::raw::{RawWatch, ReadLock, SEND};
use crate::backend::{self, UnsafeCell};
use crate::wait::Primitive;
use crate::wait::observer::{Act, Plate};
use std::fmt;
use std::ops::Deref;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr::NonNull;

pub(super) struct Shared<T> {
    pub(super) raw: RawWatch,
    value: UnsafeCell<T>,
}

// SAFETY: the lock gives the value to one writer or to many readers, on any threads.
unsafe impl<T: Send + Sync> Sync for Shared<T> {}
impl<T> RefUnwindSafe for Shared<T> {}

impl<T> Primitive for Shared<T> {
    type Raw = RawWatch;

    #[inline]
    fn raw(&self) -> &RawWatch {
        &self.raw
    }
}

impl<T> Shared<T> {
    #[track_caller]
    pub(super) fn new(value: T) -> Self {
        Self { raw: RawWatch::new(Plate::new::<T>(&"watch")), value: UnsafeCell::new(value) }
    }

    /// Borrows the value. `is_new` says from its version whether the caller has yet to see it.
    #[inline]
    #[track_caller]
    pub(super) fn borrow(&self, is_new: impl FnOnce(u64) -> bool) -> Ref<'_, T> {
        let (lock, version) = self.raw.read();
        self.borrow_under(lock, is_new(version))
    }

    /// Borrows the value, and makes its version the one `seen`.
    #[inline]
    #[track_caller]
    pub(super) fn borrow_and_update(&self, seen: &mut u64) -> Ref<'_, T> {
        self.borrow(|version| std::mem::replace(seen, version) != version)
    }

    #[inline]
    fn borrow_under<'a>(&'a self, lock: ReadLock<'a>, has_changed: bool) -> Ref<'a, T> {
        // SAFETY: `lock` keeps writers out.
        let value = self.value.with(|value| NonNull::from(unsafe { &*value }));
        Ref { value, has_changed, _lock: lock }
    }

    /// Runs `modify` under the write lock. If it returns `true`, that makes a new version.
    #[inline]
    #[track_caller]
    pub(super) fn modify(&self, modify: impl FnOnce(&mut T) -> bool) -> bool {
        let _act = Act::here(SEND);
        let mut lock = self.raw.write();
        // SAFETY: `lock` keeps everyone else out.
        lock.changed = self.value.with_mut(|value| modify(unsafe { &mut *value }));
        lock.changed
    }

    /// Formats a handle called `name`, without waiting for a writer.
    pub(super) fn debug(&self, name: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result
    where
        T: fmt::Debug,
    {
        backend::stop_point();
        let mut out = f.debug_struct(name);
        match self.raw.try_read() {
            Some((lock, _)) => out.field("value", &*self.borrow_under(lock, false)),
            None => out.field("value", &format_args!("<locked>")),
        };
        out.finish_non_exhaustive()
    }
}

/// A borrow of a channel's value. It [keeps senders waiting](super#borrowing), so it is not `Send`.
pub struct Ref<'a, T> {
    /// Not a reference, which would have to stay valid while `_lock` is dropped.
    value: NonNull<T>,
    has_changed: bool,
    _lock: ReadLock<'a>,
}

// SAFETY: `&Ref` gives only `&T`.
unsafe impl<T: Sync> Sync for Ref<'_, T> {}
impl<T: RefUnwindSafe> UnwindSafe for Ref<'_, T> {}
impl<T: RefUnwindSafe> RefUnwindSafe for Ref<'_, T> {}

impl<T> Ref<'_, T> {
    /// Whether the receiver had not seen this value when it borrowed it. This works on a closed
    /// channel too. It is `false` for a sender's borrow.
    #[inline]
    pub fn has_changed(&self) -> bool {
        self.has_changed
    }
}

impl<T> Deref for Ref<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: `_lock` keeps writers out, and borrows the channel.
        unsafe { self.value.as_ref() }
    }
}

impl<T: fmt::Debug> fmt::Debug for Ref<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut out = f.debug_struct("Ref");
        out.field("inner", &**self).field("has_changed", &self.has_changed).finish()
    }
}
