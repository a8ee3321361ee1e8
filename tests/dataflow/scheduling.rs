//! Yielding to tokio's scheduler.

use crate::support::{on_tokio, spend_budget};
use crate::{drain, feed};
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use syncbit::pipeline::chain;
use syncbit::team::{Algorithm, barrier_with};

#[test]
fn a_stage_that_never_waits_lets_other_tasks_run() {
    for passes_on in [true, false] {
        on_tokio(0, async move {
            let [mut stage] = chain::<u8, 1>(100_000, || 0);
            let other = tokio::spawn(async {});
            for _ in 0..5_000 {
                let slot = stage.acquire().await.unwrap();
                passes_on.then(|| slot.pass_on());
            }
            assert!(other.is_finished());
        });
    }
}

#[test]
fn an_acquire_cancelled_as_it_yields_loses_nothing() {
    on_tokio(0, async {
        let [mut a, mut b] = chain::<u8, 2>(2, || 0);
        feed(&mut a, [1, 2]);
        spend_budget();
        assert!(futures::poll!(pin!(b.acquire())).is_pending());
        assert_eq!(drain(&mut b), [1, 2]);
    });
}

#[test]
fn a_team_wait_cancelled_as_it_yields_keeps_its_round() {
    for &algorithm in Algorithm::ALL {
        on_tokio(0, async move {
            let [mut a, mut b] = barrier_with(2, algorithm).try_into().unwrap();
            assert!(futures::poll!(pin!(b.wait())).is_pending());
            spend_budget();
            assert!(futures::poll!(pin!(a.wait())).is_pending());
            assert_eq!(b.wait().await, Ok(()));
            drop(b);
            assert_eq!(a.wait().await, Ok(()));
            assert!(a.wait().await.is_err());
        });
    }
}

/// Each task is busy, without yielding, until it has seen the other at work.
fn meet(own: &AtomicBool, other: &AtomicBool) {
    own.store(true, SeqCst);
    while !other.load(SeqCst) {
        std::thread::yield_now();
    }
}

#[test]
fn a_stage_and_the_neighbour_that_it_woke_run_side_by_side() {
    on_tokio(2, async {
        let [mut a, mut b] = chain::<u8, 2>(2, || 0);
        let (ours, theirs) = (Arc::new(AtomicBool::new(false)), Arc::new(AtomicBool::new(false)));
        let (parked, has_parked) = tokio::sync::oneshot::channel();
        let flags = (Arc::clone(&theirs), Arc::clone(&ours));
        let second = tokio::spawn(async move {
            let mut wait = pin!(b.acquire());
            assert!(futures::poll!(&mut wait).is_pending());
            parked.send(()).unwrap();
            let _slot = wait.await.unwrap();
            meet(&flags.0, &flags.1);
        });
        let first = tokio::spawn(async move {
            has_parked.await.unwrap();
            a.acquire().await.unwrap().pass_on();
            let _slot = a.acquire().await.unwrap();
            meet(&ours, &theirs);
        });
        first.await.and(second.await).unwrap();
    });
}
