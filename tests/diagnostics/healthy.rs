//! What looks like a deadlock, and is none. Each case goes on to finish.

use crate::scene::{AGE, Scene, kinds, leak};
use crate::support::spawn_all;
use futures::StreamExt;
use futures::future::join_all;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;
use syncbit::diagnostics::Stall;
use syncbit::diagnostics::StallKind::{Deadlock, LikelyDeadlock, LongHold, Waiting};
use syncbit::{Mutex, Notify, RwLock, Semaphore};
use tokio::sync::Barrier;
use tokio::task::yield_now;
use tokio::time::timeout;

/// Stands for slow work, such as a query, that `diagnostics` knows nothing about.
#[derive(Clone, Copy)]
struct Slow(&'static tokio::sync::Semaphore);

impl Slow {
    async fn work(self) {
        self.0.acquire().await.unwrap_err();
    }
}

/// Checks that `case` has this many waits while its work is slow, none of them a certain fault, and then ends.
fn only_waits<F>(waits: usize, case: impl FnOnce(Slow) -> F) -> Vec<Stall>
where
    F: Future<Output: Send> + Send + 'static,
{
    let (scene, slow) = (Scene::new(), Slow(leak(tokio::sync::Semaphore::new(0))));
    let task = scene.runtime().spawn(case(slow));
    let stalls = scene.settled(waits);
    let is_in_doubt = |kind| matches!(kind, Waiting | LongHold | LikelyDeadlock);
    assert!(kinds(&stalls).into_iter().all(is_in_doubt), "{}", stalls[0]);
    slow.0.close();
    scene
        .runtime()
        .block_on(async { timeout(Duration::from_secs(20), task).await })
        .unwrap()
        .unwrap();
    assert!(scene.stalls(Duration::ZERO).is_empty());
    stalls
}

#[test]
fn a_slow_holder_is_named() {
    let stalls = only_waits(1, |slow| async move {
        let lock = leak(Mutex::new(()));
        let held = lock.lock().await;
        let waiter = tokio::spawn(lock.lock());
        slow.work().await;
        drop((held, waiter));
        drop(lock.lock().await);
    });
    assert_eq!(stalls[0].waits()[0].holders().len(), 1);
    assert!(stalls[0].possible_cycle().is_empty());
}

#[test]
fn an_owned_guard_or_permit_may_have_moved() {
    only_waits(1, |slow| async move {
        let lock = Arc::new(Mutex::new(()));
        let guard = lock.clone().lock_owned().await;
        tokio::spawn(async move { (slow.work().await, drop(guard)) });
        drop(lock.lock().await);
    });
    only_waits(1, |slow| async move {
        let (permits, (tx, rx)) = (Arc::new(Semaphore::new(1)), tokio::sync::oneshot::channel());
        tokio::spawn(async move { (slow.work().await, drop(rx.await)) });
        tx.send(permits.clone().acquire_owned().await).unwrap();
        drop(permits.acquire_owned().await);
    });
}

#[test]
fn a_lock_whose_guards_have_been_seen_to_move_shows_no_cycle() {
    let stalls = only_waits(1, |slow| async move {
        let lock = leak(Mutex::new(()));
        let guard = lock.lock().await;
        tokio::spawn(async move { drop(guard) }).await.unwrap();
        let guard = lock.lock().await;
        tokio::spawn(async move { (slow.work().await, drop(guard)) });
        drop(lock.lock().await);
    });
    assert!(stalls[0].possible_cycle().is_empty());
}

#[test]
fn a_semaphore_with_another_holder_can_go_on() {
    let stalls = only_waits(1, |slow| async move {
        let permits = leak(Semaphore::new(2));
        let _first = permits.acquire().await;
        let (tx, rx) = tokio::sync::oneshot::channel();
        tokio::spawn(
            async move { drop((permits.acquire().await, tx.send(()), slow.work().await)) },
        );
        rx.await.unwrap();
        drop(permits.acquire().await);
    });
    assert!(stalls[0].possible_cycle().is_empty());
}

async fn query(permits: &Semaphore, lock: &Mutex<()>, slow: Slow) {
    let _permit = permits.acquire().await;
    let _guard = lock.lock().await;
    slow.work().await;
}

#[test]
fn branches_of_one_task_may_wait_for_each_other() {
    let new = || leak((Semaphore::new(2), Mutex::new(())));
    let (permits, lock) = new();
    only_waits(1, |slow| async move {
        tokio::join!(async { drop((lock.lock().await, slow.work().await)) }, async {
            drop(lock.lock().await)
        })
    });
    only_waits(1, |slow| async move {
        tokio::select! {
            biased;
            () = query(permits, lock, slow) => {}
            _ = lock.lock() => {}
        }
    });
    only_waits(3, |slow| join_all((0..4).map(move |_| query(permits, lock, slow))));
    only_waits(3, |slow| {
        futures::stream::iter(0..4).for_each_concurrent(None, move |_| query(permits, lock, slow))
    });
}

#[test]
fn a_task_that_also_waits_for_something_else_can_go_on() {
    only_waits(2, |slow| async move {
        let (lock, stop) = leak((Mutex::new(()), Notify::new()));
        tokio::spawn(async move { (slow.work().await, stop.notify_one()) });
        let _held = lock.lock().await;
        tokio::select! {
            _ = lock.lock() => {}
            () = stop.notified() => {}
        }
    });
}

#[test]
fn a_blocking_call_with_a_timeout_ends_its_cycle() {
    let scene = Scene::new();
    std::thread::spawn(|| {
        let lock = Mutex::new(());
        drop((lock.blocking_lock(), lock.blocking_lock_timeout(Duration::from_secs(3_600))));
    });
    assert_eq!(scene.first(LikelyDeadlock).possible_cycle().len(), 1);
}

#[test]
fn a_cycle_that_short_timeouts_keep_breaking_is_no_deadlock() {
    let scene = Scene::new();
    let (a, b, both) = leak((Mutex::new(()), Mutex::new(()), Barrier::new(2)));
    scene.spawn(async move { (a.lock().await, both.wait().await, b.lock().await) });
    scene.spawn(async move {
        let _b = b.lock().await;
        both.wait().await;
        while timeout(Duration::from_millis(2), a.lock()).await.is_err() {}
    });
    let age = Duration::from_millis(500);
    scene.until(|stalls| stalls.iter().any(|stall| stall.age() > age));
    (0..100).for_each(|_| assert_eq!(kinds(&scene.stalls(age)), [LongHold]));
}

#[test]
fn a_new_lock_at_an_old_address_has_none_of_the_old_holders() {
    let stalls = only_waits(1, |slow| async move {
        let lock = Box::leak(Box::new(Mutex::new(())));
        std::mem::forget(lock.lock().await);
        *lock = Mutex::new(());
        let (lock, (tx, rx)) = (&*lock, tokio::sync::oneshot::channel());
        tokio::spawn(async move { drop((lock.lock().await, tx.send(()), slow.work().await)) });
        rx.await.unwrap();
        drop(lock.lock().await);
    });
    assert_eq!(stalls[0].waits()[0].holders().len(), 1);
}

#[test]
fn a_forgotten_or_unpolled_wait_does_not_make_its_task_stuck() {
    only_waits(2, |slow| async move {
        let (a, b, both) = leak((Mutex::new(()), Mutex::new(()), Barrier::new(2)));
        let other = tokio::spawn(async move {
            drop((b.lock().await, both.wait().await, both.wait().await, a.lock().await));
        });
        both.wait().await;
        let (mut kept, ticket) = (Box::pin(b.lock()), b.enqueue());
        assert!(futures::poll!(&mut kept).is_pending());
        drop((a.lock().await, both.wait().await, slow.work().await, kept, ticket));
        other.await
    });
}

#[test]
fn tasks_of_one_smol_thread_are_told_apart() {
    only_waits(1, |slow| async move {
        let run = move || {
            let (executor, (permits, lock)) =
                (smol::LocalExecutor::new(), leak((Semaphore::new(2), Mutex::new(()))));
            let tasks = [(); 2].map(|()| executor.spawn(query(permits, lock, slow)));
            smol::block_on(executor.run(join_all(tasks)));
        };
        let thread = std::thread::spawn(run);
        tokio::task::spawn_blocking(|| thread.join()).await
    });
}

/// One turn of a busy service that keeps to one order of locks.
async fn serve(
    turn: usize,
    (permits, outer, inner): &(Arc<Semaphore>, Arc<Mutex<()>>, RwLock<()>),
) {
    match turn % 6 {
        0 => drop((
            permits.acquire().await,
            outer.lock().await,
            yield_now().await,
            inner.read().await,
        )),
        1 => drop((outer.lock().await, inner.write().await, yield_now().await)),
        2 => {
            let held = (permits.clone().acquire_owned().await, outer.clone().lock_owned().await);
            tokio::spawn(async move { (yield_now().await, drop(held)) });
        }
        3 => {
            let branch =
                || async { drop((permits.acquire().await, outer.lock().await, yield_now().await)) };
            tokio::join!(branch(), branch(), branch());
        }
        4 => drop(timeout(Duration::from_millis(1), inner.write()).await),
        _ => drop((inner.read().await, yield_now().await)),
    }
}

#[test]
fn a_busy_service_never_shows_a_deadlock() {
    for tasks in [3, 48] {
        let (scene, stop) = (Scene::new(), leak(AtomicBool::new(false)));
        let locks = leak((Arc::new(Semaphore::new(3)), Arc::new(Mutex::new(())), RwLock::new(())));
        let service = scene.runtime().spawn(spawn_all(tasks, move |task| async move {
            for turn in (task..).take_while(|_| !stop.load(Relaxed)) {
                serve(turn, locks).await;
            }
        }));
        let (start, mut seen) = (std::time::Instant::now(), 0);
        while seen < 5_000 || start.elapsed() < 30 * AGE {
            for stall in scene.stalls(Duration::ZERO) {
                assert_ne!(stall.kind(), Deadlock, "{stall}");
                seen += 1;
            }
            scene
                .stalls(25 * AGE)
                .iter()
                .for_each(|stall| assert_eq!(stall.kind(), Waiting, "{stall}"));
        }
        stop.store(true, Relaxed);
        scene
            .runtime()
            .block_on(async { timeout(Duration::from_secs(20), service).await })
            .unwrap()
            .unwrap();
    }
}
