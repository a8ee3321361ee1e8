//! Numbers through two ordered steps of four workers. Each step works, and then adds one.

use crate::harness::{self, Row, timed};
use futures::{Stream, StreamExt, stream};
use pumps::Concurrency;
use std::future::ready;
use syncbit::pipeline;

const WORKERS: usize = 4;

async fn step(work: u32, item: u64) -> u64 {
    if work > 0 {
        harness::work(work);
    }
    item + 1
}

/// Times the stream that `make` returns, and checks its order.
fn time<S: Stream<Item = u64> + Send>(
    items: u64,
    make: impl FnOnce() -> S + Send + 'static,
) -> f64 {
    timed(items, async move {
        let in_order = |expected: u64, item: u64| {
            assert_eq!(item, expected);
            ready(expected + 1)
        };
        assert_eq!(make().fold(2, in_order).await, items + 2);
    })
}

fn row(name: &str, work: u32) -> Row {
    let step = move |item| step(work, item);
    let spawned = move |item| async move { tokio::spawn(step(item)).await.unwrap() };
    Row::new(name)
        .ours("Flow", move |items| {
            time(items, move || {
                pipeline::from_iter(0..items).then(WORKERS, step).then(WORKERS, step)
            })
        })
        .peer("buffered", move |items| {
            time(items, move || {
                stream::iter(0..items).map(step).buffered(WORKERS).map(step).buffered(WORKERS)
            })
        })
        .peer("spawned tasks", move |items| {
            time(items, move || {
                stream::iter(0..items).map(spawned).buffered(WORKERS).map(spawned).buffered(WORKERS)
            })
        })
        .peer("pumps", move |items| {
            time(items, move || {
                let (mut output, _tasks) = pumps::Pipeline::from_iter(0..items)
                    .map(step, Concurrency::concurrent_ordered(WORKERS))
                    .map(step, Concurrency::concurrent_ordered(WORKERS))
                    .build();
                stream::poll_fn(move |cx| output.poll_recv(cx))
            })
        })
}

pub fn rows() -> Vec<Row> {
    vec![
        row("Flow, two ordered steps of 4 workers", 0),
        row("Flow, two ordered steps of 4 workers, work 500", 500),
        row("Flow, two ordered steps of 4 workers, work 5000", 5_000),
    ]
}
