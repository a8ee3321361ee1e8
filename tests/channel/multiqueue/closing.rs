//! The three ways to close, and permits that outlast them.

use super::{drain, full, now, parked, woken};
use std::sync::Arc;
use std::task::Poll::Ready;
use syncbit::multiqueue::{RecvError, SendError, TryRecvError, TrySendError, bounded};

#[test]
fn items_sent_before_the_last_sender_left_come_before_closed() {
    let (tx, rx) = bounded(2);
    let second = tx.clone();
    tx.try_send(1).unwrap();
    drop(tx);
    assert!(!rx.is_closed());
    second.try_send_n(2, 2).unwrap();
    drop(second);
    assert!(rx.is_closed());
    assert_eq!(drain(&rx), [1, 2, 2]);
    assert_eq!((rx.try_recv(), now(rx.recv())), (Err(TryRecvError::Disconnected), Err(RecvError)));
    assert_eq!(now(rx.recv_many(&mut Vec::new(), 4)), 0);
}

#[test]
fn the_last_sender_wakes_every_receiver() {
    let (tx, rx) = bounded::<u8>(1);
    let mut waiters: Vec<_> = (0..100).map(|_| parked(rx.recv())).collect();
    drop(tx.clone());
    assert_eq!(woken(&waiters), [false; 100]);
    drop(tx);
    assert!(waiters.iter_mut().all(|w| w.is_woken() && w.poll() == Ready(Err(RecvError))));
}

#[test]
fn closing_gives_every_waiting_sender_its_value_back() {
    let (tx, rx) = full(1);
    let waiters: Vec<_> = (0..100).map(|n| parked(tx.send(n))).collect();
    rx.close();
    for (n, mut waiter) in waiters.into_iter().enumerate() {
        assert!(waiter.is_woken());
        assert_eq!(waiter.poll(), Ready(Err(SendError(n))));
    }
    assert_eq!(drain(&rx), [0]);
}

#[test]
fn every_form_of_send_fails_on_a_closed_channel() {
    let (tx, rx) = bounded(1);
    drop(rx);
    assert!(tx.is_closed());
    assert_eq!(
        (now(tx.send(1)), tx.try_send(1)),
        (Err(SendError(1)), Err(TrySendError::Closed(1)))
    );
    for copies in 0..3 {
        assert_eq!(now(tx.send_n(1, copies)), Err(SendError(1)));
        assert_eq!(tx.try_send_n(1, copies), Err(TrySendError::Closed(1)));
    }
    assert_eq!(now(tx.reserve()).err(), Some(SendError(())));
    assert_eq!(tx.try_reserve().err(), Some(TrySendError::Closed(())));
}

#[test]
fn the_last_receiver_drops_the_queued_items_and_wakes_the_senders() {
    let (tx, rx) = bounded(2);
    let item = Arc::new(());
    tx.try_send_n(item.clone(), usize::MAX).unwrap();
    tx.try_send(item.clone()).unwrap();
    let waiter = parked(tx.reserve());
    rx.clone().try_recv().unwrap();
    assert_eq!((Arc::strong_count(&item), waiter.is_woken()), (3, false));
    drop(rx);
    assert_eq!((Arc::strong_count(&item), waiter.is_woken()), (1, true));
}

#[test]
fn a_receiver_hears_of_the_close_when_the_last_permit_is_dropped_and_not_before() {
    let (tx, rx) = bounded::<u8>(2);
    let [first, second] = [(); 2].map(|()| tx.try_reserve().unwrap());
    let early = parked(rx.recv());
    rx.close();
    let mut waiters = [early, parked(rx.recv())];
    drop(first);
    assert_eq!((woken(&waiters), rx.try_recv()), (vec![false; 2], Err(TryRecvError::Empty)));
    drop(second);
    assert!(waiters.iter_mut().all(|w| w.is_woken() && w.poll() == Ready(Err(RecvError))));
}

#[test]
fn a_permit_still_delivers_after_the_close() {
    let (tx, rx) = bounded(1);
    let permit = tx.try_reserve().unwrap();
    rx.close();
    let mut waiters = [(); 2].map(|()| parked(rx.recv()));
    permit.send(1);
    assert_eq!(woken(&waiters), [true, true]);
    assert_eq!(waiters.each_mut().map(|w| w.poll()), [Ready(Ok(1)), Ready(Err(RecvError))]);
}

#[test]
fn an_item_sent_with_a_permit_after_the_last_receiver_left_is_dropped_at_once() {
    for copies in [1, 5] {
        let (tx, rx) = bounded(1);
        let (item, permit) = (Arc::new(()), tx.try_reserve().unwrap());
        drop(rx);
        permit.send_n(item.clone(), copies);
        assert_eq!(Arc::strong_count(&item), 1);
    }
}

#[test]
fn a_forgotten_permit_does_not_keep_the_channel_open() {
    let (tx, rx) = bounded::<u8>(1);
    std::mem::forget(tx.try_reserve());
    let mut waiter = parked(rx.recv());
    drop(tx);
    assert!(waiter.is_woken());
    assert_eq!(waiter.poll(), Ready(Err(RecvError)));
}

#[test]
fn a_queued_sender_does_not_keep_its_own_channel_alive() {
    struct Message(
        #[expect(dead_code)] syncbit::multiqueue::Sender<Message>,
        #[expect(dead_code)] Arc<()>,
    );
    let (tx, rx) = bounded(1);
    let witness = Arc::new(());
    assert!(tx.try_send(Message(tx.clone(), witness.clone())).is_ok());
    drop((tx, rx));
    assert_eq!(Arc::strong_count(&witness), 1);
}
