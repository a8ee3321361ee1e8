//! `batch` and `try_batch`.

use super::{after, endless, ms, paused, timed};
use crate::support::on_tokio;
use futures::{StreamExt, stream};
use std::time::Duration;
use syncbit::pipeline;

#[test]
fn a_batch_goes_when_full_or_late_after_its_first_item_or_at_the_end() {
    paused(async {
        let gaps = stream::iter([1, 2, 3, 500, 30, 40, 5]).then(|gap| after(gap, gap));
        let mut flow = pipeline::from_stream(gaps).batch(3, ms(50));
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
            pipeline::from_iter(0..count)
                .batch(size, delay)
                .map(|all| all.len())
                .collect::<Vec<_>>()
        };
        assert_eq!(all(5_000, usize::MAX, Duration::MAX).await, [5_000]);
        assert_eq!(all(2, 9, Duration::ZERO).await, [1, 1]);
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
