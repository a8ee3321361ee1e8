//! Closing against sending, receiving and permits.

use super::{Note, item, recv, spawn_with};
use loom::future::block_on;
use loom::{model, thread};
use syncbit::multiqueue::{TryRecvError, bounded};

#[test]
fn the_last_item_comes_before_closed() {
    model(|| {
        let (tx, rx) = bounded(1);
        let sender = thread::spawn(move || tx.try_send(item(1)).unwrap());
        assert_eq!([recv(&rx), recv(&rx)], [Some(1), None]);
        sender.join().unwrap();
    });
}

#[test]
fn a_send_that_races_the_close_is_either_refused_or_delivered() {
    for copies in [1, 2] {
        model(move || {
            let (tx, rx) = bounded(1);
            let join = spawn_with(&tx, move |tx| match copies {
                1 => block_on(tx.send(item(1))).is_ok(),
                _ => block_on(tx.send_n(item(1), copies)).is_ok(),
            });
            rx.close();
            let delivered = std::iter::from_fn(|| recv(&rx)).count();
            assert_eq!(delivered, if join() { copies } else { 0 });
        });
    }
}

#[test]
fn a_sender_that_parks_as_the_last_receiver_leaves_is_woken() {
    model(|| {
        let (tx, rx) = bounded(1);
        tx.try_send(item(1)).unwrap();
        let join = spawn_with(&tx, |tx| block_on(tx.send(item(2))).is_err());
        drop(rx);
        assert!(join());
    });
}

#[test]
fn a_permit_that_races_the_last_receiver_leaves_nothing_queued() {
    for copies in [1, 2] {
        model(move || {
            let (tx, rx) = bounded(2);
            tx.try_send_n(item(1), copies).unwrap();
            let permit = tx.try_reserve().unwrap();
            let receiver = thread::spawn(move || drop(rx));
            permit.send_n(item(2), copies);
            receiver.join().unwrap();
            assert!(tx.is_empty());
        });
    }
}

#[test]
fn a_permit_that_is_dropped_as_the_channel_closes_ends_the_wait() {
    model(|| {
        let (tx, rx) = bounded(1);
        let permit = tx.try_reserve().unwrap();
        let waiter = spawn_with(&rx, recv);
        let closer = spawn_with(&rx, |rx| rx.close());
        drop(permit);
        assert_eq!((waiter(), closer()), (None, ()));
    });
}

#[test]
fn what_every_sender_did_happens_before_closed() {
    model(|| {
        let ((tx, rx), notes) = (bounded::<()>(1), [Note::new(), Note::new()]);
        let senders = [(tx.clone(), notes[0].clone()), (tx, notes[1].clone())].map(|(tx, note)| {
            thread::spawn(move || {
                note.write();
                drop(tx);
                note
            })
        });
        if rx.try_recv() == Err(TryRecvError::Disconnected) || rx.blocking_recv().is_err() {
            notes.iter().for_each(Note::assert_written);
        }
        drop(senders.map(|sender| sender.join().unwrap()));
    });
}

#[test]
fn what_every_receiver_did_happens_before_closed() {
    model(|| {
        let ((tx, rx), notes) = (bounded(1), [Note::new(), Note::new()]);
        tx.try_send(()).unwrap();
        let receivers =
            [(rx.clone(), notes[0].clone()), (rx, notes[1].clone())].map(|(rx, note)| {
                thread::spawn(move || {
                    note.write();
                    drop(rx);
                    note
                })
            });
        assert!(block_on(tx.send(())).is_err());
        notes.iter().for_each(Note::assert_written);
        drop(receivers.map(|receiver| receiver.join().unwrap()));
    });
}
