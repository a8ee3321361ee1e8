//! Plain threads, beside tasks and against timeouts.

use crate::{now, parked, support, woken};
use std::sync::Arc;
use std::thread;
use std::time::Duration;
use syncbit::*;

const BRIEF: Duration = Duration::from_millis(1);

#[test]
fn a_thread_and_a_task_stand_in_one_line() {
    support::watchdog(|| {
        let log = Mutex::new(Vec::new());
        let guard = now(log.lock());
        let mut first = parked(log.lock());
        thread::scope(|scope| {
            scope.spawn(|| log.blocking_lock_timeout(Duration::MAX).unwrap().push("thread"));
            while log.waiters() < 2 {
                thread::yield_now();
            }
            drop(guard);
            woken(&mut first).push("task");
        });
        assert_eq!(*now(log.lock()), ["task", "thread"]);
    });
}

#[test]
fn a_timeout_leaves_the_line_and_holds_nothing() {
    support::watchdog(|| {
        let (mutex, lock, sharded) = (Mutex::new(0), RwLock::new(()), ShardedRwLock::new(()));
        assert!(mutex.blocking_lock_when_timeout(|n| *n == 1, BRIEF).is_err());
        let held = (mutex.blocking_lock(), lock.blocking_write(), sharded.blocking_write());
        assert_eq!(
            mutex.blocking_lock_timeout(BRIEF).unwrap_err().to_string(),
            "the wait timed out"
        );
        assert!(lock.blocking_read_timeout(BRIEF).is_err());
        assert!(lock.blocking_upgradable_read_timeout(BRIEF).is_err());
        assert!(sharded.blocking_read_timeout(BRIEF).is_err());
        drop(held);
        let held = (lock.blocking_read(), sharded.blocking_read());
        assert!(lock.blocking_write_timeout(BRIEF).is_err());
        assert!(sharded.blocking_write_timeout(BRIEF).is_err());
        drop(held);
        assert!(!mutex.is_locked() && !lock.is_locked() && !sharded.is_locked());

        let (sem, barrier, latch) = (Semaphore::new(1), Barrier::new(2), Latch::new(1));
        let (notify, group) = (Notify::new(), Group::new());
        let _member = group.blocking_prolog();
        assert_eq!(
            sem.blocking_acquire_many_timeout(2, BRIEF).unwrap_err(),
            TryAcquireError::NoPermits
        );
        assert!(barrier.blocking_wait_timeout(BRIEF).is_err());
        assert!(latch.blocking_wait_timeout(BRIEF).is_err());
        assert!(notify.blocking_notified_timeout(BRIEF).is_err());
        assert!(group.blocking_prolog_timeout(BRIEF).is_err());
        assert_eq!(
            [sem.waiters(), barrier.waiters(), latch.waiters(), notify.waiters(), group.waiters()],
            [0; 5]
        );
        sem.close();
        assert_eq!(sem.blocking_acquire_timeout(BRIEF).unwrap_err(), TryAcquireError::Closed);
    });
}

#[test]
fn a_barrier_timeout_is_never_reported_for_an_arrival_that_counted() {
    let passes = support::watchdog(|| {
        let barrier = Barrier::new(2);
        let tries =
            || (0..20_000).filter_map(|_| barrier.blocking_wait_timeout(Duration::ZERO).ok());
        let count = || tries().map(|passed| if passed.is_leader() { 1 } else { -1 }).sum::<i32>();
        thread::scope(|scope| [scope.spawn(count), scope.spawn(count)].map(|t| t.join().unwrap()))
    });
    assert_eq!(passes[0] + passes[1], 0, "each leader has one follower");
}

#[test]
fn a_free_lock_is_taken_even_with_no_time_and_no_budget() {
    support::on_tokio(1, async {
        let mutex = Mutex::new(0);
        (0..10_000).for_each(|_| *mutex.blocking_lock_timeout(Duration::ZERO).unwrap() += 1);
        assert_eq!(mutex.into_inner(), 10_000);
    });
}

#[test]
fn a_blocking_call_may_nest_in_another_and_run_as_a_thread_exits() {
    struct AtExit(Arc<Mutex<u32>>);
    impl Drop for AtExit {
        fn drop(&mut self) {
            *self.0.blocking_lock() += 1;
        }
    }
    thread_local!(static HOOK: std::cell::Cell<Option<AtExit>> = const { std::cell::Cell::new(None) });
    let count = Arc::new(Mutex::new(0));
    let theirs = count.clone();
    support::watchdog(move || {
        HOOK.set(Some(AtExit(theirs.clone())));
        Mutex::new(()).blocking_apply(move |()| *theirs.blocking_lock() += 1);
    });
    assert_eq!(*now(count.lock()), 2);
}
