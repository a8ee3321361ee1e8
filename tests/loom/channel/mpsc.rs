//! `mpsc` under loom, where a block has two slots. Loom checks each use of a slot or a link.
//!
//! Loom cannot see that `Arc` orders the channel's drop, so a model joins a sender that may be last.

use crate::{Data, once, one_after_another, poll, with_two_wakers};
use loom::future::block_on;
use loom::model;
use loom::thread::spawn;
use std::future::poll_fn;
use std::rc::Rc;
use syncbit::mpsc::{Receiver, Sender, channel, unbounded_channel};

fn full() -> (Sender<u32>, Receiver<u32>) {
    let (tx, rx) = channel(1);
    tx.try_send(0).unwrap();
    (tx, rx)
}

fn drain(rx: &mut Receiver<u32>) -> Vec<u32> {
    std::iter::from_fn(|| rx.blocking_recv()).collect()
}

fn shared_data() -> (Rc<Data>, Rc<Data>) {
    let data = Rc::new(Data::default());
    (data.clone(), data)
}

#[test]
fn items_come_in_order_and_before_the_end() {
    for capacity in [1, 3] {
        model(move || {
            let (tx, mut rx) = channel(capacity);
            let last = capacity.min(2) as u32;
            (0..last).for_each(|n| tx.try_send(n).unwrap());
            let sender = spawn(move || tx.blocking_send(last).unwrap());
            assert_eq!(drain(&mut rx), Vec::from_iter(0..=last));
            sender.join().unwrap();
        });
    }
}

#[test]
fn a_parked_receiver_is_woken_by_an_item_while_the_sender_stays() {
    for through_permit in [false, true] {
        model(move || {
            let (tx, mut rx) = channel(1);
            let sender = spawn(move || match through_permit {
                true => tx.try_reserve_owned().unwrap().send(1),
                false => tx.try_send(1).map(|()| tx).unwrap(),
            });
            assert_eq!(with_two_wakers(poll_fn(|cx| rx.poll_recv(cx))), Some(1));
            sender.join().unwrap();
        });
    }
}

#[test]
fn a_slot_is_reused_only_after_it_was_read() {
    model(|| {
        let (tx, mut rx) = full();
        let receiver = spawn(move || (rx.try_recv(), rx));
        let sent = tx.try_send(1).is_ok();
        let (first, mut rx) = receiver.join().unwrap();
        assert_eq!((first, rx.try_recv().is_ok()), (Ok(0), sent));
    });
}

#[test]
fn a_used_block_goes_back_to_the_senders_from_either_state_of_the_spare() {
    for (sent, received) in [(4, 2), (6, 4)] {
        model(move || {
            let (tx, mut rx) = unbounded_channel();
            (0..sent).for_each(|n| tx.send(n).unwrap());
            (0..received).for_each(|n| assert_eq!(rx.try_recv(), Ok(n)));
            let receiver = spawn(move || (rx.try_recv(), rx));
            tx.send(sent).unwrap();
            let (next, mut rx) = receiver.join().unwrap();
            assert_eq!(next, Ok(received));
            assert!(std::iter::from_fn(|| rx.try_recv().ok()).eq(received + 1..=sent));
        });
    }
}

#[test]
fn two_senders_that_both_need_a_block_link_one() {
    model(|| {
        let (tx, mut rx) = channel(4);
        (0..2).for_each(|_| tx.try_send(0).unwrap());
        let other = tx.clone();
        let sender = spawn(move || other.try_send(1).unwrap());
        { tx }.try_send(2).unwrap();
        assert_eq!(drain(&mut rx).iter().sum::<u32>(), 3);
        sender.join().unwrap();
    });
}

#[test]
fn a_slot_granted_to_a_sender_that_cancels_goes_to_the_next() {
    model(|| {
        let (tx, mut rx) = full();
        let (mut first, mut second) = (Box::pin(tx.send(1)), Box::pin(tx.send(2)));
        assert!(poll(first.as_mut()).is_pending() && poll(second.as_mut()).is_pending());
        let receiver = spawn(move || [rx.blocking_recv(), rx.blocking_recv()]);
        drop(first);
        block_on(second).unwrap();
        assert_eq!(receiver.join().unwrap(), [Some(0), Some(2)]);
    });
}

#[test]
fn a_cancelled_receive_loses_nothing() {
    model(|| {
        let (tx, mut rx) = channel(1);
        let sender = spawn(move || tx.try_send(1).unwrap());
        let mut got = Vec::from_iter(once(rx.recv()).flatten());
        while rx.blocking_recv_many(&mut got, 2) > 0 {}
        assert_eq!(got, [1]);
        sender.join().unwrap();
    });
}

#[test]
fn a_send_that_races_a_close_is_received_or_refused() {
    model(|| {
        let (tx, mut rx) = full();
        let sender = spawn(move || (tx.blocking_send(1).is_ok(), tx));
        assert_eq!(rx.try_recv(), Ok(0));
        rx.close();
        assert_eq!(drain(&mut rx).len(), usize::from(sender.join().unwrap().0));
    });
}

