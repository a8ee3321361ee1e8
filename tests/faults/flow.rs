//! What a `Flow` allocates.

use crate::allocator;
use futures::StreamExt;
use std::future::ready;
use tokio::task::yield_now;

#[test]
fn an_endless_flow_allocates_nothing_for_an_item() {
    crate::support::on_tokio(0, async {
        let mut flow = syncbit::pipeline::from_iter(0u64..)
            .filter(|n| n % 3 > 0)
            .then(4, async |n| {
                if n % 5 == 0 {
                    yield_now().await
                }
            })
            .map(Ok::<(), ()>)
            .try_then_unordered(4, |()| ready(Ok(())))
            .map(drop);
        assert_eq!(flow.by_ref().take(5_000).count().await, 5_000);
        let before = allocator::calls();
        assert_eq!(flow.by_ref().take(20_000).count().await, 20_000);
        assert_eq!(allocator::calls() - before, 0);
    });
}

#[test]
fn many_workers_and_a_large_window_cost_nothing_until_they_are_used() {
    crate::support::on_tokio(0, async {
        let before = allocator::bytes();
        let mut flow = syncbit::flow::from_iter(0..3).then_unordered(10_000, |_| yield_now());
        flow.next().await;
        assert!(allocator::bytes() - before < 32 << 10, "{}", allocator::bytes() - before);
    });
}
