//! The ways in which services run one call after another.

use crate::subjects::Call;
use futures::future::{self, BoxFuture, FutureExt};
use futures::stream::{self, FuturesUnordered, Stream, StreamExt};
use std::sync::Arc;
use std::time::Duration;

/// Gives the next call, until there is none.
pub type Calls = Arc<dyn Fn() -> Option<Call> + Send + Sync>;
type Adapter = fn(Calls) -> BoxFuture<'static, ()>;

fn each(calls: &Calls) -> impl Stream<Item = Call> + use<> {
    let calls = calls.clone();
    stream::iter(std::iter::from_fn(move || calls()))
}

async fn in_turn(calls: Calls) {
    while let Some(call) = calls() {
        call.await;
    }
}

fn wrapping(calls: Calls, wrap: fn(Call) -> Call) -> BoxFuture<'static, ()> {
    in_turn(Arc::new(move || calls().map(wrap))).boxed()
}

pub const ALL: &[(&str, Adapter)] = &[
    ("a plain loop", |calls| in_turn(calls).boxed()),
    ("select!", |calls| {
        wrapping(calls, |call| {
            Box::pin(async { tokio::select!(() = call => {}, () = future::pending() => {}) })
        })
    }),
    ("timeout", |calls| {
        wrapping(calls, |call| {
            tokio::time::timeout(Duration::from_secs(3_600), call).map(Result::unwrap).boxed()
        })
    }),
    ("now_or_never", |calls| {
        wrapping(calls, |mut call| {
            Box::pin(async {
                if (&mut call).now_or_never().is_none() {
                    call.await;
                }
            })
        })
    }),
    ("join!", |calls| Box::pin(async { _ = tokio::join!(in_turn(calls.clone()), in_turn(calls)) })),
    ("buffered", |calls| each(&calls).buffered(8).collect().boxed()),
    ("buffer_unordered", |calls| each(&calls).buffer_unordered(8).collect().boxed()),
    ("ready_chunks", |calls| {
        each(&calls).then(|call| call).ready_chunks(50).count().map(drop).boxed()
    }),
    ("select_all", |calls| {
        stream::select_all([(); 3].map(|()| each(&calls).then(|call| call))).collect().boxed()
    }),
    ("FuturesUnordered beside an idle future", |calls| {
        let both = FuturesUnordered::from_iter([in_turn(calls).boxed(), future::pending().boxed()]);
        both.into_future().map(drop).boxed()
    }),
    ("FuturesUnordered of many", |calls| {
        FuturesUnordered::from_iter((0..200).map(|_| in_turn(calls.clone()))).collect().boxed()
    }),
];
