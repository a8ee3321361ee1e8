//! The cases of `mpsc` and `oneshot`, and how much memory those channels use.

use crate::allocator;
use crate::cases::{Case, Scene, cases};
use crate::wakers::Probe;
use futures::FutureExt;
use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;
use syncbit::mpsc::{Receiver, Sender, UnboundedReceiver, channel, unbounded_channel};
use syncbit::oneshot;

cases! {
    MpscSend(Sender<u32>): |n| full(n, 1), |tx| tx.send(1);
    MpscReserve(Sender<u32>): |n| full(n, 1), |tx| tx.reserve();
    MpscReserveMany(Sender<u32>): |n| full(n, 3), |tx| tx.reserve_many(2);
    MpscReserveOwned(Sender<u32>): |n| full(n, 1), |tx| tx.clone().reserve_owned();
    MpscClosed(Sender<u32>): open, |tx| tx.closed();
    MpscRecv((Receiver<u32>, Vec<u32>)) keeps 1: empty, |(rx, _)| rx.recv();
    MpscRecvMany((Receiver<u32>, Vec<u32>)) keeps 1: empty, |(rx, items)| rx.recv_many(items, 4);
    MpscRecvUnbounded(UnboundedReceiver<u32>) keeps 1: empty_unbounded, |rx| rx.recv();
    OneshotRecv(Rc<Replies>): Replies::scene, |replies| replies.ask();
    OneshotClosed(oneshot::Sender<u32>) keeps 1: wanted, |tx| tx.closed();
}

/// Senders on a channel with no room, which each release makes room for `slots` in.
fn full(n: usize, slots: usize) -> Scene<Sender<u32>> {
    let (tx, mut rx) = channel(slots);
    while tx.try_send(0).is_ok() {}
    let other = tx.clone();
    let release = Box::new(move || while rx.try_recv().is_ok() {});
    Scene { seats: vec![tx; n], release, touch: Arc::new(move || _ = other.capacity()) }
}

fn open(n: usize) -> Scene<Sender<u32>> {
    let (tx, mut rx) = channel(1);
    let (other, release) = (tx.clone(), Box::new(move || rx.close()));
    Scene { seats: vec![tx; n], release, touch: Arc::new(move || _ = other.capacity()) }
}

fn empty(_: usize) -> Scene<(Receiver<u32>, Vec<u32>)> {
    let (tx, rx) = channel(1);
    let (other, release) = (tx.clone(), Box::new(move || _ = tx.try_send(1)));
    let seats = vec![(rx, Vec::with_capacity(8))];
    Scene { seats, release, touch: Arc::new(move || _ = other.capacity()) }
}

fn empty_unbounded(_: usize) -> Scene<UnboundedReceiver<u32>> {
    let (tx, rx) = unbounded_channel();
    let (other, release) = (tx.clone(), Box::new(move || _ = tx.send(1)));
    Scene { seats: vec![rx], release, touch: Arc::new(move || _ = other.closed().now_or_never()) }
}

/// A `oneshot` receiver is its own future, so each wait has a new channel.
pub struct Replies {
    latest: Cell<Option<oneshot::Sender<u32>>>,
    released: Cell<bool>,
}

impl Replies {
    fn scene(_: usize) -> Scene<Rc<Self>> {
        let latest = Some(oneshot::channel().0).into();
        let seat = Rc::new(Self { latest, released: false.into() });
        let seats = vec![seat.clone()];
        let release = Box::new(move || (seat.released.set(true), seat.answer()).1);
        Scene { seats, release, touch: Arc::new(|| {}) }
    }

    fn ask(&self) -> oneshot::Receiver<u32> {
        let (tx, rx) = oneshot::channel();
        self.latest.set(Some(tx));
        self.answer();
        rx
    }

    fn answer(&self) {
        _ = self.released.get().then(|| self.latest.take().map(|tx| tx.send(1)));
    }
}

fn wanted(_: usize) -> Scene<oneshot::Sender<u32>> {
    let (tx, mut rx) = oneshot::channel();
    Scene { seats: vec![tx], release: Box::new(move || rx.close()), touch: Arc::new(|| {}) }
}

#[test]
fn memory_follows_the_backlog_and_is_given_back_after_a_burst() {
    const BURST: isize = 50_000;
    let before = allocator::bytes();
    let used = || allocator::bytes() - before;
    let ((tx, mut rx), (free_tx, mut free_rx)) = (channel(1 << 28), unbounded_channel());
    let idle = used();
    assert!(idle < 2_500, "{idle} bytes");
    for _ in 0..2 {
        assert!((0..BURST as u64).all(|n| tx.try_send(n).is_ok() && free_tx.send(n).is_ok()));
        assert!((16 * BURST..18 * BURST).contains(&used()), "{} bytes", used());
        while rx.try_recv().is_ok() && free_rx.try_recv().is_ok() {}
        assert!(used() < 2 * idle, "{} bytes", used());
    }
    assert!((0..100).all(|n| tx.try_send(n).is_ok() && free_tx.send(n).is_ok()));
    drop((tx, rx, free_rx, free_tx));
    assert_eq!(used(), 0);
}

#[test]
fn a_channel_whose_receiver_keeps_up_stops_allocating() {
    for (capacity, backlog, warm_up) in [(1, 1, 0), (32, 32, 0), (1_000, 1, 40)] {
        let (tx, mut rx) = channel(capacity);
        let mut round = || {
            (0..backlog).for_each(|n| tx.try_send(n).unwrap());
            while rx.try_recv().is_ok() {}
        };
        (0..warm_up).for_each(|_| round());
        let before = allocator::calls();
        (0..200).for_each(|_| round());
        assert_eq!(allocator::calls(), before);
    }
}

#[test]
fn a_oneshot_is_one_allocation_whether_or_not_it_waits() {
    let (probe, before, bytes) = (Probe::new(), allocator::calls(), allocator::bytes());
    let (tx, mut rx) = oneshot::channel();
    assert!(probe.poll(std::pin::Pin::new(&mut rx)).is_pending());
    tx.send(1).unwrap();
    assert_eq!(rx.try_recv(), Ok(1));
    assert_eq!((allocator::calls() - before, allocator::bytes()), (1, bytes));
}

#[test]
fn a_receiver_whose_waker_panics_as_it_is_dropped_still_closes_the_channel() {
    let (tx, mut rx) = channel::<u32>(1);
    let probe = Probe::panicking_on(crate::wakers::Use::Drop);
    assert!(probe.poll(std::pin::pin!(std::future::poll_fn(|cx| rx.poll_recv(cx)))).is_pending());
    drop(rx);
    assert!(tx.is_closed());
}

#[test]
fn a_refused_send_allocates_no_block() {
    let ((tx, _rx), (closed, mut rx)) = (channel(64), unbounded_channel());
    assert!((0..64).all(|n| tx.try_send(n).is_ok() && closed.send(n).is_ok()));
    rx.close();
    let before = allocator::calls();
    assert!(tx.try_send(0).is_err() && closed.send(0).is_err());
    assert!(Probe::new().poll(std::pin::pin!(tx.send(0))).is_pending());
    assert_eq!(allocator::calls() - before, 1, "only the probe allocates");
}
