//! Correct tests pass as they are written.

use crate::support::on_tokio;
use crate::{ms, passes, unrelated_locks};
use futures::{FutureExt, StreamExt, stream};
use std::rc::Rc;
use std::sync::Arc;
use syncbit::{Mutex, Notify, explore, mpsc, oneshot, pipeline};
use tokio::task::{JoinSet, LocalSet, spawn_blocking, yield_now};
use tokio::time::{Instant, sleep, timeout};

#[test]
fn a_service_with_spawn_select_and_timeouts_passes_and_takes_no_extra_time() {
    passes(200, || async {
        let ((tx, mut rx), start) = (mpsc::channel::<oneshot::Sender<u32>>(1), Instant::now());
        let stop = Arc::new(Notify::new());
        let stopped = stop.clone().notified_owned();
        let server = tokio::spawn(async move {
            let (mut served, mut stopped) = (0, std::pin::pin!(stopped));
            loop {
                tokio::select! {
                    Some(reply) = rx.recv() => {
                        sleep(ms(10)).await;
                        served += 1;
                        reply.send(served).unwrap();
                    }
                    () = &mut stopped => return served,
                }
            }
        });
        let mut clients = JoinSet::new();
        for tx in vec![tx; 3] {
            clients.spawn(timeout(ms(31), async move {
                let (reply, answer) = oneshot::channel();
                tx.send(reply).await.unwrap();
                answer.await.unwrap()
            }));
        }
        assert_eq!(clients.join_all().await.into_iter().flatten().sum::<u32>(), 6);
        stop.notify_waiters();
        assert_eq!((server.await.unwrap(), start.elapsed()), (3, ms(30)));
    });
}

#[test]
fn task_locals_local_sets_and_blocking_tasks_work() {
    tokio::task_local!(static ID: usize);
    passes(30, || async {
        let (local, lock) = (LocalSet::new(), Rc::new(Mutex::new(0)));
        for id in 0..3 {
            let lock = lock.clone();
            local.spawn_local(ID.scope(id, async move {
                let mut guard = lock.lock().await;
                *guard += spawn_blocking(move || id).await.unwrap();
                assert_eq!(ID.get(), id);
            }));
        }
        local.await;
        assert_eq!(*lock.lock().await, 3);
    });
}

#[test]
fn a_task_that_spins_until_a_held_one_has_run_is_no_hang() {
    passes(16, || async {
        let flag = Arc::new(Mutex::new(0));
        let add = |flag: Arc<Mutex<u32>>| tokio::spawn(async move { *flag.lock().await += 1 });
        add(flag.clone());
        while *flag.lock().await == 0 {}
        let task = add(flag);
        while !task.is_finished() {
            yield_now().await;
        }
    });
}

#[test]
fn several_waits_in_one_task_let_the_clock_advance() {
    passes(50, || async {
        let lock = Mutex::new(());
        let hold = || async { (lock.lock().await, sleep(ms(5)).await).1 };
        tokio::join!(hold(), hold(), hold());
        assert_eq!(stream::repeat_with(hold).take(5).buffer_unordered(3).count().await, 5);
    });
}

#[test]
fn a_biased_select_of_our_operations_keeps_its_order() {
    passes(50, || async {
        let (first, second) = (Mutex::new(()), Mutex::new(()));
        tokio::select! {
            biased;
            _ = first.lock() => {}
            _ = second.lock() => panic!("out of order"),
        }
    });
}

#[test]
fn calls_that_cannot_wait_and_nested_executors_are_not_held() {
    passes(20, || async {
        let lock = Mutex::new(());
        assert!(lock.lock().now_or_never().is_some());
        drop(lock.blocking_lock());
        futures::executor::block_on(unrelated_locks(3));
    });
}

#[test]
fn a_flow_keeps_its_order_and_its_first_error_under_every_schedule() {
    passes(200, || async {
        let flow = pipeline::from_iter(0..)
            .then(2, async |n| Ok(n))
            .window(2)
            .try_then(3, async |n| (explore::point().await, if n < 4 { Ok(n) } else { Err(n) }).1)
            .window(4)
            .try_batch(3, ms(5));
        assert_eq!(flow.collect::<Vec<_>>().await, [Ok(vec![0, 1, 2]), Ok(vec![3]), Err(4)]);
    });
}

#[test]
fn outside_an_explorer_nothing_is_held() {
    passes(1, || unrelated_locks(1));
    on_tokio(0, async {
        assert!(futures::poll!(explore::point()).is_ready());
        assert!(futures::poll!(Box::pin(unrelated_locks(100))).is_ready());
    });
}

/// Drains a queue at shutdown. `token` is tokio's, and so no point.
async fn drain(is_stream: bool, stops_first: bool) {
    let ((tx, mut rx), token) = (mpsc::channel(4), Arc::new(tokio::sync::Semaphore::new(0)));
    let theirs = token.clone();
    let worker = tokio::spawn(async move {
        let mut sum = 0;
        loop {
            let next = if is_stream { rx.next().left_future() } else { rx.recv().right_future() };
            tokio::select! {
                biased;
                _ = theirs.acquire(), if stops_first => break,
                Some(item) = next => sum += item,
                _ = theirs.acquire() => break,
            }
        }
        sleep(ms(1)).await;
        (sum, rx)
    });
    for item in 1..=3 {
        tx.send(item).await.unwrap();
    }
    token.close();
    assert_eq!(worker.await.unwrap().0, 6);
}

#[test]
fn a_correct_drain_passes_and_one_that_stops_first_does_not() {
    for is_stream in [false, true] {
        passes(300, move || drain(is_stream, false));
        crate::fails(explore::Explorer::new(), move || drain(is_stream, true));
    }
}
