//! What the stages do while nothing fails.

use super::{after, endless, ms, paused, timed};
use crate::support::{on_tokio, panic_message, watchdog};
use futures::stream::FusedStream;
use futures::{StreamExt, stream};
use std::future::ready;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use syncbit::Mutex;
use syncbit::flow::{self, Flow};
use tokio::task::yield_now;
use tokio::time::timeout;

#[test]
fn every_kind_of_stage_keeps_the_order_at_any_window() {
    for (workers, window) in [(0, 1), (0, 100), (2, 1), (2, 3), (2, 100)] {
        on_tokio(workers, async move {
            let flow = flow::from_stream(stream::iter(0..3_000u32))
                .map(|n| n.to_string())
                .filter(|text| !text.ends_with('7'))
                .then(4, async |text| {
                    if text.ends_with('3') {
                        yield_now().await;
                    }
                    text.parse::<u64>().unwrap()
                })
                .window(window)
                .filter_map(|n| (n % 3 > 0).then_some(n * 2))
                .map_blocking(3, |n| n + 1)
                .window(window);
            let expected = (0..3_000).filter(|n| n % 10 != 7 && n % 3 > 0).map(|n| n * 2 + 1);
            assert_eq!(flow.collect::<Vec<_>>().await, expected.collect::<Vec<_>>());
        });
    }
}

#[test]
fn unordered_results_come_as_they_are_ready_and_none_is_lost() {
    paused(async {
        let flow = flow::from_iter([30, 10, 20]).then_unordered(3, |n| after(n, n));
        assert_eq!(timed(flow.collect::<Vec<_>>()).await, (vec![10, 20, 30], 30));
    });
    on_tokio(2, async {
        let flow = flow::from_iter(0..20_000).then_unordered(8, ready).window(4);
        let mut all = flow.collect::<Vec<_>>().await;
        all.sort_unstable();
        assert!(all.into_iter().eq(0..20_000));
    });
}

#[test]
fn a_slow_item_holds_up_no_worker() {
    paused(async {
        let work = |n| after(if n % 4 == 0 { 20 } else { 1 }, n);
        let (all, ours) = timed(flow::from_iter(0..400).then(4, work).collect::<Vec<_>>()).await;
        let (_, buffered) = timed(stream::iter(0..400).map(work).buffered(4).count()).await;
        assert!(all.into_iter().eq(0..400));
        assert!(ours <= 600 && buffered == 2_000, "{ours} ms, and {buffered} ms for `buffered`");
    });
}

#[test]
fn as_many_items_are_in_work_as_there_are_workers() {
    paused(async {
        for workers in [1, 4, 500] {
            let flow = flow::from_iter(0..1_000).then(workers, |n| after(1, n));
            assert_eq!(timed(flow.count()).await, (1_000, 1_000 / workers as u128));
        }
    });
}

#[test]
fn workers_run_on_several_threads_at_once() {
    on_tokio(2, async {
        let both = Arc::new(std::sync::Barrier::new(2));
        let flow = flow::from_iter(0..2).map_blocking(2, move |_| both.wait().is_leader());
        assert_eq!(flow.filter(|&leads| leads).count().await, 1);

        let (busy, most) = (AtomicUsize::new(0), Arc::new(AtomicUsize::new(0)));
        let seen = most.clone();
        let mut flow = endless().0.then(4, move |_| {
            seen.fetch_max(busy.fetch_add(1, SeqCst) + 1, SeqCst);
            std::thread::sleep(ms(1));
            ready(busy.fetch_sub(1, SeqCst))
        });
        while most.load(SeqCst) < 2 {
            flow.next().await;
        }
    });
}

#[test]
fn nothing_runs_before_the_first_poll_and_then_a_window_fills_while_the_consumer_is_busy() {
    type Add = fn(Flow<u64>) -> Flow<u64>;
    let cases: [(Add, u64); 6] = [
        (|flow| flow, 160),
        (|flow| flow.map(|n| n).window(5), 5),
        (|flow| flow.then(4, ready), 256),
        (|flow| flow.then_unordered(4, ready).window(7), 7),
        (|flow| flow.window(2).then(4, ready).window(3).then(1, ready).window(4), 9),
        (|flow| flow.batch(10, ms(1)).map(|_| 0).window(1), 39),
    ];
    paused(async move {
        for (add, ahead) in cases {
            let (flow, source) = endless();
            let mut flow = add(flow);
            assert_eq!(after(10, &source).await.taken(), 0);
            assert_eq!(flow.next().await, Some(0));
            assert_eq!(after(10, &source).await.taken(), 1 + ahead);
        }
    });
}

