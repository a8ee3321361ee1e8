//! Whether a guard has to wait for the task that took it.
//!
//! A guard does not say when it moves, and the branches of a `join!` share one task and one waker.
//! So a task that has taken a guard and now waits may still release it, or no longer have it.

use super::snapshot::{Group, Holder, Snapshot, Waiter};
use crate::diagnostics::record::Facts;

/// How many waits of one task are compared with each of its holds.
const MAX_COMPARED: usize = 64;

/// How much it takes to call a task stuck.
#[derive(Clone, Copy)]
pub(super) enum Proof {
    /// All of its waits are stuck, and have lasted for `settled` nanoseconds.
    Strict { settled: u64 },
    /// One of its waits is stuck, and has lasted for that long, as has what is in its way.
    Loose { settled: u64 },
}

impl Proof {
    /// Whether nothing that is known would end the wait but the lock, or its peer.
    pub(super) fn may_be_stuck(self, snapshot: &Snapshot, wait: &Waiter) -> bool {
        let (entry, Self::Strict { settled } | Self::Loose { settled }) = (&wait.entry, self);
        let has_timeout = matches!(self, Self::Strict { .. }) && entry.thread.has_timeout();
        (entry.access().is_lock() || self.peer(snapshot, wait).is_some())
            && wait.parked
            && entry.facts.has(Facts::POLLED)
            && !has_timeout
            && snapshot.since(entry.since) >= settled
    }

    /// The task that a send or a reply waits for. That is never certain, since receivers can move.
    pub(super) fn peer(self, snapshot: &Snapshot, wait: &Waiter) -> Option<usize> {
        let Self::Loose { settled } = self else { return None };
        snapshot.deserted_channel(wait, settled)?.receiver
    }

    /// For each hold, whether it lasts for as long as its task is stuck.
    pub(super) fn bound_holds(self, snapshot: &Snapshot) -> Vec<bool> {
        let moves = |lock: &Group, owned| {
            let waits = snapshot.waits_in(lock).map(|wait| wait.entry.lock);
            let holds = snapshot.holds_in(lock).map(|hold| hold.entry.lock);
            waits.chain(holds).any(|tag| tag.moves_guards(owned))
        };
        let moves: Vec<_> =
            snapshot.locks.iter().map(|lock| [moves(lock, false), moves(lock, true)]).collect();
        let mut bound = vec![false; snapshot.holds.len()];
        for task in &snapshot.tasks {
            let only_wait = self.only_wait(snapshot, task);
            for (&index, hold) in task.holds.iter().zip(snapshot.holds_in(task)) {
                let owned = hold.entry.facts.has(Facts::OWNED);
                let mut waits = snapshot.waits_in(task).take(MAX_COMPARED);
                bound[index] = hold.steady
                    && !moves[hold.lock][usize::from(owned)]
                    && match self {
                        Self::Loose { settled } => {
                            hold.age >= settled && !waits.any(|wait| is_sibling(hold, wait))
                        }
                        Self::Strict { .. } => {
                            !owned
                                && (waits.any(|wait| surely_follows(hold, wait))
                                    || only_wait.is_some_and(|wait| seems_to_follow(hold, wait)))
                        }
                    };
            }
        }
        bound
    }

    /// The wait of a task that shows no sign of having several branches. The signs are a second
    /// wait, a wait for a lock that it holds, and a poll that the lock did not cause.
    fn only_wait<'a>(self, snapshot: &'a Snapshot, task: &Group) -> Option<&'a Waiter> {
        let (Self::Strict { settled }, &[wait]) = (self, &task.waits[..]) else { return None };
        let wait = &snapshot.waits[wait];
        let shares = snapshot.holds_in(task).any(|hold| hold.lock == wait.lock);
        (!shares && snapshot.since(wait.progress.polled) >= settled).then_some(wait)
    }
}

/// Whether the line that took the guard is asking for another, on behalf of other work: an accept
/// loop that has passed its owned permits on, or the branches of a `FuturesUnordered`.
pub(super) fn is_sibling(Holder { entry: hold, .. }: &Holder, wait: &Waiter) -> bool {
    (hold.site, hold.owner(), hold.resource())
        == (wait.entry.site, wait.entry.owner(), wait.entry.resource())
        && (hold.facts.has(Facts::OWNED) || hold.waker != wait.entry.waker)
}

/// Whether the code that took the guard cannot run until the wait ends.
fn surely_follows(hold: &Holder, wait: &Waiter) -> bool {
    wait.entry.thread.blocks() || hold.entry.is_continued_by(&wait.entry)
}

fn seems_to_follow(hold: &Holder, wait: &Waiter) -> bool {
    hold.entry.since < wait.entry.since && hold.entry.may_be_continued_by(&wait.entry)
}
