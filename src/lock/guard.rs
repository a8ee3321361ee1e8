//! What all lock guards share: a hold on a lock, and a pointer that it protects.
//!
//! A public guard is a [`Shared`] or an [`Exclusive`] in a field named `inner`.
//! It gets its traits from [`guard_traits!`] and its `map` methods from
//! [`guard_maps!`]. The data is behind a pointer and not a reference, because a
//! reference would claim the data until the guard's destructor had returned.

use crate::wait::observer::{Act, Claim, Origin, Want};
use std::fmt;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ptr::NonNull;

/// A `try_` method found that it would have had to wait for the lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TryLockError(pub(crate) ());

impl fmt::Display for TryLockError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("operation would block")
    }
}

impl std::error::Error for TryLockError {}

/// Formats a lock, given its data if that could be had without waiting.
pub(crate) fn debug_lock<T: fmt::Debug + ?Sized>(
    f: &mut fmt::Formatter<'_>,
    name: &str,
    data: Option<&T>,
) -> fmt::Result {
    match data {
        Some(data) => f.debug_struct(name).field("data", &data).finish(),
        None => f.debug_struct(name).field("data", &format_args!("<locked>")).finish(),
    }
}

/// A way to hold the lock behind the handle `H`.
pub(crate) trait Mode<H> {
    /// What is held, as diagnostics see it.
    fn held(handle: &H) -> Want<'_>;

    /// # Safety
    ///
    /// The caller holds the lock in this mode, and gives that up.
    unsafe fn release(handle: &H);
}

/// Holds the lock behind `H` in the mode `M`, until it is dropped.
pub(crate) struct Hold<H, M: Mode<H>> {
    handle: H,
    claim: Claim,
    mode: PhantomData<M>,
}

impl<H, M: Mode<H>> Hold<H, M> {
    /// # Safety
    ///
    /// The caller holds the lock in the mode `M`, and hands that over.
    #[inline(always)]
    pub(crate) unsafe fn new(handle: H, origin: Origin) -> Self {
        // Only a handle that keeps the lock alive has anything to drop.
        let claim = Claim::new(M::held(&handle), origin, std::mem::needs_drop::<H>());
        Self { handle, claim, mode: PhantomData }
    }

    #[inline]
    pub(crate) fn handle(&self) -> &H {
        &self.handle
    }

    /// Hands the hold back to the caller, without releasing it.
    #[inline]
    pub(crate) fn into_parts(self) -> (H, Origin) {
        let this = &mut *ManuallyDrop::new(self);
        let origin = this.claim.origin();
        this.claim.end(M::held(&this.handle));
        // SAFETY: `this` is not used or dropped again.
        (unsafe { std::ptr::read(&this.handle) }, origin)
    }
}

impl<H, M: Mode<H>> Drop for Hold<H, M> {
    #[inline]
    fn drop(&mut self) {
        let _act = Act::dropping(|| self.claim.site());
        self.claim.end(M::held(&self.handle));
        // SAFETY: `new` was handed the hold, and nothing else releases it.
        unsafe { M::release(&self.handle) };
    }
}

/// Read access to a `T` for as long as the hold `H` lives.
pub(crate) struct Shared<H, T: ?Sized> {
    hold: H,
    data: NonNull<T>,
}

impl<H, T: ?Sized> Shared<H, T> {
    /// # Safety
    ///
    /// While `hold` lives, `data` is valid and nobody else has a `&mut` to it.
    #[inline]
    pub(crate) unsafe fn new(hold: H, data: NonNull<T>) -> Self {
        Self { hold, data }
    }

    #[inline]
    pub(crate) fn hold(&self) -> &H {
        &self.hold
    }

    #[inline]
    pub(crate) fn into_hold(self) -> H {
        self.hold
    }

    #[inline]
    pub(crate) fn get(&self) -> &T {
        // SAFETY: the promise made to `new`.
        unsafe { self.data.as_ref() }
    }

    #[inline]
    pub(crate) fn try_map<U: ?Sized>(
        self,
        part: impl FnOnce(&T) -> Option<&U>,
    ) -> Result<Shared<H, U>, Self> {
        // The part is valid for any borrow of the whole, so for as long as the hold.
        match part(self.get()).map(NonNull::from) {
            Some(data) => Ok(Shared { hold: self.hold, data }),
            None => Err(self),
        }
    }

    /// # Safety
    ///
    /// The new hold protects the data as the old one did, with no gap.
    #[inline]
    pub(crate) unsafe fn rehold<G>(self, change: impl FnOnce(H) -> G) -> Shared<G, T> {
        Shared { hold: change(self.hold), data: self.data }
    }
}

/// Read and write access to a `T` for as long as the hold `H` lives.
pub(crate) struct Exclusive<H, T: ?Sized> {
    shared: Shared<H, T>,
    /// Like a `&mut`, this must be invariant in `T`.
    invariant: PhantomData<*mut T>,
}

impl<H, T: ?Sized> Exclusive<H, T> {
    /// # Safety
    ///
    /// While `hold` lives, `data` is valid for writes and nobody else uses it.
    #[inline]
    pub(crate) unsafe fn new(hold: H, data: NonNull<T>) -> Self {
        Self { shared: Shared { hold, data }, invariant: PhantomData }
    }

    #[inline]
    pub(crate) fn hold(&self) -> &H {
        self.shared.hold()
    }

