//! `stop_when`, `fail_fast` and `cancel`.

use super::{after, endless, ms, paused, timed, until};
use crate::support::on_tokio;
use futures::{FutureExt, StreamExt};
use std::future::{pending, ready};
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use syncbit::flow::{self, Flow};
use syncbit::multiqueue::bounded;
use tokio::runtime::Handle;

#[test]
fn a_stop_loses_no_message_wherever_it_stands_in_the_chain() {
    paused(async {
        for is_last in [false, true] {
            let (tx, rx) = bounded(1_000);
            (0..1_000).for_each(|n| tx.try_send(n).unwrap());
            let stop = |is_here| after(if is_here { 50 } else { 1 << 30 }, ());
            let flow = flow::from_stream(rx.clone()).stop_when(stop(!is_last));
            let flow = flow.then(4, |n| after(3, n)).batch(7, ms(5)).stop_when(stop(is_last));
            let mut all = flow.concat().await;
            assert!((256..500).contains(&all.len()), "{}", all.len());
            all.extend(std::iter::from_fn(|| rx.try_recv().ok()));
            assert!(all.into_iter().eq(0..1_000));
        }
    });
}

#[test]
fn a_stop_ends_an_idle_source_a_started_flow_or_one_that_has_yet_to_give() {
    paused(async {
        let idle = flow::from_stream(futures::stream::pending::<u8>()).stop_when(after(5, ()));
        assert_eq!(timed(idle.count()).await, (0, 5));
        assert_eq!(endless().0.stop_when(ready(())).count().await, 0);

        let (mut flow, source) = endless();
        flow.next().await;
        assert_eq!(1 + flow.stop_when(ready(())).count().await as u64, source.taken());
    });
}

type Outcome = Result<u64, u64>;

#[test]
fn fail_fast_gives_the_error_at_once_through_stages_that_are_stuck() {
    type Add = fn(Flow<Outcome>) -> Flow<Outcome>;
    fn fails(n: u64) -> Outcome {
        if n == 20 { Err(n) } else { Ok(n) }
    }
    async fn sticks(item: Outcome) -> Outcome {
        if item.is_ok() { pending().await } else { item }
    }
    let heads: [Add; 3] = [
        |flow| flow.try_then(99, |n| after(if n < 3 { 900 } else { n }, fails(n))),
        |flow| flow.try_then_unordered(99, |n| after(n, fails(n))),
        |flow| flow.try_then(99, |n| after(n, Ok(n))).try_map(fails).window(99),
    ];
    let tails: [Add; 6] = [
        |flow| flow.then(2, sticks).window(2),
        |flow| flow.try_then(2, |_| pending()).window(1).map(|item| item),
        |flow| flow.then_by_key(2, |_| (), sticks).rate_limit(1, ms(900)),
        |flow| flow.try_batch(99, ms(900)).try_map(|all| Ok(all[0])),
        |flow| flow.try_flat_map_iter(|n| Ok(n..)).then(1, sticks),
        |flow| flow.map(|item| item).rate_limit(1, ms(900)).then(1, sticks),
    ];
    paused(async move {
        for (head, tail) in heads.into_iter().flat_map(|head| tails.map(|tail| (head, tail))) {
            let flow = tail(head(endless().0.map(Ok)).fail_fast());
            assert_eq!(timed(flow.collect::<Vec<_>>()).await, (vec![Err(20)], 20));
        }
    });
}

#[test]
fn fail_fast_gives_a_panic_at_once_beside_a_closure_that_blocks() {
    on_tokio(2, async {
        let (release, released) = bounded::<()>(1);
        let work = move |n| if n == 0 { _ = released.blocking_recv() } else { panic!("item {n}") };
        let flow = flow::from_iter(0..2).map_blocking(2, work).fail_fast();
        assert!(AssertUnwindSafe(flow.count()).catch_unwind().await.is_err());
        drop(release);
    });
}

#[test]
fn cancel_waits_for_closures_and_leaves_no_task_or_item() {
    on_tokio(0, async {
        let running = Arc::new(AtomicUsize::new(0));
        let (item, counted) = (running.clone(), running.clone());
        let flow = flow::from_blocking_iter(std::iter::repeat(item)).map_blocking(2, move |item| {
            counted.fetch_add(1, SeqCst);
            std::thread::sleep(ms(30));
            (counted.fetch_sub(1, SeqCst), item)
        });
        let mut flow = flow.then(2, |item| after(1 << 30, item)).stop_when(pending::<()>());
        assert!(futures::poll!(flow.next()).is_pending());
        until(|| running.load(SeqCst) > 0).await;
        flow.cancel().await;
        assert_eq!((running.load(SeqCst), Arc::strong_count(&running)), (0, 1));
        assert_eq!(Handle::current().metrics().num_alive_tasks(), 0);
        assert_eq!(endless().0.cancel().now_or_never(), Some(()));
    });
}

#[test]
fn fail_fast_ignores_the_failure_of_work_that_it_has_cancelled() {
    on_tokio(2, async {
        let ((started, has_started), (release, released)) = (bounded(1), bounded::<()>(1));
        let first = move |n| {
            let has_started = has_started.clone();
            async move { if n == 0 { Ok(n) } else { Err((has_started.recv().await, n).1) } }
        };
        // The error lets the earlier item fail, and is then slow to pass.
        let second = move |item: Outcome| {
            after(item.map_or_else(|_| (release.try_send(()), 50).1, |_| 0), item)
        };
        let third = move |n| Err::<u64, _>((started.try_send(()), released.blocking_recv(), n).2);
        let flow = flow::from_iter([Ok(0), Ok(1)]).try_then(2, first).then(2, second);
        assert_eq!(flow.try_map_blocking(1, third).fail_fast().collect::<Vec<_>>().await, [Err(1)]);
    });
}

#[test]
fn fail_fast_reads_a_blocking_source_no_further_than_its_current_item() {
    on_tokio(2, async {
        let (tx, rx) = bounded(9);
        tx.try_send(1).unwrap();
        let source = flow::from_blocking_iter(std::iter::from_fn(move || rx.blocking_recv().ok()));
        let mut flow = source.map(Ok).try_then(1, async |n| Outcome::Err(n)).fail_fast();
        assert_eq!(flow.next().await, Some(Err(1)));
        _ = tx.try_send(2);
        flow.cancel().await;
    });
}

#[test]
fn a_dropped_flow_lets_go_of_its_executor() {
    let ((flow, source), executor) = (endless(), Arc::new(smol::Executor::new()));
    let mut flow = flow.then(2, ready).spawn_with(move |task| executor.spawn(task).detach());
    assert!(flow.next().now_or_never().is_none());
    drop(flow);
    assert!(source.is_dropped());
}
