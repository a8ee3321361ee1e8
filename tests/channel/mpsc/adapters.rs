//! Receivers as streams, and senders as sinks.

use crate::support::by_hand::{now, parked, woken};
use crate::support::{on_tokio, panic_message};
use futures::stream::{self, FusedStream};
use futures::{Sink, SinkExt, StreamExt};
use std::future::poll_fn;
use std::pin::Pin;
use syncbit::mpsc::error::{SendError, TryRecvError};
use syncbit::mpsc::{Sender, channel, unbounded_channel};

fn ready(tx: &mut Sender<u32>) -> impl Future<Output = Result<(), SendError<()>>> {
    poll_fn(|cx| Pin::new(&mut *tx).poll_ready(cx))
}

#[test]
fn a_stream_is_forwarded_through_both_kinds_of_channel() {
    for workers in [0, 2] {
        on_tokio(workers, async {
            let ((tx, rx), (next_tx, mut next_rx)) = (channel(2), unbounded_channel());
            tokio::spawn(stream::iter(0..1_000).map(Ok).forward(tx));
            tokio::spawn(async move { rx.map(Ok).forward(&next_tx).await });
            assert!(!next_rx.is_terminated());
            assert_eq!(next_rx.by_ref().collect::<Vec<_>>().await, Vec::from_iter(0..1_000));
            assert!(next_rx.is_terminated());
        });
    }
}

#[test]
fn a_stream_that_was_left_waiting_does_not_get_in_the_way_of_recv() {
    let (tx, mut rx) = channel(2);
    drop(parked(rx.next()));
    let mut recv = parked(rx.recv());
    tx.try_send(1).unwrap();
    assert_eq!(woken(&mut recv), Some(1));
    drop(recv);
    let mut next = parked(rx.next());
    tx.try_send(2).unwrap();
    assert_eq!(woken(&mut next), Some(2));
}

#[test]
fn a_sink_waits_in_turn_and_gives_its_slot_back_when_dropped() {
    let (tx, mut rx) = channel(1);
    let mut sink = tx.clone();
    tx.try_send(0).unwrap();
    let (mut first, mut second) = (parked(ready(&mut sink)), parked(tx.send(2)));
    rx.try_recv().unwrap();
    woken(&mut first).unwrap();
    assert!(second.poll().is_pending());
    drop(first);
    drop(sink);
    woken(&mut second).unwrap();
}

#[test]
fn a_sink_whose_receiver_has_gone_fails() {
    let (mut tx, rx) = channel(1);
    now(ready(&mut tx)).unwrap();
    drop(rx);
    assert_eq!(Pin::new(&mut tx).start_send(1), Err(SendError(())));
    assert_eq!(now(ready(&mut tx)), Err(SendError(())));
    let (tx, _) = unbounded_channel();
    assert!(now((&tx).feed(1)).is_err());
}

#[test]
fn a_sink_that_finds_the_channel_closed_lets_the_receiver_end() {
    let (mut tx, mut rx) = channel(1);
    now(ready(&mut tx)).unwrap();
    rx.close();
    let mut recv = parked(rx.recv());
    assert!(now(ready(&mut tx)).is_err());
    assert_eq!(woken(&mut recv), None);
}

#[test]
fn closing_a_sink_counts_as_dropping_that_sender() {
    let (mut tx, mut rx) = channel(1);
    let mut other = tx.clone();
    now(ready(&mut tx)).unwrap();
    now(tx.close()).unwrap();
    assert!(tx.is_closed() && tx.try_send(1).is_err());
    now(other.feed(2)).unwrap();
    now(other.close()).unwrap();
    assert_eq!((rx.try_recv(), rx.try_recv()), (Ok(2), Err(TryRecvError::Disconnected)));
}

#[test]
fn a_sink_that_was_not_ready_refuses_an_item() {
    let (mut tx, _rx) = channel(1);
    assert!(panic_message(|| Pin::new(&mut tx).start_send(1)).contains("poll_ready"));
}

#[test]
fn an_owned_permit_holds_one_slot_even_if_its_sender_was_a_ready_sink() {
    let (mut tx, rx) = channel(2);
    now(ready(&mut tx)).unwrap();
    let permit = now(tx.reserve_owned()).unwrap();
    assert_eq!(rx.capacity(), 1);
    assert_eq!(permit.release().capacity(), 2);
}

#[test]
fn sink_ext_does_not_take_over_an_unbounded_send() {
    let (mut tx, mut rx) = unbounded_channel();
    let tx = &mut tx;
    _ = tx.send(1);
    assert_eq!(rx.try_recv(), Ok(1));
}

#[test]
fn an_owned_reservation_does_not_wait_for_its_own_sinks_slot() {
    let (mut tx, _rx) = channel(1);
    now(ready(&mut tx)).unwrap();
    let mut tx = now(tx.reserve_owned()).unwrap().release();
    now(ready(&mut tx)).unwrap();
    assert!(tx.try_reserve_owned().is_ok());
}
