//! Parking against waking, and cancelling against both.

use super::{Item, Note, is_pending, item, parked, recv, spawn_with, try_recv};
use loom::future::block_on;
use loom::model;
use std::pin::pin;
use syncbit::multiqueue::{Sender, bounded};

#[test]
fn items_pass_in_order_through_a_slot_that_is_reused() {
    model(|| {
        let (tx, rx) = bounded(1);
        tx.try_send(item(1)).unwrap();
        let join = spawn_with(&tx, |tx| block_on(tx.send(item(2))).unwrap());
        assert_eq!([(); 2].map(|()| recv(&rx)), [Some(1), Some(2)]);
        join();
    });
}

#[test]
fn of_two_senders_that_race_for_one_slot_one_gets_it() {
    model(|| {
        let (tx, rx) = bounded(1);
        let send = |tx: &Sender<Item>, n| !is_pending(pin!(tx.send(item(n))));
        let join = spawn_with(&tx, move |tx| send(tx, 1));
        let (mine, theirs) = (send(&tx, 2), join());
        assert_ne!(mine, theirs);
        assert_eq!([try_recv(&rx), try_recv(&rx)], [Some((if mine { 2 } else { 1 }, 0)), None]);
    });
}

#[test]
fn a_finished_send_is_seen_even_behind_one_that_is_under_way() {
    model(|| {
        let (tx, rx) = bounded(2);
        let join = spawn_with(&tx, |tx| tx.try_send(item(1)).unwrap());
        tx.try_send(item(2)).unwrap();
        assert!(try_recv(&rx).is_some());
        join();
    });
}

#[test]
fn a_finished_receive_makes_room_even_behind_one_that_is_under_way() {
    model(|| {
        let (tx, rx) = bounded(2);
        (1..=2).for_each(|n| tx.try_send(item(n)).unwrap());
        let join = spawn_with(&rx, |rx| try_recv(rx).unwrap());
        try_recv(&rx).unwrap();
        tx.try_send(item(3)).unwrap();
        join();
        assert_eq!(try_recv(&rx), Some((3, 0)));
    });
}

#[test]
fn a_receive_that_is_cancelled_as_it_is_woken_passes_the_item_on() {
    model(|| {
        let (tx, rx) = bounded(1);
        let cancelled = parked(rx.recv());
        let receiver = spawn_with(&rx, recv);
        let sender = spawn_with(&tx, |tx| tx.try_send(item(1)).unwrap());
        drop(cancelled);
        assert_eq!(receiver(), Some(1));
        sender();
    });
}

#[test]
fn a_send_that_is_cancelled_as_it_is_woken_passes_the_slot_on() {
    model(|| {
        let (tx, rx) = bounded(1);
        tx.try_send(item(1)).unwrap();
        let cancelled = parked(tx.send(item(2)));
        let sender = spawn_with(&tx, |tx| block_on(tx.send(item(3))).unwrap());
        let receiver = spawn_with(&rx, try_recv);
        drop(cancelled);
        assert_eq!((sender(), receiver(), try_recv(&rx)), ((), Some((1, 0)), Some((3, 0))));
    });
}

#[test]
fn a_dropped_permit_happens_before_the_send_that_gets_its_slot() {
    for reserve in [false, true] {
        model(move || {
            let ((tx, _rx), note) = (bounded(1), Note::new());
            let permit = tx.try_reserve().unwrap();
            let join = spawn_with(&(tx.clone(), note.clone()), move |(tx, note)| {
                match reserve {
                    true => drop(block_on(tx.reserve()).unwrap()),
                    false => block_on(tx.send(())).unwrap(),
                }
                note.assert_written();
            });
            note.write();
            drop(permit);
            join();
        });
    }
}

#[test]
fn holders_of_the_only_slot_exclude_and_see_each_other() {
    model(|| {
        let (tx, _rx) = bounded::<()>(1);
        let hold = |(tx, note): &(Sender<()>, Note)| {
            let _permit = block_on(tx.reserve()).unwrap();
            note.write();
        };
        let shared = (tx, Note::new());
        let join = spawn_with(&shared, hold);
        hold(&shared);
        join();
    });
}

#[test]
fn a_receive_happens_before_the_reservation_that_gets_its_slot() {
    for copies in [1, 2] {
        model(move || {
            let ((tx, rx), note) = (bounded(1), Note::new());
            tx.try_send_n((), copies).unwrap();
            let join = spawn_with(&(tx.clone(), note.clone()), |(tx, note)| {
                let _permit = block_on(tx.reserve()).unwrap();
                note.assert_written();
            });
            note.write();
            assert_eq!(rx.blocking_recv_many(&mut Vec::new(), 2), copies);
            join();
        });
    }
}

