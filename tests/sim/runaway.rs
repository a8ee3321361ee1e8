//! Endless loops that never wait. Wherever in the loop the step limit falls, the machine
//! has to unwind each processor between two operations, and leave the primitive whole.

use futures::{FutureExt, SinkExt, StreamExt};
use std::sync::Arc;
use syncbit::sim::{self, ErrorKind, Machine, Syncbit, Word};
use syncbit::team::{self, Algorithm};
use syncbit::{
    Barrier, CombiningCounter, Group, Latch, Mutex, Notify, RwLock, RwLockUpgradableReadGuard,
    Semaphore, ShardedRwLock, multiqueue, mutex, pipeline,
};

/// Stops a loop of `round` at many places, on one processor and on three. Each time, `check`
/// must pass, and one more round must work natively.
fn stop(round: impl AsyncFn(), check: impl Fn()) {
    let round = &round;
    for (processors, limit) in (100..116).map(|n| (1, n)).chain((100..108).map(|n| (3, n))) {
        let program = |_| async move {
            loop {
                round().await;
            }
        };
        let machine = Machine::new(processors).seed(limit).step_limit(limit);
        assert_eq!(machine.run(program).unwrap_err().kind(), ErrorKind::StepLimit);
        check();
        assert_eq!(round().now_or_never(), Some(()), "stuck after step {limit}");
    }
}

#[test]
fn raw_operations_and_the_counter() {
    let (word, bit, counter) = (Word::new(0), Syncbit::new(), CombiningCounter::new(0, 8));
    stop(async || sim::work(1), || {});
    stop(async || _ = word.fetch_add(1), || {});
    stop(async || _ = bit.test_and_set(), || {});
    stop(async || assert_eq!(counter.fetch_add(2) % 2, 0), || {});
}

#[test]
fn polling() {
    let (lock, (_tx, rx)) = (Mutex::new(()), multiqueue::bounded::<()>(1));
    let _guard = lock.try_lock().unwrap();
    stop(async || assert!(lock.is_locked()), || {});
    stop(async || assert!(lock.try_lock().is_err() && rx.try_recv().is_err()), || {});
    stop(async || assert!(rx.is_empty()), || {});
    stop(async || drop(format!("{rx:?}")), || {});

    let (latch, semaphore, group) = (Latch::new(1), Semaphore::new(0), Group::new());
    let (rwlock, counter) = (RwLock::new(()), CombiningCounter::new(0, 2));
    stop(async || assert!(!latch.is_open()), || {});
    stop(async || assert_eq!(latch.remaining(), 1), || {});
    stop(async || assert_eq!(semaphore.available_permits(), 0), || {});
    stop(async || assert_eq!(group.size(), 0), || {});
    stop(async || assert_eq!(rwlock.readers(), 0), || {});
    stop(async || assert_eq!(counter.load(), 0), || {});
}

#[test]
fn mutexes() {
    let (lock, other, held) = (Arc::new(Mutex::new(0)), Mutex::new(0), Mutex::new(0));
    let _guard = held.try_lock().unwrap();
    let _ticket = held.enqueue();
    let idle =
        || assert_eq!((lock.is_locked(), other.is_locked(), held.waiters()), (false, false, 1));
    stop(async || drop(lock.lock().await), idle);
    stop(async || drop(lock.enqueue().await), idle);
    stop(async || drop(lock.lock_when(|_| true).await), idle);
    stop(async || drop(mutex::lock_all([&*lock, &other]).await), idle);
    stop(async || lock.apply(|count| *count += 1).await, idle);
    stop(async || drop(lock.try_lock()), idle);
    stop(async || drop(Arc::clone(&lock).try_lock_owned()), idle);
    stop(async || drop(lock.blocking_lock()), idle);
    stop(async || drop(held.enqueue()), idle);
    stop(async || _ = held.waiters(), idle);
    stop(async || assert!(held.lock().now_or_never().is_none()), idle);
}

