//! How often the default search hits known bugs. The counts depend only on the seeds.

use crate::support::spawn_all;
use crate::{fails, loses_an_update, ms, outcomes, passes, unrelated_locks};
use futures::StreamExt;
use futures::stream::FuturesUnordered;
use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use syncbit::Mutex;
use syncbit::explore::{self, Explorer, FailureKind};
use tokio::time::timeout;

#[track_caller]
fn assert_hits<F: Future<Output = bool>>(least: usize, bug: impl Fn() -> F + Send + 'static) {
    let hits = outcomes(1_000, bug).into_iter().filter(|&hit| hit).count();
    println!("{hits} of 1,000 seeds");
    assert!((least..1_000).contains(&hits), "{hits} of 1,000 seeds");
}

#[test]
fn a_lost_update_is_hit_in_a_third_of_the_seeds() {
    assert_hits(333, || loses_an_update(0));
}

#[test]
fn a_lost_update_after_100_unrelated_locks_is_hit_in_a_tenth() {
    assert_hits(100, || loses_an_update(100));
}

#[test]
fn a_use_before_init_after_100_unrelated_locks_is_hit_in_a_seventh() {
    assert_hits(143, || async {
        let config = Arc::new(Mutex::new(None));
        let theirs = config.clone();
        tokio::spawn(async move { *theirs.lock().await = Some(1) });
        let user = tokio::spawn(async move {
            unrelated_locks(100).await;
            config.lock().await.is_none()
        });
        user.await.unwrap()
    });
}

#[test]
fn a_point_shows_a_race_on_an_atomic() {
    assert_hits(200, || async {
        let count = Arc::new(AtomicU32::new(0));
        spawn_all(2, |_| {
            let count = count.clone();
            async move {
                let seen = count.load(SeqCst);
                explore::point().await;
                count.store(seen + 1, SeqCst);
            }
        })
        .await;
        count.load(SeqCst) != 2
    });
}

#[test]
fn every_interleaving_of_three_tasks_of_two_steps_is_reached() {
    let orders = outcomes(6_000, || async {
        let order = Arc::new(Mutex::new(Vec::new()));
        spawn_all(3, |task| {
            let order = order.clone();
            async move {
                order.lock().await.push(task);
                order.lock().await.push(task);
            }
        })
        .await;
        order.lock().await.clone()
    });
    assert_eq!(HashSet::<_>::from_iter(orders).len(), 90);
}

/// Moves a coin under a timeout. If that fires between the two locks, the coin is gone.
async fn transfer_under_a_timeout() {
    let (from, to) = (Mutex::new(1), Mutex::new(0));
    let transfer = async {
        *from.lock().await -= 1;
        *to.lock().await += 1;
    };
    let _ = timeout(ms(500), transfer).await;
    assert_eq!(*from.lock().await + *to.lock().await, 1);
}

#[test]
fn a_timeout_fires_between_two_locks_only_if_tasks_may_be_delayed() {
    passes(200, transfer_under_a_timeout);
    let explorer = Explorer::new().seeds(0..100).delay_up_to(ms(1_000));
    let failure = fails(explorer, transfer_under_a_timeout);
    assert!(failure.kind() == FailureKind::Panic && failure.repeats());
    assert!(failure.to_string().contains(", delayed for "), "{failure}");
}

/// The order of the steps of tasks that run out of budget under an adapter.
async fn long_order() -> Vec<usize> {
    let order = Arc::new(Mutex::new(Vec::new()));
    spawn_all(2, |task| {
        let order = order.clone();
        async move {
            let step = |n| {
                let order = order.clone();
                async move { order.lock().await.push(task * 100 + n) }
            };
            crate::support::spend_budget();
            futures::future::join_all((0..40).map(step)).await;
        }
    })
    .await;
    order.lock().await.clone()
}

#[test]
fn a_seed_depends_on_no_earlier_seed_and_on_no_other_thread() {
    let together = outcomes(24, long_order);
    assert!(HashSet::<_>::from_iter(&together).len() > 1);
    let alone = (0..24).map(|seed| {
        std::thread::spawn(move || {
            let order = std::cell::Cell::new(Vec::new());
            let test = || async { order.set(long_order().await) };
            Explorer::new().seeds(seed..=seed).run(test).unwrap();
            order.take()
        })
    });
    let alone: Vec<_> = alone.collect();
    assert!(alone.into_iter().map(|thread| thread.join().unwrap()).eq(together));
}

#[test]
fn an_operation_under_an_adapter_is_held_too() {
    assert_hits(100, || async {
        let has_run = Arc::new(AtomicU32::new(0));
        let theirs = has_run.clone();
        tokio::spawn(async move { (unrelated_locks(50).await, theirs.store(1, SeqCst)) });
        FuturesUnordered::from_iter([unrelated_locks(1)]).next().await;
        has_run.load(SeqCst) == 1
    });
}
