//! Single cases around a spent budget.

use crate::support::{on_tokio, spend_budget, watchdog};
use futures::{FutureExt, StreamExt, stream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::Duration;
use syncbit::{Mutex, Notify, RwLock, Semaphore, multiqueue, pipeline};
use tokio::task::{unconstrained, yield_now};
use tokio_test::task::spawn;

#[test]
fn a_busy_lock_is_queued_for_and_a_grant_is_taken_with_the_budget_spent() {
    fn check<F: Future>(held: impl Sized, wait: impl Fn() -> F) {
        let (mut first, mut second) = (spawn(wait()), spawn(wait()));
        assert!(first.poll().is_pending() && second.poll().is_pending() && !first.is_woken());
        drop(held);
        assert!(first.is_woken() && !second.is_woken() && first.poll().is_ready());
    }
    on_tokio(0, async {
        spend_budget();
        let (mutex, rwlock, semaphore) = (Mutex::new(()), RwLock::new(()), Semaphore::new(1));
        check(mutex.try_lock(), || mutex.lock());
        check(rwlock.try_read(), || rwlock.write());
        check(semaphore.try_acquire(), || semaphore.acquire());
        let (tx, _rx) = multiqueue::bounded(1);
        check(tx.try_reserve(), || tx.send(1));
    });
}

#[test]
fn a_lock_that_is_never_held_across_an_await_is_free_for_every_other_task() {
    on_tokio(0, async {
        let mutex = Arc::new(Mutex::new(0));
        let theirs = mutex.clone();
        tokio::spawn(async move {
            loop {
                *theirs.lock().await += 1;
            }
        });
        for _ in 0..100 {
            yield_now().await;
            assert!(mutex.try_lock().is_ok());
        }
        assert!(*mutex.try_lock().unwrap() > 1_000);
    });
}

#[test]
fn futures_of_one_task_that_hand_a_lock_to_each_other_still_yield() {
    on_tokio(0, async {
        let (mutex, other) = (&Mutex::new(()), tokio::spawn(async {}));
        let mut held = mutex.try_lock().ok();
        let mut convoy =
            stream::repeat_with(|| async { drop(mutex.lock().await) }).buffer_unordered(8);
        assert!(convoy.next().now_or_never().is_none());
        drop(held.take());
        let turns = convoy.take(100_000).take_while(|()| std::future::ready(!other.is_finished()));
        assert!(turns.count().await <= 256);
    });
}

#[test]
fn tasks_that_pass_a_notification_back_and_forth_let_a_third_run() {
    on_tokio(2, async {
        let (pair, over) =
            (Arc::new([Notify::new(), Notify::new()]), Arc::new(AtomicBool::new(false)));
        let turns = Arc::new(AtomicUsize::new(0));
        pair[0].notify_one();
        let players = [0, 1].map(|me| {
            let (pair, over, turns) = (pair.clone(), over.clone(), turns.clone());
            tokio::spawn(async move {
                while !over.load(SeqCst) {
                    pair[me].notified().await;
                    turns.fetch_add(1, SeqCst);
                    pair[1 - me].notify_one();
                }
                pair[1 - me].notify_one();
            })
        });
        while turns.load(SeqCst) < 100_000 {
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
        tokio::spawn(async move { over.store(true, SeqCst) });
        futures::future::try_join_all(players).await.unwrap();
    });
}

#[test]
fn a_stage_that_wakes_its_neighbour_does_not_yield_when_unconstrained() {
    on_tokio(2, async {
        let task = tokio::spawn(async {
            let [mut first, mut second] = pipeline::chain(8, || 0);
            for _ in 0..2_000 {
                let mut parked = spawn(unconstrained(second.acquire()));
                assert!(parked.poll().is_pending());
                unconstrained(first.acquire()).now_or_never().unwrap().unwrap().pass_on();
                tokio_test::assert_ready_ok!(parked.poll()).pass_on();
            }
        });
        task.await.unwrap();
    });
}

#[test]
fn a_stream_that_yielded_can_go_on_under_a_nested_executor_in_a_later_poll() {
    on_tokio(0, async {
        let (tx, rx) = multiqueue::bounded(1);
        tx.try_send_n((), usize::MAX).unwrap();
        let (mut chunks, wake) = (rx.ready_chunks(1_000), Arc::new(Notify::new()));
        let task = tokio::spawn(async move {
            for _ in 0..20 {
                assert!(futures::executor::block_on(chunks.next()).is_some());
                let waker = wake.clone();
                tokio::spawn(async move { waker.notify_one() });
                wake.notified().await;
            }
        });
        task.await.unwrap();
    });
}

#[test]
fn a_condition_is_tried_once_in_a_poll_and_its_timeout_holds_beside_a_busy_thread() {
    watchdog(|| {
        let (mutex, over) = (Mutex::new(()), AtomicBool::new(false));
        let tries = AtomicUsize::new(0);
        let never = |(): &()| {
            tries.fetch_add(1, SeqCst);
            std::thread::sleep(Duration::from_millis(2));
            false
        };
        std::thread::scope(|scope| {
            scope.spawn(|| {
                std::iter::repeat_with(|| mutex.blocking_lock()).any(|_| over.load(SeqCst))
            });
            let timed_out =
                mutex.blocking_lock_when_timeout(never, Duration::from_millis(10)).is_err();
            let in_time = tries.swap(0, SeqCst);
            let mut wait = spawn(mutex.lock_when(never));
            let pending = (0..50).all(|_| wait.poll().is_pending());
            drop(wait);
            over.store(true, SeqCst);
            assert!(timed_out && in_time <= 8, "{in_time} tries of 2 ms");
            assert!(pending && tries.load(SeqCst) <= 50);
        });
    });
}

#[test]
fn a_convoy_keeps_its_order_and_leaves_no_task_behind() {
    on_tokio(2, async {
        let order = Arc::new(Mutex::new(Vec::new()));
        let held = order.lock().await;
        let mut tasks = Vec::new();
        for id in 0..32 {
            let theirs = order.clone();
            tasks.push(tokio::spawn(async move {
                theirs.lock().await.push(id);
                std::thread::sleep(Duration::from_micros(200));
            }));
            while order.waiters() <= id {
                tokio::task::yield_now().await;
            }
        }
        drop(held);
        futures::future::try_join_all(tasks).await.unwrap();
        assert_eq!(*order.lock().await, Vec::from_iter(0..32));
        while tokio::runtime::Handle::current().metrics().num_alive_tasks() > 0 {
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
    });
}
