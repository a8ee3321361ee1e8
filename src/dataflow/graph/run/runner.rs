//! One process of a running graph, with no data: Lamport's algorithm *FGAlg*.
//!
//! A process is granted a *turn* when its next node has a token on each in-edge.
//! Looking takes nothing, and only `fire` moves the process on, so a wait or a turn
//! can be abandoned at any point.
//!
//! Each node has a counter of its own, the choice that the paper shows to cost the
//! fewest cache misses. A firing lasts from `acquire` to `pass_on`, so one node
//! here does the job of the two around a computation edge there.

use super::counter::Cause;
use super::error::{Closed, TryAcquireError};
use super::monitor::Monitor;
use super::net::Net;
use super::node::{Cursors, Node, Obstacle};
use crate::backend;
use crate::dataflow::after_wake::YieldAfterWake;
use crate::dataflow::graph::build::{Checked, MAX_TOKENS, PoolRight};
use crate::wait::SpinHistory;
use crossbeam_utils::CachePadded;
use std::sync::Arc;
use std::{fmt, mem};

/// A graph that has started. It gives out each process once.
pub(crate) struct Runners {
    net: Arc<Net>,
    rights: Vec<Vec<PoolRight>>,
    given: usize,
}

impl Runners {
    pub(crate) fn new(Checked { graph, names, rights, start }: Checked) -> Self {
        Self { net: Arc::new(Net::new(graph, names, start)), rights, given: 0 }
    }

    pub(crate) fn count(&self) -> usize {
        self.net.names.processes.len()
    }

    pub(crate) fn monitor(&self) -> Monitor {
        Monitor::new(Arc::clone(&self.net))
    }

    /// The next process, with the `cursors` that follow each of its nodes' rights.
    pub(crate) fn next<C>(&mut self, mut cursors: impl FnMut(&[PoolRight]) -> C) -> Runner<C> {
        self.given += 1;
        Runner::new(Arc::clone(&self.net), self.given - 1, |node| cursors(&self.rights[node]))
    }
}

/// The one handle to a process. Dropping it ends the process.
pub(crate) struct Runner<C> {
    pub(super) net: Arc<Net>,
    /// The node that fires next. It is not boxed: loads cannot overlap the fence in
    /// `fire`, so each pointer on the way to it would add its full latency to each item.
    pub(super) next: CachePadded<Node<C>>,
    /// The other nodes, a ring in the order that they will fire, from `oldest`.
    later: Box<[CachePadded<Node<C>>]>,
    oldest: usize,
    /// The place of `next` among the nodes of the process.
    position: usize,
    process: usize,
    /// Why the process was first told that it is closed.
    told: Option<Cause>,
    pub(super) spins: SpinHistory,
    pub(crate) after_wake: YieldAfterWake,
}

impl<C> Runner<C> {
    fn new(net: Arc<Net>, process: usize, mut cursors: impl FnMut(usize) -> C) -> Self {
        let node = |&id: &usize| CachePadded::new(Node::new(&net, id, cursors(id)));
        let mut nodes = net.nodes_of(process).iter().map(node);
        let (next, later) = (nodes.next().expect("a process has a node"), nodes.collect());
        Self {
            net,
            next,
            later,
            oldest: 0,
            position: 0,
            process,
            told: None,
            spins: SpinHistory::default(),
            after_wake: YieldAfterWake::default(),
        }
    }

    /// The index of the process in its graph.
    pub(crate) fn index(&self) -> usize {
        self.process
    }

    pub(crate) fn name(&self) -> &str {
        &self.net.names.processes[self.process].0.name
    }

    pub(crate) fn monitor(&self) -> Monitor {
        Monitor::new(Arc::clone(&self.net))
    }

    pub(crate) fn node_count(&self) -> usize {
        self.later.len() + 1
    }

    /// Which of the process's nodes fires next.
    #[inline]
    pub(crate) fn position(&self) -> usize {
        self.position
    }

    #[inline(always)]
    pub(crate) fn cursors(&self) -> &C {
        &self.next.cursors
    }

