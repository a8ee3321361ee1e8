//! Errors, panics, lost tasks and dropped flows.

use super::{after, endless, ms, paused, timed, until};
use crate::support::{on_tokio, panic_message, runtime, watchdog};
use futures::executor::block_on;
use futures::{FutureExt, StreamExt};
use std::future::{pending, ready};
use std::panic::{AssertUnwindSafe, panic_any};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use syncbit::flow::{self, Flow};
use tokio::time::timeout;

type Outcome = Result<u64, u64>;
type Add = fn(Flow<Outcome>, fn(u64) -> Outcome) -> Flow<Outcome>;

/// Each way to run a fallible function in order.
const STAGES: [Add; 6] = [
    |flow, f| flow.try_map(f),
    |flow, f| flow.try_filter_map(move |n| f(n).map(Some)),
    |flow, f| flow.try_then(4, move |n| ready(f(n))),
    |flow, f| flow.try_then(4, move |n| tokio::task::yield_now().map(move |()| f(n))),
    |flow, f| flow.try_then_unordered(1, move |n| async move { f(n) }),
    |flow, f| flow.try_map_blocking(3, f),
];

fn fails_from_300(n: u64) -> Outcome {
    if n < 300 { Ok(n) } else { Err(n) }
}

#[test]
fn the_first_error_is_the_last_item_whether_a_stage_makes_it_or_gets_it() {
    for workers in [0, 2] {
        on_tokio(workers, async {
            let expected: Vec<_> = (0..=300).map(fails_from_300).collect();
            for add in STAGES {
                let (flow, source) = endless();
                let mut flow = add(flow.map(Ok).try_then(2, async |n| Ok(n)), fails_from_300);
                assert_eq!(flow.by_ref().collect::<Vec<_>>().await, expected);
                until(|| source.is_dropped()).await;

                let (flow, source) = endless();
                let flow = add(flow.map(fails_from_300), Ok).then(2, ready);
                assert_eq!(flow.collect::<Vec<_>>().await, expected);
                assert_eq!(source.taken(), 301);
            }
        });
    }
}

#[test]
fn try_filter_keeps_the_error_and_plain_stages_go_on_after_one() {
    paused(async {
        let items = || flow::from_iter([Ok(1), Ok(2), Err(3), Ok(4)]);
        assert_eq!(items().try_filter(|n| n % 2 == 0).collect::<Vec<_>>().await, [Ok(2), Err(3)]);
        assert_eq!(items().then(2, ready).count().await, 4);
    });
}

#[test]
fn an_error_cancels_later_work_at_once_and_waits_for_earlier_work() {
    paused(async {
        for keeps_order in [true, false] {
            let ((flow, source), token) = (endless(), Arc::new(()));
            let later = Arc::downgrade(&token);
            let work = move |n| {
                let token = later.upgrade().filter(|_| n > 2);
                async move {
                    match n {
                        0 => after(100, Ok(0)).await,
                        1 => after(50, Err(1)).await,
                        2 => after(10, Err(2)).await,
                        _ => (pending().await, token).0,
                    }
                }
            };
            let flow = flow.then(2, ready).map(Ok);
            let mut flow =
                if keeps_order { flow.try_then(8, work) } else { flow.try_then_unordered(8, work) };
            assert!(timeout(ms(9), flow.next()).await.is_err());
            assert!(!source.is_dropped() && Arc::strong_count(&token) == 6);
            assert!(after(2, &source).await.is_dropped() && Arc::strong_count(&token) == 1);
            assert_eq!(timed(flow.collect::<Vec<_>>()).await, (vec![Ok(0), Err(1)], 89));
        }
    });
}

/// The items before the panic that `flow` must end with, and its payload.
async fn until_panic<T: Send + 'static>(flow: &mut Flow<T>) -> (Vec<T>, u64) {
    let mut items = Vec::new();
    loop {
        match AssertUnwindSafe(flow.next()).catch_unwind().await {
            Ok(item) => items.push(item.expect("no clean end")),
            Err(payload) => return (items, *payload.downcast().unwrap()),
        }
    }
}

