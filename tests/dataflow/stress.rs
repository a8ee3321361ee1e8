//! Real threads, with cancellation.

use crate::support::{on_tokio, spawn_all, watchdog};
use futures::FutureExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread;
use syncbit::pipeline::{Stage, chain_of, fan_out, join, spread};
use syncbit::team::{Algorithm, barrier_with};

const ITEMS: u64 = 20_000;

async fn count_up(mut stage: Stage<u64>) {
    for item in 0..ITEMS {
        let mut slot = stage.acquire().await.unwrap();
        *slot = item;
        slot.pass_on();
    }
}

/// Cancels a wait before every third item.
async fn add_one(mut stage: Stage<u64>) {
    while let Ok(mut slot) = stage.acquire().await {
        *slot += 1;
        let cancels = *slot % 3 == 0;
        slot.pass_on();
        if cancels {
            drop(stage.acquire().now_or_never());
        }
    }
}

async fn expect_counting_from(mut stage: Stage<u64>, first: u64) {
    let mut expected = first..;
    while let Ok(batch) = stage.acquire_batch(5).await {
        assert!(batch.iter().all(|&item| Some(item) == expected.next()));
        batch.pass_on();
    }
    assert_eq!(expected.start, first + ITEMS);
}

#[test]
fn a_chain_delivers_every_item_in_order() {
    for (workers, length, buffers) in [(2, 2, 1), (2, 3, 256), (4, 6, 3), (1, 3, 16)] {
        on_tokio(workers, async move {
            let mut stages = chain_of(length, buffers, || 0);
            let last = stages.pop().unwrap();
            tokio::spawn(count_up(stages.remove(0)));
            stages.into_iter().for_each(|stage| drop(tokio::spawn(add_one(stage))));
            expect_counting_from(last, length as u64 - 2).await;
        });
    }
}

#[test]
fn a_spread_delivers_every_item_in_order() {
    on_tokio(4, async {
        let (first, workers, last) = spread(5, 3, || 0);
        tokio::spawn(count_up(first));
        workers.into_iter().for_each(|worker| drop(tokio::spawn(add_one(worker))));
        expect_counting_from(last, 1).await;
    });
}

#[test]
fn every_reader_sees_every_item() {
    on_tokio(4, async {
        let (first, mut readers, last) = fan_out(3, 8, || 0);
        tokio::spawn(count_up(first));
        let last = tokio::spawn(expect_counting_from(last, 0));
        let counts = spawn_all(3, |_| {
            let mut reader = readers.pop().unwrap();
            async move {
                let mut seen = 0;
                while let Ok(slot) = reader.acquire().await {
                    assert_eq!(*slot, seen);
                    seen += 1;
                    slot.pass_on();
                }
                seen
            }
        });
        assert_eq!(counts.await, [ITEMS; 3]);
        last.await.unwrap();
    });
}

#[test]
fn a_thread_joins_the_items_of_two_other_executors() {
    watchdog(|| {
        let (left, right, mut both) = join(7, || 0, 16, || 0);
        thread::spawn(|| futures::executor::block_on(count_up(left)));
        thread::spawn(|| smol::block_on(count_up(right)));
        for item in 0..ITEMS {
            let slot = both.blocking_acquire().unwrap();
            assert_eq!(slot.get(), (&item, &item));
            slot.pass_on();
        }
        assert!(both.blocking_acquire().is_err());
    });
}

#[test]
fn a_task_that_panics_or_is_aborted_closes_its_neighbours() {
    on_tokio(2, async {
        for panics in [true, false] {
            let [mut first, mut middle, mut last] = syncbit::pipeline::chain::<u8, 3>(1, || 0);
            let task = tokio::spawn(async move {
                let _slot = middle.acquire().await;
                panic!("the stage crashed");
            });
            if panics {
                first.acquire().await.unwrap().pass_on()
            } else {
                task.abort()
            }
            let closed = last.acquire().await.unwrap_err();
            assert_eq!((closed.stage(), closed.panicked()), (1, panics));
            assert_eq!(first.acquire().await.unwrap_err(), closed);
        }
    });
}

#[test]
fn a_team_keeps_in_step_and_each_may_leave_after_the_last_round() {
    for (&algorithm, size) in Algorithm::ALL.iter().flat_map(|a| [2, 7, 32].map(|size| (a, size))) {
        on_tokio(3, async move {
            let mut team = barrier_with(size, algorithm);
            let arrivals = Arc::new(AtomicU64::new(0));
            spawn_all(size, |_| {
                let (mut participant, arrivals) = (team.pop().unwrap(), Arc::clone(&arrivals));
                async move {
                    let size = size as u64;
                    for round in 1..=3_000 / size {
                        arrivals.fetch_add(1, Relaxed);
                        match participant.wait().now_or_never() {
                            Some(outcome) => outcome.unwrap(),
                            None => participant.wait().await.unwrap(),
                        }
                        assert_eq!(arrivals.load(Relaxed) / size, round);
                    }
                }
            })
            .await;
        });
    }
}
