//! Runs that do not end, and those that only seem not to.

use crate::{fails, ms, passes};
use std::future::pending;
use std::sync::Arc;
use syncbit::diagnostics::StallKind;
use syncbit::explore::{Explorer, FailureKind};
use syncbit::{Mutex, Notify};
use tokio::task::{JoinHandle, yield_now};
use tokio::time::{interval, sleep, timeout};

fn short() -> Explorer {
    Explorer::new().step_limit(4_000)
}

fn tick() {
    tokio::spawn(async {
        let (mut ticks, count) = (interval(ms(10)), Mutex::new(0));
        loop {
            ticks.tick().await;
            *count.lock().await += 1;
        }
    });
}

/// Two tasks that take two locks in opposite orders, and give up after `patience`.
fn opposite_orders(patience: Option<u64>) -> [JoinHandle<()>; 2] {
    let locks = Arc::new([Mutex::new(()), Mutex::new(())]);
    [0, 1].map(|first| {
        let locks = locks.clone();
        let both = async move { drop((locks[first].lock().await, locks[1 - first].lock().await)) };
        tokio::spawn(async move {
            match patience {
                Some(patience) => _ = timeout(ms(patience), both).await,
                None => both.await,
            }
        })
    })
}

#[test]
fn a_cycle_is_a_deadlock_while_a_timer_ticks_and_among_detached_tasks() {
    for (ticks, joins) in [(false, true), (true, true), (false, false), (true, false)] {
        let failure = fails(short(), move || async move {
            if ticks {
                tick();
            }
            for task in opposite_orders(None) {
                if joins { task.await.unwrap() } else { sleep(ms(1)).await }
            }
        });
        assert!(failure.kind() == FailureKind::Deadlock && failure.repeats(), "{failure}");
        let [stall] = failure.stalls() else { panic!("{failure}") };
        assert_eq!((stall.kind(), stall.waits().len()), (StallKind::Deadlock, 2));
        assert_eq!(stall.waits()[0].location().file(), file!());
        let report = failure.to_string();
        assert!(report.contains("2 waits form a cycle"), "{report}");
    }
}

#[test]
fn a_futurelock_is_a_deadlock_however_the_future_was_left() {
    for (ticks, polls_once) in [(false, false), (true, false), (false, true)] {
        let failure = fails(short(), move || async move {
            if ticks {
                tick();
            }
            let lock = Mutex::new(());
            let (held, mut neglected) = (lock.lock().await, Box::pin(lock.lock()));
            if polls_once {
                assert!(futures::poll!(&mut neglected).is_pending());
            } else {
                assert!(timeout(ms(1), &mut neglected).await.is_err());
            }
            drop(held);
            drop(lock.lock().await);
        });
        assert_eq!(failure.kind(), FailureKind::Deadlock, "{failure}");
        assert_eq!(failure.stalls()[0].kind(), StallKind::Futurelock);
    }
}

#[test]
fn a_wait_that_nothing_can_end_is_a_deadlock() {
    let failure = fails(short(), || async { Notify::new().notified().await });
    assert_eq!((failure.kind(), failure.stalls().len()), (FailureKind::Deadlock, 1));
    let failure = fails(short(), || sleep(std::time::Duration::MAX));
    assert!(failure.to_string().contains("no task waits on a syncbit primitive"), "{failure}");
}

#[test]
fn a_run_that_never_ends_reaches_the_step_limit() {
    let fight = || async {
        let lock = Mutex::new(());
        let forever = async || loop {
            (lock.lock().await, yield_now().await).1
        };
        tokio::join!(forever(), forever());
    };
    let spin = || async {
        tokio::spawn(async {
            loop {
                yield_now().await
            }
        })
        .await
        .unwrap()
    };
    let daily = || async {
        loop {
            sleep(ms(86_400_000)).await
        }
    };
    for failure in [fails(short(), fight), fails(short(), spin), fails(short(), daily)] {
        assert!(failure.kind() == FailureKind::StepLimit && failure.repeats(), "{failure}");
        assert!(failure.stalls().is_empty() && failure.to_string().lines().count() < 40);
    }
}

#[test]
fn a_cycle_that_a_timeout_breaks_is_no_failure_even_after_the_test() {
    passes(100, || async {
        futures::future::try_join_all(opposite_orders(Some(3_600_000))).await.unwrap();
        opposite_orders(Some(1_000));
        sleep(ms(1)).await;
    });
}

#[test]
fn tasks_that_outlive_the_test_are_dropped_and_are_no_failure() {
    let token = Arc::new(());
    let theirs = token.clone();
    passes(50, move || {
        let lock = Arc::new(Mutex::new(theirs.clone()));
        async {
            tick();
            let guard = lock.clone().lock_owned().await;
            tokio::spawn(async { (guard, pending::<()>().await) });
            tokio::spawn(lock.lock_owned());
            sleep(ms(25)).await;
        }
    });
    assert_eq!(Arc::strong_count(&token), 1);
}

#[test]
fn the_stuck_wait_comes_before_fifty_idle_ones() {
    let failure = fails(short(), || async {
        for _ in 0..50 {
            tokio::spawn(Arc::new(Notify::new()).notified_owned());
        }
        sleep(ms(1)).await;
        syncbit::mpsc::channel::<u8>(1).1.recv().await;
        let (_tx, mut rx) = syncbit::mpsc::channel::<u8>(1);
        rx.recv().await;
    });
    assert_eq!(failure.stalls()[0].waits()[0].operation(), "mpsc::Receiver::recv");
    assert!(failure.to_string().contains("50 waits are at that line"), "{failure}");
}
