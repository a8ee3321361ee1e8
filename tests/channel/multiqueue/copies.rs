//! Multi-items and batches.

use super::{drain, full, now, parked};
use std::task::Poll::Ready;
use syncbit::multiqueue::{MAX_BATCH, TrySendError, bounded};

#[test]
fn each_index_comes_once_and_nothing_comes_between_the_copies() {
    let (tx, rx) = bounded(3);
    for _lap in 0..5 {
        now(tx.send_n('a', 3)).unwrap();
        now(tx.send('b')).unwrap();
        now(tx.send_n('c', 2)).unwrap();
        let got = [(); 6].map(|()| now(rx.recv_indexed()).unwrap());
        assert_eq!(got, [('a', 0), ('a', 1), ('a', 2), ('b', 0), ('c', 0), ('c', 1)]);
    }
}

#[test]
fn the_largest_multi_item_takes_one_slot() {
    let (tx, rx) = bounded(2);
    now(tx.send_n(7, usize::MAX)).unwrap();
    assert_eq!((tx.len(), tx.free_slots()), (1, 1));
    assert_eq!(now(rx.recv_many(&mut Vec::new(), 1000)), 1000);
    assert_eq!((rx.try_recv_indexed(), rx.len()), (Ok((7, 1000)), 1));
}

#[test]
fn zero_copies_send_nothing_and_need_no_slot() {
    let (tx, rx) = full(1);
    assert_eq!((now(tx.send_n(9, 0)), tx.try_send_n(9, 0)), (Ok(()), Ok(())));
    assert_eq!(tx.try_send_n(9, 2), Err(TrySendError::Full(9)));
    assert_eq!(drain(&rx), [0]);
}

#[test]
fn the_last_copy_is_the_original() {
    let (tx, rx) = bounded(1);
    let original = Box::new(5);
    let address = &raw const *original;
    tx.try_send_n(original, 3).unwrap();
    let is_original: Vec<_> =
        drain(&rx).iter().map(|copy| std::ptr::eq(&**copy, address)).collect();
    assert_eq!(is_original, [false, false, true]);
}

#[test]
fn a_batch_spans_items_and_multi_items_and_stops_at_its_limit() {
    let (tx, rx) = bounded(5);
    for (value, copies) in [(1, 1), (2, 1), (3, 2), (4, 1), (5, 4)] {
        tx.try_send_n(value, copies).unwrap();
    }
    let mut batch = vec![0];
    assert_eq!(now(rx.recv_many(&mut batch, 0)), 0);
    assert_eq!(now(rx.recv_many(&mut batch, 7)), 7);
    assert_eq!(batch, [0, 1, 2, 3, 3, 4, 5, 5]);
    assert_eq!(rx.try_recv_indexed(), Ok((5, 2)));
    assert_eq!(now(rx.recv_many(&mut batch, usize::MAX)), 1);
    assert_eq!(now(rx.recv_many(&mut batch, 0)), 0);
}

#[test]
fn a_batch_that_waited_takes_all_that_has_come() {
    let (tx, rx) = bounded(3);
    let mut batch = Vec::new();
    let mut receive = parked(rx.recv_many(&mut batch, 4));
    tx.try_send_n(1, 2).unwrap();
    tx.try_send(2).unwrap();
    tx.try_send_n(3, 2).unwrap();
    assert_eq!(receive.poll(), Ready(4));
    drop(receive);
    assert_eq!((batch, drain(&rx)), (vec![1, 1, 2, 3], vec![3]));
}

#[test]
fn an_endless_batch_of_an_endless_item_stops_at_the_stated_size() {
    let (tx, rx) = bounded(1);
    tx.try_send_n(0u8, usize::MAX).unwrap();
    assert_eq!(now(rx.recv_many(&mut Vec::new(), usize::MAX)), MAX_BATCH);
    assert_eq!(rx.try_recv_indexed(), Ok((0, MAX_BATCH)));
}