#[test]
fn a_close_wakes_a_sender_that_has_some_of_its_slots_and_then_the_receiver() {
    model(|| {
        let (tx, mut rx) = channel(2);
        tx.try_send(0).unwrap();
        let sender = spawn(move || {
            assert!(block_on(tx.reserve_many(2)).is_err());
            tx
        });
        rx.close();
        assert_eq!(drain(&mut rx), [0]);
        assert_eq!(sender.join().unwrap().capacity(), 2);
    });
}

#[test]
fn a_permit_that_races_the_receivers_drop_leaves_no_item() {
    model(|| {
        let ((tx, rx), item) = (channel(1), Rc::new(()));
        let permit = tx.try_reserve().unwrap();
        let receiver = spawn(move || drop(rx));
        permit.send(item.clone());
        receiver.join().unwrap();
        assert_eq!(Rc::strong_count(&item), 1);
    });
}

#[test]
fn a_sender_that_sees_the_close_sees_what_came_before() {
    model(|| {
        let ((tx, mut rx), (ours, theirs)) = (full(), shared_data());
        let receiver = spawn(move || (theirs.bump(), rx.close(), rx));
        block_on(tx.closed());
        assert_eq!(ours.get(), 1);
        receiver.join().unwrap();
    });
    model(|| {
        let ((tx, mut rx), (ours, theirs)) = (full(), shared_data());
        let close = move || (theirs.bump(), rx.close(), rx);
        one_after_another(close, || assert!(!tx.is_closed() || ours.get() == 1));
    });
}

#[test]
fn a_sender_reuses_a_block_only_after_the_receiver_has_left_it() {
    model(|| {
        let (tx, mut rx) = unbounded_channel();
        (0..4).for_each(|n| tx.send(n).unwrap());
        let receive = move || ([(); 3].map(|()| rx.try_recv().unwrap()), rx);
        let ((first, mut rx), ()) = one_after_another(receive, || tx.send(4).unwrap());
        assert_eq!((first, rx.try_recv(), rx.try_recv()), ([0, 1, 2], Ok(3), Ok(4)));
    });
}

#[test]
fn whoever_counts_an_item_sees_what_came_before() {
    model(|| {
        let ((tx, rx), (ours, theirs)) = (channel(1), shared_data());
        let send = move || (theirs.bump(), tx.try_send(1), tx);
        _ = one_after_another(send, || assert!(rx.is_empty() || ours.get() == 1));
    });
}

#[test]
fn whoever_finds_the_senders_gone_sees_what_each_of_them_did() {
    for way in 0..3 {
        model(move || {
            let ((tx, mut rx), (ours, theirs)) = (channel::<u32>(1), shared_data());
            let (weak, other) = (tx.downgrade(), tx.clone());
            let sender = spawn(move || (theirs.bump(), drop(other)));
            drop(tx);
            let gone = match way {
                0 => rx.blocking_recv().is_none(),
                1 => rx.is_closed(),
                _ => weak.upgrade().is_none(),
            };
            assert!(!gone || ours.get() == 1);
            sender.join().unwrap();
        });
    }
}

#[test]
fn a_receiver_parks_again_while_senders_take_its_earlier_wakers() {
    model(|| {
        let (tx, mut rx) = unbounded_channel();
        assert!(once(rx.recv()).is_none());
        let other = tx.clone();
        let senders = [spawn(move || (tx.send(1), tx)), spawn(move || (other.send(2), other))];
        assert_eq!(rx.blocking_recv().unwrap() + rx.blocking_recv().unwrap(), 3);
        assert!(once(rx.recv()).is_none());
        senders.into_iter().for_each(|sender| sender.join().unwrap().0.unwrap());
    });
}

#[test]
fn a_waker_cell_is_written_again_only_after_its_sender_has_read_it() {
    model(|| {
        let (tx, mut rx) = unbounded_channel();
        assert_eq!(once(rx.recv()), None);
        let receiver = spawn(move || ([(); 3].map(|()| once(rx.recv())), rx));
        (0..2).for_each(|n| tx.send(n).unwrap());
        let (got, mut rx) = receiver.join().unwrap();
        let rest = std::iter::from_fn(|| rx.try_recv().ok());
        assert!(got.into_iter().flatten().flatten().chain(rest).eq(0..2));
    });
}

#[test]
fn a_sender_that_was_woken_beside_a_sink_in_vain_gets_the_next_slot() {
    use futures_sink::Sink;
    use std::pin::Pin;

    model(|| {
        let (tx, mut rx) = full();
        let (mut sink, mut send) = (tx.clone(), Box::pin(tx.send(2)));
        let mut is_ready = || once(poll_fn(|cx| Pin::new(&mut sink).poll_ready(cx))).is_some();
        assert!(!is_ready() && poll(send.as_mut()).is_pending());
        assert!(rx.try_recv() == Ok(0) && is_ready());
        Pin::new(&mut sink).start_send(1).unwrap();
        let receiver = spawn(move || (rx.try_recv(), rx));
        block_on(send).unwrap();
        assert_eq!(receiver.join().unwrap().0, Ok(1));
    });
}
