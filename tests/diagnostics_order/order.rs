//! Inversions that are found without a hang, and orders that are none.

use crate::support::runtime;
use std::sync::Arc;
use syncbit::diagnostics::{Inversion, inversions};
use syncbit::{Mutex, RwLock, Semaphore, mutex};
use tokio::task::yield_now;

fn found_in(test: impl Future<Output = ()>) -> Vec<Inversion> {
    let _alone = crate::alone();
    let before = inversions().len();
    runtime(0).block_on(test);
    inversions().split_off(before)
}

fn locks<const N: usize>() -> [Arc<Mutex<()>>; N] {
    std::array::from_fn(|_| Arc::default())
}

async fn both(first: &Mutex<()>, second: &Mutex<()>) {
    let _first = first.lock().await;
    let _second = second.lock().await;
}

#[test]
fn an_inversion_is_reported_once_with_both_pairs_of_lines() {
    let first = line!() + 6;
    let found = found_in(async {
        for _ in 0..3 {
            let (a, b) = (Arc::new(Mutex::new(())), Arc::new(RwLock::new(())));
            let (our_a, our_b) = (a.clone(), b.clone());
            let theirs = tokio::spawn(async move {
                let _a = a.lock().await;
                let _b = b.write().await;
            });
            theirs.await.unwrap();
            let _b = our_b.read().await;
            let _a = our_a.lock().await;
        }
    });
    let [inversion] = &found[..] else { panic!("{found:?}") };
    let holds = inversion.pairs().iter().flat_map(|(outer, inner)| [outer, inner]);
    let lines: Vec<_> = holds.clone().map(|hold| hold.location().line() - first).collect();
    assert_eq!(lines, [0, 1, 4, 5]);
    holds.for_each(|hold| assert!(inversion.to_string().contains(&hold.location().to_string())));
}

#[test]
fn a_cycle_of_three_locks_in_one_function_is_found() {
    let found = found_in(async {
        let [a, b, c] = locks();
        for (first, second) in [(&a, &b), (&b, &c), (&c, &a)] {
            both(first, second).await;
        }
    });
    assert_eq!(found.iter().map(|found| found.pairs().len()).collect::<Vec<_>>(), [3]);
}

#[test]
fn threads_owned_guards_and_a_semaphore_of_one_count() {
    let found = found_in(async {
        let ([a], one) = (locks(), Semaphore::new(1));
        std::thread::scope(|scope| {
            drop(scope.spawn(|| drop((one.blocking_acquire(), a.blocking_lock()))))
        });
        drop((a.lock_owned().await, one.acquire().await));
    });
    assert_eq!(found.len(), 1);
}

#[test]
fn orders_that_cannot_deadlock_are_not_reported() {
    let found = found_in(async {
        // A `try_` call and `lock_all` cannot wait in the wrong order.
        let [a, b] = locks();
        drop((a.lock().await, b.lock().await));
        drop((b.lock().await, a.try_lock()));
        let [a, b] = locks();
        drop(mutex::lock_all((&*a, &*b)).await);
        drop(mutex::lock_all((&*b, &*a)).await);

        // New locks at old addresses.
        let mut pair = [Mutex::new(()), Mutex::new(())];
        drop((pair[0].lock().await, pair[1].lock().await));
        pair.fill_with(Mutex::default);
        drop((pair[1].lock().await, pair[0].lock().await));

        // A guard that has moved on is not held.
        let [a, b] = locks();
        drop((b.lock().await, a.lock().await));
        let guard = a.lock_owned().await;
        let task = tokio::spawn(async move { drop(guard) });
        drop(b.lock().await);
        task.await.unwrap();

        let ([a], many) = (locks(), Semaphore::new(2));
        drop((a.lock().await, many.acquire().await));
        drop((many.acquire().await, a.lock().await));
    });
    assert!(found.is_empty(), "{}", found[0]);
}

#[test]
fn tasks_and_branches_that_overlap_are_not_nested() {
    async fn hold(lock: Arc<Mutex<()>>) {
        drop((lock.lock().await, yield_now().await));
    }
    let found = found_in(async {
        let [a, b] = locks();
        for pair in [[&a, &b], [&b, &a]] {
            futures::future::join_all(pair.map(|lock| tokio::spawn(hold(lock.clone())))).await;
            futures::future::join_all(pair.map(|lock| hold(lock.clone()))).await;
        }
        for late in [false, true] {
            let first = async {
                if late {
                    yield_now().await;
                }
                drop((a.lock().await, yield_now().await, yield_now().await));
            };
            tokio::join!(first, async {
                drop((b.lock().await, yield_now().await, yield_now().await))
            });
        }
    });
    assert!(found.is_empty(), "{}", found[0]);
}
