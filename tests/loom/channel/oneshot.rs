//! `oneshot` under loom. Whichever end frees the channel touches each of its cells.

use crate::{Data, once, with_two_wakers};
use loom::future::block_on;
use loom::thread::spawn;
use std::rc::Rc;
use syncbit::oneshot::{Receiver, Sender, channel};

type Value = loom::alloc::Track<Rc<Data>>;

/// Runs a sender and a receiver at once, with data that only the channel protects.
fn ends<A: 'static, B: 'static>(
    sender: fn(Sender<Value>, Rc<Data>) -> A,
    receiver: fn(Receiver<Value>, Rc<Data>) -> B,
    check: fn(A, B),
) {
    for sender_first in [false, true] {
        loom::model(move || {
            let ((tx, rx), data) = (channel(), Rc::new(Data::default()));
            let theirs = data.clone();
            if sender_first {
                let other = spawn(move || receiver(rx, theirs));
                check(sender(tx, data), other.join().unwrap());
            } else {
                let other = spawn(move || sender(tx, theirs));
                let received = receiver(rx, data);
                check(other.join().unwrap(), received);
            }
        });
    }
}

fn send(tx: Sender<Value>, data: Rc<Data>) -> bool {
    data.bump();
    tx.send(Value::new(data)).is_ok()
}

#[test]
fn a_value_reaches_a_receiver_that_changes_its_waker() {
    let receive = |rx, _| with_two_wakers::<Receiver<Value>>(rx).unwrap().get_ref().get();
    ends(send, receive, |sent, got| assert_eq!((sent, got), (true, 1)));
}

#[test]
fn a_dropped_sender_wakes_the_receiver_after_its_writes() {
    let leave = |tx, data: Rc<Data>| (data.bump(), drop(tx)).1;
    ends(
        leave,
        |rx, data| block_on(rx).err().map(|_| data.get()),
        |(), got| assert_eq!(got, Some(1)),
    );
}

#[test]
fn a_value_that_races_a_close_is_received_or_given_back() {
    let close = |mut rx: Receiver<_>, _| {
        once(&mut rx).unwrap_or_else(|| (rx.close(), block_on(rx)).1).is_ok()
    };
    ends(send, close, |sent, received| assert_eq!(sent, received));
}

#[test]
fn a_value_that_races_the_receivers_drop_is_dropped_once() {
    ends(send, |rx, data| (drop(rx), data).1, |_, data| assert_eq!(Rc::strong_count(&data), 1));
    ends(
        send,
        |rx, data| (drop(once(rx)), data).1,
        |_, data| assert_eq!(Rc::strong_count(&data), 1),
    );
}

#[test]
fn a_close_wakes_the_sender_after_the_receivers_writes() {
    let wait = |mut tx: Sender<_>, data: Rc<Data>| (with_two_wakers(tx.closed()), data.get()).1;
    ends(wait, |mut rx, data| (data.bump(), rx.close(), rx), |got, _| assert_eq!(got, 1));
    ends(wait, |rx, data| (data.bump(), drop(rx)), |got, _| assert_eq!(got, 1));
}

#[test]
fn both_ends_give_up_their_waits_at_once() {
    let watch = |mut tx: Sender<_>, data| (once(tx.closed()), send(tx, data));
    ends(
        watch,
        |rx, _| once(rx).is_some(),
        |(closed, sent), received| {
            assert!(!(closed.is_some() && sent) && (sent || !received));
        },
    );
}
