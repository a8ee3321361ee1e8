//! Deadlocks that must be named.

use crate::scene::{Scene, forever, kinds, leak, line_at};
use std::collections::HashSet;
use std::thread;
use syncbit::diagnostics::StallKind::{BlockedWorker, Deadlock, LikelyDeadlock, Waiting};
use syncbit::{Mutex, RwLock, RwLockUpgradableReadGuard, Semaphore, ShardedRwLock, mutex};
use tokio::sync::Barrier;

async fn cross(first: &Mutex<()>, second: &Mutex<()>, all_hold: &Barrier) {
    let _first = first.lock().await;
    all_hold.wait().await;
    let _second = second.lock().await;
}

#[test]
fn an_inversion_is_one_deadlock_with_its_tasks_and_lines() {
    let scene = Scene::new();
    let (a, b, both) = leak((Mutex::new(()), Mutex::new(()), Barrier::new(2)));
    let tasks = HashSet::from([scene.spawn(cross(a, b, both)), scene.spawn(cross(b, a, both))]);
    let stalls = scene.settled(2);
    assert_eq!(kinds(&stalls), [Deadlock]);
    let [one, other] = stalls[0].waits() else { unreachable!() };
    assert_eq!(HashSet::from([one.task().tokio_id(), other.task().tokio_id()]), tasks);
    for (wait, holder) in [(one, other), (other, one)] {
        assert_eq!(line_at(wait.location()), "let _second = second.lock().await;");
        let [hold] = wait.holders() else { panic!("{}", stalls[0]) };
        assert_eq!(line_at(hold.location()), "let _first = first.lock().await;");
        assert_eq!(hold.task(), holder.task());
        assert_eq!(wait.holds()[0].resource(), holder.resource());
    }
}

#[test]
fn a_ring_of_3000_tasks_is_one_deadlock_with_a_short_report() {
    const TASKS: usize = 3_000;
    let scene = Scene::new();
    let (locks, all) = leak(([const { Mutex::new(()) }; TASKS], Barrier::new(TASKS)));
    for n in 0..TASKS {
        scene.spawn(cross(&locks[n], &locks[(n + 1) % TASKS], all));
    }
    let stalls = scene.settled(TASKS);
    assert_eq!(kinds(&stalls), [Deadlock]);
    assert!(stalls[0].to_string().ends_with("and 2988 more"));
}

#[test]
fn two_cycles_are_two_deadlocks_and_a_bystander_only_waits() {
    let scene = Scene::new();
    let locks = leak([const { Mutex::new(()) }; 4]);
    let all = leak(Barrier::new(5));
    for (first, second) in [(0, 1), (1, 0), (2, 3), (3, 2)] {
        scene.spawn(cross(&locks[first], &locks[second], all));
    }
    let bystander = scene.spawn(cross(leak(Mutex::new(())), &locks[0], all));
    let (waiting, stuck): (Vec<_>, _) =
        scene.settled(5).into_iter().partition(|stall| stall.kind() == Waiting);
    assert_eq!(kinds(&stuck), [Deadlock, Deadlock]);
    assert_eq!(waiting[0].waits()[0].task().tokio_id(), bystander);
}

#[test]
fn a_task_that_locks_twice_is_a_deadlock_also_through_a_helper_or_a_mapped_guard() {
    async fn total(lock: &Mutex<(u8, u8)>) -> u8 {
        lock.lock().await.0
    }
    let scene = Scene::new();
    scene.spawn(async {
        let lock = Mutex::new((0, 0));
        let _held = lock.lock().await;
        total(&lock).await
    });
    scene.spawn(async {
        let lock = Mutex::new((0, 0));
        let _part = syncbit::MutexGuard::map(lock.lock().await, |pair| &mut pair.0);
        drop(lock.lock().await);
    });
    assert_eq!(kinds(&scene.settled(2)), [Deadlock, Deadlock]);
}

