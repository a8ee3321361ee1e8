//! What a flow holds and starts follows its windows and its work.

use super::{after, endless, ms, paused, timed};
use futures::StreamExt;
use std::future::ready;
use syncbit::flow::{self, Flow};
use tokio::runtime::Handle;

#[test]
fn quick_stages_at_the_end_keep_to_the_window_before_them() {
    type Add = fn(Flow<u64>) -> Flow<u64>;
    // How many items make one result, and how many may be held.
    let cases: [(Add, u64, u64); 5] = [
        (|flow| flow.then(4, ready).window(8).map(|n| n), 1, 8),
        (|flow| flow.window(1).map(|n| n).map(|n| n), 1, 1),
        (|flow| flow.then(4, ready).window(8).flat_map_iter(Some), 1, 8),
        (|flow| flow.then(4, ready).window(8).filter(|n| n % 2 == 1), 2, 16),
        (|flow| flow.batch(1_000, ms(1)).map(|all| all[0]), 1_000, 2_000),
    ];
    paused(async move {
        for (add, each, held) in cases {
            let (flow, source) = endless();
            let mut flow = add(flow);
            for taken in 1..50 {
                flow.next().await;
                assert_eq!(after(10, &source).await.taken(), taken * each + held);
            }
        }
    });
}

#[test]
fn one_item_that_becomes_many_leaves_the_stage_before_it_at_work() {
    paused(async {
        let pages = flow::from_iter(0..40).then(4, |_| after(200, 0..50)).window(8);
        let rows = pages.flat_map_iter(|rows| rows).for_each(|_| after(1, ()));
        assert_eq!(timed(rows).await.1, 200 + 40 * 50);
    });
}

#[test]
fn workers_are_started_only_for_work() {
    paused(async {
        let mut flow = flow::from_iter(0..3).then_unordered(10_000, |n| after(10, n));
        assert!(futures::poll!(flow.next()).is_pending());
        assert_eq!(after(1, Handle::current()).await.metrics().num_alive_tasks(), 3);
        assert_eq!(flow.count().await, 3);
    });
}
