//! The multiqueue.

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

use crate::support::by_hand::{now, parked};
use syncbit::multiqueue::{Receiver, Sender, bounded};
use tokio_test::task::Spawn;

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
