//! Fetch-and-add over a software combining tree: the appendix of Goodman, Vernon
//! and Woest, *Efficient Synchronization Primitives for Large-Scale
//! Cache-Coherent Multiprocessors*.
//!
//! A request climbs from its leaf and claims nodes, until it finds one that
//! another request has claimed. It collects what others have left at its own
//! nodes, leaves the sum there or adds it at the root, and hands out the results.
//! Every amount reaches the root exactly once, while its caller is still waiting.
//!
//! Departures from the paper:
//! - A node is one atomic word, not a record under a spin lock, and the root is a
//!   hardware fetch-and-add. Real processors have no QOSB to make those locks cheap.
//! - A request that finds a node busy for long goes straight to the root, so
//!   that a preempted thread delays only the requests that combine with its own.

mod node;

use crate::backend::Ordering::{AcqRel, Acquire};
use crate::backend::{self, AtomicU64};
use crate::wait::observer::Act;
use crossbeam_utils::CachePadded;
use node::{Arrival, Node};
use std::fmt;

/// The most nodes between a leaf and the root.
const MAX_DEPTH: usize = CombiningCounter::MAX_WIDTH.ilog2() as usize - 1;

/// A counter whose concurrent additions merge on their way to it, so that *n* at
/// once take time in proportion to log *n* instead of *n*.
///
/// # When a plain atomic is faster
///
/// Nearly always. [`AtomicU64::fetch_add`](std::sync::atomic::AtomicU64::fetch_add)
/// is one instruction, while each level of this tree costs several, even with no
/// contention. On the simulated machine the tree wins only once a few dozen
/// processors add at the same moment. A thread that is preempted also holds up
/// the additions that combine with its own. And if nobody needs the value that an addition
/// returns, a counter for each thread beats both.
///
/// # Examples
///
/// ```
/// use syncbit::CombiningCounter;
///
/// let tickets = CombiningCounter::new(0, 8);
/// let mut drawn: Vec<u64> = std::thread::scope(|scope| {
///     let threads: Vec<_> = (0..8).map(|_| scope.spawn(|| tickets.fetch_add(1))).collect();
///     threads.into_iter().map(|thread| thread.join().unwrap()).collect()
/// });
/// drawn.sort();
/// assert_eq!(drawn, [0, 1, 2, 3, 4, 5, 6, 7]);
/// assert_eq!(tickets.load(), 8);
/// ```
pub struct CombiningCounter {
    /// The `AcqRel` of each addition pairs with that of the next, and with the `Acquire` in `load`.
    root: CachePadded<AtomicU64>,
    /// A binary heap in which the root is number 1, so number `n` is at `n - 2`.
    /// Two threads share each leaf.
    nodes: Box<[CachePadded<Node>]>,
}

impl CombiningCounter {
    /// The greatest width of a tree.
    pub const MAX_WIDTH: usize = 1 << 16;

    /// A counter that starts at `value`, with a tree for `width` threads.
    ///
    /// Any number of threads may use it, but only `width` of them, rounded up to a
    /// power of two, have places of their own. Each place takes a cache line or
    /// two. A width of 1 or 2 leaves only the root, which is a plain atomic.
    ///
    /// # Panics
    ///
    /// If `width` is 0 or more than [`Self::MAX_WIDTH`].
    #[track_caller]
    pub fn new(value: u64, width: usize) -> Self {
        let most = Self::MAX_WIDTH;
        assert!(
            (1..=most).contains(&width),
            "`width` must be between 1 and {most}, but is {width}"
        );
        let nodes = (2..width.next_power_of_two()).map(|_| CachePadded::new(Node::new()));
        Self { root: CachePadded::new(AtomicU64::new(value)), nodes: nodes.collect() }
    }

    /// Adds `amount`, wrapping on overflow, and returns the value before.
    ///
    /// It is linearizable, and orders memory as an `AcqRel` fetch-and-add does.
    ///
    /// # Cancel safety
    ///
    /// It is not a future, because a caller carries other callers' amounts: if it
    /// could be dropped or left unpolled halfway, they would wait for ever. It
    /// waits only for threads that are inside this method, which runs no user
    /// code, so a task may call it on any executor.
    ///
    /// # Fairness
    ///
    /// Concurrent calls take effect in no set order, and none starves.
    ///
    /// # Panics
    ///
    /// Never.
    ///
    /// # Examples
    ///
    /// ```
    /// let counter = syncbit::CombiningCounter::new(10, 64);
    /// assert_eq!(counter.fetch_add(5), 10);
    /// assert_eq!(counter.fetch_sub(1), 15);
    /// ```
    #[track_caller]
    pub fn fetch_add(&self, amount: u64) -> u64 {
        let _act = Act::here(&"CombiningCounter::fetch_add");
        let width = self.nodes.len() + 2;
        let leaf = (width | backend::processor_index() & (width - 1)) / 2;
        let node = |level: usize| &*self.nodes[(leaf >> level) - 2];

        let (mut claimed, mut joined) = (0, None);
        while leaf >> claimed > 1 {
            match node(claimed).arrive() {
                Arrival::First => claimed += 1,
                Arrival::Second(partner) => {
                    joined = Some(partner);
                    break;
                }
                Arrival::Busy => break,
            }
        }

        // For each node with a second request: how much comes before that request.
        let mut shares = [const { None }; MAX_DEPTH];
        let mut total = amount;
        for (level, share) in shares[..claimed].iter_mut().enumerate() {
            if let Some((theirs, reply)) = node(level).collect() {
                *share = Some((total, reply));
                total = total.wrapping_add(theirs);
            }
        }

        let before = match joined {
            Some(partner) => partner.exchange(total),
            None => self.root.fetch_add(total, AcqRel),
        };

        for (level, share) in shares[..claimed].iter_mut().enumerate().rev() {
            match share.take() {
                Some((offset, reply)) => reply.send(before.wrapping_add(offset)),
                None => node(level).reopen(),
            }
        }
        before
    }

    /// Subtracts `amount`, wrapping on overflow, and returns the value before.
    /// It is [`fetch_add`](Self::fetch_add) in every other way.
    pub fn fetch_sub(&self, amount: u64) -> u64 {
        self.fetch_add(amount.wrapping_neg())
    }

    /// The current value, by one `Acquire` load that never waits.
    pub fn load(&self) -> u64 {
        self.root.load(Acquire)
    }
}

impl fmt::Debug for CombiningCounter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CombiningCounter").field("value", &self.load()).finish_non_exhaustive()
    }
}
