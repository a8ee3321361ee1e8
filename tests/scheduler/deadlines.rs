//! Holders that keep a lock or slot across an `.await` pass a waiter twice at most.

use crate::support::{runtime, watchdog};
use futures::SinkExt;
use futures::future::{BoxFuture, FutureExt, poll_fn};
use std::sync::{Arc, Mutex};
use std::time::Duration;
use syncbit::mutex::Fairness;
use syncbit::rwlock::Policy;
use syncbit::{RwLock, multiqueue};
use tokio::time::{Instant, sleep, timeout};

const HOLD: Duration = Duration::from_millis(10);

/// Takes a lock or slot, as a writer or not, and keeps it while its last argument runs.
type Client = Arc<dyn Fn(bool, Work) -> Work + Send + Sync>;
type Work = BoxFuture<'static, ()>;

macro_rules! client {
    ($new:expr, |$it:ident| $write:expr, $read:expr) => {{
        let shared = Arc::new($new);
        Arc::new(move |writes: bool, work: Work| {
            let $it = shared.clone();
            async move {
                if writes {
                    let _held = $write;
                    work.await
                } else {
                    let _held = $read;
                    work.await
                }
            }
            .boxed()
        }) as Client
    }};
}

fn clients() -> Vec<(&'static str, Client)> {
    macro_rules! rw {
        ($new:expr) => {
            client!($new, |l| l.write().await, l.read().await)
        };
    }
    async fn ready_sink(tx: &multiqueue::Sender<u8>) -> multiqueue::Sender<u8> {
        let mut sink = tx.clone();
        poll_fn(|cx| sink.poll_ready_unpin(cx)).await.unwrap();
        sink
    }
    let eventual = syncbit::Mutex::with_fairness((), Fairness::Eventual);
    let channel = multiqueue::bounded::<u8>;
    vec![
        ("tokio's RwLock", rw!(tokio::sync::RwLock::new(()))),
        (
            "tokio's mpsc",
            client!(
                tokio::sync::mpsc::channel::<u8>(1),
                |c| c.0.reserve().await,
                c.0.reserve().await
            ),
        ),
        ("RwLock", rw!(RwLock::new(()))),
        ("RwLock for 2 readers", rw!(RwLock::with_max_readers((), 2))),
        ("RwLock under Fifo", rw!(RwLock::with_policy((), Policy::Fifo))),
        ("ShardedRwLock", rw!(syncbit::ShardedRwLock::new(()))),
        ("downgrades", client!(RwLock::new(()), |l| l.write().await.downgrade(), l.read().await)),
        ("Eventual", client!(eventual, |m| m.lock().await, m.lock().await)),
        ("reserve", client!(channel(1), |c| c.0.reserve().await, c.0.reserve().await)),
        ("reserve of 3", client!(channel(3), |c| c.0.reserve().await, c.0.reserve().await)),
        (
            "sinks behind permits",
            client!(channel(1), |c| c.0.reserve().await, ready_sink(&c.0).await),
        ),
        ("sinks", client!(channel(1), |c| ready_sink(&c.0).await, ready_sink(&c.0).await)),
    ]
}

fn paused(test: impl Future<Output = ()> + Send + 'static) {
    watchdog(|| runtime(0).block_on(async { (tokio::time::pause(), test.await).1 }));
}

fn keep_holding(client: &Client, writes: bool) -> tokio::task::JoinHandle<()> {
    let client = client.clone();
    tokio::spawn(async move {
        loop {
            client(writes, async { sleep(HOLD).await }.boxed()).await;
        }
    })
}

#[test]
fn a_caller_that_retries_under_a_timeout_is_served_beside_looping_holders() {
    for (holders, writes) in [(1, false), (2, false), (2, true), (5, false), (5, true)] {
        for (name, client) in clients() {
            paused(async move {
                (0..holders).for_each(|_| drop(keep_holding(&client, true)));
                for _ in 0..50 {
                    sleep(HOLD / 3).await;
                    let (start, call) = (Instant::now(), client(writes, Box::pin(async {})));
                    let served = timeout(Duration::from_secs(1), call).await.is_ok();
                    // A timer may run a millisecond over.
                    let most = (HOLD + Duration::from_millis(1)) * (holders + 2);
                    assert!(served && start.elapsed() <= most, "{name}: {:?}", start.elapsed());
                }
            });
        }
    }
}

/// Callers are numbered as they arrive. Returns the most that one was passed by, not counting
/// readers that went in together with it.
async fn most_passes(client: Client, seed: u64) -> usize {
    let (arrivals, grants) = (Arc::new(Mutex::new(0)), Arc::new(Mutex::new(Vec::new())));
    let caller = |task: usize| {
        let (client, arrivals, grants) = (client.clone(), arrivals.clone(), grants.clone());
        let mut state = seed * 100 + task as u64;
        let mut below = move |sides: u64| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (state >> 33) % sides
        };
        async move {
            for _ in 0..20 {
                if below(2) == 0 {
                    sleep(Duration::from_millis(below(40))).await;
                }
                let mut next = *arrivals.lock().unwrap();
                next += 1;
                *arrivals.lock().unwrap() = next;
                let grants = grants.clone();
                let hold = async move {
                    grants.lock().unwrap().push((next, Instant::now()));
                    sleep(HOLD).await;
                };
                client(below(10) < seed % 10, hold.boxed()).await;
            }
        }
    };
    crate::support::spawn_all(2 + seed as usize % 6, caller).await;
    let grants = grants.lock().unwrap();
    let passes = |&(number, at): &(usize, Instant)| {
        grants.iter().filter(|&&(other, earlier)| other > number && earlier < at).count()
    };
    grants.iter().map(passes).max().unwrap()
}

#[test]
fn no_waiter_is_passed_more_than_twice_wherever_it_stands() {
    for seed in 0..60 {
        for (name, client) in clients() {
            paused(async move {
                let passes = most_passes(client, seed).await;
                assert!(passes <= 2, "{name} with seed {seed}: {passes}");
            });
        }
    }
}

#[test]
fn on_two_workers_long_holds_are_told_from_short_ones() {
    for (name, client) in clients() {
        crate::support::on_tokio(2, async move {
            let holds = Arc::new(Mutex::new(0));
            for _ in 0..2 {
                let (client, holds) = (client.clone(), holds.clone());
                tokio::spawn(async move {
                    loop {
                        let holds = holds.clone();
                        let count = async move { *holds.lock().unwrap() += 1 };
                        client(true, count.then(|()| sleep(HOLD / 2)).boxed()).await;
                    }
                });
            }
            let waiter = tokio::spawn(async move {
                let mut passes = Vec::new();
                for turn in 0..9 {
                    sleep(HOLD / 3).await;
                    let (before, holds) = (*holds.lock().unwrap(), holds.clone());
                    let (tx, rx) = std::sync::mpsc::channel();
                    let note = async move { tx.send(*holds.lock().unwrap() - before).unwrap() };
                    client(turn % 2 == 0, note.boxed()).await;
                    passes.push(rx.recv().unwrap());
                }
                passes
            });
            // Both loops may be ahead of it. The median allows for a worker that is preempted.
            let mut passes = waiter.await.unwrap();
            passes.sort_unstable();
            assert!(passes[4] <= 4, "{name}: {passes:?}");
        });
    }
}
