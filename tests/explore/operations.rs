//! Each kind of wait is a scheduling point, at the user's line.

use crate::{fails, outcomes};
use ::futures::StreamExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use syncbit::explore::Explorer;
use syncbit::*;

/// Under some seeds, another task gets past a point of its own during the operation.
fn is_a_point<F: Future<Output = ()> + 'static>(operation: fn() -> F) {
    let overtaken = outcomes(40, move || async move {
        let has_run = Arc::new(AtomicBool::new(false));
        let theirs = has_run.clone();
        tokio::spawn(async move { (explore::point().await, theirs.store(true, SeqCst)) });
        operation().await;
        has_run.load(SeqCst)
    });
    assert!(overtaken.contains(&true) && overtaken.contains(&false));
}

/// `$wait` need not wait, once `$setup` has run. It is on one line with its name.
macro_rules! points {
    ($($name:ident: $($setup:stmt),* => $wait:expr;)*) => {$(
        #[test]
        fn $name() {
            async fn operation() {
                $($setup)*
                let _ = $wait.await;
            }
            is_a_point(operation);
            let failure = fails(Explorer::new(), || async {
                operation().await;
                panic!();
            });
            let report = failure.to_string();
            let step = report.lines().find(|line| line.starts_with("  the test")).unwrap();
            assert!(step.contains(&format!(" at {}:", file!())), "{report}");
        }
    )*};
}

points! {
    lock: let lock = Mutex::new(()) => lock.lock();
    apply: let lock = Mutex::new(()) => lock.apply(|()| ());
    lock_when: let lock = Mutex::new(()) => lock.lock_when(|()| true);
    lock_all: let lock = Mutex::new(()) => mutex::lock_all([&lock]);
    enqueue: let lock = Mutex::new(()) => lock.enqueue();
    read: let lock = RwLock::new(()) => lock.read();
    write: let lock = RwLock::new(()) => lock.write();
    upgradable_read: let lock = RwLock::new(()) => lock.upgradable_read();
    sharded_read: let lock = ShardedRwLock::new(()) => lock.read();
    sharded_write: let lock = ShardedRwLock::new(()) => lock.write();
    acquire: let semaphore = Semaphore::new(1) => semaphore.acquire();
    notified: let notify = Notify::new(), notify.notify_one() => notify.notified();
    barrier: let barrier = Barrier::new(1) => barrier.wait();
    latch: let latch = Latch::new(0) => latch.wait();
    prolog: let group = Group::new() => group.prolog();
    team: let mut team = team::barrier(1) => team[0].wait();
    stage: let [mut stage] = pipeline::chain(1, || ()) => stage.acquire();
    send: let (tx, _rx) = multiqueue::bounded(1) => tx.send(1);
    recv: let (tx, rx) = multiqueue::bounded(1), tx.try_send(1).unwrap() => rx.recv();
    mpsc_send: let (tx, _rx) = mpsc::channel(1) => tx.send(1);
    mpsc_reserve: let (tx, _rx) = mpsc::channel::<u8>(1) => tx.reserve();
    mpsc_closed: let (tx, _) = mpsc::channel::<u8>(1) => tx.closed();
    mpsc_recv: let (tx, mut rx) = mpsc::channel(1), tx.try_send(1).unwrap() => rx.recv();
    unbounded_recv: let (tx, mut rx) = mpsc::unbounded_channel(), tx.send(1).unwrap() => rx.recv();
    oneshot_recv: let (tx, rx) = oneshot::channel(), tx.send(1).unwrap() => rx;
    watch_changed: let (tx, mut rx) = watch::channel(0), tx.send(1).unwrap() => rx.changed();
    watch_wait_for: let (_tx, mut rx) = watch::channel(0) => rx.wait_for(|_| true);
    watch_closed: let (tx, _) = watch::channel(0) => tx.closed();
    broadcast_recv: let (tx, mut rx) = broadcast::channel(1), _ = tx.send(1).unwrap() => rx.recv();
    broadcast_closed: let (tx, _) = broadcast::channel::<u8>(1) => tx.closed();
    once_cell: let cell = OnceCell::new() => cell.get_or_init(async || 1);
    once_cell_try: let cell = OnceCell::new() => cell.get_or_try_init(async || Ok::<_, ()>(1));
    set_once: let cell = SetOnce::new(), cell.set(1).unwrap() => cell.wait();
    oneshot_closed: let (mut tx, _) = oneshot::channel::<u8>() => tx.closed();
}

#[test]
fn each_item_of_a_stream_and_each_receive_is_a_point() {
    let steps = |test: fn() -> ::futures::future::BoxFuture<'static, ()>| {
        Explorer::new().seeds(0..1).run(test).unwrap().steps()
    };
    let stream = steps(|| {
        let (tx, rx) = multiqueue::bounded(1);
        tx.try_send_n((), 9).unwrap();
        Box::pin(rx.for_each(async |()| ()))
    });
    let receives = steps(|| {
        let (tx, mut rx) = mpsc::unbounded_channel();
        (0..9).for_each(|n| tx.send(n).unwrap());
        Box::pin(async move { while rx.recv().await.is_some() {} })
    });
    assert_eq!((stream, receives), (10, 10));
}

#[test]
fn waiters_that_are_woken_together_resume_in_any_order() {
    let mut orders = outcomes(100, || async {
        let shared = Arc::new((Notify::new(), std::sync::Mutex::new(Vec::new())));
        for task in 0..3 {
            let shared = shared.clone();
            tokio::spawn(async move {
                tokio::time::sleep(crate::ms(task)).await;
                shared.0.notified().await;
                shared.1.lock().unwrap().push(task);
            });
        }
        tokio::time::sleep(crate::ms(5)).await;
        shared.0.notify_waiters();
        tokio::time::sleep(crate::ms(5)).await;
        shared.1.lock().unwrap().clone()
    });
    orders.sort();
    orders.dedup();
    assert_eq!(orders.len(), 6);
}