#[test]
fn a_stuck_item_lets_the_others_get_a_window_ahead_and_no_further() {
    paused(async {
        let (flow, source) = endless();
        let mut flow = flow.then(2, |n| after(if n == 0 { 1_000 } else { 1 }, n)).window(50);
        assert!(timeout(ms(999), flow.next()).await.is_err());
        assert_eq!(source.taken(), 50);
        assert_eq!(timed(flow.take(50).collect::<Vec<_>>()).await, ((0..50).collect(), 1));
    });
}

#[test]
fn the_consumer_can_take_a_lock_that_a_stage_or_the_source_holds_across_an_await() {
    paused(async {
        let lock = Arc::new(Mutex::new(0));
        let shared = lock.clone();
        let hold = move |_| {
            let lock = shared.clone();
            async move { *after(1, lock.lock().await).await += 1 }
        };
        let source = stream::iter(0..20).map(drop).map(hold.clone()).buffered(2);
        let mut flow = flow::from_stream(source).then(3, hold);
        while flow.next().await.is_some() {
            *lock.lock().await += 1;
        }
        assert_eq!(*lock.lock().await, 60);
    });
}

#[test]
fn a_cancelled_next_loses_no_item() {
    paused(async {
        let mut flow = flow::from_iter(0..50).then(3, |n| after(2 + n % 7, n));
        let (mut all, mut cancelled) = (Vec::new(), 0);
        while !flow.is_terminated() {
            tokio::select! {
                item = flow.next() => all.extend(item),
                () = after(1, ()) => cancelled += 1,
            }
        }
        assert!(cancelled > 20 && all.into_iter().eq(0..50));
        assert_eq!(flow.next().await, None);
    });
}

#[test]
fn stages_can_be_added_to_a_flow_that_has_started_or_finished() {
    paused(async {
        let mut lines = flow::from_iter(["header", "a", "bb"]).then(2, ready);
        assert_eq!(lines.next().await, Some("header"));
        let mut lengths = lines.map(str::len).then(2, ready);
        assert_eq!(lengths.by_ref().collect::<Vec<_>>().await, [1, 2]);
        assert_eq!(lengths.map(drop).count().await, 0);
    });
}

#[test]
fn a_filter_that_passes_nothing_lets_a_timeout_through() {
    for workers in [0, 2] {
        on_tokio(workers, async {
            let mut flow = endless().0.filter(|_| false);
            assert!(timeout(ms(5), flow.next()).await.is_err());
        });
    }
}

#[test]
fn blocking_stages_leave_the_runtime_free_and_can_use_it() {
    on_tokio(0, async {
        let (tx, rx) = std::sync::mpsc::channel();
        let mut flow = flow::from_blocking_iter(rx)
            .map_blocking(2, |n| tokio::runtime::Handle::current().block_on(after(1, n)));
        for n in 0..3 {
            assert!(timeout(ms(1), flow.next()).await.is_err());
            tx.send(n).unwrap();
            assert_eq!(flow.next().await, Some(n));
        }
        drop(tx);
        assert_eq!(flow.next().await, None);
    });
}

#[test]
fn it_runs_on_any_executor_and_says_so_when_it_has_none() {
    let flow = || flow::from_iter(0..500).map_blocking(2, |n| n + 1).then(2, ready);
    let all: Vec<_> = watchdog(move || {
        smol::block_on(flow().spawn_with(|task| smol::spawn(task).detach()).collect())
    });
    assert!(all.into_iter().eq(1..=500));
    assert!(panic_message(|| smol::block_on(flow().count())).contains("`spawn_with`"));
}

#[test]
fn a_count_of_zero_is_refused_by_name() {
    let flow = || flow::from_iter([Ok::<u8, ()>(1)]);
    for (message, start) in [
        (panic_message(|| flow().then(0, ready)), "`workers` is 0"),
        (panic_message(|| flow().then(u32::MAX as usize, ready)), "`workers` is 4294967295"),
        (panic_message(|| flow().then_unordered(0, ready)), "`workers` is 0"),
        (panic_message(|| flow().map_blocking(0, drop)), "`workers` is 0"),
        (panic_message(|| flow().try_then(0, async |n| Ok(n))), "`workers` is 0"),
        (panic_message(|| flow().window(0)), "`window` is 0"),
        (panic_message(|| flow().batch(0, ms(1))), "the batch `size` is 0"),
        (panic_message(|| flow().try_batch(0, ms(1))), "the batch `size` is 0"),
    ] {
        assert!(message.starts_with(start), "{message}");
    }
}

#[test]
fn a_flow_is_send_and_unpin_whatever_its_items() {
    fn check<T: futures::Stream + Send + Unpin + std::fmt::Debug>(flow: T) -> String {
        format!("{flow:?}")
    }
    let flow = flow::from_iter([std::marker::PhantomPinned]).map(std::cell::Cell::new);
    assert_eq!(check(flow), r#"Flow { stages: ["from_iter", "map"], .. }"#);
}
