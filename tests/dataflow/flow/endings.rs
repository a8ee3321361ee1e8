//! Errors, panics, lost tasks and dropped flows.

use super::{after, endless, ms, paused, timed};
use crate::support::{on_tokio, panic_message, runtime, watchdog};
use futures::executor::block_on;
use futures::{FutureExt, StreamExt};
use std::future::{pending, ready};
use std::panic::{AssertUnwindSafe, panic_any};
use std::sync::Arc;
use syncbit::pipeline::{self, Flow};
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

async fn until(condition: impl Fn() -> bool) {
    while !condition() {
        after(1, ()).await;
    }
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
        let items = || pipeline::from_iter([Ok(1), Ok(2), Err(3), Ok(4)]);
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
            for flow in [pipeline::from_iter(source()), pipeline::from_blocking_iter(source())] {
                let mut batches = flow.batch(100, ms(60_000));
                assert_eq!(until_panic(&mut batches).await, (vec![before.clone()], 5));
            }
        });
    }
}

#[test]
fn a_task_that_its_executor_drops_is_no_clean_end_and_no_hang() {
    let flow = || pipeline::from_iter(0..1_000).then(2, ready).map(|n| n + 1);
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
            let mut flow = pipeline::from_blocking_iter(std::iter::repeat(item).zip(0..))
                .map_blocking(2, move |item| (item, closure.clone()).0)
                .then(4, async |item| if item.1 == 0 { item } else { (pending().await, item).0 })
                .batch(1, ms(1))
                .spawn_with(move |task| {
                    let alive = counted.upgrade();
                    tokio::spawn(async { (task.await, drop(alive)) });
                });
            assert!(flow.next().await.is_some());
            assert_eq!(Arc::strong_count(&tasks), 1 + 7);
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
        assert!(timeout(ms(1), pipeline::from_stream(rx).then(2, ready).next()).await.is_err());
        assert!(after(1, tx).await.is_closed());
    });
}
