//! `Stream` and `Sink`.

use super::{drain, full, now, parked};
use crate::support::{on_tokio, panic_message};
use futures::{SinkExt, StreamExt, future, stream};
use std::task::Poll::{Pending, Ready};
use syncbit::multiqueue::{SendError, TrySendError, bounded};
use tokio_test::task::spawn;

#[test]
fn a_stream_waits_yields_each_copy_and_stays_ended() {
    let (tx, rx) = bounded(1);
    let mut stream = spawn(rx);
    for lap in 0..3 {
        assert_eq!(stream.poll_next(), Pending);
        tx.try_send_n(lap, 2).unwrap();
        assert!(stream.is_woken());
        assert_eq!([(); 2].map(|()| stream.poll_next()), [Ready(Some(lap)); 2]);
    }
    assert_eq!(stream.poll_next(), Pending);
    drop(tx);
    assert!(stream.is_woken());
    assert_eq!([(); 2].map(|()| stream.poll_next()), [Ready(None); 2]);
}

#[test]
fn a_stream_that_is_no_longer_polled_strands_no_item() {
    let (tx, rx) = bounded(1);
    let mut idle = rx.clone();
    // However often it was overtaken, nothing is kept for it.
    for _ in 0..10 {
        drop(parked(idle.next()));
        tx.try_send(0).unwrap();
        rx.try_recv().unwrap();
    }
    drop(parked(idle.next()));
    let [mut first, second] = [(); 2].map(|()| parked(rx.recv()));
    tx.try_send(1).unwrap();
    assert_eq!((first.is_woken(), second.is_woken()), (true, false));
    drop(idle);
    assert_eq!((first.poll(), second.is_woken()), (Ready(Ok(1)), false));
}

#[test]
fn a_sink_that_is_no_longer_polled_strands_no_slot_and_has_sent_nothing() {
    let (tx, rx) = full(1);
    let mut idle = tx.clone();
    drop(parked(idle.feed(8)));
    let mut sender = parked(tx.send(9));
    rx.try_recv().unwrap();
    assert!(sender.is_woken() && sender.poll().is_ready());
    assert_eq!(drain(&rx), [9]);
}

#[test]
fn a_ready_sink_holds_one_slot_until_it_sends_or_is_dropped() {
    let (tx, rx) = bounded(2);
    let mut sink = tx.clone();
    for _ in 0..2 {
        now(future::poll_fn(|cx| sink.poll_ready_unpin(cx))).unwrap();
        assert_eq!(tx.free_slots(), 1);
    }
    sink.start_send_unpin(1).unwrap();
    assert!(panic_message(|| sink.start_send_unpin(2)).contains("before `poll_ready`"));
    now(future::poll_fn(|cx| sink.poll_ready_unpin(cx))).unwrap();
    let waiter = parked(tx.send(3));
    drop(sink);
    assert!(waiter.is_woken());
    assert_eq!((tx.free_slots(), drain(&rx)), (1, vec![1]));
}

#[test]
fn closing_a_sink_ends_that_sender_and_the_last_one_closes_the_channel() {
    let (mut first, rx) = bounded(4);
    let mut second = first.clone();
    now(first.close()).unwrap();
    now(first.close()).unwrap();
    assert!(first.is_closed() && first.clone().is_closed() && !rx.is_closed());
    assert_eq!(now(first.feed(1)), Err(SendError(())));
    assert_eq!(now(first.send(1)), Err(SendError(1)));
    assert_eq!(first.try_send_n(1, 2), Err(TrySendError::Closed(1)));
    drop(first);
    now(second.feed(2)).unwrap();
    now(second.close()).unwrap();
    assert_eq!(now(rx.collect::<Vec<_>>()), [2]);
}

#[test]
fn a_waiting_sink_fails_when_the_receivers_leave() {
    let (mut tx, rx) = full(1);
    let mut feed = parked(tx.feed(1));
    drop(rx);
    assert!(feed.is_woken());
    assert_eq!(feed.poll(), Ready(Err(SendError(()))));
}

#[test]
fn a_select_loop_sees_the_end_of_the_stream_once() {
    let (_, mut rx) = full(2);
    let mut seen = Vec::new();
    now(async {
        loop {
            futures::select! {
                item = rx.next() => seen.push(item),
                complete => break,
            }
        }
    });
    assert_eq!(seen, [Some(0), Some(1), None]);
}

#[test]
fn combinators_carry_every_item_through_two_channels() {
    let mut got = on_tokio(2, async {
        let ((tx, rx), (doubled_tx, doubled_rx)) = (bounded(3), bounded(1));
        tokio::spawn(stream::iter(0..5_000).map(Ok).forward(tx));
        for (rx, tx) in vec![(rx, doubled_tx); 3] {
            tokio::spawn(rx.map(|n| Ok(n * 2)).forward(tx));
        }
        let merged = stream::select(doubled_rx.clone(), doubled_rx);
        merged.ready_chunks(7).concat().await
    });
    got.sort_unstable();
    assert!(got.into_iter().eq((0..10_000).step_by(2)));
}

#[test]
fn sinks_that_are_polled_in_the_order_of_their_wake_ups_take_turns() {
    let shares = crate::support::watchdog(|| {
        use futures::task::LocalSpawnExt;
        let (tx, rx) = bounded::<usize>(1);
        let mut pool = futures::executor::LocalPool::new();
        for id in 0..4 {
            let forward = stream::repeat(id).map(Ok).forward(tx.clone());
            pool.spawner().spawn_local(async { _ = forward.await }).unwrap();
        }
        let mut shares = [0; 4];
        for _ in 0..400 {
            pool.run_until_stalled();
            shares[rx.try_recv().unwrap()] += 1;
        }
        shares
    });
    assert!(shares.iter().all(|share| (99..=101).contains(share)), "{shares:?}");
}

#[test]
fn a_sink_that_was_ready_fails_once_the_receivers_have_left() {
    let (mut tx, rx) = bounded::<u8>(1);
    super::now(std::future::poll_fn(|cx| tx.poll_ready_unpin(cx))).unwrap();
    drop(rx);
    assert!(super::now(SinkExt::send(&mut tx, 1)).is_err());
}

#[test]
fn an_item_for_a_ready_sink_is_refused_once_the_receivers_have_left() {
    for receiver_stays in [true, false] {
        let (mut tx, rx) = bounded(1);
        now(future::poll_fn(|cx| tx.poll_ready_unpin(cx))).unwrap();
        rx.close();
        let rx = receiver_stays.then_some(rx);
        assert_eq!(tx.start_send_unpin(1).is_ok(), receiver_stays);
        assert!(rx.is_none_or(|rx| drain(&rx) == [1]));
    }
}
