//! Tests of `graph`, `pipeline` and `team`.
#![cfg(not(loom))]

#[path = "../support/mod.rs"]
mod support;

mod batches;
mod builder;
mod chain;
mod dot;
#[cfg(feature = "time")]
mod flow;
mod ports;
#[cfg(feature = "tokio")]
mod scheduling;
mod shapes;
mod shutdown;
mod stress;
mod team;
mod traits;

use syncbit::pipeline::{Access, Closed, Stage, TryAcquireError};

/// Passes `items` on from a first stage.
fn feed<T>(stage: &mut Stage<T>, items: impl IntoIterator<Item = T>) {
    for item in items {
        let mut slot = stage.try_acquire().unwrap();
        *slot = item;
        slot.pass_on();
    }
}

/// Passes on all that has arrived, and returns copies.
fn drain<T: Clone>(stage: &mut Stage<T>) -> Vec<T> {
    let mut items = Vec::new();
    while let Ok(slot) = stage.try_acquire() {
        items.push(slot.clone());
        slot.pass_on();
    }
    items
}

/// Passes on the next `count` buffers as they are.
fn skip<T, A: Access<T>>(stage: &mut Stage<T, A>, count: usize) {
    (0..count).for_each(|_| stage.try_acquire().unwrap().pass_on());
}

#[track_caller]
fn closed<T, A: Access<T>>(stage: &mut Stage<T, A>) -> Closed {
    match stage.try_acquire() {
        Err(TryAcquireError::Closed(closed)) => closed,
        other => panic!("expected the stage to be closed, but got {other:?}"),
    }
}

fn is_waiting<T, A: Access<T>>(stage: &mut Stage<T, A>) -> bool {
    matches!(stage.try_acquire(), Err(TryAcquireError::NotReady))
}

/// Drops `handle` as a panic unwinds.
fn crash<H>(handle: H) {
    support::panic_message(move || {
        let _handle = handle;
        panic!("the stage crashed");
    });
}
