//! Claims on multi-items against each other, and against the reuse of slots and blocks.

use super::{item, parked, recv, spawn_with, try_recv};
use loom::future::block_on;
use loom::model;
use syncbit::multiqueue::bounded;

#[test]
fn two_receivers_that_wait_get_one_copy_each() {
    model(|| {
        let (tx, rx) = bounded(1);
        let first = parked(rx.recv_indexed());
        let join = spawn_with(&rx, |rx| rx.blocking_recv_indexed().unwrap().1);
        tx.try_send_n(item(1), 2).unwrap();
        assert_eq!(block_on(first).unwrap().1 + join(), 1);
    });
}

#[test]
fn a_claim_past_the_last_copy_moves_on_to_the_next_item() {
    model(|| {
        let (tx, rx) = bounded(2);
        tx.try_send_n(item(1), 2).unwrap();
        tx.try_send(item(2)).unwrap();
        let join = spawn_with(&rx, |rx| try_recv(rx).unwrap());
        let mut got = [try_recv(&rx).unwrap(), try_recv(&rx).unwrap(), join()];
        got.sort_unstable();
        assert_eq!(got, [(1, 0), (1, 1), (2, 0)]);
    });
}

#[test]
fn overlapping_batches_share_the_copies_out() {
    model(|| {
        let (tx, rx) = bounded(1);
        tx.try_send_n(item(1), 3).unwrap();
        let join = spawn_with(&rx, |rx| rx.blocking_recv_many(&mut Vec::new(), 2));
        assert_eq!(rx.blocking_recv_many(&mut Vec::new(), 2) + join(), 3);
        assert_eq!(tx.free_slots(), 1);
    });
}

#[test]
fn a_receiver_that_stalls_for_a_lap_claims_nothing_out_of_turn() {
    model(|| {
        let (tx, rx) = bounded(2);
        tx.try_send_n(item(1), 2).unwrap();
        let stalled = spawn_with(&rx, |rx| [(); 2].map(|()| try_recv(rx)));
        let mut got: Vec<_> = std::iter::from_fn(|| try_recv(&rx)).collect();
        // The multi-item lands in the first one's slot and block, behind a single item.
        tx.try_send(item(2)).unwrap();
        tx.blocking_send_n(item(3), 2).unwrap();
        let theirs: Vec<_> = stalled().into_iter().flatten().collect();
        let rest: Vec<_> = std::iter::from_fn(|| try_recv(&rx)).collect();
        assert!(theirs.iter().chain(&rest).is_sorted());
        got.extend(theirs.into_iter().chain(rest));
        got.sort_unstable();
        assert_eq!(got, [(1, 0), (1, 1), (2, 0), (3, 0), (3, 1)]);
    });
}

#[test]
fn a_sender_reuses_the_slot_and_block_of_a_multi_item_as_it_ends() {
    model(|| {
        let (tx, rx) = bounded(1);
        tx.try_send_n(item(1), 2).unwrap();
        let join = spawn_with(&tx, |tx| tx.blocking_send_n(item(2), 2).unwrap());
        assert_eq!([(); 4].map(|()| recv(&rx).unwrap()), [1, 1, 2, 2]);
        join();
    });
}

#[test]
fn two_receivers_that_race_leave_the_copy_that_is_kept_for_a_third() {
    loom::model(|| {
        let (tx, rx) = syncbit::multiqueue::bounded(4);
        let mut cx = std::task::Context::from_waker(std::task::Waker::noop());
        let mut starved = Box::pin(rx.recv());
        assert!(starved.as_mut().poll(&mut cx).is_pending());
        for _ in 0..4 {
            tx.try_send(0).unwrap();
            rx.try_recv().unwrap();
            assert!(starved.as_mut().poll(&mut cx).is_pending());
        }
        tx.try_send_n(1, 2).unwrap();
        let theirs = rx.clone();
        let other = loom::thread::spawn(move || theirs.try_recv().is_ok());
        assert_ne!(rx.try_recv().is_ok(), other.join().unwrap());
        assert!(starved.as_mut().poll(&mut cx).is_ready());
    });
}
