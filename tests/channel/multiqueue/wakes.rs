//! Who is woken, and what a cancelled wait leaves behind.

use super::{drain, full, now, parked, woken};
use crate::support::panic_message;
use std::sync::Arc;
use std::task::Poll::{Pending, Ready};
use syncbit::multiqueue::bounded;
use tokio_test::task::spawn;

#[test]
fn each_item_wakes_one_receiver_in_order() {
    let (tx, rx) = bounded(4);
    let mut waiters = [(); 3].map(|()| parked(rx.recv()));
    tx.try_send(1).unwrap();
    assert_eq!(woken(&waiters), [true, false, false]);
    now(tx.send(2)).unwrap();
    assert_eq!(woken(&waiters), [true, true, false]);
    assert_eq!(waiters.each_mut().map(|w| w.poll()), [Ready(Ok(1)), Ready(Ok(2)), Pending]);
    assert!(!waiters[2].is_woken());
    tx.try_reserve().unwrap().send(3);
    assert!(waiters[2].is_woken());
}

#[test]
fn each_free_slot_wakes_one_sender_in_order() {
    let (tx, rx) = full(2);
    let mut waiters = [7, 8, 9].map(|n| parked(tx.send(n)));
    rx.try_recv().unwrap();
    assert_eq!(woken(&waiters), [true, false, false]);
    now(rx.recv()).unwrap();
    assert_eq!(woken(&waiters), [true, true, false]);
    assert_eq!(waiters.each_mut().map(|w| w.poll()), [Ready(Ok(())), Ready(Ok(())), Pending]);
    assert_eq!(drain(&rx), [7, 8]);
}

#[test]
fn a_multi_item_wakes_one_receiver_for_each_copy() {
    for copies in [0, 1, 2, 70, 100, usize::MAX] {
        let (tx, rx) = bounded(1);
        let mut waiters: Vec<_> = (0..100).map(|_| parked(rx.recv_indexed())).collect();
        tx.try_send_n('x', copies).unwrap();
        assert_eq!(woken(&waiters), Vec::from_iter((0..100).map(|index| index < copies)));
        for (index, waiter) in waiters.iter_mut().enumerate().take(copies) {
            assert_eq!(waiter.poll(), Ready(Ok(('x', index))));
        }
    }
}

#[test]
fn a_multi_item_wakes_more_receivers_than_one_batch_holds() {
    let (tx, rx) = bounded(1);
    let waiters = [(); 100].map(|()| parked(rx.recv()));
    tx.try_send_n(7, 100).unwrap();
    assert_eq!(woken(&waiters), [true; 100]);
}

#[test]
fn a_batch_wakes_one_sender_for_each_slot() {
    let (tx, rx) = full(80);
    let waiters: Vec<_> = (0..80).map(|n| parked(tx.send(n))).collect();
    assert_eq!(now(rx.recv_many(&mut Vec::new(), 70)), 70);
    assert_eq!(woken(&waiters), Vec::from_iter((0..80).map(|index| index < 70)));
}

#[test]
fn only_the_last_copy_wakes_a_sender() {
    let (tx, rx) = bounded(1);
    tx.try_send_n(1, 2).unwrap();
    let sender = parked(tx.send(2));
    rx.try_recv().unwrap();
    assert!(!sender.is_woken());
    rx.try_recv().unwrap();
    assert!(sender.is_woken());
}

#[test]
fn a_dropped_permit_wakes_one_sender() {
    let (tx, _rx) = bounded::<u8>(1);
    let permit = tx.try_reserve().unwrap();
    let waiters = [(); 2].map(|()| parked(tx.reserve()));
    drop(permit);
    assert_eq!(woken(&waiters), [true, false]);
}

#[test]
fn dropping_a_woken_receive_passes_the_wake_and_the_items_on() {
    let (tx, rx) = bounded(2);
    let [first, mut second] = [(); 2].map(|()| parked(rx.recv()));
    tx.try_send(1).unwrap();
    drop(first);
    assert!(second.is_woken());
    tx.try_send(2).unwrap();
    assert_eq!((second.poll(), drain(&rx)), (Ready(Ok(1)), vec![2]));
}

#[test]
fn dropping_a_woken_send_passes_the_wake_on_and_sends_nothing() {
    let (tx, rx) = bounded(1);
    let [old, cancelled, kept] = [0, 1, 2].map(Arc::new);
    tx.try_send(old).unwrap();
    let first = parked(tx.send_n(cancelled.clone(), 5));
    let mut second = parked(tx.send(kept));
    rx.try_recv().unwrap();
    drop(first);
    assert_eq!(Arc::strong_count(&cancelled), 1);
    assert!(second.is_woken());
    assert_eq!((second.poll(), drain(&rx)), (Ready(Ok(())), vec![Arc::new(2)]));
}

#[test]
fn dropping_a_queued_wait_wakes_nobody_and_releases_its_waker() {
    let (tx, rx) = bounded(1);
    let mut first = spawn(());
    let mut receive = Box::pin(rx.recv());
    assert!(first.enter(|cx, _| receive.as_mut().poll(cx)).is_pending());
    let second = parked(rx.recv());
    let while_parked = first.waker_ref_count();
    drop(receive);
    assert_eq!(first.waker_ref_count(), while_parked - 1);
    assert!(!second.is_woken());
    tx.try_send(1).unwrap();
    assert!(second.is_woken() && !first.is_woken());
}

#[test]
fn a_wake_whose_item_is_gone_is_not_passed_on() {
    let (tx, rx) = bounded(1);
    let [first, second] = [(); 2].map(|()| parked(rx.recv()));
    tx.try_send(1).unwrap();
    rx.try_recv().unwrap();
    drop(first);
    assert!(!second.is_woken());
}

#[test]
fn a_cancelled_batch_leaves_the_buffer_and_the_items() {
    let (tx, rx) = bounded(2);
    let mut batch = vec![0];
    let receive = parked(rx.recv_many(&mut batch, 8));
    tx.try_send_n(1, 2).unwrap();
    drop(receive);
    assert_eq!((batch, drain(&rx)), (vec![0], vec![1, 1]));
}

#[test]
fn a_second_poll_of_a_finished_operation_panics_and_has_no_effect() {
    fn check<F: Future>(future: F) {
        let mut task = spawn(future);
        assert!(task.poll().is_ready());
        assert!(panic_message(|| task.poll().is_ready()).contains("after it had completed"));
    }
    let (tx, rx) = bounded(4);
    check(tx.send(1));
    check(tx.send_n(2, 4));
    check(tx.send_n(3, 0));
    check(tx.reserve());
    check(rx.recv());
    check(rx.recv_indexed());
    check(rx.recv_many(&mut Vec::new(), 2));
    assert_eq!((drain(&rx), tx.free_slots()), (vec![2], 4));
}

#[cfg(feature = "tokio")]
#[test]
fn a_yield_to_the_budget_comes_before_the_item_is_taken_or_sent() {
    crate::support::on_tokio(1, async {
        let (tx, rx) = bounded(2);
        tx.try_send(1).unwrap();
        crate::support::spend_budget();
        let (receive, send) = (parked(rx.recv()), parked(tx.send(2)));
        assert!(receive.is_woken() && send.is_woken());
        drop((receive, send));
        assert_eq!(tx.len(), 1);
        assert_eq!(rx.recv().await, Ok(1));
    });
}