#[test]
fn an_inversion_deep_in_boxed_futures_is_a_deadlock() {
    let scene = Scene::new();
    let (a, b, both) = leak((Mutex::new(()), Mutex::new(()), Barrier::new(2)));
    for (first, second) in [(a, b), (b, a)] {
        scene.spawn(async move {
            let _first = first.lock().await;
            both.wait().await;
            Box::pin(async { drop(second.lock().await) }).await;
        });
    }
    assert_eq!(kinds(&scene.settled(2)), [Deadlock]);
}

#[test]
fn a_second_read_behind_a_writer_is_a_deadlock() {
    macro_rules! check {
        ($lock:expr) => {
            let (scene, lock) = (Scene::new(), leak($lock));
            scene.spawn(async move {
                let _outer = lock.read().await;
                tokio::spawn(lock.write());
                while lock.waiters() == 0 {
                    tokio::task::yield_now().await;
                }
                let _inner = lock.read().await;
            });
            let stalls = scene.settled(2);
            assert_eq!(kinds(&stalls), [Deadlock]);
            assert!(stalls[0].to_string().contains("behind task"), "{}", stalls[0]);
            drop(scene);
        };
    }
    check!(RwLock::new(()));
    check!(RwLock::with_policy((), syncbit::rwlock::Policy::Fifo));
    check!(ShardedRwLock::new(()));
}

#[test]
fn a_reader_that_writes_upgrades_or_passes_the_limit_waits_for_itself() {
    let scene = Scene::new();
    scene.spawn(async {
        let lock = RwLock::new(());
        let _read = lock.write().await.downgrade();
        drop(lock.write().await);
    });
    scene.spawn(async {
        let lock = RwLock::new(());
        let _read = lock.read().await;
        let upgradable = lock.upgradable_read().await;
        drop(RwLockUpgradableReadGuard::upgrade(upgradable).await);
    });
    scene.spawn(async {
        let lock = RwLock::with_max_readers((), 1);
        let _read = lock.read().await;
        drop(lock.read().await);
    });
    assert_eq!(kinds(&scene.settled(3)), [Deadlock; 3]);
}

#[test]
fn a_cycle_may_go_through_a_mutex_a_rwlock_and_a_semaphore() {
    let scene = Scene::new();
    let (mutex, lock, permits, all) =
        leak((Mutex::new(()), RwLock::new(()), Semaphore::new(2), Barrier::new(3)));
    scene.spawn(async move { (mutex.lock().await, all.wait().await, lock.read().await) });
    scene.spawn(async move { (lock.write().await, all.wait().await, permits.acquire().await) });
    scene.spawn(
        async move { (permits.acquire_many(2).await, all.wait().await, mutex.lock().await) },
    );
    assert_eq!(kinds(&scene.settled(3)), [Deadlock]);
}

#[test]
fn holders_that_all_want_another_permit_are_one_deadlock() {
    let scene = Scene::new();
    let (permits, all) = leak((Semaphore::new(5), Barrier::new(3)));
    permits.forget_permits(2);
    permits.try_acquire().unwrap().forget();
    permits.add_permits(1);
    for _ in 0..3 {
        scene.spawn(
            async move { (permits.acquire().await, all.wait().await, permits.acquire().await) },
        );
    }
    let stalls = scene.settled(3);
    assert_eq!(kinds(&stalls), [Deadlock]);
    assert_eq!(stalls[0].waits()[0].holders().len(), 3);
}

#[test]
fn a_small_request_behind_a_stuck_large_one_is_in_the_cycle() {
    let (scene, permits) = (Scene::new(), leak(Semaphore::new(2)));
    scene.spawn(async move {
        let _first = permits.acquire().await;
        tokio::spawn(permits.acquire_many(2));
        while permits.waiters() == 0 {
            tokio::task::yield_now().await;
        }
        drop(permits.acquire().await);
    });
    assert_eq!(kinds(&scene.settled(2)), [Deadlock]);
}

