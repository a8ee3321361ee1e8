//! One line of memory, and how a word names its line.

use std::collections::VecDeque;
use std::panic::Location;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// The code that performs an operation.
pub(in crate::sim) type Site = &'static Location<'static>;

/// Who issues an operation, and when.
#[derive(Clone, Copy)]
pub(in crate::sim) struct Issue {
    pub(in crate::sim) cpu: usize,
    pub(in crate::sim) time: u64,
}

/// The identity of a word, which it takes at its first simulated use.
///
/// An address would not do: whether a new word lands where an old one was is up
/// to the allocator, and a replay must not depend on that.
#[derive(Default)]
pub(crate) struct Tag(AtomicU64);

impl Tag {
    const IN_QUEUE: u64 = 1;

    pub(crate) const fn new() -> Self {
        Self(AtomicU64::new(0))
    }

    /// The tag of a word in one of the crate's queues of waiters.
    pub(crate) const fn of_queue() -> Self {
        Self(AtomicU64::new(Self::IN_QUEUE))
    }

    /// Such a word says nothing of what kind of wait a processor is stuck in.
    pub(crate) fn is_of_queue(&self) -> bool {
        self.0.load(Relaxed) & Self::IN_QUEUE != 0
    }

    /// A number that no other word has. Words that a thread asks for later get greater ones.
    pub(crate) fn id(&self) -> u64 {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        let name = |bits| (bits <= Self::IN_QUEUE).then(|| bits + 2 * NEXT.fetch_add(1, Relaxed));
        let _ = self.0.fetch_update(Relaxed, Relaxed, name);
        self.0.load(Relaxed)
    }
}

/// What one processor's cache holds of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LineState {
    /// Nothing.
    Invalid,
    /// A copy that it may read, as others may.
    Shared,
    /// The only copy, which it may write.
    Modified,
    /// The only copy, with the syncbit set.
    Locked,
    /// A place in the queue. Test_and_Set fails on it with no transaction.
    Shadow,
    /// The only copy, which came by QOSB and is kept for this processor's Test_and_Set.
    Sticky,
}

pub(in crate::sim) struct CacheLine {
    pub(super) first_use: Site,
    /// Who has the only copy, as `Modified`, `Locked` or `Sticky`.
    pub(super) owner: Option<(usize, LineState)>,
    /// Sorted. Who has a word `Shared`, if it has no owner, or a syncbit as a `Shadow`.
    pub(super) copies: Vec<usize>,
    /// The queue of a syncbit, or those who spin on a word.
    pub(super) waiting: VecDeque<usize>,
    /// When the last transaction ends.
    pub(super) free_at: u64,
    /// When the last transaction starts, if others may merge with it until then.
    pub(super) open_until: Option<u64>,
    /// When the last Notify or hand-off arrives, which nobody stalls for.
    pub(in crate::sim) arrives_at: u64,
    pub(super) transactions: u64,
    pub(super) invalidations: u64,
}

impl CacheLine {
    pub(super) fn new(first_use: Site) -> Self {
        Self {
            first_use,
            owner: None,
            copies: Vec::new(),
            waiting: VecDeque::new(),
            free_at: 0,
            open_until: None,
            arrives_at: 0,
            transactions: 0,
            invalidations: 0,
        }
    }

    pub(super) fn state(&self, issue: Issue) -> LineState {
        match self.owner {
            Some((owner, LineState::Sticky)) if owner == issue.cpu => match issue.time {
                time if time < self.arrives_at => LineState::Shadow,
                _ => LineState::Sticky,
            },
            Some((owner, state)) if owner == issue.cpu => state,
            _ if !self.has_copy(issue.cpu) => LineState::Invalid,
            Some(_) => LineState::Shadow,
            None => LineState::Shared,
        }
    }

    pub(in crate::sim) fn is_owned_by(&self, cpu: usize) -> bool {
        self.owner.is_some_and(|(owner, _)| owner == cpu)
    }

    pub(in crate::sim) fn has_copy(&self, cpu: usize) -> bool {
        self.copies.binary_search(&cpu).is_ok()
    }

    pub(super) fn add_copy(&mut self, cpu: usize) {
        if let Err(place) = self.copies.binary_search(&cpu) {
            self.copies.insert(place, cpu);
        }
    }

    pub(super) fn remove_copy(&mut self, cpu: usize) {
        if let Ok(place) = self.copies.binary_search(&cpu) {
            self.copies.remove(place);
        }
    }

    /// Has the next write release `cpu`.
    pub(in crate::sim) fn watch(&mut self, cpu: usize) {
        self.waiting.push_back(cpu);
    }
}
