//! Single cases in which a lock must leave the scheduler as tokio's does.

use crate::support::{on_tokio, spend_budget, watchdog};
use futures::stream::FuturesUnordered;
use futures::{FutureExt, StreamExt};
use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use syncbit::sync::{Mutex, RwLock, Semaphore, broadcast, mpsc, oneshot, watch};
use tokio::runtime::Builder;
use tokio::task::coop::consume_budget;

fn budget_left() -> usize {
    std::iter::from_fn(|| consume_budget().now_or_never()).count()
}

#[test]
fn an_operation_costs_one_unit_of_budget() {
    async fn cost(operation: impl Future + Send + 'static) -> usize {
        let full = tokio::spawn(async { budget_left() }).await.unwrap();
        let task = tokio::spawn(async {
            drop(operation.await);
            budget_left()
        });
        full - task.await.unwrap()
    }
    on_tokio(2, async {
        for _ in 0..100 {
            let ((tx, mut rx), (reply, answer)) = (mpsc::channel(1), oneshot::channel());
            let ((news, mut listener), (state, mut watcher)) =
                (broadcast::channel(1), watch::channel(()));
            assert!(reply.send(()).is_ok() && news.send(()).is_ok() && state.send(()).is_ok());
            let costs = [
                cost(Arc::new(Mutex::new(())).lock_owned()).await,
                cost(Arc::new(RwLock::new(())).read_owned()).await,
                cost(Arc::new(RwLock::new(())).write_owned()).await,
                cost(Arc::new(Semaphore::new(1)).acquire_owned()).await,
                cost(async move { tx.send(()).await }).await,
                cost(async move { rx.recv().await }).await,
                cost(answer).await,
                cost(async move { listener.recv().await }).await,
                cost(async move { watcher.changed().await }).await,
            ];
            assert_eq!(costs, [1; 9]);
        }
    });
}

#[test]
fn many_free_locks_under_futures_unordered_take_at_most_twice_tokios_polls() {
    macro_rules! polls {
        ($mutex:ty, $event_interval:expr, $futures:expr) => {{
            let runtime =
                Builder::new_current_thread().event_interval($event_interval).build().unwrap();
            let task = runtime.spawn(async move {
                let (mutex, mut polls) = (<$mutex>::new(()), 0);
                let locks = || async {
                    for _ in 0..25_600 / $futures {
                        drop(mutex.lock().await);
                    }
                };
                let all = FuturesUnordered::from_iter((0..$futures).map(|_| locks()));
                let mut all = pin!(all.collect::<()>());
                poll_fn(|cx| (polls += 1, all.as_mut().poll(cx)).1).await;
                polls
            });
            runtime.block_on(task).unwrap()
        }};
    }
    watchdog(|| {
        for (interval, futures) in [(61, 1), (61, 100), (61, 2_560), (1_000, 1), (1_000, 100)] {
            let ours = polls!(Mutex<()>, interval, futures);
            let theirs = polls!(tokio::sync::Mutex<()>, interval, futures);
            assert!(ours <= 2 * theirs, "{ours} polls and {theirs}, for {futures} futures");
        }
    });
}

#[test]
fn a_task_may_yield_in_the_destructor_of_a_thread_local() {
    struct Late(std::sync::mpsc::Sender<usize>);
    impl Drop for Late {
        fn drop(&mut self) {
            let runtime = Builder::new_current_thread().build().unwrap();
            let task = runtime.spawn(async {
                let mutex = Mutex::new(0);
                for _ in 0..1_000 {
                    *mutex.lock().await += 1;
                }
                mutex.into_inner()
            });
            self.0.send(runtime.block_on(task).unwrap()).unwrap();
        }
    }
    thread_local!(static LATE: std::cell::Cell<Option<Late>> = const { std::cell::Cell::new(None) });
    watchdog(|| {
        let (tx, rx) = std::sync::mpsc::channel();
        std::thread::spawn(move || {
            // Destructors run in reverse order, so tokio's context outlasts this one.
            Builder::new_current_thread().build().unwrap().block_on(async {});
            LATE.set(Some(Late(tx)));
            drop(tokio::task::LocalSet::new().enter());
        });
        assert_eq!(rx.recv(), Ok(1_000));
    });
}

#[test]
fn a_paused_runtime_inside_block_in_place_keeps_its_order() {
    fn order() -> Vec<usize> {
        let runtime = Builder::new_current_thread().enable_time().start_paused(true).build();
        let fairness = syncbit::mutex::Fairness::Eventual;
        let log = Arc::new(Mutex::with_fairness(Vec::new(), fairness));
        runtime.unwrap().block_on(crate::support::spawn_all(3, |id| {
            let log = log.clone();
            async move {
                for turn in 0..400 {
                    let mut log = log.lock().await;
                    log.push(id);
                    if turn % 50 == 0 {
                        tokio::time::sleep(std::time::Duration::from_secs(1)).await;
                    }
                }
            }
        }));
        std::mem::take(&mut log.try_lock().unwrap())
    }
    let inside = on_tokio(2, async {
        let task = tokio::spawn(async {
            let mutex = Mutex::new(());
            for _ in 0..1_000 {
                drop(mutex.lock().await);
            }
            tokio::task::block_in_place(order)
        });
        task.await.unwrap()
    });
    assert!(inside == watchdog(order));
}

#[test]
fn a_nested_executor_does_not_hang_in_a_task_that_has_yielded_before() {
    on_tokio(0, async {
        let task = tokio::spawn(async {
            let mutex = Mutex::new(0);
            let count = || async {
                for _ in 0..1_000 {
                    *mutex.lock().await += 1;
                }
            };
            for _ in 0..3 {
                count().await;
                futures::executor::block_on(count());
                FuturesUnordered::from_iter([count(), count()]).collect::<()>().await;
                spend_budget();
                futures::executor::block_on(count());
            }
            mutex.into_inner()
        });
        assert_eq!(task.await.unwrap(), 15_000);
    });
}