    #[inline]
    pub(crate) fn into_shared(self) -> Shared<H, T> {
        self.shared
    }

    #[inline]
    pub(crate) fn get(&self) -> &T {
        self.shared.get()
    }

    #[inline]
    pub(crate) fn get_mut(&mut self) -> &mut T {
        // SAFETY: the promise made to `new`.
        unsafe { self.shared.data.as_mut() }
    }

    #[inline]
    pub(crate) fn try_map<U: ?Sized>(
        mut self,
        part: impl FnOnce(&mut T) -> Option<&mut U>,
    ) -> Result<Exclusive<H, U>, Self> {
        match part(self.get_mut()).map(NonNull::from) {
            // SAFETY: the part is exclusive for any borrow of the whole, which ends here.
            Some(data) => Ok(unsafe { Exclusive::new(self.shared.hold, data) }),
            None => Err(self),
        }
    }

    pub(crate) fn try_map_shared<U: ?Sized>(
        self,
        part: impl FnOnce(&T) -> Option<&U>,
    ) -> Result<Shared<H, U>, Self> {
        self.shared.try_map(part).map_err(|shared| Self { shared, invariant: PhantomData })
    }

    /// # Safety
    ///
    /// The new hold protects the data as the old one did, with no gap.
    #[inline]
    pub(crate) unsafe fn rehold<G>(self, change: impl FnOnce(H) -> G) -> Exclusive<G, T> {
        // SAFETY: the new hold protects the data as the old one did, with no gap.
        unsafe { Exclusive::new(change(self.shared.hold), self.shared.data) }
    }
}

/// Implements `Deref`, `Debug` and `Display` for a guard, and `DerefMut` if it is
/// marked `mut`. It is `Send` and `Sync` under the bounds given, for which the
/// caller vouches.
macro_rules! guard_traits {
    (mut [$($generics:tt)*] $guard:ty => $target:ident, $($bounds:tt)*) => {
        $crate::lock::guard::guard_traits!([$($generics)*] $guard => $target, $($bounds)*);

        impl<$($generics)*> ::std::ops::DerefMut for $guard {
            #[inline]
            fn deref_mut(&mut self) -> &mut $target {
                self.inner.get_mut()
            }
        }
    };
    (
        [$($generics:tt)*] $guard:ty => $target:ident,
        unsafe Send if [$($send:tt)*], unsafe Sync if [$($sync:tt)*]
    ) => {
        // SAFETY: the reason stands where this macro is called.
        unsafe impl<$($generics)*> Send for $guard where $($send)* {}
        // SAFETY: the reason stands where this macro is called.
        unsafe impl<$($generics)*> Sync for $guard where $($sync)* {}

        impl<$($generics)*> Unpin for $guard {}

        impl<$($generics)*> ::std::ops::Deref for $guard {
            type Target = $target;

            #[inline]
            fn deref(&self) -> &$target {
                self.inner.get()
            }
        }

        impl<$($generics)*> ::std::fmt::Debug for $guard where $target: ::std::fmt::Debug {
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                ::std::fmt::Debug::fmt(self.inner.get(), f)
            }
        }

        impl<$($generics)*> ::std::fmt::Display for $guard where $target: ::std::fmt::Display {
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                ::std::fmt::Display::fmt(self.inner.get(), f)
            }
        }
    };
}
pub(crate) use guard_traits;

/// Writes `map` and `try_map` inside a guard's `impl`. `$wrap` makes the new guard
/// from the mapped `inner`. The type parameters come in the order that tokio has.
macro_rules! guard_maps {
    (<$($param:ident),*> $f:ident: $([$mut:tt])? $whole:ident -> $part:ident, $out:ty, $wrap:expr) => {
        /// Makes a guard for the part of the data that `f` picks. The whole lock
        /// stays held until the new guard is dropped.
        ///
        /// This is an associated function, so that it hides no method of the data.
        #[inline]
        pub fn map<$($param),*>(this: Self, f: $f) -> $out
        where
            $part: ?Sized,
            $f: FnOnce(&$($mut)? $whole) -> &$($mut)? $part,
        {
            Self::try_map(this, |whole| Some(f(whole))).unwrap_or_else(|_| unreachable!())
        }

        /// Like [`map`](Self::map), but gives the guard back if `f` returns `None`.
        #[inline]
        pub fn try_map<$($param),*>(this: Self, f: $f) -> Result<$out, Self>
        where
            $part: ?Sized,
            $f: FnOnce(&$($mut)? $whole) -> Option<&$($mut)? $part>,
        {
            this.inner.try_map(f).map($wrap).map_err(|inner| Self { inner })
        }
    };
}
pub(crate) use guard_maps;

/// Declares futures that resolve to a guard. Each names an operation, and a guard
/// whose `new` takes over what that operation grants.
macro_rules! guard_future {
    ($(
        $(#[$attr:meta])*
        $name:ident<$($lt:lifetime,)? T>($handle:ty, $operation:ty) -> $guard:ty;
    )*) => {$(
        $crate::wait::named_future! {
            $(#[$attr])*
            $name<$($lt,)? T: ?Sized>($crate::wait::Wait<$handle, $operation>) -> $guard
            = |(lock, ()), origin| {
                // SAFETY: the wait has taken the lock in the mode that the guard releases.
                unsafe { <$guard>::new(lock, origin) }
            }
        }
    )*};
}
pub(crate) use guard_future;
