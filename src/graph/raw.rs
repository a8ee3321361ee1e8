//! One process of a running graph, with no data: Lamport's algorithm *FGAlg*,
//! with the cached token counts of his section 3.3.5.
//!
//! Invariant: a node starts firing number `k` only after it has seen, on each
//! in-edge, `source's counter + initial tokens > k`. Looking takes nothing, and
//! only `fire` moves the process on, so a wait can be abandoned at any point.
//!
//! Each node has a counter of its own, the choice that the paper shows to cost the
//! fewest cache misses. A firing lasts from `acquire` to `pass_on`, so one node
//! here does the job of the two around a computation edge there.

use super::Closed;
use super::counter::{Cause, Counter, Stop, lead};
use super::net::Net;
use super::{MAX_TOKENS, Monitor, TryAcquireError};
use crate::backend;
use crossbeam_utils::CachePadded;
use std::fmt;
use std::sync::Arc;

/// A node's places in its pools, which move on as it fires.
// It is `pub` for the sealed traits of `pipeline`, and is not exported.
pub trait Cursors {
    /// Moves on by `firings` buffers in each pool.
    fn advance(&mut self, firings: usize);
}

impl Cursors for () {
    fn advance(&mut self, _: usize) {}
}

/// Why a node cannot fire.
#[derive(Clone, Copy)]
pub(super) enum Obstacle {
    /// The counter of `source` is still at `seen`.
    Empty {
        source: usize,
        seen: u64,
    },
    Stopped(Cause),
}

/// An in-edge, as its reader remembers it.
struct Input {
    source: u32,
    tokens: u32,
    /// The source's counter when it was last read, plus `tokens`.
    allows: u64,
}

struct Node<C> {
    id: usize,
    fired: u64,
    /// The node may fire up to this count without a look at anyone's counter.
    allowed: u64,
    /// `stop` is up to date while the node's counter is in this epoch.
    epoch: u32,
    stop: Option<Stop>,
    cursors: C,
    inputs: Vec<Input>,
    /// The inputs before this one are known to have a token for the next firing.
    checked: usize,
}

impl<C> Node<C> {
    fn new(net: &Net, id: usize, cursors: C) -> Self {
        // Spare capacity keeps the next allocation, which another thread writes, off our lines.
        let padding = size_of::<CachePadded<u8>>() / size_of::<Input>();
        let mut inputs = Vec::with_capacity(net.sources(id).count() + padding);
        inputs.extend(net.sources(id).map(|(source, tokens)| Input {
            source: source as u32,
            tokens,
            allows: net.start.wrapping_add(tokens.into()),
        }));
        let (fired, allowed) = (net.start, net.start);
        Self { id, fired, allowed, epoch: 0, stop: None, cursors, inputs, checked: 0 }
    }

    /// How many times the node can fire, at least 1. It reads the counter behind
    /// each edge on which it knows of fewer than `wanted` tokens.
    #[inline]
    fn look(&mut self, counters: &[Counter], wanted: usize) -> Result<usize, Obstacle> {
        self.allowed = self.fired;
        if counters[self.id].epoch() != self.epoch {
            (self.epoch, self.stop) = counters[self.id].stop();
        }
        let mut room = MAX_TOKENS as i64;
        if let Some(stop) = self.stop {
            room = room.min(lead(stop.limit, self.fired));
            if room <= 0 {
                return Err(Obstacle::Stopped(stop.cause));
            }
        }
        while let Some(input) = self.inputs.get_mut(self.checked) {
            if lead(input.allows, self.fired) < wanted as i64 {
                let source = input.source as usize;
                let seen = counters[source].fired();
                input.allows = seen.wrapping_add(input.tokens.into());
                if input.allows == self.fired {
                    return Err(Obstacle::Empty { source, seen });
                }
            }
            self.checked += 1;
        }
        self.checked = 0;
        let room =
            self.inputs.iter().fold(room, |room, edge| room.min(lead(edge.allows, self.fired)));
        self.allowed = self.fired.wrapping_add_signed(room);
        Ok(room as usize)
    }
}

impl<C: Cursors> Node<C> {
    #[inline]
    fn fire(&mut self, counters: &[Counter], times: usize) {
        debug_assert!(lead(self.allowed, self.fired) >= times as i64);
        self.fired = self.fired.wrapping_add(times as u64);
        self.cursors.advance(times);
        counters[self.id].publish(self.fired);
    }
}

/// The one handle to a process. Dropping it ends the process.
pub(crate) struct Runner<C> {
    pub(super) net: Arc<Net>,
    nodes: Box<[CachePadded<Node<C>>]>,
    /// The node that fires next.
    position: usize,
    process: usize,
    /// Why the process was first told that it is closed.
    told: Option<Cause>,
}

impl<C> Runner<C> {
    pub(super) fn new(net: Arc<Net>, process: usize, mut cursors: impl FnMut(usize) -> C) -> Self {
        let node = |&id: &usize| CachePadded::new(Node::new(&net, id, cursors(id)));
        let nodes = net.nodes_of(process).iter().map(node).collect();
        Self { net, nodes, position: 0, process, told: None }
    }