#[test]
fn the_mutexes_that_lock_all_has_so_far_count_as_held() {
    let (scene, [a, b]) = (Scene::new(), leak([Mutex::new(()), Mutex::new(())]));
    scene.spawn(async move {
        let _last = b.lock().await;
        tokio::spawn(mutex::lock_all((b, a)));
        while b.waiters() == 0 {
            tokio::task::yield_now().await;
        }
        drop(a.lock().await);
    });
    assert_eq!(kinds(&scene.settled(2)), [Deadlock]);
}

#[test]
fn a_cell_that_needs_its_own_value_is_a_deadlock() {
    let (scene, cell) = (Scene::new(), leak(syncbit::OnceCell::new()));
    scene.spawn(cell.get_or_init(|| async { *cell.get_or_init(|| async { 1 }).await }));
    let stalls = scene.settled(1);
    assert_eq!(kinds(&stalls), [Deadlock]);
    let hold = &stalls[0].waits()[0].holders()[0];
    assert_eq!((hold.operation(), hold.location().file()), ("OnceCell::get_or_init", file!()));
}

#[test]
fn a_lock_that_moved_keeps_its_holder() {
    let scene = Scene::new();
    let lock = Mutex::new(());
    std::mem::forget(lock.try_lock());
    let moved = Box::new(lock);
    scene.spawn(async move { drop(moved.lock().await) });
    let stalls = scene.settled(1);
    assert_eq!(
        line_at(stalls[0].waits()[0].holders()[0].location()),
        "std::mem::forget(lock.try_lock());"
    );
}

#[test]
fn threads_tasks_of_smol_and_block_on_can_be_in_one_cycle() {
    let scene = Scene::new();
    let (a, b, c, all) = leak((Mutex::new(()), Mutex::new(()), Mutex::new(()), Barrier::new(3)));
    let named = thread::Builder::new().name("importer".into());
    named.spawn(|| (a.try_lock(), smol::block_on(all.wait()), b.blocking_lock())).unwrap();
    smol::spawn(cross(b, c, all)).detach();
    thread::spawn(|| crate::support::runtime(0).block_on(cross(c, a, all)));
    let stalls = scene.settled(3);
    assert_eq!(kinds(&stalls), [Deadlock]);
    assert!(stalls[0].to_string().contains("'importer' has waited"), "{}", stalls[0]);
}

#[test]
fn a_cycle_of_owned_guards_is_only_a_likely_deadlock() {
    let (scene, lock) = (Scene::new(), std::sync::Arc::new(Mutex::new(())));
    scene.spawn(async move { (lock.clone().lock_owned().await, lock.lock_owned().await) });
    let stall = scene.first(LikelyDeadlock);
    assert_eq!((stall.waits().len(), stall.possible_cycle().len(), stall.is_idle()), (1, 1, false));
}

#[test]
fn a_blocking_call_is_reported_on_a_worker_and_nowhere_else() {
    let (scene, lock) = (Scene::new(), leak(Mutex::new(())));
    let held = lock.try_lock();
    scene.runtime().spawn_blocking(|| drop(lock.blocking_lock()));
    scene.spawn(async { tokio::task::block_in_place(|| drop(lock.blocking_lock())) });
    let handle = scene.runtime().handle().clone();
    thread::spawn(move || (handle.enter(), drop(lock.blocking_lock())).1);
    assert!(!kinds(&scene.settled(3)).contains(&BlockedWorker));

    // Both workers end up blocked, and so does a runtime of one thread.
    for waits in [4, 5] {
        scene.spawn(async { (drop(lock.blocking_lock()), forever().await) });
        scene.settled(waits);
    }
    thread::spawn(|| crate::support::runtime(0).block_on(async { drop(lock.blocking_lock()) }));
    assert_eq!(kinds(&scene.settled(6)).into_iter().filter(|&it| it == BlockedWorker).count(), 3);
    drop(held);
}
