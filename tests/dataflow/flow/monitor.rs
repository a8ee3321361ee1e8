//! Finding the bottleneck.

use super::{after, ms, paused};
use futures::{StreamExt, stream};
use std::future::pending;
use syncbit::flow;
use tokio::time::timeout;

#[test]
fn the_bottleneck_is_the_source_a_stage_or_the_consumer_whichever_is_slowest() {
    paused(async {
        for (name, [source, first, second, consumer]) in [
            ("from_stream", [3, 8, 2, 2]),
            ("then", [2, 12, 2, 2]),
            ("then_unordered", [2, 8, 3, 2]),
            ("consumer", [2, 8, 2, 3]),
        ] {
            let flow = flow::from_stream(stream::iter(0..500).then(move |n| after(source, n)))
                .then(4, move |n| after(first, n))
                .map(drop)
                .then_unordered(1, move |()| after(second, ()));
            let monitor = flow.monitor();
            flow.for_each(|()| after(consumer, ())).await;
            let slowest = monitor.bottleneck();
            assert_eq!((slowest.name(), slowest.busy()), (name, ms(1_500)));
            assert!(monitor.stages().iter().map(|stage| stage.items()).eq([500; 5]));
        }
    });
}

#[test]
fn a_stage_that_is_stuck_is_shown_at_the_users_line() {
    paused(async {
        let (mut flow, line) = (flow::from_iter(0..9).then(2, |_| pending::<()>()), line!());
        let monitor = flow.monitor();
        assert!(timeout(ms(40), flow.next()).await.is_err());
        let text = monitor.to_string();
        let stuck = text.lines().nth(1).unwrap();
        assert!(stuck.starts_with(&format!("then at {}:{line}:", file!())), "{text}");
        assert!(stuck.ends_with("0 items, 2 x 40.0ms busy  <- bottleneck"), "{text}");
    });
}

#[test]
fn a_slow_consumer_behind_a_batch_is_the_bottleneck() {
    paused(async {
        let rows = flow::from_stream(stream::iter(0..200).then(|n| after(7, n)));
        let batches = rows.batch(100, ms(10));
        let monitor = batches.monitor();
        batches.for_each(|_| after(100, ())).await;
        assert_eq!(monitor.bottleneck().name(), "consumer");
        assert_eq!(monitor.stages()[0].busy(), ms(1_400));
    });
}

#[test]
fn a_stage_that_its_window_throttles_is_the_bottleneck_unless_the_consumer_fills_it() {
    paused(async {
        for (window, consumer, name) in [(2, 3, "then"), (8, 3, "consumer"), (2, 30, "consumer")] {
            let flow = flow::from_iter(0..400).then(16, |n| after(10, n)).window(window).map(drop);
            let monitor = flow.monitor();
            flow.for_each(|()| after(consumer, ())).await;
            assert_eq!(monitor.bottleneck().name(), name, "{monitor}");
        }
        let flow = flow::from_iter(0..400).then(16, |n| after(10, n)).window(2);
        let flow = flow.then_unordered(1, |n| after(2, n));
        let monitor = flow.monitor();
        flow.count().await;
        assert!(monitor.to_string().contains("by its window  <- bottleneck"), "{monitor}");
    });
}
