//! Workloads in which nearly every wait parks its task, each with one body for both crates.

use std::future::poll_fn;
use std::hint::black_box;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};
use tokio::task::yield_now;

pub type Job = Pin<Box<dyn Future<Output = ()> + Send>>;
/// Does a multiple of 16 operations, and checks the result.
pub type Workload = fn(u64) -> Job;

macro_rules! rows {
    ($($name:literal: $workload:ident($($argument:expr),*);)*) => {
        /// Each row's name, and its workload on our types and on tokio's.
        pub const ROWS: &[(&str, [Workload; 2])] = &[$(($name, [
            |ops| Box::pin(ours::$workload(ops, $($argument),*)),
            |ops| Box::pin(theirs::$workload(ops, $($argument),*)),
        ])),*];
    };
}

rows! {
    "Mutex, 16 tasks in a queue": mutex();
    "RwLock in tokio's order, 16 tasks, 10% writes": rwlock(10);
    "RwLock in tokio's order, 16 tasks, 50% writes": rwlock(2);
    "Semaphore of 4, 16 tasks, held across a yield": semaphore();
    "mpsc of 1, 1 to 1": mpsc(1, 1);
    "mpsc of 1, 4 to 1": mpsc(1, 4);
    "mpsc of 4, 4 to 1": mpsc(4, 4);
    "One client calls an actor": actor();
    "select! over mpsc beside three pending receivers": select();
    "Notify, ping-pong": notify();
    "broadcast, ping-pong": broadcast();
    "watch, ping-pong": watch();
    "Barrier, 16 tasks": barrier();
    "Make, use and drop an mpsc of 1 and a subscription": short_lived();
}

/// Spawns `task(0)` to `task(count - 1)`, drops `held` once they have run, and adds up their results.
async fn sum<F>(count: u64, held: impl Sized, task: impl FnMut(u64) -> F) -> u64
where
    F: Future<Output = u64> + Send + 'static,
{
    let tasks: Vec<_> = (0..count).map(task).map(tokio::spawn).collect();
    yield_now().await;
    drop(held);
    let mut sum = 0;
    for task in tasks {
        sum += task.await.unwrap();
    }
    sum
}

/// The limit: two tasks wake each other in turn, with no primitive but a slot for the waker.
pub fn switch(ops: u64) -> Job {
    let shared = Arc::new(Mutex::new((0, None::<Waker>)));
    let player = move |me| {
        let shared = shared.clone();
        poll_fn(move |cx| {
            let mut state = shared.lock().unwrap();
            state.0 += u64::from(state.0 % 2 == me);
            let (turns, other) = (state.0, state.1.replace(cx.waker().clone()));
            drop(state);
            other.into_iter().for_each(Waker::wake);
            if turns < ops { Poll::Pending } else { Poll::Ready(1) }
        })
    };
    Box::pin(async move { assert_eq!(sum(2, (), player).await, 2) })
}

/// Two tasks pass a number back and forth, through a channel each.
macro_rules! ping_pong {
    ($name:ident, $new:expr, |$tx:ident, $rx:ident, $n:ident| $send:expr, $receive:expr) => {
        pub async fn $name(ops: u64) {
            let ((there, asked), (back, answered)) = ($new, $new);
            let mut ends = vec![(back, asked), (there, answered)];
            let player = |me| {
                let ($tx, mut rx) = ends.pop().unwrap();
                async move {
                    let ($rx, mut last) = (&mut rx, 0);
                    for $n in 0..ops {
                        if $n % 2 == me { $send } else { last = $receive }
                    }
                    last
                }
            };
            assert_eq!(sum(2, (), player).await, 2 * ops - 3);
        }
    };
}

