//! Finding the bottleneck.

use super::{after, ms, paused};
use futures::{StreamExt, stream};
use std::future::pending;
use syncbit::pipeline;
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
            let flow = pipeline::from_stream(stream::iter(0..500).then(move |n| after(source, n)))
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
        let (mut flow, line) = (pipeline::from_iter(0..9).then(2, |_| pending::<()>()), line!());
        let monitor = flow.monitor();
        assert!(timeout(ms(40), flow.next()).await.is_err());
        let text = monitor.to_string();
        let stuck = text.lines().nth(1).unwrap();
        assert!(stuck.starts_with(&format!("then at {}:{line}:", file!())), "{text}");
        assert!(stuck.ends_with("0 items, 2 x 40.0ms busy  <- bottleneck"), "{text}");
    });
}
