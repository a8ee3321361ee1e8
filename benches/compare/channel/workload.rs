//! Senders and receivers that move numbered items, and check what arrived.

use super::ends::{Item, Rx, Tx};
use crate::harness::{runtime, work};
use std::hint::black_box;
use std::time::Instant;
use syncbit::multiqueue;

/// The setting of one row.
#[derive(Clone, Copy)]
pub struct Shape {
    pub capacity: usize,
    pub senders: usize,
    pub receivers: usize,
    /// How many times each item is delivered.
    pub copies: usize,
    /// Multiplications before each send and after each receive.
    pub work: u32,
    /// Tokio's workers. Zero means the current-thread runtime.
    pub workers: usize,
}

/// How many items a receiver got, and the sum of their numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally(u64, u64);

impl Tally {
    #[inline]
    fn add<const W: usize>(&mut self, item: Item<W>, shape: Shape) {
        *self = Self(self.0 + 1, self.1 + black_box(item)[W - 1]);
        pause(shape);
    }
}

#[inline]
fn pause(shape: Shape) {
    if shape.work > 0 {
        work(shape.work);
    }
}

/// Sends the numbers below `items`, each copy on its own.
pub async fn send_each<const W: usize>(mut tx: impl Tx<W>, items: u64, shape: Shape) {
    for number in 0..items {
        for _ in 0..shape.copies {
            pause(shape);
            assert!(tx.put([number; W]).await.is_ok());
        }
    }
}

pub async fn send_n(tx: multiqueue::Sender<Item<1>>, items: u64, shape: Shape) {
    for number in 0..items {
        tx.send_n([number], shape.copies).await.unwrap();
    }
}

pub async fn recv_each<const W: usize>(mut rx: impl Rx<W>, shape: Shape) -> Tally {
    let mut tally = Tally::default();
    loop {
        let Some(item) = rx.get().await.into_iter().next() else { return tally };
        tally.add(item, shape);
    }
}

/// Defines a receiver that takes batches with `recv_many`.
macro_rules! batch_receiver {
    ($name:ident, $end:ty) => {
        #[allow(unused_mut, reason = "only tokio's receiver needs it")]
        pub async fn $name(mut rx: $end, shape: Shape) -> Tally {
            const BATCH: usize = 64;
            let (mut tally, mut batch) = (Tally::default(), Vec::with_capacity(BATCH));
            while rx.recv_many(&mut batch, BATCH).await > 0 {
                batch.drain(..).for_each(|item| tally.add(item, shape));
            }
            tally
        }
    };
}

batch_receiver!(recv_many, multiqueue::Receiver<Item<1>>);
batch_receiver!(tokio_recv_many, tokio::sync::mpsc::Receiver<Item<1>>);

/// Runs a task on each end for about `ops` deliveries, and returns nanoseconds for each.
pub fn run<S, R, Sending, Receiving>(
    shape: Shape,
    ops: u64,
    (senders, receivers): (Vec<S>, Vec<R>),
    send: impl Fn(S, u64, Shape) -> Sending,
    recv: impl Fn(R, Shape) -> Receiving,
) -> f64
where
    Sending: Future<Output = ()> + Send + 'static,
    Receiving: Future<Output = Tally> + Send + 'static,
{
    let repeats = (shape.senders * shape.copies) as u64;
    let items = ops.div_ceil(repeats);
    let receivers: Vec<_> = receivers.into_iter().map(|rx| recv(rx, shape)).collect();
    let senders: Vec<_> = senders.into_iter().map(|tx| send(tx, items, shape)).collect();
    let runtime = runtime(shape.workers);
    let job = runtime.spawn(async move {
        let start = Instant::now();
        let receivers: Vec<_> = receivers.into_iter().map(tokio::spawn).collect();
        let senders: Vec<_> = senders.into_iter().map(tokio::spawn).collect();
        futures::future::try_join_all(senders).await.unwrap();
        (futures::future::try_join_all(receivers).await.unwrap(), start.elapsed())
    });
    let (tallies, elapsed) = runtime.block_on(job).unwrap();
    let total = tallies.iter().fold(Tally(0, 0), |sum, one| Tally(sum.0 + one.0, sum.1 + one.1));
    assert_eq!(total, Tally(repeats * items, repeats * (items * (items - 1) / 2)));
    elapsed.as_nanos() as f64 / total.0 as f64
}
