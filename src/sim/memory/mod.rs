//! The caches and the interconnect: who has each line, and what moving it costs.
//!
//! No data is kept here. Values stay in real atomics, so that a word means the
//! same inside and outside a machine. A line serves its transactions one at a
//! time in the order of their issue, so an operation can take effect as it is
//! issued, and only its processor's clock waits for the reply.
//!
//! Unlike the paper's Multicube, caches never evict, and lines do not compete
//! for buses: only accesses to one line are serialized.

mod coherence;
mod line;
mod qosb;

pub(crate) use coherence::Access;
pub use line::LineState;
pub(crate) use line::Tag;
pub(super) use line::{CacheLine, Issue, Site};

use super::{Counts, HotLine, Machine, Transaction};
use std::cmp::Reverse;
use std::collections::BTreeMap;

pub(super) struct Memory {
    /// In the order of first use, which a replay repeats.
    pub(super) lines: Vec<CacheLine>,
    by_tag: BTreeMap<u64, usize>,
    pub(super) counts: Vec<Counts>,
    /// Processors whose wait on a line an operation has ended, and when.
    pub(super) released: Vec<(usize, u64)>,
    combining: bool,
    transfer: u64,
    /// The time through the network, one way.
    travel: u64,
}

impl Memory {
    pub(super) fn new(machine: &Machine) -> Self {
        let switches = machine.processors.next_power_of_two().ilog2();
        let switches = if machine.combining { u64::from(switches) } else { 0 };
        Self {
            lines: Vec::new(),
            by_tag: BTreeMap::new(),
            counts: vec![Counts::default(); machine.processors],
            released: Vec::new(),
            combining: machine.combining,
            transfer: machine.latencies.transfer.into(),
            travel: switches * u64::from(machine.latencies.switch),
        }
    }

    /// The number of the line that `tag` names.
    pub(super) fn line(&mut self, tag: &Tag, site: Site) -> usize {
        *self.by_tag.entry(tag.id()).or_insert_with(|| {
            self.lines.push(CacheLine::new(site));
            self.lines.len() - 1
        })
    }

    pub(super) fn state(&self, tag: &Tag, issue: Issue) -> LineState {
        self.by_tag.get(&tag.id()).map_or(LineState::Invalid, |&line| self.lines[line].state(issue))
    }

    /// Queues a transaction at a line. Returns the time of the reply.
    fn transact(&mut self, line: usize, issue: Issue, kind: Transaction) -> u64 {
        let line = &mut self.lines[line];
        let start = line.free_at.max(issue.time.saturating_add(self.travel));
        line.free_at = start.saturating_add(self.transfer);
        line.open_until = None;
        line.transactions += 1;
        self.counts[issue.cpu].transactions[kind as usize] += 1;
        line.free_at.saturating_add(self.travel)
    }

    /// Like `transact`, for a request that merges with the last one if that is
    /// still waiting. Also returns whether it did.
    ///
    /// All paths to a line are equally long, so the switch in which two requests
    /// meet makes no difference to when either is answered.
    fn combine(&mut self, line: usize, issue: Issue, kind: Transaction) -> (u64, bool) {
        let arrival = issue.time.saturating_add(self.travel);
        let CacheLine { open_until, free_at, .. } = self.lines[line];
        if open_until.is_some_and(|start| arrival <= start) {
            self.counts[issue.cpu].combined += 1;
            return (free_at.saturating_add(self.travel), true);
        }
        let reply = self.transact(line, issue, kind);
        self.lines[line].open_until = self.combining.then_some(free_at.max(arrival));
        (reply, false)
    }

    pub(super) fn hottest_lines(&self) -> Vec<HotLine> {
        let mut lines: Vec<_> = self.lines.iter().filter(|line| line.transactions > 0).collect();
        lines.sort_by_key(|line| Reverse(line.transactions));
        let summary = |&CacheLine { first_use, transactions, invalidations, .. }| HotLine {
            first_use,
            transactions,
            invalidations,
        };
        lines.into_iter().take(16).map(summary).collect()
    }
}
