//! Membership of a group, from prolog to epilog.

use super::barrier::{Arrived, Meet};
use super::typed::Group;
use crate::wait::{self, TimeoutError, Wait, named_future};
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

/// Declares a member for one kind of handle.
macro_rules! member {
    ($(#[$doc:meta])* $name:ident $(<$lt:lifetime>)?, $handle:ty) => {
        $(#[$doc])*
        #[must_use = "dropping a member is its epilog"]
        #[clippy::has_significant_drop]
        pub struct $name $(<$lt>)? {
            group: $handle,
            rank: u32,
            arrived: Arrived,
        }

        impl $(<$lt>)? $name $(<$lt>)? {
            #[inline]
            pub(super) fn new(group: $handle, rank: u32) -> Self {
                Self { group, rank, arrived: Arrived::default() }
            }

            /// This member's number: 0, 1, 2 and so on, with no gaps, in the order in
            /// which the group's prologs completed. It never changes.
            pub fn rank(&self) -> usize {
                self.rank as usize
            }

            /// Whether this is the group's one member of rank 0.
            pub fn is_leader(&self) -> bool {
                self.rank == 0
            }

            /// How many are in the group now. It falls as members leave, and never grows.
            pub fn size(&self) -> usize {
                self.group.size()
            }

            /// Waits until every other member has reached the barrier or left the
            /// group. What they did before that is visible afterwards.
            ///
            /// # Cancel safety
            ///
            /// Dropping the future withdraws the arrival. If the round had ended by
            /// then, the next call returns at once for that round. So a member can
            /// always retry, and stays in step with the others.
            ///
            /// # Fairness
            ///
            /// All are released together.
            ///
            /// # Panics
            ///
            /// The future panics if it is polled after it has completed.
            ///
            /// # Examples
            ///
            /// ```
            /// # tokio_test::block_on(async {
            /// let group = syncbit::Group::new();
            /// let mut member = group.prolog().await;
            /// // Alone in its group, it has nobody to wait for.
            /// member.barrier().await;
            /// # });
            /// ```
            #[track_caller]
            pub fn barrier(&mut self) -> Barrier<'_> {
                Barrier { inner: Wait::new(&*self.group, Meet(&mut self.arrived)) }
            }

            /// Like [`barrier`](Self::barrier), but parks the thread.
            #[track_caller]
            pub fn blocking_barrier(&mut self) {
                wait::block_on(self.barrier());
            }

            /// Like [`barrier`](Self::barrier), but parks the thread for at most `timeout`.
            #[track_caller]
            pub fn blocking_barrier_timeout(&mut self, timeout: Duration) -> Result<(), TimeoutError> {
                wait::block_on_timeout(self.barrier(), timeout)
            }

            /// Leaves the group, as dropping the member does. The last one out lets
            /// the next group form.
            pub fn epilog(self) {}
        }

        impl $(<$lt>)? Drop for $name $(<$lt>)? {
            #[inline]
            fn drop(&mut self) {
                // Only a forgotten wait can have left an arrival standing.
                self.arrived.withdraw(&self.group.raw);
                self.group.raw.epilog();
            }
        }

        impl $(<$lt>)? fmt::Debug for $name $(<$lt>)? {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name))
                    .field("rank", &self.rank)
                    .field("size", &self.size())
                    .finish()
            }
        }
    };
}

member! {
    /// A place in the running group of a [`Group`], until it is dropped.
    Member<'a>, &'a Group
}

member! {
    /// Like [`Member`], but it keeps the [`Group`] alive through an [`Arc`].
    OwnedMember, Arc<Group>
}

named_future! {
    /// The future of [`Member::barrier`] and [`OwnedMember::barrier`].
    Barrier<'a>(Wait<&'a Group, Meet<'a>>) -> () = |_| ()
}
