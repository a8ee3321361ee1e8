//! Waiters that are woken and then overtaken.

use super::{drain, full, now, parked, woken};
use std::task::Poll::Ready;
use syncbit::multiqueue::{Receiver, RecvError, RecvFuture, Sender, TryRecvError, bounded};
use tokio_test::task::{Spawn, spawn};

/// How often a waiter may be overtaken.
pub const PATIENCE: usize = 4;

/// A receive for which the next item is kept.
fn starved<'a>(tx: &Sender<u8>, rx: &'a Receiver<u8>) -> Spawn<RecvFuture<'a, u8>> {
    let mut waiter = parked(rx.recv());
    for _ in 0..PATIENCE {
        tx.try_send(0).unwrap();
        rx.try_recv().unwrap();
        assert!(waiter.is_woken() && waiter.poll().is_pending());
    }
    waiter
}

#[test]
fn overtaken_waiters_keep_their_order_whichever_comes_back_first() {
    for order in [[0, 1], [1, 0]] {
        let (tx, rx) = bounded(2);
        let mut waiters = [(); 3].map(|()| parked(rx.recv()));
        tx.try_send_n(0, 2).unwrap();
        drain(&rx);
        assert!(order.into_iter().all(|index| waiters[index].poll().is_pending()));
        tx.try_send(1).unwrap();
        assert_eq!(woken(&waiters), [true, false, false]);
        tx.try_send(2).unwrap();
        assert_eq!(woken(&waiters), [true, true, false]);
    }
}

#[test]
fn the_next_item_is_kept_for_a_receiver_that_was_overtaken_too_often() {
    let (tx, rx) = bounded(4);
    let mut waiter = starved(&tx, &rx);
    tx.try_send(1).unwrap();
    assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
    drop(parked(rx.recv()));
    drop(parked(rx.recv_many(&mut Vec::new(), 4)));
    assert_eq!(waiter.poll(), Ready(Ok(1)));
    tx.try_send(2).unwrap();
    assert_eq!(rx.try_recv(), Ok(2));
}

#[test]
fn only_one_item_or_copy_is_kept() {
    let (tx, rx) = bounded(4);
    let mut waiter = starved(&tx, &rx);
    tx.try_send(1).unwrap();
    tx.try_send_n(2, 2).unwrap();
    tx.try_send_n(3, 3).unwrap();
    let mut batch = Vec::new();
    now(rx.recv_many(&mut batch, 100));
    assert_eq!((batch, waiter.poll()), (vec![1, 2, 2, 3, 3], Ready(Ok(3))));
}

#[test]
fn dropping_a_starved_receive_frees_what_was_kept() {
    let (tx, rx) = bounded(1);
    let waiter = starved(&tx, &rx);
    tx.try_send(1).unwrap();
    assert!(waiter.is_woken());
    let mut turned_away = parked(rx.recv());
    drop(waiter);
    assert!(turned_away.is_woken());
    assert_eq!(turned_away.poll(), Ready(Ok(1)));
}

#[test]
fn the_line_moves_on_once_the_starved_receiver_is_served() {
    let (tx, rx) = bounded(2);
    let mut waiter = starved(&tx, &rx);
    let mut other = parked(rx.recv());
    tx.try_send(1).unwrap();
    assert!(!other.is_woken());
    assert_eq!(waiter.poll(), Ready(Ok(1)));
    tx.try_send(2).unwrap();
    assert!(other.is_woken());
    assert_eq!(other.poll(), Ready(Ok(2)));
}

#[test]
fn nothing_is_kept_once_no_more_can_come() {
    let (tx, rx) = bounded(1);
    let mut waiter = starved(&tx, &rx);
    tx.try_send(1).unwrap();
    drop(tx);
    assert_eq!((rx.try_recv(), waiter.poll()), (Ok(1), Ready(Err(RecvError))));
}

#[test]
fn a_sender_is_overtaken_a_bounded_number_of_times() {
    for capacity in [1, 3, 4] {
        let (tx, rx) = full(capacity);
        let mut waiter = parked(tx.send(99));
        let overtaken = (0..100).take_while(|_| {
            rx.try_recv().unwrap();
            let _maybe_sent = spawn(tx.send(0)).poll();
            waiter.poll().is_pending()
        });
        assert_eq!(overtaken.count(), PATIENCE);
        assert_eq!(drain(&rx).last(), Some(&99));
        assert_eq!((0..).take_while(|&n| tx.try_send(n).is_ok()).count(), capacity);
    }
}

#[test]
fn a_crowd_of_receivers_is_served_in_order_against_a_greedy_one() {
    let (tx, rx) = bounded(1);
    let mut waiters: Vec<_> = (0..10).map(|_| parked(rx.recv())).collect();
    for _ in 0..waiters.len() * (PATIENCE + 1) {
        tx.try_send(()).unwrap();
        let _taken = rx.try_recv();
        if waiters.first_mut().is_some_and(|first| first.poll().is_ready()) {
            drop(waiters.remove(0));
        }
    }
    assert!(waiters.is_empty(), "{} were not served", waiters.len());
}

#[test]
fn a_reservation_that_is_dropped_as_it_yields_to_a_sink_passes_its_wake_up_on() {
    let (tx, rx) = full(1);
    let mut sink = spawn(tx.clone());
    assert!(sink.enter(|cx, sink| futures::Sink::poll_ready(sink, cx)).is_pending());
    let (mut reserve, send) = (parked(tx.reserve()), parked(tx.send(1)));
    rx.try_recv().unwrap();
    assert!(reserve.poll().is_pending() && !send.is_woken());
    drop(reserve);
    assert!(send.is_woken());
}

#[test]
fn a_receiver_that_was_turned_away_looks_again_once_the_kept_copy_is_taken() {
    for many in [false, true] {
        let ((tx, rx), mut batch) = (bounded(1), Vec::new());
        let mut starved = parked(async {
            if many { rx.recv_many(&mut batch, 1).await } else { rx.recv().await.unwrap() }
        });
        for _ in 0..PATIENCE {
            tx.try_send(0).unwrap();
            assert!(rx.try_recv().is_ok() && starved.poll().is_pending());
        }
        tx.try_send_n(1, 2).unwrap();
        assert_eq!(rx.try_recv(), Ok(1));
        let turned_away = parked(rx.recv());
        assert_eq!(starved.poll(), Ready(1));
        assert!(turned_away.is_woken());
    }
}
