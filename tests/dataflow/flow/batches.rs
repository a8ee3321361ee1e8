//! `batch` and `try_batch`.

use super::{after, endless, ms, paused, timed};
use crate::support::on_tokio;
use futures::{StreamExt, stream};
use std::sync::Arc;
use std::time::Duration;
use syncbit::flow::{self, Flow};
use tokio::time::timeout;

#[test]
fn a_batch_goes_when_full_or_late_after_its_first_item_or_at_the_end() {
    paused(async {
        let gaps = stream::iter([1, 2, 3, 500, 30, 40, 5]).then(|gap| after(gap, gap));
        let mut flow = flow::from_stream(gaps).batch(3, ms(50));
        assert_eq!(timed(flow.next()).await, (Some(vec![1, 2, 3]), 6));
        assert_eq!(timed(flow.next()).await, (Some(vec![500, 30]), 550));
        assert_eq!(timed(flow.next()).await, (Some(vec![40, 5]), 25));
        assert_eq!(timed(flow.next()).await, (None, 0));
    });
}

#[test]
fn extreme_sizes_and_delays_work_and_no_batch_is_empty() {
    paused(async {
        let all = |count, size, delay| {
            flow::from_iter(0..count).batch(size, delay).map(|all| all.len()).collect::<Vec<_>>()
        };
        assert_eq!(all(5_000, usize::MAX, Duration::MAX).await, [5_000]);
        assert_eq!(all(100, 50, Duration::ZERO).await, [50, 50]);
        assert_eq!(all(5_020, 50, Duration::ZERO).await, [&[50; 100][..], &[20]].concat());
        assert_eq!(all(4, 2, ms(1)).await, [2, 2]);
        assert_eq!(all(0, 2, ms(1)).await, [0; 0]);
    });
}

#[test]
fn the_delay_holds_while_slow_items_keep_the_task_busy() {
    on_tokio(0, async {
        let mut flow = endless().0.map(|_| std::thread::sleep(ms(2))).batch(1_000, ms(3)).window(1);
        assert!(flow.next().await.unwrap().len() <= 3);
    });
}

#[test]
fn an_error_comes_after_the_values_before_it_and_stops_the_source() {
    paused(async {
        let (flow, source) = endless();
        let flow = flow.map(|n| if n < 3 { Ok(n) } else { Err(n) }).try_batch(2, ms(50));
        let expected = vec![Ok(vec![0, 1]), Ok(vec![2]), Err(3)];
        assert_eq!(timed(flow.collect::<Vec<_>>()).await, (expected, 0));
        assert!(source.taken() == 4 && source.is_dropped());
    });
}

#[test]
fn with_no_delay_a_batch_is_what_is_ready() {
    paused(async {
        let bursts = stream::iter([3, 1]).then(|n| after(5, stream::iter(0..n))).flatten();
        let batches = flow::from_stream(bursts).batch(9, Duration::ZERO);
        assert_eq!(timed(batches.collect::<Vec<_>>()).await, (vec![vec![0, 1, 2], vec![0]], 10));
    });
}

#[test]
fn a_source_is_never_left_in_the_middle_of_an_item() {
    type Add = fn(Flow<Vec<u64>>) -> Flow<Vec<u64>>;
    let tails: [Add; 3] =
        [|flow| flow, |flow| flow.map(|all| all), |flow| flow.rate_limit(1, ms(90))];
    paused(async move {
        for tail in tails {
            let lock = Arc::new(syncbit::Mutex::new(()));
            let shared = lock.clone();
            let rows = stream::iter(0..40).then(move |n| {
                let lock = shared.clone();
                async move {
                    let _held = lock.lock().await;
                    let (row, took) = timed(after(7, n)).await;
                    assert_eq!(took, 7, "the source was not polled");
                    row
                }
            });
            let mut batches = tail(flow::from_stream(rows).filter(|_| true).batch(100, ms(10)));
            let mut all = Vec::new();
            while let Some(batch) = batches.next().await {
                after(100, ()).await;
                drop(timeout(ms(50), lock.lock()).await.expect("the source holds the lock"));
                all.extend(batch);
            }
            assert!(all.into_iter().eq(0..40));
        }
    });
}
