use crate::{Data, once, race};
use loom::future::block_on;
use std::cell::Cell;
use syncbit::watch::{self, Receiver, Sender};

type Ends = (Sender<Data>, Receiver<Data>);

fn ends() -> Ends {
    watch::channel(Data::default())
}

/// Borrows that overlap give a channel its stripes.
fn meet((tx, rx): &Ends) {
    drop((tx.borrow(), rx.borrow()));
}

fn striped() -> Ends {
    let ends = ends();
    meet(&ends);
    ends
}

fn write((tx, _): &Ends) {
    tx.send_modify(|data| data.bump());
}

fn read((_, rx): &Ends) {
    let value = rx.borrow();
    assert_eq!(value.has_changed(), value.get() > 0);
}

fn ends_at<const N: u32>((tx, _): &Ends) {
    tx.send_modify(|data| assert_eq!(data.get(), N));
}

#[test]
fn a_send_excludes_borrows_and_other_sends() {
    for make in [ends, striped] {
        race(make, [write, read], ends_at::<1>);
        race(make, [read, write], ends_at::<1>);
        race(make, [write, write], ends_at::<2>);
    }
    race(ends, [write, read, write], ends_at::<2>);
}

#[test]
fn stripes_appear_during_a_send_or_a_borrow() {
    race(ends, [|ends| (meet(ends), read(ends)).1, read], ends_at::<0>);
    race(ends, [write, read, read], ends_at::<1>);
    race(ends, [|ends| (read(ends), read(ends)).1, read, write], ends_at::<1>);
}

#[test]
fn a_change_races_with_parking_and_cancelling() {
    let follow: fn(&Ends) = |(_, rx)| rx.clone().blocking_changed().unwrap();
    let search: fn(&Ends) = |(_, rx)| drop(rx.clone().blocking_wait_for(|data| data.get() == 1));
    race(ends, [write, follow], ends_at::<1>);
    race(ends, [write, follow, |(_, rx)| _ = once(rx.clone().changed())], ends_at::<1>);
    race(ends, [write, search], ends_at::<1>);
}

/// Handles for threads to take, and data beside the channel.
struct Loose {
    senders: [Cell<Option<Sender<u32>>>; 2],
    receiver: Cell<Option<Receiver<u32>>>,
    data: [Data; 2],
}

fn loose() -> Loose {
    let (tx, rx) = watch::channel(0);
    let senders = [tx.clone(), tx].map(Some).map(Cell::new);
    Loose { senders, receiver: Cell::new(Some(rx)), data: Default::default() }
}

fn leave<const N: usize>(loose: &Loose) {
    loose.data[N].bump();
    drop(loose.senders[N].take());
}

#[test]
fn a_change_publishes_what_was_done_before_it() {
    let send: fn(&Loose) = |loose| {
        loose.data[0].bump();
        loose.senders[0].take().unwrap().send_replace(1);
    };
    let follow: fn(&Loose) = |loose| {
        loose.receiver.take().unwrap().blocking_changed().unwrap();
        assert_eq!(loose.data[0].get(), 1);
    };
    race(loose, [send, follow], |_| {});
}

#[test]
fn the_close_follows_all_that_the_senders_did() {
    let wait: fn(&Loose) = |loose| {
        loose.receiver.take().unwrap().blocking_changed().unwrap_err();
        assert_eq!(loose.data.each_ref().map(Data::get), [1, 1]);
    };
    race(loose, [leave::<0>, leave::<1>, wait], |_| {});
}

#[test]
fn the_last_value_comes_before_the_close() {
    let send: fn(&Loose) =
        |loose| (leave::<0>(loose), loose.senders[1].take().unwrap().send(1)).1.unwrap();
    let search: fn(&Loose) =
        |loose| assert!(loose.receiver.take().unwrap().blocking_wait_for(|n| *n == 1).is_ok());
    race(loose, [send, search], |_| {});
}

#[test]
fn the_last_receiver_races_with_a_wait_for_it() {
    let go: fn(&Loose) = |loose| (loose.data[0].bump(), drop(loose.receiver.take())).1;
    let wait: fn(&Loose) = |loose| {
        block_on(loose.senders[0].take().unwrap().closed());
        assert_eq!(loose.data[0].get(), 1);
    };
    race(loose, [go, wait], |_| {});
}

#[test]
fn whoever_finds_it_closed_sees_what_the_sender_did() {
    loom::model(|| {
        let ((tx, rx), ours) = (syncbit::watch::channel(0), std::rc::Rc::new(Data::default()));
        let theirs = ours.clone();
        let close = move || (theirs.bump(), drop(tx));
        crate::one_after_another(close, || assert!(rx.has_changed().is_ok() || ours.get() == 1));
    });
}