    /// For the firing that is `ahead` of the next: its node's cursors, and how
    /// many firings of that node come first.
    #[inline]
    pub(crate) fn cursors_ahead(&self, ahead: usize) -> (&C, usize) {
        if self.later.is_empty() {
            return (&self.next.cursors, ahead);
        }
        let later = (ahead % self.node_count()).checked_sub(1);
        let node = later.map_or(&self.next, |i| &self.later[(self.oldest + i) % self.later.len()]);
        (&node.cursors, ahead / self.node_count())
    }

    /// Whether the next node may fire, by the cached counts.
    #[inline(always)]
    pub(crate) fn is_ready(&self) -> bool {
        self.next.is_ready()
    }

    /// Finds out whether the next node may fire.
    #[inline]
    pub(super) fn look(&mut self) -> Result<usize, Obstacle> {
        self.next.look(&self.net, 1).inspect_err(|&obstacle| {
            if let Obstacle::Stopped(cause) = obstacle {
                self.told.get_or_insert(cause);
            }
        })
    }

    /// The error for a process whose look has met a stop.
    #[cold]
    pub(crate) fn closed(&self) -> Closed {
        let cause = self.told.expect("the process has met a stop");
        Closed::new(&self.net.names.processes[cause.process as usize].0, cause.panicked)
    }

    /// Succeeds if the next node may fire.
    #[inline]
    pub(crate) fn try_turn(&mut self) -> Result<(), TryAcquireError> {
        backend::stop_point();
        if self.is_ready() {
            return Ok(());
        }
        self.look().map(drop).map_err(|obstacle| match obstacle {
            Obstacle::Empty { .. } => TryAcquireError::NotReady,
            Obstacle::Stopped(_) => TryAcquireError::Closed(self.closed()),
        })
    }

    /// Extends a turn to as many firings in a row as are possible now, from 1 to `max`.
    pub(crate) fn run_length(&mut self, max: usize) -> usize {
        let count = self.node_count();
        let mut length = max.min(MAX_TOKENS);
        let (newer, older) = self.later.split_at_mut(self.oldest);
        for (offset, node) in [&mut self.next].into_iter().chain(older).chain(newer).enumerate() {
            if offset >= length {
                break;
            }
            let room = node.look(&self.net, (length - offset).div_ceil(count)).unwrap_or(0);
            length = length.min(room.saturating_mul(count).saturating_add(offset));
        }
        if length == 0 {
            self.next.keep_turn();
        }
        length.max(1)
    }

    /// The fewest times that a process has fired the first nodes of its `parts` equal parts.
    pub(crate) fn fewest_starts(&self, parts: usize) -> u64 {
        let starts = |(_, nodes): &(_, Vec<usize>)| {
            nodes
                .iter()
                .step_by(nodes.len() / parts)
                .map(|&node| self.net.counters[node].fired())
                .sum()
        };
        self.net.names.processes.iter().map(starts).min().unwrap_or(0)
    }

    pub(crate) fn debug(&self, name: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct(name).field("name", &self.name()).finish_non_exhaustive()
    }

    fn rotate(&mut self) {
        let step = |index: usize, len: usize| if index + 1 == len { 0 } else { index + 1 };
        mem::swap::<Node<C>>(&mut self.next, &mut self.later[self.oldest]);
        self.oldest = step(self.oldest, self.later.len());
        self.position = step(self.position, self.node_count());
    }
}

impl<C: Cursors> Runner<C> {
    /// Fires the next `firings` nodes.
    ///
    /// # Safety
    ///
    /// A turn has been granted since the last call, and its buffers are no longer
    /// borrowed. For more than one firing, `run_length` has extended it that far.
    #[inline(always)]
    pub(crate) unsafe fn fire(&mut self, firings: usize) {
        let woke = if self.later.is_empty() {
            self.next.fire(&self.net, firings)
        } else {
            self.fire_in_turn(firings)
        };
        if woke {
            self.after_wake.woke();
        }
    }

    /// One at a time, so that the marking is always one that the graph can reach.
    #[inline(never)]
    fn fire_in_turn(&mut self, firings: usize) -> bool {
        let mut woke = false;
        for _ in 0..firings {
            woke |= self.next.fire(&self.net, 1);
            self.rotate();
        }
        woke
    }
}

impl<C> Drop for Runner<C> {
    fn drop(&mut self) {
        let panicked = backend::panicking();
        let own = Cause { process: self.process as u32, panicked };
        self.net.end(self.process, panicked, self.told.filter(|_| !panicked).unwrap_or(own));
    }
}
