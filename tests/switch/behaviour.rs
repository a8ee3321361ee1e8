//! What a working program can see.

use super::sync::{self, mpsc, oneshot, watch};
use crate::support::by_hand::{asleep, now, parked, woken};
use crate::support::{on_tokio, spend_budget, watchdog};
use futures::FutureExt;
use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

#[test]
fn a_poll_function_that_remakes_its_future_is_woken() {
    let (tx, mut rx) = mpsc::channel(1);
    let mut task = parked(poll_fn(|cx| pin!(rx.recv()).poll(cx)));
    tx.try_send(1).unwrap();
    assert_eq!(woken(&mut task), Some(1));

    let (tx, mut rx) = mpsc::unbounded_channel::<u8>();
    let mut task = parked(poll_fn(|cx| pin!(rx.recv_many(&mut Vec::new(), 2)).poll(cx)));
    drop(tx);
    assert_eq!(woken(&mut task), 0);

    let (mut tx, rx) = oneshot::channel::<u8>();
    let mut task = parked(poll_fn(|cx| pin!(tx.closed()).poll(cx)));
    drop(rx);
    woken(&mut task);
}

#[test]
fn a_remade_receive_gets_every_item_on_a_runtime() {
    for workers in [0, 2] {
        on_tokio(workers, async {
            let (tx, mut rx) = mpsc::channel(2);
            tokio::spawn(async move {
                for n in 0..5_000 {
                    tx.send(n).await.unwrap();
                }
            });
            for n in (0..5_000).map(Some).chain([None]) {
                assert_eq!(poll_fn(|cx| pin!(rx.recv()).poll(cx)).await, n);
            }
        });
    }
}

#[test]
fn a_send_that_timed_out_takes_no_slot() {
    #[allow(unused_imports, reason = "it must be in scope, and not be picked")]
    use futures::SinkExt;
    on_tokio(0, async {
        let (mut tx, mut rx) = mpsc::channel(1);
        let tx = &mut tx;
        tx.try_send(1).unwrap();
        assert!(tokio::time::timeout(Duration::from_millis(10), tx.send(2)).await.is_err());
        assert_eq!((rx.recv().await, tx.capacity()), (Some(1), 1));
    });
}

#[test]
fn an_rwlock_is_first_come_first_served_however_it_was_made() {
    type Lock = sync::RwLock<u8>;
    let capped = [Lock::with_max_readers(0, 9), Lock::const_with_max_readers(0, 9)];
    for lock in [Lock::new(0), Lock::const_new(0), Lock::default(), 0.into()].iter().chain(&capped) {
        let held = lock.try_write().unwrap();
        let (mut early, mut writer) = (parked(lock.read()), parked(lock.write()));
        let mut late = parked(lock.read());
        drop(held);
        let read = woken(&mut early);
        asleep(&mut writer);
        drop(read);
        assert!(lock.try_write().is_err() && lock.try_read().is_err());
        asleep(&mut late);
        drop(woken(&mut writer));
        drop(woken(&mut late));
    }
}

#[test]
fn a_dropped_wait_on_a_barrier_still_counts() {
    let barrier = sync::Barrier::new(2);
    drop((barrier.wait(), parked(barrier.wait())));
    assert!(now(barrier.wait()).is_leader());
    let mut first = parked(barrier.wait());
    assert!(now(barrier.wait()).is_leader() && !woken(&mut first).is_leader());
}

#[test]
fn a_barriers_leader_and_a_closed_channel_ignore_a_spent_budget() {
    on_tokio(0, async {
        spend_budget();
        let (barrier, (tx, _)) = (sync::Barrier::new(2), mpsc::channel::<u8>(1));
        let (unbounded, _) = mpsc::unbounded_channel::<u8>();
        for _ in 0..300 {
            assert!(barrier.wait().now_or_never().is_none());
            assert!(barrier.wait().now_or_never().unwrap().is_leader());
            assert!(tx.closed().now_or_never().and(unbounded.closed().now_or_never()).is_some());
        }
    });
}

#[test]
fn an_item_that_misses_the_receiver_is_dropped_with_the_last_sender() {
    let ((tx, rx), item) = (mpsc::channel(100), Arc::new(()));
    let permits = tx.try_reserve_many(100).unwrap();
    drop(rx);
    permits.for_each(|permit| permit.send(item.clone()));
    assert_eq!(Arc::strong_count(&item), 101);
    drop(tx);
    assert_eq!(Arc::strong_count(&item), 1);
}

#[test]
fn a_sender_is_one_word() {
    assert_eq!(size_of::<Option<mpsc::Sender<u8>>>(), size_of::<usize>());
    assert_eq!(size_of::<watch::Sender<u8>>(), size_of::<usize>());
    assert_eq!(size_of::<sync::broadcast::Sender<u8>>(), size_of::<usize>());
}

#[test]
fn a_finished_wait_for_has_dropped_its_closure() {
    let ((_tx, mut rx), captured) = (watch::channel(()), Arc::new(()));
    let theirs = captured.clone();
    let mut wait = pin!(rx.wait_for(move |()| Arc::strong_count(&theirs) == 2));
    now(wait.as_mut()).unwrap();
    assert_eq!(Arc::strong_count(&captured), 1);
}

#[test]
fn a_borrow_that_waits_for_a_send_leaves_the_threads_park_token() {
    watchdog(|| {
        let ((tx, rx), (started, has_started)) = (watch::channel(0), std::sync::mpsc::channel());
        thread::spawn(move || {
            tx.send_modify(|n| {
                started.send(()).unwrap();
                thread::sleep(Duration::from_millis(50));
                *n = 1;
            })
        });
        has_started.recv().unwrap();
        thread::current().unpark();
        assert_eq!(*rx.borrow(), 1);
        let (start, patience) = (Instant::now(), Duration::from_secs(20));
        thread::park_timeout(patience);
        assert!(start.elapsed() < patience);
    });
}

#[test]
fn an_initializer_may_borrow_from_itself_across_an_await() {
    let cell = sync::OnceCell::new();
    let mut init = parked(cell.get_or_init(|| async {
        let mut total = 1;
        let borrowed = &mut total;
        futures::pending!();
        *borrowed += 1;
        total
    }));
    assert_eq!(init.poll(), std::task::Poll::Ready(&2));
}
