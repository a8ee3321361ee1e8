//! Many threads at once, with every copy accounted for.

use crate::support::{on_tokio, spawn_all, watchdog};
use futures::{FutureExt, SinkExt, StreamExt};
use std::collections::HashMap;
use std::sync::Arc;
use std::thread;
use syncbit::multiqueue::{Receiver, Sender, bounded};
use tokio::task::yield_now;

const SENDERS: usize = 4;
const ITEMS: usize = 4_000;

/// The sender and its count so far. It is on the heap, so that a double drop shows.
type Item = Arc<(usize, usize)>;

fn copies_of(number: usize) -> usize {
    [1, 1, 3, 1, 0, 1, 17, 2][number % 8]
}

/// Checks that each receiver saw each sender's items in order, and that every copy came once.
fn check(received: Vec<Vec<Item>>) {
    let mut counts = HashMap::new();
    for items in received {
        let mut latest = [0; SENDERS];
        for (sender, number) in items.into_iter().map(|item| *item) {
            assert!(latest[sender] <= number, "{number} came after {}", latest[sender]);
            latest[sender] = number;
            *counts.entry((sender, number)).or_insert(0) += 1;
        }
    }
    for key in (0..SENDERS).flat_map(|sender| (0..ITEMS).map(move |number| (sender, number))) {
        assert_eq!(counts.get(&key).map_or(0, |count| *count), copies_of(key.1), "{key:?}");
    }
}

/// Gives `future` until the task's next turn, and then drops it.
async fn briefly<F: Future>(future: F) -> Option<F::Output> {
    tokio::select! {
        biased;
        () = yield_now() => None,
        output = future => Some(output),
    }
}

async fn send_in_every_way(mut tx: Sender<Item>, sender: usize) {
    for number in 0..ITEMS {
        let (item, copies) = (Arc::new((sender, number)), copies_of(number));
        match (number / 8 % 4, copies) {
            (0, 1) => tx.send(item).await.unwrap(),
            (1, 1) => tx.feed(item).await.unwrap(),
            (2, _) => tx.reserve().await.unwrap().send_n(item, copies),
            (3, _) => while briefly(tx.send_n(item.clone(), copies)).await.is_none() {},
            _ => tx.send_n(item, copies).await.unwrap(),
        }
    }
}

async fn receive_in_every_way(mut rx: Receiver<Item>) -> Vec<Item> {
    let mut got = Vec::new();
    for round in 0.. {
        match round % 5 {
            0 => got.extend(briefly(rx.recv()).await.and_then(Result::ok)),
            1 => got.extend(rx.next().now_or_never().flatten()),
            2 => got.extend(rx.try_recv()),
            3 => got.extend(rx.recv().await),
            _ if rx.recv_many(&mut got, 5).await == 0 => break,
            _ => {}
        }
    }
    got
}

#[test]
fn tasks_that_cancel_and_use_every_form_lose_and_repeat_nothing() {
    for (capacity, workers) in [(1, 2), (3, 8), (64, 4)] {
        check(on_tokio(workers, async move {
            let (tx, rx) = bounded(capacity);
            tokio::spawn(spawn_all(SENDERS, move |id| send_in_every_way(tx.clone(), id)));
            spawn_all(5, move |_| receive_in_every_way(rx.clone())).await
        }));
    }
}

#[test]
fn threads_lose_and_repeat_nothing() {
    check(watchdog(|| {
        let (tx, rx) = bounded(2);
        for (sender, tx) in vec![tx; SENDERS].into_iter().enumerate() {
            let send = move |n| tx.blocking_send_n(Arc::new((sender, n)), copies_of(n)).unwrap();
            thread::spawn(move || (0..ITEMS).for_each(send));
        }
        let receive = || std::iter::from_fn(|| rx.blocking_recv().ok()).collect();
        thread::scope(|scope| [(); 3].map(|()| scope.spawn(receive)).map(|t| t.join().unwrap()))
            .into()
    }));
}

#[test]
fn racing_receivers_get_each_index_of_each_multi_item_once() {
    const COPIES: usize = 50;
    let mut got: Vec<_> = on_tokio(4, async {
        let (tx, rx) = bounded(2);
        tokio::spawn(async move {
            for job in 0..2_000 {
                tx.send_n(job, COPIES).await.unwrap();
            }
        });
        let receive = async |rx: Receiver<usize>| {
            let mut got = Vec::new();
            while let Ok((job, index)) = rx.recv_indexed().await {
                got.push(job * COPIES + index);
            }
            assert!(got.is_sorted());
            got
        };
        spawn_all(6, move |_| receive(rx.clone())).await.concat()
    });
    got.sort_unstable();
    assert!(got.into_iter().eq(0..2_000 * COPIES));
}

#[test]
fn a_send_that_races_the_last_receiver_is_dropped_either_way() {
    watchdog(|| {
        for round in 0..500 {
            let ((tx, rx), item) = (bounded(2), Arc::new(()));
            thread::scope(|scope| {
                scope.spawn(|| while tx.blocking_send_n(item.clone(), round % 3 + 1).is_ok() {});
                (0..round % 7).for_each(|_| drop(rx.blocking_recv()));
                drop(rx);
            });
            assert_eq!(Arc::strong_count(&item), 1);
        }
    });
}
