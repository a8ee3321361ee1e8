//! Operations on syncbits: the states Locked, Shadow and Sticky (section 6 of the paper).
//!
//! A line has a queue only while it is Locked or Sticky somewhere. The owner is
//! the paper's head of the queue, and `waiting` holds the rest.

use super::LineState::{Invalid, Locked, Modified, Shadow, Shared, Sticky};
use super::{Issue, Memory};
use crate::sim::Transaction;

impl Memory {
    /// Whether a QOSB by this processor would go over the interconnect.
    pub(in crate::sim) fn is_remote(&self, line: usize, issue: Issue) -> bool {
        self.lines[line].state(issue) == Invalid
    }

    fn is_free(&self, line: usize) -> bool {
        !matches!(self.lines[line].owner, Some((_, Locked | Sticky)))
    }

    /// The processor does not wait for the reply.
    pub(in crate::sim) fn qosb(&mut self, line: usize, issue: Issue) {
        match self.lines[line].state(issue) {
            Locked | Shadow | Sticky => {}
            Modified => self.lines[line].owner = Some((issue.cpu, Sticky)),
            Invalid | Shared => {
                let reply = self.transact(line, issue, Transaction::Qosb);
                if self.is_free(line) {
                    self.send(line, issue.cpu, reply);
                } else {
                    self.lines[line].add_copy(issue.cpu);
                    self.lines[line].waiting.push_back(issue.cpu);
                }
            }
        }
    }

    /// Returns when the operation is over, and whether it took the bit. `take`
    /// sets the real bit, which fails if someone outside the machine holds it.
    pub(in crate::sim) fn test_and_set(
        &mut self,
        line: usize,
        issue: Issue,
        take: impl FnOnce() -> bool,
    ) -> (u64, bool) {
        let (end, available) = match self.lines[line].state(issue) {
            Locked | Shadow => (issue.time, false),
            Modified | Sticky => (issue.time, true),
            Invalid | Shared => {
                (self.transact(line, issue, Transaction::TestAndSet), self.is_free(line))
            }
        };
        let taken = available && take();
        if taken {
            self.lines[line].owner = Some((issue.cpu, Locked));
        }
        (end, taken)
    }

    /// Returns when the operation is over. It does not wait for the hand-off.
    pub(in crate::sim) fn unset(&mut self, line: usize, issue: Issue) -> u64 {
        let end = if self.lines[line].is_owned_by(issue.cpu) {
            issue.time
        } else {
            self.transact(line, issue, Transaction::Unset)
        };
        if let Some(next) = self.lines[line].waiting.pop_front() {
            let arrival = self.transact(line, issue, Transaction::HandOff);
            self.lines[line].remove_copy(next);
            self.send(line, next, arrival);
            self.released.push((next, arrival));
        } else if let Some((_, state)) = &mut self.lines[line].owner {
            *state = Modified;
        }
        end
    }

    pub(in crate::sim) fn has_queue(&self, line: usize) -> bool {
        !self.lines[line].waiting.is_empty()
    }

    /// Destroys the queue, as the loss of one shadow line does.
    pub(in crate::sim) fn break_queue(&mut self, line: usize, issue: Issue) {
        let arrival = self.transact(line, issue, Transaction::Breakdown);
        self.lines[line].copies.clear();
        self.release_all(line, arrival);
    }

    fn send(&mut self, line: usize, cpu: usize, arrival: u64) {
        self.lines[line].owner = Some((cpu, Sticky));
        self.lines[line].arrives_at = arrival;
    }
}
