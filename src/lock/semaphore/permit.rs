//! Permits that go back to their semaphore when they are dropped.

use super::typed::Semaphore;
use std::sync::Arc;

/// Declares a permit for one kind of handle.
macro_rules! permit {
    ($(#[$doc:meta])* $name:ident $(<$lt:lifetime>)?, $handle:ty, $lent:ty) => {
        $(#[$doc])*
        #[must_use = "if unused the permits go back at once"]
        #[clippy::has_significant_drop]
        #[derive(Debug)]
        pub struct $name $(<$lt>)? {
            pub(super) sem: $handle,
            pub(super) permits: usize,
        }

        impl $(<$lt>)? $name $(<$lt>)? {
            /// Drops the permits without giving them back, so the semaphore has fewer for good.
            pub fn forget(mut self) {
                self.permits = 0;
            }

            /// Takes over the permits of `other`.
            ///
            /// # Panics
            ///
            /// If `other` is from another semaphore, or the sum would be more than
            /// [`Semaphore::MAX_PERMITS`].
            #[track_caller]
            pub fn merge(&mut self, other: Self) {
                assert!(
                    std::ptr::eq::<Semaphore>(&*self.sem, &*other.sem),
                    "merging permits from different semaphore instances"
                );
                assert!(
                    other.permits <= Semaphore::MAX_PERMITS - self.permits,
                    "the permits of `other` would take this one past MAX_PERMITS ({})",
                    Semaphore::MAX_PERMITS
                );
                self.permits += other.permits;
                other.forget();
            }

            /// Moves `n` of the permits into a new value, if there are that many.
            pub fn split(&mut self, n: usize) -> Option<Self> {
                self.permits = self.permits.checked_sub(n)?;
                Some(Self { sem: Clone::clone(&self.sem), permits: n })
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

        impl $(<$lt>)? Drop for $name $(<$lt>)? {
            #[inline]
            fn drop(&mut self) {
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