#[test]
fn a_permit_and_a_send_never_share_a_slot() {
    model(|| {
        let (tx, rx) = bounded(2);
        tx.try_send(item(1)).unwrap();
        let permit = tx.try_reserve().unwrap();
        let join = spawn_with(&(tx.clone(), rx.clone()), |(tx, rx)| {
            assert_eq!(try_recv(rx), Some((1, 0)));
            block_on(tx.send(item(2))).unwrap();
        });
        permit.send(item(3));
        join();
        assert_eq!(recv(&rx).unwrap() + recv(&rx).unwrap(), 5);
    });
}

#[test]
fn a_run_of_items_is_split_between_a_batch_and_a_single_receive() {
    model(|| {
        let (tx, rx) = bounded(3);
        (1..=2).for_each(|n| tx.try_send(item(n)).unwrap());
        let single = spawn_with(&(tx, rx.clone()), |(tx, rx)| {
            tx.try_send(item(3)).unwrap();
            try_recv(rx).map_or(0, |(number, _)| number)
        });
        let mut batch = Vec::new();
        rx.blocking_recv_many(&mut batch, 3);
        let taken = batch.iter().map(|item| item.get()).sum::<u32>() + single();
        assert_eq!(taken + std::iter::from_fn(|| try_recv(&rx)).map(|got| got.0).sum::<u32>(), 6);
    });
}

#[test]
fn a_receiver_that_is_turned_away_from_a_kept_item_is_not_forgotten() {
    for cancel in [false, true] {
        model(move || {
            let (tx, rx) = bounded(2);
            let mut starved = parked(rx.recv());
            for _ in 0..4 {
                tx.try_send(item(0)).unwrap();
                assert!(try_recv(&rx).is_some() && is_pending(starved.as_mut()));
            }
            tx.try_send(item(1)).unwrap();
            let join = spawn_with(&(tx.clone(), rx.clone()), move |(tx, rx)| {
                if !cancel {
                    tx.try_send(item(2)).unwrap();
                }
                recv(rx).unwrap()
            });
            assert!(cancel || !is_pending(starved.as_mut()));
            drop(starved);
            join();
            assert!(rx.is_empty());
        });
    }
}

#[test]
fn a_receiver_that_serves_itself_as_it_is_woken_passes_the_wake_on() {
    model(|| {
        let (tx, rx) = bounded(2);
        let join = spawn_with(&(tx, rx.clone()), |(tx, rx)| {
            tx.try_send(item(1)).unwrap();
            // This one queues only if the other has taken the first item, and may be in line still.
            let mut second = pin!(rx.recv());
            let waits = is_pending(second.as_mut());
            tx.try_send(item(2)).unwrap();
            if waits {
                assert_eq!(block_on(second).unwrap().get(), 2);
            }
        });
        recv(&rx).unwrap();
        join();
    });
}

#[test]
fn a_reservation_does_not_count_a_woken_sender_twice() {
    let mut model = loom::model::Builder::new();
    model.preemption_bound = model.preemption_bound.map(|bound| bound.max(3));
    model.check(|| {
        let (tx, rx) = bounded(2);
        (0..2).for_each(|n| assert!(tx.try_send(item(n)).is_ok()));
        let woken = parked(tx.reserve());
        assert!(try_recv(&rx).is_some());
        let newcomer = spawn_with(&tx, |tx| assert!(block_on(tx.reserve()).is_ok()));
        assert!(try_recv(&rx).is_some());
        let _held = block_on(woken).unwrap();
        newcomer();
    });
}

#[test]
fn a_sender_that_was_turned_away_from_a_kept_slot_is_woken_once_that_is_taken() {
    model(|| {
        let (tx, rx) = bounded(2);
        (0..2).for_each(|n| assert!(tx.try_send(item(n)).is_ok()));
        let mut starved = parked(tx.reserve());
        for _ in 0..4 {
            assert!(try_recv(&rx).is_some() && tx.try_send(item(2)).is_ok());
            assert!(is_pending(starved.as_mut()));
        }
        while try_recv(&rx).is_some() {}
        let other = spawn_with(&tx, |tx| assert!(block_on(tx.send(item(3))).is_ok()));
        let _held = block_on(starved).unwrap();
        other();
    });
}
