//! `broadcast`. Each cost is for one value that reaches one receiver.

use crate::drive::Load;
use crate::harness::{Row, spawn_all, timed};
use std::sync::Arc;
use syncbit::Barrier;

/// One sender, which sends `$burst` values and then waits until every receiver has had them, so
/// that none lags.
macro_rules! bursts {
    ($workers:expr, $receivers:expr, $burst:expr, $new:expr, |$tx:ident, $n:ident| $subscribe:expr, $send:expr) => {
        move |ops: u64| {
            let rounds = ops.div_ceil($receivers * $burst);
            Load::tasks(1).on($workers).measure(rounds * $receivers * $burst, async move {
                let ($tx, first) = $new($burst as usize);
                let barrier = Arc::new(Barrier::new($receivers as usize + 1));
                let receive = |_| {
                    let (mut rx, barrier) = ($subscribe, barrier.clone());
                    tokio::spawn(async move {
                        for _ in 0..rounds {
                            for n in 0..$burst {
                                assert_eq!(rx.recv().await.ok(), Some(n));
                            }
                            barrier.wait().await;
                        }
                    })
                };
                let receivers: Vec<_> = (0..$receivers).map(receive).collect();
                drop(first);
                for _ in 0..rounds {
                    (0..$burst).for_each(|$n| $send);
                    barrier.wait().await;
                }
                futures::future::try_join_all(receivers).await.unwrap();
            })
        }
    };
}

fn fan_out(name: &str, workers: usize, receivers: u64, burst: u64) -> Row {
    macro_rules! like_tokio {
        ($new:expr) => {
            bursts!(
                workers,
                receivers,
                burst,
                $new,
                |tx, n| tx.subscribe(),
                assert!(tx.send(n).is_ok())
            )
        };
    }
    Row::new(name)
        .at_least(2_000.max(receivers * burst * 4))
        .ours("recv", like_tokio!(syncbit::broadcast::channel))
        .peer("tokio", like_tokio!(tokio::sync::broadcast::channel))
        .peer(
            "async-broadcast",
            bursts!(
                workers,
                receivers,
                burst,
                async_broadcast::broadcast,
                |tx, n| tx.new_receiver(),
                assert!(tx.try_broadcast(n).is_ok())
            ),
        )
}

/// Senders and receivers run freely on a new channel, which has room for every value.
fn flood<T>(name: &str, senders: usize, receivers: usize, value: T) -> Row
where
    T: Clone + PartialEq + Send + Sync + 'static,
{
    const SENDS: usize = 4096;
    macro_rules! using {
        ($sender:ty) => {{
            let (value, each) = (value.clone(), (SENDS * receivers) as u64);
            move |ops: u64| {
                let (value, rounds) = (Arc::new(value.clone()), ops.div_ceil(each));
                timed(rounds * each, async move {
                    for _ in 0..rounds {
                        let tx = <$sender>::new(SENDS);
                        let mut ends: Vec<_> = (0..receivers).map(|_| tx.subscribe()).collect();
                        let task = |_| {
                            let (rx, tx, value) = (ends.pop(), tx.clone(), value.clone());
                            async move {
                                let Some(mut rx) = rx else {
                                    let send = |_| tx.send(T::clone(&value)).is_ok();
                                    return assert!((0..SENDS / senders).all(send));
                                };
                                for _ in 0..SENDS {
                                    assert!(rx.recv().await.unwrap() == *value);
                                }
                            }
                        };
                        spawn_all(receivers + senders, task).await;
                    }
                })
            }
        }};
    }
    Row::new(name)
        .ours("recv", using!(syncbit::broadcast::Sender<T>))
        .peer("tokio", using!(tokio::sync::broadcast::Sender<T>))
}

fn one_task() -> Row {
    macro_rules! using {
        ($new:expr) => {
            |ops| {
                timed(ops, async move {
                    let (tx, mut rx) = $new(16);
                    for n in 0..ops {
                        tx.send(n).unwrap();
                        assert_eq!(rx.recv().await, Ok(n));
                    }
                })
            }
        };
    }
    Row::new("broadcast, send and recv in one task")
        .ours("recv", using!(syncbit::broadcast::channel))
        .peer("tokio", using!(tokio::sync::broadcast::channel))
}

pub fn rows() -> Vec<Row> {
    vec![
        one_task(),
        fan_out("broadcast to 1", 2, 1, 1024),
        fan_out("broadcast to 16", 2, 16, 1024),
        fan_out("broadcast to 1, one value at a time", 2, 1, 1),
        fan_out("broadcast to 16, one value at a time", 2, 16, 1),
        fan_out("broadcast to 16, one value at a time, one thread", 0, 16, 1),
        flood("broadcast from 4 to 4, never full", 4, 4, 1u64),
        flood("broadcast from 1 to 16, never full", 1, 16, 1u64),
        flood("broadcast from 1 to 16, never full, 1 KiB vectors", 1, 16, vec![1u8; 1024]),
        fan_out("broadcast to 10,000, one value at a time", 2, 10_000, 1),
    ]
}
