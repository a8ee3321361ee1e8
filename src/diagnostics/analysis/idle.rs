//! Which waits are only for work or a signal, as most waits of a healthy service are.

use super::snapshot::{Holder, Snapshot, Waiter};
use crate::diagnostics::record::{Access, Facts};

/// For each wait, whether it is idle. A reply is overdue once its peer has stayed away from the
/// channel of the request for `age` nanoseconds.
pub(super) fn idle_waits(snapshot: &Snapshot, age: u64) -> Vec<bool> {
    let is_idle = |wait: &Waiter| {
        let (entry, lock) = (&wait.entry, &snapshot.locks[wait.lock]);
        match entry.access() {
            _ if entry.facts.has(Facts::SENDS | Facts::ON_WORKER) => false,
            Access::Event => snapshot.deserted_channel(wait, age).is_none(),
            Access::Permits => entry.facts.has(Facts::SIGNAL) && lock.holds.is_empty(),
            // The workers of a pool take turns to wait on its channel.
            Access::Exclusive => snapshot
                .holds_in(lock)
                .take(1)
                .any(|hold| hold.entry.site == entry.site && waits_for_work(snapshot, hold, wait)),
            _ => false,
        }
    };
    snapshot.waits.iter().map(is_idle).collect()
}

/// Whether the task of `hold`, which is in the way of `wait`, keeps it to receive from a queue. A
/// `watch`, a `broadcast` and a channel of `()` are more likely to be its signal to stop.
pub(super) fn waits_for_work(snapshot: &Snapshot, hold: &Holder, wait: &Waiter) -> bool {
    let is_for_work = |Waiter { entry, parked, .. }: &Waiter| {
        let channel = snapshot.channels.get(&entry.lock.number());
        *parked
            && entry.facts.has(Facts::RECEIVES)
            && matches!(entry.kind(), "mpsc" | "multiqueue")
            && channel.is_some_and(|channel| channel.item != "()")
    };
    let own_waits = || snapshot.waits_in(&snapshot.tasks[hold.task]);
    // Another crate's receiver has no record, but shows in the lock's type.
    let guards_receiver =
        || (wait.progress.handle)().split('<').take(4).any(|it| it.ends_with("Receiver"));
    own_waits().any(|own| own.entry.since >= hold.entry.since && is_for_work(own))
        || guards_receiver() && !(wait.progress.handle)().contains("syncbit::channel")
}
