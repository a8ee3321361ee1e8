//! The caller's context in every stage.

use crate::support::on_tokio;
use futures::StreamExt;
use std::future::ready;
use syncbit::flow::{self, Flow};

/// What `look` sees in a blocking source, and in each kind of stage.
fn seen_everywhere<T: Send + 'static>(look: fn() -> T) -> Flow<Vec<T>> {
    let add = move |mut seen: Vec<T>| (seen.push(look()), seen).1;
    let source = flow::from_blocking_iter(std::iter::repeat_with(move || vec![look()]).take(1));
    source.map(add).then(2, move |seen| ready(add(seen))).map_blocking(2, add).map(add)
}

#[test]
fn task_locals_reach_tasks_and_threads() {
    tokio::task_local!(static TENS: u8; static ONES: u8);
    on_tokio(2, async {
        let flow = seen_everywhere(|| TENS.get() + ONES.get());
        let flow =
            flow.in_context(|task| TENS.scope(40, task)).in_context(|task| ONES.scope(2, task));
        assert_eq!(flow.concat().await, [42; 5]);
    });
}

#[cfg(feature = "tracing")]
#[test]
fn the_span_of_the_source_or_else_of_the_first_poll_reaches_them_by_itself() {
    use tracing::{Instrument, Span, info_span};

    on_tokio(2, async {
        let _only_here = tracing::subscriber::set_default(tracing_subscriber::registry());
        let make = || seen_everywhere(|| Span::current().metadata().map(|span| span.name()));
        for (flow, name) in [(info_span!("made").in_scope(make), "made"), (make(), "polled")] {
            assert_eq!(flow.concat().instrument(info_span!("polled")).await, [Some(name); 5]);
        }
    });
}
