//! Permits that go back to their semaphore when they are dropped.

use super::typed::Semaphore;
use crate::wait::observer::{Act, Claim, Origin};
use std::fmt;
use std::sync::Arc;

/// Declares a permit for one kind of handle.
macro_rules! permit {
    ($(#[$doc:meta])* $name:ident $(<$lt:lifetime>)?, $handle:ty, $lent:ty) => {
        $(#[$doc])*
        #[must_use = "if unused the permits go back at once"]
        #[clippy::has_significant_drop]
        pub struct $name $(<$lt>)? {
            sem: $handle,
            permits: usize,
            claim: Claim,
        }

        impl $(<$lt>)? $name $(<$lt>)? {
            /// Takes over `permits` that the caller has taken.
            #[inline(always)]
            pub(super) fn new(sem: $handle, permits: usize, origin: Origin) -> Self {
                let owned = std::mem::needs_drop::<$handle>();
                let claim = Claim::new(sem.raw.stock.permits(permits), origin, owned);
                Self { sem, permits, claim }
            }

            /// Drops the permits without giving them back, so the semaphore has fewer for good.
            pub fn forget(mut self) {
                self.sem.raw.stock.remove(std::mem::take(&mut self.permits));
            }

            /// Takes over the permits of `other`.
            ///
            /// # Panics
            ///
            /// If `other` is from another semaphore, or the sum would be more than
            /// [`Semaphore::MAX_PERMITS`].
            #[track_caller]
            pub fn merge(&mut self, mut other: Self) {
                assert!(
                    std::ptr::eq::<Semaphore>(&*self.sem, &*other.sem),
                    "merging permits from different semaphore instances"
                );
                assert!(
                    other.permits <= Semaphore::MAX_PERMITS - self.permits,
                    "the permits of `other` would take this one past MAX_PERMITS ({})",
                    Semaphore::MAX_PERMITS
                );
                self.permits += std::mem::take(&mut other.permits);
                self.claim.resize(self.permits);
            }

            /// Moves `n` of the permits into a new value, if there are that many.
            pub fn split(&mut self, n: usize) -> Option<Self> {
                self.permits = self.permits.checked_sub(n)?;
                self.claim.resize(self.permits);
                Some(Self::new(Clone::clone(&self.sem), n, self.claim.origin()))
            }

            /// The semaphore that the permits came from.
            pub fn semaphore(&self) -> &$lent {
                &self.sem
            }

            /// How many permits this holds.
            pub fn num_permits(&self) -> usize {
                self.permits
            }
        }

        impl $(<$lt>)? fmt::Debug for $name $(<$lt>)? {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let mut fields = f.debug_struct(stringify!($name));
                fields.field("sem", &self.sem).field("permits", &self.permits).finish()
            }
        }

        impl $(<$lt>)? Drop for $name $(<$lt>)? {
            #[inline]
            fn drop(&mut self) {
                let _act = Act::dropping(|| self.claim.site());
                self.claim.end(self.sem.raw.stock.permits(self.permits));
                if self.permits > 0 {
                    self.sem.raw.release(self.permits);
                }
            }
        }
    };
}

permit! {
    /// Permits from a [`Semaphore`], which go back to it when this is dropped.
    SemaphorePermit<'a>, &'a Semaphore, Semaphore
}

permit! {
    /// Like [`SemaphorePermit`], but it keeps the semaphore alive through an [`Arc`].
    OwnedSemaphorePermit, Arc<Semaphore>, Arc<Semaphore>
}
