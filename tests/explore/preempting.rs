//! The search that pauses a task between two steps.

use crate::support::watchdog;
use crate::{fails_preempting, ms, passes_preempting, unrelated_locks};
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, Mutex as StdMutex};
use syncbit::diagnostics::StallKind;
use syncbit::explore::{Explorer, FailureKind};
use syncbit::sync::*;
use tokio::task::{spawn_blocking, yield_now};

/// The pauses under which another task runs during `$step`, which need not wait after `$setup`.
macro_rules! points {
    ($($name:ident: $($setup:stmt),* => $step:expr;)*) => {$(
        #[test]
        fn $name() {
            let test = || async {
                $($setup)*
                let other = tokio::spawn(async {});
                let _kept = $step;
                assert!(!other.is_finished());
            };
            let before = fails_preempting(Explorer::new(), test);
            let after = fails_preempting(Explorer::new().seeds(before.seed() + 1..100), test);
            for (failure, side) in [(before, "before"), (after, "after")] {
                let report = failure.to_string();
                let sentence = report.lines().find(|line| line.starts_with("it fails when")).unwrap();
                assert!(sentence.contains(&format!("the test is paused just {side}")), "{report}");
                assert!(sentence.contains(file!()), "{report}");
            }
        }
    )*};
}

points! {
    lock: let lock = Mutex::new(()) => lock.lock().await;
    notified: let notify = Notify::new() => notify.notified();
    notify_waiters: let notify = Notify::new() => [notify.notify_waiters()];
    try_send: let (tx, _rx) = mpsc::channel(1) => tx.try_send(1);
    oneshot_send: let (tx, _rx) = oneshot::channel() => tx.send(1);
    subscribe: let tx = broadcast::Sender::<u8>::new(1) => tx.subscribe();
    watch_send: let tx = watch::Sender::new(0) => tx.send_replace(1);
    sender_drop: let (tx, _rx) = mpsc::channel::<u8>(1) => [drop(tx)];
}

/// The test says that it is done as it unlocks, and only then is.
async fn done_too_early(before: u32, hold: impl Future) {
    unrelated_locks(before).await;
    let shared = Arc::new((Mutex::new(()), AtomicU32::new(0)));
    let (guard, theirs) = (shared.0.lock().await, shared.clone());
    let reader = tokio::spawn(async move { (theirs.0.lock().await, theirs.1.load(SeqCst)).1 });
    hold.await;
    drop(guard);
    shared.1.store(1, SeqCst);
    assert_eq!(reader.await.unwrap(), 1);
}

#[test]
fn a_race_at_a_guards_drop_is_found_behind_thousands_of_points_and_replays() {
    let test = || done_too_early(1_000, yield_now());
    let failure = fails_preempting(Explorer::new(), test);
    let sentence = "the test is paused just after it drops what it got from `lock` at tests";
    assert!(failure.repeats() && failure.to_string().contains(sentence), "{failure}");
    let seed = failure.seed();
    assert!(
        fails_preempting(Explorer::new().seeds(seed..=seed), test).to_string().contains(sentence)
    );
}

#[test]
fn a_race_in_one_late_round_of_a_loop_is_found() {
    fails_preempting(Explorer::new(), || async {
        for round in 0..12 {
            let other = tokio::spawn(async {});
            Notify::new().notify_one();
            assert!(round != 10 || !other.is_finished());
        }
    });
}

#[test]
fn a_race_that_needs_two_pauses_is_found_and_has_no_others() {
    let failure = fails_preempting(Explorer::new().seeds(800..), || async {
        let mut overtaken = 0;
        for _ in 0..2 {
            let other = tokio::spawn(async {});
            unrelated_locks(1).await;
            overtaken += u32::from(other.is_finished());
            // A task that has been paused has no worker until it yields.
            other.await.unwrap();
            tokio::time::sleep(ms(1)).await;
        }
        assert!(overtaken < 2);
    });
    assert_eq!(failure.to_string().matches("is paused").count(), 2, "{failure}");
}

#[test]
fn std_locks_lasting_threads_files_and_the_real_clock_work() {
    passes_preempting(|| async {
        let (start, count) = (std::time::Instant::now(), Arc::new(StdMutex::new(0)));
        let (tx, mut rx) = mpsc::unbounded_channel::<oneshot::Sender<()>>();
        spawn_blocking(move || {
            std::iter::from_fn(|| rx.blocking_recv()).for_each(|it| _ = it.send(()))
        });
        let add = |count: Arc<StdMutex<u32>>, tx: mpsc::UnboundedSender<_>| async move {
            let (reply, answer) = oneshot::channel();
            {
                let mut count = count.lock().unwrap();
                tx.send(reply).unwrap();
                *count += 1;
            }
            answer.await.unwrap();
        };
        let other = tokio::spawn(add(count.clone(), tx.clone()));
        add(count.clone(), tx).await;
        other.await.unwrap();
        assert!(tokio::fs::metadata("Cargo.toml").await.is_ok());
        tokio::time::sleep(ms(1)).await;
        assert!(*count.lock().unwrap() == 2 && start.elapsed() >= ms(1));
    });
}

#[test]
fn a_hang_ends_at_the_limit_and_is_explained() {
    let explorer = || Explorer::new().time_limit(ms(500));
    let cycle = fails_preempting(explorer(), || async {
        let locks = Arc::new([Mutex::new(()), Mutex::new(())]);
        let both = |first: usize, locks: Arc<[Mutex<()>; 2]>| async move {
            drop((locks[first].lock().await, locks[1 - first].lock().await));
        };
        let other = tokio::spawn(both(0, locks.clone()));
        both(1, locks).await;
        other.await.unwrap();
    });
    assert_eq!(
        (cycle.kind(), cycle.stalls()[0].kind()),
        (FailureKind::Deadlock, StallKind::Deadlock)
    );
    let blocked = fails_preempting(explorer(), || async {
        unrelated_locks(1).await;
        std::thread::sleep(ms(2_000));
    });
    let report = blocked.to_string();
    assert!(report.contains("blocked worker") && report.contains("no pause at all"), "{report}");
    let endless = fails_preempting(explorer(), || unrelated_locks(u32::MAX));
    assert_eq!(endless.kind(), FailureKind::StepLimit);
}

#[test]
fn the_default_search_makes_no_run_twice_and_given_seeds_are_all_run() {
    let seeds = |explorer: Explorer| {
        watchdog(move || explorer.run_preempting(|| async {}).unwrap().seeds())
    };
    assert_eq!((seeds(Explorer::new()), seeds(Explorer::new().seeds(0..5))), (1, 5));
}
