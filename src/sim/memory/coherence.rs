//! Operations on words: the states Invalid, Shared and Modified, and Notify.

use super::{Issue, LineState, Memory};
use crate::sim::Transaction;

/// An operation on a word, as far as the caches care.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    Load,
    Store,
    /// Fetch-and-add or fetch-and-subtract.
    Add,
    /// Any other read-modify-write, whether or not it succeeds.
    Exchange,
    Notify,
}

impl Memory {
    /// Returns the time at which the operation is over.
    pub(in crate::sim) fn access(&mut self, line: usize, issue: Issue, access: Access) -> u64 {
        let cached = &self.lines[line];
        if cached.is_owned_by(issue.cpu) || (access == Access::Load && cached.has_copy(issue.cpu)) {
            return issue.time.max(cached.arrives_at);
        }
        let (reply, merged) = match access {
            Access::Load => self.combine(line, issue, Transaction::Read),
            Access::Add => self.combine(line, issue, Transaction::FetchAdd),
            Access::Store => (self.transact(line, issue, Transaction::Write), false),
            Access::Exchange => (self.transact(line, issue, Transaction::Exchange), false),
            Access::Notify => (self.transact(line, issue, Transaction::Notify), false),
        };
        match access {
            Access::Load => self.share(line, issue.cpu),
            Access::Notify => {
                self.share(line, issue.cpu);
                self.lines[line].arrives_at = reply;
                self.release_all(line, reply);
            }
            Access::Store | Access::Add | Access::Exchange => {
                self.invalidate(line, issue.cpu);
                // A sum of merged requests is added in memory, and nobody gets the line.
                self.lines[line].owner = (!merged).then_some((issue.cpu, LineState::Modified));
                self.release_all(line, issue.time);
            }
        }
        reply
    }

    fn share(&mut self, line: usize, reader: usize) {
        let line = &mut self.lines[line];
        if let Some((owner, _)) = line.owner.take() {
            line.add_copy(owner);
        }
        line.add_copy(reader);
    }

    fn invalidate(&mut self, line: usize, writer: usize) {
        let line = &mut self.lines[line];
        let owner = line.owner.take().map(|(owner, _)| owner);
        for loser in line.copies.drain(..).chain(owner).filter(|&cpu| cpu != writer) {
            self.counts[loser].invalidations += 1;
            line.invalidations += 1;
        }
    }

    pub(super) fn release_all(&mut self, line: usize, time: u64) {
        self.released.extend(self.lines[line].waiting.drain(..).map(|cpu| (cpu, time)));
    }
}