#[test]
fn rwlocks() {
    let (lock, sharded) = (RwLock::new(()), ShardedRwLock::new(()));
    let idle = || assert!(lock.try_write().is_ok() && sharded.try_write().is_ok());
    let upgrade = RwLockUpgradableReadGuard::upgrade;
    stop(async || drop(lock.read().await), idle);
    stop(async || drop(lock.write().await.downgrade()), idle);
    stop(async || drop(upgrade(lock.upgradable_read().await).await), idle);
    stop(async || drop(lock.try_read()), idle);
    stop(async || drop(lock.try_write()), idle);
    stop(async || _ = lock.waiters(), idle);
    stop(async || drop(sharded.read().await), idle);
    stop(async || drop(sharded.write().await), idle);
    stop(async || drop(sharded.try_read()), idle);
    stop(async || drop(sharded.try_write()), idle);
    stop(async || _ = sharded.waiters(), idle);
}

#[test]
fn semaphores() {
    let (semaphore, spare) = (Arc::new(Semaphore::new(3)), Semaphore::new(1 << 20));
    let idle = || assert_eq!(semaphore.available_permits(), 3);
    stop(async || drop(semaphore.acquire().await), idle);
    stop(async || drop(semaphore.try_acquire_many(2)), idle);
    stop(async || drop(Arc::clone(&semaphore).try_acquire_owned()), idle);
    stop(async || spare.add_permits(1), idle);
    stop(async || _ = spare.forget_permits(1), idle);
    stop(async || spare.close(), idle);
}

#[test]
fn meetings() {
    let (barrier, group) = (Barrier::new(1), Group::new());
    stop(async || assert!(barrier.wait().await.is_leader()), || {});
    stop(async || drop(barrier.arrive()), || {});
    stop(async || _ = barrier.waiters(), || {});
    stop(async || group.prolog().await.barrier().await, || assert_eq!(group.size(), 0));

    let (latch, notify) = (Latch::new(1 << 20), Notify::new());
    let idle = || assert_eq!((latch.waiters(), notify.waiters()), (0, 0));
    stop(async || latch.count_down(), idle);
    stop(async || _ = latch.waiters(), idle);
    stop(async || _ = latch.wait().now_or_never(), idle);
    stop(async || _ = std::pin::pin!(notify.notified()).enable(), idle);
    stop(async || notify.notify_waiters(), idle);
    stop(async || notify.notify_one(), idle);
    stop(async || notify.notify_last(), idle);
}

#[test]
fn multiqueues() {
    let ((tx, rx), item) = (multiqueue::bounded(8), Arc::new(()));
    let drain = || {
        while rx.try_recv().is_ok() {}
        assert_eq!((Arc::strong_count(&item), tx.free_slots()), (1, 8));
    };
    let item = || Arc::clone(&item);
    stop(async || drop((tx.send(item()).await, rx.recv().await)), drain);
    stop(async || drop((tx.send_n(item(), 2).await, rx.recv().await, rx.recv().await)), drain);
    stop(async || drop((tx.try_send(item()), rx.try_recv())), drain);
    stop(async || drop((tx.try_send_n(item(), 2), rx.try_recv(), rx.try_recv())), drain);
    stop(async || drop((tx.clone().feed(item()).await, rx.clone().next().await)), drain);
    stop(async || drop(tx.try_reserve()), drain);
    stop(async || drop(rx.recv().now_or_never()), drain);
    stop(async || rx.close(), || {});
}

#[test]
#[expect(clippy::await_holding_refcell_ref, reason = "the other processors then skip their round")]
fn stages_and_teams() {
    let stages = std::cell::RefCell::new(pipeline::chain::<(), 1>(2, || ()));
    let monitor = stages.borrow()[0].monitor();
    let turn = async |awaited| match stages.try_borrow_mut().as_deref_mut() {
        Ok([stage]) if awaited => stage.acquire().await.unwrap().pass_on(),
        Ok([stage]) => stage.try_acquire().unwrap().pass_on(),
        Err(_) => sim::work(1),
    };
    stop(async || turn(true).await, || {});
    stop(async || turn(false).await, || {});
    stop(async || drop(monitor.to_dot()), || {});

    for &algorithm in Algorithm::ALL {
        let alone = std::cell::RefCell::new(team::barrier_with(1, algorithm).remove(0));
        let round = async || match alone.try_borrow_mut() {
            Ok(mut participant) => participant.wait().await.unwrap(),
            Err(_) => sim::work(1),
        };
        stop(round, || {});
    }
}
