//! One node, as its own process knows it: the cached token counts of Lamport's section 3.3.5.
//!
//! Invariant: `allowed` is ahead of `fired` only by tokens that have been seen on
//! every in-edge, where an edge holds `source's counter + initial tokens - fired`.
//! Only this node takes tokens from those edges, so what was seen stays true.

use super::counter::{Cause, Counter, lead};
use super::net::Net;
use crate::dataflow::graph::build::MAX_TOKENS;
use crossbeam_utils::CachePadded;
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

pub(super) struct Node<C> {
    pub(super) id: usize,
    pub(super) counter: Arc<Counter>,
    pub(super) fired: u64,
    /// The node may fire up to this count without a look at anyone's counter.
    allowed: u64,
    pub(super) cursors: C,
    inputs: Vec<Input>,
    /// The inputs before this one are known to have a token for the next firing.
    checked: usize,
    /// About how many tokens can gather before the node.
    pub(super) depth: usize,
    /// How many firings the last look allowed.
    pub(super) last_found: usize,
}

impl<C> Node<C> {
    pub(super) fn new(net: &Net, id: usize, cursors: C) -> Self {
        // Spare capacity keeps the next allocation, which another thread writes, off our cache lines.
        let padding = size_of::<CachePadded<u8>>() / size_of::<Input>();
        let mut inputs = Vec::with_capacity(net.sources(id).count() + padding);
        inputs.extend(net.sources(id).map(|(source, tokens)| Input {
            source: source as u32,
            tokens,
            allows: net.start.wrapping_add(tokens.into()),
        }));
        let (counter, fired, allowed) = (Arc::clone(&net.counters[id]), net.start, net.start);
        Self {
            id,
            counter,
            fired,
            allowed,
            cursors,
            inputs,
            checked: 0,
            depth: net.depth(id),
            last_found: 0,
        }
    }

    /// Whether the node may fire, by the cached counts.
    #[inline(always)]
    pub(super) fn is_ready(&self) -> bool {
        self.allowed != self.fired && !self.counter.is_stopped()
    }

    /// How many times the node can fire, at least 1. It reads the counter behind
    /// each edge on which it knows of fewer than `wanted` tokens.
    #[inline]
    pub(super) fn look(&mut self, net: &Net, wanted: usize) -> Result<usize, Obstacle> {
        (self.allowed, self.last_found) = (self.fired, 0);
        if let Some(cause) = self.counter.stop_cause() {
            return Err(Obstacle::Stopped(cause));
        }
        if wanted > 1 {
            self.checked = 0;
        }
        while let Some(input) = self.inputs.get_mut(self.checked) {
            if lead(input.allows, self.fired) < wanted as i64 {
                let source = input.source as usize;
                let seen = net.counters[source].fired();
                input.allows = seen.wrapping_add(input.tokens.into());
                if input.allows == self.fired {
                    return Err(Obstacle::Empty { source, seen });
                }
            }
            self.checked += 1;
        }
        self.checked = 0;
        let tokens = self.inputs.iter().map(|edge| lead(edge.allows, self.fired));
        let room = tokens.fold(MAX_TOKENS as i64, i64::min);
        self.allowed = self.fired.wrapping_add_signed(room);
        self.last_found = room as usize;
        Ok(room as usize)
    }

    /// Keeps a turn that was granted, though a stop has arrived since.
    pub(super) fn keep_turn(&mut self) {
        self.allowed = self.fired.wrapping_add(1);
    }
}

impl<C: Cursors> Node<C> {
    /// Returns whether that woke anyone.
    #[inline(always)]
    pub(super) fn fire(&mut self, net: &Net, times: usize) -> bool {
        debug_assert!(lead(self.allowed, self.fired) >= times as i64);
        let fired = self.fired.wrapping_add(times as u64);
        self.fired = fired;
        self.cursors.advance(times);
        let Some(published) = self.counter.publish(fired) else { return false };
        if let Some(cause) = published.exhausted {
            net.stop([(self.id, cause)]);
        }
        published.woke
    }
}