fn panics_from_5(n: u64) -> Outcome {
    if n < 5 { Ok(n) } else { panic_any(n) }
}

#[test]
fn a_panic_reaches_the_consumer_in_order_with_its_payload_and_is_never_a_clean_end() {
    for workers in [0, 2] {
        on_tokio(workers, async {
            let before: Vec<Outcome> = (0..5).map(Ok).collect();
            for add in STAGES {
                let (flow, source) = endless();
                let mut flow = add(flow.map(Ok), panics_from_5).then(2, ready);
                assert_eq!(until_panic(&mut flow).await, (before.clone(), 5));
                until(|| source.is_dropped()).await;
                assert!(panic_message(|| flow.next().now_or_never()).contains("had panicked"));
            }
            let source = || (0..).map(panics_from_5);
            for flow in [flow::from_iter(source()), flow::from_blocking_iter(source())] {
                let mut batches = flow.batch(100, ms(60_000));
                assert_eq!(until_panic(&mut batches).await, (vec![before.clone()], 5));
            }
        });
    }
}

#[test]
fn a_task_that_its_executor_drops_is_no_clean_end_and_no_hang() {
    let flow = || flow::from_iter(0..1_000).then(2, ready).map(|n| n + 1);
    for lost in 0..4 {
        let mut spawned = 0;
        let flow = flow().spawn_with(move |task| {
            if spawned != lost {
                smol::spawn(task).detach();
            }
            spawned += 1;
        });
        assert!(watchdog(|| panic_message(|| block_on(flow.count()))).contains("unfinished"));
    }
    let on_tokio = move || runtime(0).block_on(flow().spawn_with(drop).count());
    assert!(watchdog(move || panic_message(on_tokio)).contains("unfinished"));
    let mut flow = flow();
    assert_eq!(runtime(0).block_on(flow.next()), Some(1));
    assert!(watchdog(|| panic_message(|| block_on(flow.count()))).contains("unfinished"));
}

#[test]
fn dropping_the_flow_ends_every_task_and_thread_and_drops_every_item() {
    for workers in [0, 2] {
        on_tokio(workers, async {
            let (token, tasks) = (Arc::new(()), Arc::new(()));
            let (item, closure, counted) = (token.clone(), token.clone(), Arc::downgrade(&tasks));
            let mut flow = flow::from_blocking_iter(std::iter::repeat(item).zip(0..))
                .map_blocking(2, move |item| (item, closure.clone()).0)
                .then(4, async |item| if item.1 == 0 { item } else { (pending().await, item).0 })
                .batch(1, ms(1))
                .spawn_with(move |task| {
                    let alive = counted.upgrade();
                    tokio::spawn(async { (task.await, drop(alive)) });
                });
            assert!(flow.next().await.is_some());
            until(|| Arc::strong_count(&tasks) == 1 + 7).await;
            drop(flow);
            until(|| Arc::strong_count(&tasks) == 1).await;
            until(|| Arc::strong_count(&token) == 1).await;
        });
    }
}

#[test]
fn dropping_the_flow_drops_a_source_that_is_waiting() {
    paused(async {
        let (tx, rx) = syncbit::multiqueue::bounded::<u8>(1);
        assert!(timeout(ms(1), flow::from_stream(rx).then(2, ready).next()).await.is_err());
        assert!(after(1, tx).await.is_closed());
    });
}

#[test]
fn a_runtime_that_ends_under_a_consuming_task_is_neither_a_panic_nor_a_clean_end() {
    watchdog(|| {
        let noises = Arc::new(AtomicUsize::new(0));
        for round in 0..300 {
            let (runtime, noises) = (runtime(3), noises.clone());
            let flow = endless().0.then(3, ready).stop_when(pending::<()>()).map(drop);
            runtime.spawn(async move {
                let _ = AssertUnwindSafe(flow.count()).catch_unwind().await;
                noises.fetch_add(1, SeqCst);
            });
            std::thread::sleep(ms(round % 3));
        }
        assert_eq!(noises.load(SeqCst), 0);
    });
}

