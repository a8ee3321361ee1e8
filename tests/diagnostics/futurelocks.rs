//! Grants that nobody polls.

use crate::scene::{Scene, forever, kinds, leak, line_at};
use futures::poll;
use std::pin::pin;
use syncbit::diagnostics::Stall;
use syncbit::diagnostics::StallKind::{Futurelock, Waiting};
use syncbit::mutex::Fairness;
use syncbit::{Mutex, Notify, RwLock, Semaphore};

/// Has `$neglected` queue behind `$hold`, lets that go, and then awaits `$next`.
macro_rules! neglect {
    ($scene:expr, $hold:expr, $neglected:expr, $next:expr) => {
        $scene.spawn(async move {
            let (held, mut neglected) = ($hold, pin!($neglected));
            assert!(poll!(&mut neglected).is_pending());
            drop(held);
            let _next = $next.await;
        })
    };
}

#[test]
fn a_future_left_behind_by_select_is_one_futurelock_with_those_behind_it() {
    let (scene, lock) = (Scene::new(), leak(Mutex::new(())));
    let held = lock.try_lock();
    let task = scene.spawn(async {
        let mut first = pin!(lock.lock());
        tokio::select! {
            biased;
            _ = &mut first => {}
            () = async {} => drop(lock.lock().await),
        }
    });
    scene.settled(2);
    scene.spawn(lock.lock());
    assert!(!kinds(&scene.settled(3)).contains(&Futurelock));

    drop(held);
    let stall = scene.first(Futurelock);
    let [granted, second, _] = stall.waits() else { panic!("{stall}") };
    assert_eq!(line_at(granted.location()), "let mut first = pin!(lock.lock());");
    assert_eq!((granted.task().tokio_id(), second.task().tokio_id()), (task, task));
    assert!(granted.unpolled_for().is_some() && second.unpolled_for().is_none());
    assert_eq!(kinds(&scene.settled(3)), [Futurelock]);
}

#[test]
fn every_lock_can_have_a_futurelock() {
    let scene = Scene::new();
    let eventual = leak(Mutex::with_fairness((), Fairness::Eventual));
    neglect!(scene, eventual.try_lock(), eventual.lock(), eventual.enqueue());
    let lock = leak(RwLock::new(()));
    neglect!(scene, lock.try_read(), lock.write(), lock.read());
    let permits = leak(Semaphore::new(1));
    neglect!(scene, permits.try_acquire(), permits.acquire(), permits.acquire());
    let alone = leak(Mutex::new(()));
    neglect!(scene, alone.try_lock(), alone.lock(), forever());
    let stalls = scene.until(|stalls| kinds(stalls) == [Futurelock; 4]);
    assert_eq!(stalls.iter().flat_map(Stall::waits).count(), 7);
}

#[test]
fn room_in_a_channel_that_nobody_uses_is_a_futurelock() {
    let scene = Scene::new();
    let (tx, _rx) = leak(syncbit::mpsc::channel::<u8>(1));
    neglect!(scene, tx.try_reserve(), tx.send(1), tx.send(2));
    assert_eq!(scene.first(Futurelock).waits().len(), 2);
}

#[test]
fn a_wake_up_that_holds_nobody_up_is_no_futurelock() {
    let scene = Scene::new();
    let lock = leak(RwLock::new(()));
    neglect!(scene, lock.try_write(), lock.read(), forever());
    let mutex = leak(Mutex::new(()));
    neglect!(scene, mutex.try_lock(), mutex.apply(|()| ()), forever());
    scene.spawn(async {
        let notify = Notify::new();
        let mut neglected = pin!(notify.notified());
        assert!(poll!(&mut neglected).is_pending());
        notify.notify_waiters();
        notify.notified().await;
    });
    let long =
        |stall: &Stall| stall.waits()[0].unpolled_for().is_some_and(|time| time.as_millis() > 100);
    let stalls = scene.until(|stalls| stalls.iter().filter(|stall| long(stall)).count() == 3);
    assert_eq!(kinds(&stalls), [Waiting; 4]);
}