macro_rules! workloads {
    ($module:ident, $library:ident) => {
        mod $module {
            use super::*;
            use $library::sync::{self, broadcast, mpsc, oneshot, watch};

            pub async fn mutex(ops: u64) {
                let lock = Arc::new(sync::Mutex::new(0));
                let task = |_| {
                    let lock = lock.clone();
                    async move {
                        for _ in 0..ops / 16 {
                            *lock.lock().await += 1;
                        }
                        0
                    }
                };
                sum(16, lock.lock().await, task).await;
                assert_eq!(*lock.lock().await, ops);
            }

            pub async fn rwlock(ops: u64, one_write_in: u64) {
                let lock = Arc::new(sync::RwLock::new(0));
                let task = |first| {
                    let lock = lock.clone();
                    async move {
                        let mut writes = 0;
                        for turn in first..first + ops / 16 {
                            if turn % one_write_in == 0 {
                                *lock.write().await += 1;
                                writes += 1;
                            } else {
                                black_box(*lock.read().await);
                            }
                        }
                        writes
                    }
                };
                let writes = sum(16, lock.write().await, task).await;
                assert_eq!(*lock.read().await, writes);
            }

            pub async fn semaphore(ops: u64) {
                let permits = Arc::new(sync::Semaphore::new(4));
                let task = |_| {
                    let permits = permits.clone();
                    async move {
                        for _ in 0..ops / 16 {
                            let _permit = permits.acquire().await.unwrap();
                            yield_now().await;
                        }
                        1
                    }
                };
                assert_eq!((sum(16, (), task).await, permits.available_permits()), (16, 4));
            }

            async fn send_all(tx: mpsc::Sender<u64>, count: u64) {
                for _ in 0..count {
                    tx.send(black_box(1)).await.unwrap();
                }
            }

            pub async fn mpsc(ops: u64, capacity: usize, senders: u64) {
                let ((tx, mut rx), mut received) = (mpsc::channel(capacity), 0);
                for tx in std::iter::repeat_n(tx, senders as usize) {
                    tokio::spawn(send_all(tx, ops / senders));
                }
                while let Some(one) = rx.recv().await {
                    received += one;
                }
                assert_eq!(received, ops);
            }

            pub async fn actor(ops: u64) {
                let (tx, mut rx) = mpsc::channel::<(u64, oneshot::Sender<u64>)>(32);
                tokio::spawn(async move {
                    while let Some((number, reply)) = rx.recv().await {
                        reply.send(number + 1).unwrap();
                    }
                });
                for number in 0..ops {
                    let (reply, answer) = oneshot::channel();
                    tx.send((number, reply)).await.unwrap();
                    assert_eq!(answer.await, Ok(number + 1));
                }
            }

            pub async fn select(ops: u64) {
                let ((tx, mut rx), mut received) = (mpsc::channel(1), 0);
                let (_state, mut state) = watch::channel(());
                let (_news, mut news) = broadcast::channel::<()>(1);
                let (_stop, mut stop) = oneshot::channel::<()>();
                tokio::spawn(send_all(tx, ops));
                while received < ops {
                    tokio::select! {
                        biased;
                        _ = &mut stop => unreachable!(),
                        _ = state.changed() => unreachable!(),
                        _ = news.recv() => unreachable!(),
                        one = rx.recv() => received += one.unwrap(),
                    }
                }
            }

            fn two_handles() -> (Arc<sync::Notify>, Arc<sync::Notify>) {
                let notify = Arc::new(sync::Notify::new());
                (notify.clone(), notify)
            }

            ping_pong!(notify, two_handles(), |tx, rx, n| tx.notify_one(), {
                rx.notified().await;
                n
            });
            ping_pong!(
                broadcast,
                broadcast::channel(4),
                |tx, rx, n| assert!(tx.send(n).is_ok()),
                rx.recv().await.unwrap()
            );
            ping_pong!(watch, watch::channel(0), |tx, rx, n| tx.send(n).unwrap(), {
                rx.changed().await.unwrap();
                *rx.borrow_and_update()
            });

            pub async fn barrier(ops: u64) {
                let barrier = Arc::new(sync::Barrier::new(16));
                let task = |_| {
                    let barrier = barrier.clone();
                    async move {
                        let mut leads = 0;
                        for _ in 0..ops / 16 {
                            leads += u64::from(barrier.wait().await.is_leader());
                        }
                        leads
                    }
                };
                assert_eq!(sum(16, (), task).await, ops / 16);
            }

            pub async fn short_lived(ops: u64) {
                let news = broadcast::Sender::new(4);
                for number in 0..ops {
                    let ((tx, mut rx), mut listener) = (mpsc::channel(1), news.subscribe());
                    tx.send(number).await.unwrap();
                    news.send(number).unwrap();
                    assert_eq!(rx.recv().await, listener.recv().await.ok());
                }
            }
        }
    };
}

workloads!(ours, syncbit);
workloads!(theirs, tokio);
