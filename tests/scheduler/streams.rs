//! One long-lived stream, and many idle ones.

use crate::support::{on_tokio, runtime, watchdog};
use futures::{Sink, SinkExt, StreamExt};
use std::future::poll_fn;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::task::Poll;
use std::time::Duration;
use syncbit::multiqueue::{Receiver, Sender, bounded};
use tokio::time::sleep;
use tokio_test::task::{Spawn, spawn};

const ITEMS: usize = 100_000;

fn stocked() -> Receiver<usize> {
    let (tx, rx) = bounded(ITEMS);
    (0..ITEMS).for_each(|n| tx.try_send(n).unwrap());
    rx
}

/// The output of `future`, and how often it was polled.
async fn polls<F: Future>(future: F) -> (F::Output, usize) {
    let (mut future, mut polls) = (std::pin::pin!(future), 0);
    (poll_fn(|cx| (polls += 1, future.as_mut().poll(cx)).1).await, polls)
}

#[test]
fn a_full_stream_yields_and_keeps_its_chunks_whole() {
    on_tokio(0, async {
        let (chunks, count) = polls(stocked().ready_chunks(64).count()).await;
        assert!(chunks <= ITEMS / 60 && count >= ITEMS / 256, "{chunks} chunks, {count} polls");
        for width in [8, 1_000] {
            let (items, count) =
                polls(stocked().map(async |n| n).buffer_unordered(width).count()).await;
            assert!(items == ITEMS && count >= ITEMS / 256, "{count} polls");
        }
    });
}

/// Parks each of `tasks`, runs `signal`, and says how many were polled again.
async fn woken_by<F>(tasks: impl Iterator<Item = F>, signal: impl FnOnce()) -> usize
where
    F: Future + Send + 'static,
{
    let (polled, done) = (Arc::new(AtomicUsize::new(0)), Arc::new(AtomicUsize::new(0)));
    let spawn_counted = |task: F| {
        let (polled, done, mut task) = (polled.clone(), done.clone(), Box::pin(task));
        tokio::spawn(poll_fn(move |cx| {
            let outcome = F::poll(task.as_mut(), cx).map(|_| _ = done.fetch_add(1, SeqCst));
            polled.fetch_add(1, SeqCst);
            outcome
        }))
    };
    let count = tasks.map(spawn_counted).count();
    while polled.load(SeqCst) < count {
        sleep(Duration::from_millis(1)).await;
    }
    signal();
    while done.load(SeqCst) == 0 {
        sleep(Duration::from_millis(1)).await;
    }
    polled.load(SeqCst) - count
}

#[test]
fn one_item_or_slot_wakes_few_of_many_idle_streams_or_sinks() {
    for (workers, few) in [(0, 1), (2, 100)] {
        on_tokio(workers, async move {
            let (tx, rx) = bounded(1);
            let streams = (0..500).map(|_| rx.clone()).map(async |mut rx| (rx.next().await, rx));
            assert!(woken_by(streams, || tx.try_send(1).unwrap()).await <= few);

            let (tx, rx) = bounded(1);
            tx.try_send(0).unwrap();
            let sinks = (0..500).map(|_| tx.clone()).map(async |mut tx| tx.feed(1).await);
            assert!(woken_by(sinks, || _ = rx.try_recv()).await <= few);
        });
    }
}

#[test]
fn streams_that_are_no_longer_polled_strand_no_item_wherever_the_live_one_is() {
    for (workers, before) in [(0, 1), (0, 250), (0, 499), (2, 250)] {
        on_tokio(workers, async move {
            let (tx, rx) = bounded(1);
            let mut streams: Vec<_> = (0..500).map(|_| spawn(rx.clone())).collect();
            assert!(streams.iter_mut().all(|stream| stream.poll_next().is_pending()));
            let mut live = streams.swap_remove(before).into_inner();
            let receive = tokio::spawn(async move { live.next().await });
            sleep(Duration::from_millis(1)).await;
            tx.try_send(7).unwrap();
            assert_eq!(receive.await.unwrap(), Some(7));
        });
    }
}

#[test]
fn a_runtime_that_ends_with_an_item_unclaimed_wakes_every_stream() {
    let (tx, rx) = bounded(1);
    let mut streams: Vec<_> = (0..100).map(|_| spawn(rx.clone())).collect();
    assert!(streams.iter_mut().all(|stream| stream.poll_next().is_pending()));
    runtime(0).block_on(async { tx.try_send(7) }).unwrap();
    assert!(streams[99].is_woken());
    assert_eq!(streams[99].poll_next(), Poll::Ready(Some(7)));
}

#[test]
fn a_sender_whose_runtime_stops_running_strands_no_item() {
    let (tx, rx) = bounded(1);
    let mut streams: Vec<_> = (0..20).map(|_| spawn(rx.clone())).collect();
    assert!(streams.iter_mut().all(|stream| stream.poll_next().is_pending()));
    let _idle = watchdog(move || {
        let runtime = runtime(0);
        runtime.block_on(tx.send(7)).unwrap();
        (runtime, tx)
    });
    assert!(streams[19].is_woken());
}

#[test]
fn a_sink_that_is_abandoned_as_it_yields_strands_no_slot() {
    on_tokio(0, async {
        let (tx, rx) = bounded(2);
        (0..2).for_each(|n| tx.try_send(n).unwrap());
        let mut sinks: Vec<_> = (0..12).map(|_| spawn(tx.clone())).collect();
        let poll = |sink: &mut Spawn<Sender<u8>>| sink.enter(|cx, sink| Sink::poll_ready(sink, cx));
        assert!(sinks.iter_mut().all(|sink| poll(sink).is_pending()));
        while rx.try_recv().is_ok() {}
        // Whether the second is served or yields, no slot may be left with everyone else asleep.
        _ = (poll(&mut sinks[1]), poll(&mut sinks[0]));
        sleep(Duration::from_millis(5)).await;
        assert!(tx.free_slots() == 0 || sinks[2..].iter().any(Spawn::is_woken));
    });
}

#[test]
fn a_reservation_that_leaves_a_slot_for_a_woken_sink_does_not_yield_to_it() {
    let (tx, rx) = bounded(2);
    (0..2).for_each(|n| tx.try_send(n).unwrap());
    let mut sink = spawn(tx.clone());
    assert!(sink.enter(|cx, sink| Sink::poll_ready(sink, cx)).is_pending());
    while rx.try_recv().is_ok() {}
    assert!(spawn(tx.reserve()).poll().is_ready());
}
