//! One body on tokio's types and on ours, beside the loads that a service has.
//!
//! `subjects` says how to use each type, and `checks` what must hold for it. They compare counts,
//! and never times.
#![cfg(all(feature = "time", not(loom)))]

mod checks;
mod guest;
mod run;
mod subjects;
#[path = "../support/mod.rs"]
mod support;

macro_rules! suite {
    ($($subject:ident: $ours:path, $theirs:path;)*) => {$(
        mod $subject {
            use crate::subjects::*;
            suite!(@tests $ours, $theirs:
                it_keeps_pace_when_every_worker_has_a_backlog,
                it_keeps_pace_with_more_workers_than_cores,
                it_adds_no_polls_or_tasks_when_nearly_idle,
                it_adds_few_polls_under_futures_unordered
            );
        }
    )*};
    (@tests $ours:path, $theirs:path: $($check:ident),*) => {$(
        #[test]
        fn $check() {
            crate::checks::alone(|| crate::checks::$check($ours, $theirs));
        }
    )*};
}

suite! {
    mutex: ours::mutex, theirs::mutex;
    rwlock: ours::rwlock, theirs::rwlock;
    rwlock_writers: ours::rwlock_writers, theirs::rwlock_writers;
    semaphore: ours::semaphore, theirs::semaphore;
    notify: ours::notify, theirs::notify;
    barrier: ours::barrier, theirs::barrier;
    mpsc: ours::mpsc, theirs::mpsc;
    actor: ours::actor, theirs::actor;
    watch: ours::watch, theirs::watch;
    broadcast: ours::broadcast, theirs::broadcast;
    eventual_mutex: eventual_mutex, theirs::mutex;
    default_rwlock: default_rwlock, theirs::rwlock;
    sharded_rwlock: sharded_rwlock, theirs::rwlock;
    multiqueue: multiqueue, theirs::mpsc;
    pipeline: pipeline, ring_of_channels;
    flow: flow, chain_of_channels;
}