#[test]
fn the_end_after_an_error_comes_after_the_blocking_closures_of_every_stage() {
    on_tokio(2, async {
        let running = Arc::new(AtomicUsize::new(0));
        let (counted, seen) = (running.clone(), running.clone());
        let slow = move |n| {
            counted.fetch_add(1, SeqCst);
            std::thread::sleep(ms(if n == 0 { 0 } else { 100 }));
            counted.fetch_sub(1, SeqCst);
            Ok::<u64, u64>(n)
        };
        let flow = endless().0.map_blocking(3, slow).try_then(1, move |n| {
            let seen = seen.clone();
            async move { Err::<(), _>((until(|| seen.load(SeqCst) > 0).await, n).1) }
        });
        assert_eq!(flow.collect::<Vec<_>>().await, [Err(0)]);
        assert_eq!(running.load(SeqCst), 0);
    });
}

#[test]
fn an_error_does_not_wait_for_a_blocking_source_that_has_no_input() {
    on_tokio(0, async {
        let (tx, rx) = std::sync::mpsc::channel();
        tx.send(Err::<(), _>(1)).unwrap();
        assert_eq!(flow::from_blocking_iter(rx).try_map(Ok).collect::<Vec<_>>().await, [Err(1)]);
    });
}

struct Bomb;

impl Drop for Bomb {
    fn drop(&mut self) {
        panic_any(9_u64)
    }
}

#[test]
fn a_destructor_that_panics_comes_after_the_results_and_the_error() {
    let work = |n| after(10, if n < 2 { Ok(n) } else { Err(n) });
    paused(async move {
        let armed_source = || {
            let bomb = Bomb;
            flow::from_iter((0..).map(move |n| (&bomb, Ok(n)).1))
        };
        let in_work = endless().0.map(Ok).try_then(8, move |n| async move {
            let _bomb = (n > 2).then(|| Bomb);
            after(if n > 2 { 100 } else { 0 }, work(n)).await.await
        });
        let in_items = endless().0.then(2, async |n| Ok((n, (n > 2).then(|| Bomb))));
        for mut flow in [
            in_work,
            in_items.try_then(3, move |item| async move { work(item.0).await }),
            armed_source().try_then(8, work),
            armed_source().try_map(|n| if n < 2 { Ok(n) } else { Err(n) }),
        ] {
            assert_eq!(until_panic(&mut flow).await, (vec![Ok(0), Ok(1), Err(2)], 9));
        }
    });
}

#[test]
fn a_filter_that_passes_nothing_stops_on_an_executor_with_no_budget() {
    type Add = fn(Flow<u64>) -> Flow<u64>;
    let cases: [Add; 3] = [
        |flow| flow.filter(|_| false),
        |flow| flow.flat_map_iter(|_| None),
        |flow| flow.flat_map_iter(|_| 0..).filter(|_| false),
    ];
    watchdog(move || {
        for add in cases {
            let ((flow, source), executor) = (endless(), Arc::new(smol::Executor::new()));
            let theirs = executor.clone();
            let mut flow = add(flow).spawn_with(move |task| theirs.spawn(task).detach());
            assert!(flow.next().now_or_never().is_none() && executor.try_tick());
            drop(flow);
            while executor.try_tick() {}
            assert!(source.taken() > 0 && source.is_dropped());
        }
    });
}

#[test]
fn a_panic_in_a_key_a_signal_a_context_or_a_spawner_reaches_the_consumer() {
    paused(async {
        let flow = || flow::from_iter(0..9).map(Ok);
        let mut keyed =
            flow().try_then_by_key(2, |&n| panics_from_5(n), |n| ready(Ok::<_, u64>(n)));
        assert_eq!(until_panic(&mut keyed).await.0.len(), 5);
        let waiting = || flow::from_stream(futures::stream::pending::<Outcome>());
        for mut flow in [
            waiting().stop_when(async { panics_from_5(7) }),
            waiting().stop_when(async { panics_from_5(after(1, 7).await) }),
            flow().in_context(|task| (panics_from_5(7), task).1),
            flow().spawn_with(|_| _ = panics_from_5(7)),
        ] {
            assert_eq!(until_panic(&mut flow).await, (vec![], 7));
        }
    });
}
