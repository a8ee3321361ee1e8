//! Sinks whose callers stop waiting, and sinks among other senders.

use crate::support::by_hand::{now, parked, woken};
use crate::support::{on_tokio, spawn_all};
use futures::{FutureExt, SinkExt};
use proptest::prelude::*;
use std::pin::Pin;
use std::time::Duration;
use syncbit::mpsc::{Receiver, Sender, channel};
use tokio::time::{sleep, timeout};
use tokio_test::task::{Spawn, spawn};

/// A full channel of one slot, and a sink that has given up on it.
fn abandoned() -> (Sender<u32>, Sender<u32>, Receiver<u32>) {
    let (tx, rx) = channel(1);
    let mut sink = tx.clone();
    tx.try_send(0).unwrap();
    drop(parked(sink.feed(1)));
    (sink, tx, rx)
}

#[test]
fn a_sink_that_gave_up_leaves_the_slot_to_every_kind_of_newcomer() {
    let newcomers: [fn(&mut Sender<u32>) -> bool; 5] = [
        |tx| tx.capacity() == 1,
        |tx| tx.try_send(2).is_ok(),
        |tx| tx.try_reserve().is_ok(),
        |tx| now(Sender::send(tx, 2)).is_ok(),
        |tx| now(tx.feed(2)).is_ok(),
    ];
    for (newcomer, is_the_sink) in newcomers.into_iter().flat_map(|it| [(it, false), (it, true)]) {
        let (mut sink, mut tx, mut rx) = abandoned();
        rx.try_recv().unwrap();
        assert!(newcomer(if is_the_sink { &mut sink } else { &mut tx }));
    }
}

#[test]
fn a_sink_that_gave_up_holds_up_no_waiter_and_not_the_end() {
    let (_sink, tx, mut rx) = abandoned();
    let mut other = tx.clone();
    let (mut sink, mut send) = (parked(other.feed(2)), parked(tx.send(3)));
    rx.try_recv().unwrap();
    woken(&mut sink).unwrap();
    assert!(send.poll().is_pending() && rx.try_recv() == Ok(2));
    woken(&mut send).unwrap();

    let (_sink, _tx, mut rx) = abandoned();
    rx.try_recv().unwrap();
    rx.close();
    assert_eq!(now(rx.recv()), None);
}

#[test]
fn the_slots_of_several_sinks_that_gave_up_reach_as_many_waiters() {
    // More than are woken in one batch.
    const CROWD: usize = 100;
    for slots in [2, CROWD] {
        let (tx, mut rx) = channel(slots);
        (0..slots).for_each(|_| tx.try_send(0).unwrap());
        let mut sinks = vec![tx.clone(); CROWD];
        sinks.iter_mut().for_each(|sink| drop(parked(sink.feed(1))));
        let mut sends: Vec<_> = (0..slots).map(|_| parked(Sender::send(&tx, 2))).collect();
        assert_eq!(now(rx.recv_many(&mut Vec::new(), slots)), slots);
        while let Some(at) = sends.iter().position(Spawn::is_woken) {
            if sends[at].poll().is_ready() {
                drop(sends.remove(at));
            }
        }
        assert_eq!((sends.len(), rx.len()), (0, slots));
    }
}

#[test]
fn a_sink_is_not_starved_by_a_sender_that_always_runs_first() {
    for workers in [0, 1] {
        on_tokio(workers, async {
            let (tx, _rx) = channel::<u32>(1);
            let (mut sink, holds) = (tx.clone(), std::sync::Arc::new(std::sync::Mutex::new(0)));
            let theirs = holds.clone();
            tokio::spawn(async move {
                while let Ok(_permit) = tx.reserve().await {
                    *theirs.lock().unwrap() += 1;
                    sleep(Duration::from_millis(2)).await;
                }
            });
            let passes = tokio::spawn(async move {
                sleep(Duration::from_millis(1)).await;
                let before = *holds.lock().unwrap();
                sink.feed(1).await.unwrap();
                *holds.lock().unwrap() - before
            });
            assert!(passes.await.unwrap() <= 2);
        });
    }
}

#[test]
fn what_arrives_is_what_did_not_time_out_and_every_sink_gets_its_turn() {
    for workers in [0, 1, 2] {
        on_tokio(workers, async {
            let (tx, mut rx) = channel(2);
            let senders = spawn_all(8, move |id| {
                let mut tx = tx.clone();
                async move {
                    for n in 0..200 {
                        loop {
                            let send = match id % 4 {
                                0 => Sender::send(&tx, (id, n)).map(Result::unwrap).boxed(),
                                _ => tx.feed((id, n)).map(Result::unwrap).boxed(),
                            };
                            if timeout(Duration::from_micros(n % 3 * 600), send).await.is_ok() {
                                break;
                            }
                        }
                    }
                }
            });
            tokio::spawn(senders);
            let mut next = [0; 8];
            while let Some((id, n)) = rx.recv().await {
                assert_eq!(std::mem::replace(&mut next[id], n + 1), n);
                if n % 50 == 0 {
                    sleep(Duration::from_millis(2)).await;
                }
            }
            assert_eq!(next, [200; 8]);
        });
    }
}

type Task = Spawn<Pin<Box<dyn Future<Output = ()>>>>;

proptest! {
    /// Whichever waiters are cancelled or abandoned, those that are polled when woken all get through.
    #[test]
    fn no_slot_is_stranded(program in prop::collection::vec((0..7u8, 0..8usize), 0..60)) {
        let (tx, mut rx) = channel::<()>(2);
        let (mut live, mut abandoned) = (Vec::<Task>::new(), Vec::new());
        for (op, at) in program {
            let mut tx = tx.clone();
            match op {
                0 => live.push(spawn(Box::pin(async move { tx.feed(()).await.unwrap() }))),
                1 => live.push(spawn(Box::pin(async move { tx.send(()).await.unwrap() }))),
                2 => live.push(spawn(Box::pin(async move { drop(tx.reserve_many(2).await) }))),
                3 => abandoned.push((tx.feed(()).now_or_never(), tx)),
                4 => drop(rx.try_recv()),
                5 if at < live.len() => drop(live.remove(at)),
                _ => {}
            }
            let at = if op < 3 { live.len() - 1 } else { at };
            if live.get_mut(at).is_some_and(|task| task.poll().is_ready()) {
                drop(live.remove(at));
            }
            prop_assert!(rx.len() <= 2);
        }
        for _ in 0..200 {
            _ = rx.try_recv();
            live.retain_mut(|task| !task.is_woken() || task.poll().is_pending());
        }
        prop_assert_eq!((live.len(), tx.capacity()), (0, 2));
    }
}

#[test]
fn a_sender_from_sync_converts_into_a_sink() {
    use syncbit::sync;
    let ((tx, mut rx), (unbounded, mut other)) =
        (sync::mpsc::channel(1), sync::mpsc::unbounded_channel());
    now(Sender::from(tx).feed(1)).unwrap();
    now((&syncbit::mpsc::UnboundedSender::from(unbounded)).feed(2)).unwrap();
    assert_eq!([now(rx.recv()), now(rx.recv()), now(other.recv())], [Some(1), None, Some(2)]);

    let ((tx, rx), (all, mut each)) = (sync::watch::channel(0), sync::broadcast::channel(1));
    now(syncbit::watch::Sender::from(tx).feed(1)).unwrap();
    now(syncbit::broadcast::Sender::from(all).feed(2)).unwrap();
    assert!(*rx.borrow() == 1 && rx.is_closed() && each.try_recv() == Ok(2) && each.is_closed());
}