    /// The index of the process in its graph.
    pub(crate) fn index(&self) -> usize {
        self.process
    }

    pub(crate) fn name(&self) -> &str {
        &self.net.names.processes[self.process].0
    }

    pub(crate) fn monitor(&self) -> Monitor {
        Monitor::new(Arc::clone(&self.net))
    }

    pub(crate) fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// Which of the process's nodes fires next.
    #[inline]
    pub(crate) fn position(&self) -> usize {
        self.position
    }

    /// The next node's number in the graph, and the epoch of what it knows of its stop.
    pub(super) fn next_node(&self) -> (usize, u32) {
        let node = &self.nodes[self.position];
        (node.id, node.epoch)
    }

    #[inline]
    pub(crate) fn cursors(&self) -> &C {
        &self.nodes[self.position].cursors
    }

    /// For the firing that is `ahead` of the next: its node's cursors, and how
    /// many firings of that node come first.
    #[inline]
    pub(crate) fn cursors_ahead(&self, ahead: usize) -> (&C, usize) {
        match &*self.nodes {
            [only] => (&only.cursors, ahead),
            all => (&all[(self.position + ahead) % all.len()].cursors, ahead / all.len()),
        }
    }

    /// Whether the next node may fire, by the cached counts.
    #[inline]
    pub(super) fn is_ready(&self) -> bool {
        let node = &self.nodes[self.position];
        node.allowed != node.fired && self.net.counters[node.id].epoch() == node.epoch
    }

    /// Finds out whether the next node may fire.
    #[inline]
    pub(super) fn look(&mut self) -> Result<usize, Obstacle> {
        self.nodes[self.position].look(&self.net.counters, 1)
    }

    #[cold]
    pub(super) fn closed(&mut self, cause: Cause) -> Closed {
        self.net.closed(*self.told.get_or_insert(cause))
    }

    /// Succeeds if the next node may fire.
    #[inline]
    pub(crate) fn try_turn(&mut self) -> Result<(), TryAcquireError> {
        if self.is_ready() {
            return Ok(());
        }
        self.look().map(drop).map_err(|obstacle| match obstacle {
            Obstacle::Empty { .. } => TryAcquireError::NotReady,
            Obstacle::Stopped(cause) => TryAcquireError::Closed(self.closed(cause)),
        })
    }

    /// How many firings in a row are possible now, from 1 to `max`. The next node may fire.
    pub(crate) fn run_length(&mut self, max: usize) -> usize {
        let count = self.nodes.len();
        let mut length = max.min(MAX_TOKENS);
        for offset in 0..count {
            if offset >= length {
                break;
            }
            let node = &mut self.nodes[(self.position + offset) % count];
            let known = node.allowed;
            node.checked = 0;
            let room = node.look(&self.net.counters, (length - offset).div_ceil(count));
            if room.is_err() && offset == 0 {
                // A stop has arrived since the turn was granted, and the grant stands.
                debug_assert!(known != node.fired);
                node.allowed = node.fired.wrapping_add(1);
                return 1;
            }
            length = length.min(room.unwrap_or(0).saturating_mul(count).saturating_add(offset));
        }
        length
    }

    /// Whether every process has fired its node at `position` as often as this one has.
    pub(crate) fn all_have_fired(&self, position: usize) -> bool {
        let fired = self.nodes[position].fired;
        let mut nodes = self.net.names.processes.iter().map(|(_, nodes)| nodes[position]);
        nodes.all(|node| lead(self.net.counters[node].fired(), fired) >= 0)
    }

    pub(crate) fn debug(&self, name: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct(name).field("name", &self.name()).finish_non_exhaustive()
    }
}

impl<C: Cursors> Runner<C> {
    /// Fires the next node.
    ///
    /// # Safety
    ///
    /// A turn has been granted since the last firing, and its buffers are no longer borrowed.
    #[inline]
    pub(crate) unsafe fn fire(&mut self) {
        let position = self.position;
        if self.nodes.len() > 1 {
            self.position = if position + 1 == self.nodes.len() { 0 } else { position + 1 };
        }
        self.nodes[position].fire(&self.net.counters, 1);
    }

    /// Fires the next `firings` nodes.
    ///
    /// # Safety
    ///
    /// As for `fire`, and `run_length` has since returned at least `firings`.
    pub(crate) unsafe fn fire_run(&mut self, firings: usize) {
        if let [only] = &mut *self.nodes {
            return only.fire(&self.net.counters, firings);
        }
        // One at a time, so that the marking is always one that the graph can reach.
        // SAFETY: the caller's promise covers each of them.
        (0..firings).for_each(|_| unsafe { self.fire() });
    }
}

impl<C> Drop for Runner<C> {
    fn drop(&mut self) {
        let panicked = backend::panicking();
        let own = Cause { process: self.process as u32, panicked };
        self.net.end(self.process, panicked, self.told.filter(|_| !panicked).unwrap_or(own));
    }
}
