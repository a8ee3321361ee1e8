//! The channel, through its public API.
#![cfg(not(loom))]

#[path = "../support/mod.rs"]
mod support;

mod adapters;
mod blocking;
mod capacity;
mod closing;
mod copies;
mod fairness;
mod items;
mod model;
mod stress;
mod traits;
mod wakes;

use syncbit::multiqueue::{Receiver, Sender, bounded};
use tokio_test::task::{Spawn, spawn};

/// Polls `future` once, and expects it to wait.
#[track_caller]
fn parked<F: Future>(future: F) -> Spawn<F> {
    let mut task = spawn(future);
    assert!(task.poll().is_pending(), "the future did not wait");
    task
}

/// Polls `future` once, and expects it to complete.
#[track_caller]
fn now<F: Future>(future: F) -> F::Output {
    tokio_test::assert_ready!(spawn(future).poll())
}

fn woken<F>(tasks: &[Spawn<F>]) -> Vec<bool> {
    tasks.iter().map(Spawn::is_woken).collect()
}

/// A channel that holds `0..capacity`.
fn full(capacity: usize) -> (Sender<usize>, Receiver<usize>) {
    let (tx, rx) = bounded(capacity);
    (0..capacity).for_each(|n| tx.try_send(n).unwrap());
    (tx, rx)
}

fn drain<T>(rx: &Receiver<T>) -> Vec<T> {
    std::iter::from_fn(|| rx.try_recv().ok()).collect()
}
