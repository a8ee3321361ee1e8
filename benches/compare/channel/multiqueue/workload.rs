//! Senders and receivers that move numbered items, and check what arrived.

use super::ends::{Item, Rx, Tx};
use crate::harness::{runtime, timed, work};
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
    /// Multiplications to make each item, and to use each copy.
    pub work: u32,
    /// Tokio's workers. Zero means the current-thread runtime.
    pub workers: usize,
}

/// A checksum of the items that a receiver got, which any loss or repeat changes.
#[derive(Clone, Copy, Default)]
pub struct Tally(u64);

impl Tally {
    const PER_ITEM: u64 = 0x9E37_79B9_7F4A_7C15;

    #[inline]
    fn add<const W: usize>(&mut self, item: Item<W>, shape: Shape) {
        self.0 = self.0.wrapping_add(Self::PER_ITEM + black_box(item)[W - 1]);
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
        pause(shape);
        for _ in 0..shape.copies {
            assert!(tx.put([number; W]).await.is_ok());
        }
    }
}

pub async fn send_n(tx: multiqueue::Sender<Item<1>>, items: u64, shape: Shape) {
    for number in 0..items {
        pause(shape);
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
    let checksum = tallies.iter().fold(0u64, |sum, tally| sum.wrapping_add(tally.0));
    let of_one_sender = Tally::PER_ITEM.wrapping_mul(items).wrapping_add(items * (items - 1) / 2);
    assert_eq!(checksum, of_one_sender.wrapping_mul(repeats));
    elapsed.as_nanos() as f64 / (repeats * items) as f64
}

/// Sends `ops` requests, each after the reply to the last, and returns nanoseconds for each.
pub fn ping_pong<S: Tx<1>, R: Rx<1>>(ops: u64, open: impl Fn() -> (S, R)) -> f64 {
    let ((mut ask, mut requests), (mut answer, mut replies)) = (open(), open());
    timed(ops, async move {
        tokio::spawn(async move {
            loop {
                let Some([number]) = requests.get().await.into_iter().next() else { return };
                assert!(answer.put([number + 1]).await.is_ok());
            }
        });
        for number in 0..ops {
            assert!(ask.put([number]).await.is_ok());
            assert_eq!(replies.get().await.into_iter().next(), Some([number + 1]));
        }
    })
}
