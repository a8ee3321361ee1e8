//! The uses of each lock and channel.

use crate::run::{Party, Run};
use futures::{FutureExt, StreamExt, stream};
use std::sync::Arc;

/// Sixteen tasks that take turns to hold `$guard`.
macro_rules! holders {
    ($name:ident, $new:expr, |$lock:ident, $turn:pat_param| $guard:expr) => {
        pub fn $name(run: Arc<Run>) -> Vec<Party> {
            let shared = Arc::new($new);
            let party = |first: usize| {
                let (run, $lock) = (run.clone(), shared.clone());
                async move {
                    for $turn in first..first + run.ops / 16 {
                        let guard = $guard;
                        run.hold().await;
                        drop(guard);
                        run.finish();
                    }
                }
                .boxed()
            };
            (0..16).map(party).collect()
        }
    };
}

/// The same, where every second turn writes.
macro_rules! readers_and_writers {
    ($name:ident, $new:expr) => {
        holders!($name, $new, |lock, turn| match turn % 2 {
            0 => (Some(lock.write().await), None),
            _ => (None, Some(lock.read().await)),
        });
    };
}

/// Four senders and a receiver.
macro_rules! senders {
    ($name:ident, $new:expr) => {
        pub fn $name(run: Arc<Run>) -> Vec<Party> {
            let (tx, rx) = $new;
            let send = |_| {
                let (run, tx) = (run.clone(), tx.clone());
                async move {
                    for _ in 0..run.ops / 4 {
                        run.hold().await;
                        tx.send(()).await.unwrap();
                    }
                }
                .boxed()
            };
            let mut parties: Vec<_> = (0..4).map(send).collect();
            parties.push(Box::pin(async move {
                let rx = &mut { rx };
                while rx.recv().await.into_iter().next().is_some() {
                    run.finish();
                }
            }));
            parties
        }
    };
}

/// Two tasks that pass a turn back and forth, through a channel each.
macro_rules! ping_pong {
    ($name:ident, $new:expr, |$tx:ident, $rx:ident| $send:expr, $receive:expr) => {
        pub fn $name(run: Arc<Run>) -> Vec<Party> {
            let ((there, asked), (back, answered)) = ($new, $new);
            let parties = [(0, there, answered), (1, back, asked)].map(|(first, $tx, mut rx)| {
                let run = run.clone();
                async move {
                    let $rx = &mut rx;
                    for turn in first..first + run.ops {
                        if turn % 2 == 0 {
                            run.hold().await;
                            $send;
                            run.finish();
                        } else {
                            $receive;
                        }
                    }
                }
                .boxed()
            });
            parties.into()
        }
    };
}

/// The types that both crates have.
macro_rules! in_both {
    ($name:ident, $library:ident) => {
        pub mod $name {
            use super::*;
            use $library::sync::{self, Barrier, Mutex, Notify, RwLock, Semaphore};

            holders!(mutex, Mutex::new(()), |lock, _| lock.lock().await);
            holders!(rwlock_writers, RwLock::new(()), |lock, _| lock.write().await);
            holders!(semaphore, Semaphore::new(1), |lock, _| lock.acquire().await);
            holders!(barrier, Barrier::new(16), |barrier, _| Box::new(barrier.wait().await));
            readers_and_writers!(rwlock, RwLock::new(()));
            senders!(mpsc, sync::mpsc::channel(4));
            ping_pong!(notify, two_handles(), |tx, rx| tx.notify_one(), rx.notified().await);
            ping_pong!(
                watch,
                sync::watch::channel(()),
                |tx, rx| tx.send(()).unwrap(),
                rx.changed().await.unwrap()
            );
            ping_pong!(
                broadcast,
                sync::broadcast::channel(1),
                |tx, rx| tx.send(()).unwrap(),
                rx.recv().await.unwrap()
            );

            fn two_handles() -> (Arc<Notify>, Arc<Notify>) {
                let notify = Arc::new(Notify::new());
                (notify.clone(), notify)
            }

            pub fn actor(run: Arc<Run>) -> Vec<Party> {
                let (tx, mut rx) = sync::mpsc::channel::<sync::oneshot::Sender<()>>(4);
                let client = |_| {
                    let (run, tx) = (run.clone(), tx.clone());
                    async move {
                        for _ in 0..run.ops / 16 {
                            run.hold().await;
                            let (reply, answer) = sync::oneshot::channel();
                            tx.send(reply).await.unwrap();
                            answer.await.unwrap();
                        }
                    }
                    .boxed()
                };
                let mut parties: Vec<_> = (0..16).map(client).collect();
                parties.push(Box::pin(async move {
                    while let Some(reply) = rx.recv().await {
                        reply.send(()).unwrap();
                        run.finish();
                    }
                }));
                parties
            }
        }
    };
}

