//! `Group` as users see it.

use super::raw::{Enter, RawGroup};
use super::{Member, OwnedMember};
use crate::backend::const_fn;
use crate::wait::{self, Primitive, TimeoutError, Wait, named_future};
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

/// Lets tasks through in batches: all who came while the last group ran enter together.
///
/// One group runs at a time, and nobody joins it late. Its members have ranks and a
/// barrier, so one of them can do something costly for all, such as a flush. The
/// busier the `Group`, the larger the batches; when it is idle, nobody waits.
///
/// # Examples
///
/// Group commit, with one flush for each group:
///
/// ```
/// use syncbit::{Group, Mutex};
///
/// async fn commit(group: &Group, log: &Mutex<Vec<&'static str>>, record: &'static str) {
///     let mut member = group.prolog().await;
///     log.lock().await.push(record);
///     member.barrier().await;
///     if member.is_leader() {
///         tokio::task::yield_now().await; // The slow flush.
///         log.lock().await.push("flush");
///     }
///     member.barrier().await;
/// }
///
/// # tokio_test::block_on(async {
/// let (group, log) = (Group::new(), Mutex::new(Vec::new()));
/// futures::future::join_all(["a", "b", "c"].map(|record| commit(&group, &log, record))).await;
/// assert_eq!(log.into_inner(), ["a", "flush", "b", "c", "flush"]);
/// # });
/// ```
///
/// A leader that is cancelled after its prolog simply leaves. Where that can happen,
/// let the others check after the barrier that its work was done.
pub struct Group {
    pub(super) raw: RawGroup,
}

impl Primitive for Group {
    type Raw = RawGroup;

    #[inline]
    fn raw(&self) -> &RawGroup {
        &self.raw
    }
}

impl Group {
    const_fn! {
        /// Makes an idle `Group`.
        pub const fn new() -> Self {
            Self { raw: RawGroup::new() }
        }
    }

    /// Waits for the running group to end, and enters the next. On an idle `Group`
    /// it is ready at once, as a group of one.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future leaves no hole: it has no rank until it completes, so
    /// the others still have a leader, and nobody waits for it.
    ///
    /// # Fairness
    ///
    /// It waits for one group at most.
    ///
    /// # Panics
    ///
    /// The future panics if 2<sup>28</sup> − 1 others are waiting, or if it is polled
    /// after it has completed.
    ///
    /// # Examples
    ///
    /// ```
    /// # tokio_test::block_on(async {
    /// let group = syncbit::Group::new();
    /// let member = group.prolog().await;
    /// assert_eq!((member.rank(), member.size()), (0, 1));
    /// member.epilog();
    /// # });
    /// ```
    #[inline]
    #[track_caller]
    pub fn prolog(&self) -> Prolog<'_> {
        Prolog { inner: Wait::new(self, Enter) }
    }

    /// Like [`prolog`](Self::prolog) in cancel safety, fairness and panics, but the member
    /// keeps the `Group` alive, so it can move into a spawned task.
    ///
    /// ```
    /// # tokio_test::block_on(async {
    /// let member = std::sync::Arc::new(syncbit::Group::new()).prolog_owned().await;
    /// assert!(tokio::spawn(async move { member.is_leader() }).await.unwrap());
    /// # });
    /// ```
    #[inline]
    #[track_caller]
    pub fn prolog_owned(self: Arc<Self>) -> PrologOwned {
        PrologOwned { inner: Wait::new(self, Enter) }
    }

    /// Like [`prolog`](Self::prolog), but parks the thread: see
    /// [blocking calls](crate#blocking-calls).
    #[track_caller]
    pub fn blocking_prolog(&self) -> Member<'_> {
        wait::block_on(self.prolog())
    }

    /// Like [`prolog`](Self::prolog), but parks the thread for at most `timeout`.
    #[track_caller]
    pub fn blocking_prolog_timeout(&self, timeout: Duration) -> Result<Member<'_>, TimeoutError> {
        wait::block_on_timeout(self.prolog(), timeout)
    }

    /// How many are in the running group, or 0 if there is none.
    pub fn size(&self) -> usize {
        self.raw.size()
    }

    /// How many wait for the next group. This is a snapshot for metrics.
    pub fn waiters(&self) -> usize {
        crate::backend::stop_point();
        self.raw.waiters()
    }
}

impl Default for Group {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Group {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Group")
            .field("size", &self.size())
            .field("waiters", &self.waiters())
            .finish()
    }
}

named_future! {
    /// The future of [`Group::prolog`].
    Prolog<'a>(Wait<&'a Group, Enter>) -> Member<'a> = |(group, rank)| Member::new(group, rank)
}

named_future! {
    /// The future of [`Group::prolog_owned`].
    PrologOwned(Wait<Arc<Group>, Enter>) -> OwnedMember
    = |(group, rank)| OwnedMember::new(group, rank)
}
