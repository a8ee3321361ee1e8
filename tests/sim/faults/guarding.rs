//! Mutexes, readers/writers locks and the semaphore.

use super::{impatiently, pause, persistently, survives};
use std::cell::Cell;
use std::time::Duration;
use syncbit::mutex::{self, Fairness};
use syncbit::rwlock::Policy;
use syncbit::{Mutex, RwLock, RwLockUpgradableReadGuard, Semaphore, ShardedRwLock, sim};

const CPUS: usize = 6;
const ROUNDS: usize = 6;

/// An increment that loses updates, and shows odd values, unless it runs alone.
fn add_two(count: &mut usize) {
    let before = *count;
    *count = before + 1;
    pause();
    *count = before + 2;
}

fn check_still(count: &usize) {
    // Volatile, or the compiler may assume what this is meant to check.
    // SAFETY: a reference is valid for reads.
    let read = || unsafe { std::ptr::read_volatile(count) };
    let before = read();
    pause();
    assert!(before.is_multiple_of(2) && read() == before);
}

#[test]
fn mutex() {
    for fairness in [Fairness::Fifo, Fairness::Eventual] {
        survives(CPUS, |machine| {
            let lock = &Mutex::with_fairness(0, fairness);
            let report = machine.run(|_| async move {
                for _ in 0..ROUNDS {
                    match sim::random() % 4 {
                        0 => add_two(&mut *persistently!(lock.lock())),
                        1 => add_two(&mut *persistently!(lock.enqueue())),
                        2 => lock.apply(add_two).await,
                        _ => match lock.blocking_lock_timeout(Duration::from_nanos(700)) {
                            Ok(mut count) => add_two(&mut count),
                            Err(_) => add_two(&mut lock.blocking_lock()),
                        },
                    }
                    impatiently(lock.apply(|count| check_still(count))).await;
                }
            })?;
            assert_eq!((*lock.try_lock().unwrap(), lock.waiters()), (2 * CPUS * ROUNDS, 0));
            Ok(report)
        });
    }
}

#[test]
fn lock_when() {
    for fairness in [Fairness::Fifo, Fairness::Eventual] {
        survives(CPUS, |machine| {
            let turn = &Mutex::with_fairness(0, fairness);
            machine.run(|cpu| async move {
                for mine in [cpu, CPUS + cpu] {
                    let mut turn = persistently!(turn.lock_when(|turn| *turn == 2 * mine));
                    assert_eq!(*turn, 2 * mine);
                    add_two(&mut turn);
                }
            })
        });
    }
}

#[test]
fn lock_all() {
    survives(CPUS, |machine| {
        let forks = &[const { Mutex::new(0) }; CPUS];
        let report = machine.run(|cpu| async move {
            for _ in 0..ROUNDS {
                let both = persistently!(mutex::lock_all([&forks[cpu], &forks[(cpu + 1) % CPUS]]));
                both.unwrap().iter_mut().for_each(|fork| add_two(fork));
            }
        })?;
        assert!(forks.iter().all(|fork| *fork.try_lock().unwrap() == 4 * ROUNDS));
        Ok(report)
    });
}

#[test]
fn rwlock() {
    let locks: [fn() -> RwLock<usize>; 4] = [
        || RwLock::with_policy(0, Policy::WriterFirst),
        || RwLock::with_policy(0, Policy::Fifo),
        || RwLock::with_policy(0, Policy::ReaderFirst),
        || RwLock::with_max_readers(0, 2),
    ];
    for new in locks {
        survives(CPUS, |machine| {
            let lock = &new();
            let report = machine.run(|_| async move {
                for _ in 0..ROUNDS {
                    check_still(&*persistently!(lock.read()));
                    let mut count = match sim::random() % 2 {
                        0 => persistently!(lock.write()),
                        _ => persistently!(async {
                            let count = lock.upgradable_read().await;
                            check_still(&count);
                            RwLockUpgradableReadGuard::upgrade(count).await
                        }),
                    };
                    add_two(&mut count);
                    if sim::random().is_multiple_of(2) {
                        check_still(&count.downgrade());
                    }
                }
            })?;
            assert_eq!((*lock.try_write().unwrap(), lock.waiters()), (2 * CPUS * ROUNDS, 0));
            Ok(report)
        });
    }
}

#[test]
fn sharded_rwlock() {
    survives(CPUS, |machine| {
        let lock = &ShardedRwLock::new(0);
        let report = machine.run(|_| async move {
            for _ in 0..ROUNDS {
                check_still(&*persistently!(lock.read()));
                add_two(&mut *persistently!(lock.write()));
            }
        })?;
        assert_eq!((*lock.try_write().unwrap(), lock.waiters()), (2 * CPUS * ROUNDS, 0));
        Ok(report)
    });
}

#[test]
fn semaphore() {
    survives(CPUS, |machine| {
        let (semaphore, out) = (&Semaphore::new(4), &Cell::new(0));
        let report = machine.run(|_| async move {
            for _ in 0..ROUNDS {
                let wanted = 1 + (sim::random() % 4) as u32;
                let _permit = persistently!(semaphore.acquire_many(wanted)).unwrap();
                out.set(out.get() + wanted);
                assert!(out.get() <= 4);
                pause();
                out.set(out.get() - wanted);
            }
        })?;
        assert_eq!((semaphore.available_permits(), semaphore.waiters()), (4, 0));
        Ok(report)
    });
}