in_both!(ours, syncbit);
in_both!(theirs, tokio);

holders!(
    eventual_mutex,
    syncbit::Mutex::with_fairness((), syncbit::mutex::Fairness::Eventual),
    |lock, _| lock.lock().await
);
readers_and_writers!(default_rwlock, syncbit::RwLock::new(()));
readers_and_writers!(sharded_rwlock, syncbit::ShardedRwLock::new(()));
senders!(multiqueue, syncbit::multiqueue::bounded(4));

const BUFFERS: usize = 4;

/// What stage `index` of three does with an item.
async fn stage(run: &Run, index: usize) {
    match index {
        0 => run.hold().await,
        1 => {}
        _ => run.finish(),
    }
}

pub fn pipeline(run: Arc<Run>) -> Vec<Party> {
    // A stage may yield for an item, so that it runs beside the next.
    run.excused_polls.store(run.ops, std::sync::atomic::Ordering::Relaxed);
    let party = |(index, mut own): (_, syncbit::pipeline::Stage<()>)| {
        let run = run.clone();
        async move {
            for _ in 0..run.ops {
                let slot = own.acquire().await.unwrap();
                stage(&run, index).await;
                slot.pass_on();
            }
        }
        .boxed()
    };
    syncbit::pipeline::chain::<(), 3>(BUFFERS, || ()).into_iter().enumerate().map(party).collect()
}

/// The same on tokio's channels: the last stage hands each buffer back to the first.
pub fn ring_of_channels(run: Arc<Run>) -> Vec<Party> {
    let (mut outputs, inputs): (Vec<_>, Vec<_>) =
        (0..3).map(|_| tokio::sync::mpsc::channel(BUFFERS)).unzip();
    (0..BUFFERS).for_each(|_| outputs[0].try_send(()).unwrap());
    outputs.rotate_left(1);
    let parties = inputs.into_iter().zip(outputs).enumerate().map(|(index, (mut rx, tx))| {
        let run = run.clone();
        async move {
            for _ in 0..run.ops {
                rx.recv().await.unwrap();
                stage(&run, index).await;
                // The first stage leaves before the last buffers come back.
                let _ = tx.send(()).await;
            }
        }
        .boxed()
    });
    parties.collect()
}

fn items(run: Arc<Run>) -> impl stream::Stream<Item = ()> {
    stream::iter(0..run.ops).then(move |_| {
        let run = run.clone();
        async move { run.hold().await }
    })
}

pub fn flow(run: Arc<Run>) -> Vec<Party> {
    let flow = syncbit::pipeline::from_stream(items(run.clone())).then(1, |()| async {});
    let mut flow = flow.window(2 * BUFFERS);
    vec![Box::pin(async move {
        while flow.next().await.is_some() {
            run.finish();
        }
    })]
}

/// The same on tokio's channels, with a task for the source and one for the stage.
pub fn chain_of_channels(run: Arc<Run>) -> Vec<Party> {
    let [(tx, mut jobs), (results, mut rx)] = [(); 2].map(|()| tokio::sync::mpsc::channel(BUFFERS));
    vec![Box::pin(async move {
        let mut items = items(run.clone()).boxed();
        tokio::spawn(async move {
            while let Some(item) = items.next().await {
                tx.send(item).await.unwrap();
            }
        });
        tokio::spawn(async move {
            while let Some(item) = jobs.recv().await {
                results.send(item).await.unwrap();
            }
        });
        while rx.recv().await.is_some() {
            run.finish();
        }
    })]
}
