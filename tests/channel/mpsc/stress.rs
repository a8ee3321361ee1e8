//! Real threads, with waits cancelled all along.

use crate::support::on_tokio;
use futures::{FutureExt, SinkExt, StreamExt};
use syncbit::mpsc::{channel, unbounded_channel};
use tokio::task::yield_now;

const SENDERS: usize = 5;
const ITEMS: usize = 3_000;

fn assert_each_sender_in_order(got: &[(usize, usize)]) {
    for sender in 0..SENDERS {
        assert!(got.iter().filter(|item| item.0 == sender).map(|item| item.1).eq(0..ITEMS));
    }
}

#[test]
fn every_way_to_send_and_receive_keeps_each_senders_order() {
    for capacity in [1, 4, 100] {
        let got = on_tokio(4, async move {
            let (tx, mut rx) = channel(capacity);
            for (sender, mut tx) in vec![tx; SENDERS].into_iter().enumerate() {
                tokio::spawn(async move {
                    for item in (0..ITEMS).map(|n| (sender, n)) {
                        match item.1 % 5 {
                            0 if tx.send(item).now_or_never().is_some() => {}
                            1 if tx.try_send(item).is_ok() => {}
                            2 => tx.feed(item).await.unwrap(),
                            3 => tx
                                .reserve_many(capacity.min(3))
                                .await
                                .unwrap()
                                .next()
                                .unwrap()
                                .send(item),
                            _ => tx.send(item).await.unwrap(),
                        }
                    }
                });
            }
            let mut got = Vec::new();
            while rx.recv_many(&mut got, 3).await > 0 {
                tokio::select! {
                    item = rx.recv() => got.extend(item),
                    () = yield_now() => {}
                }
                got.extend(rx.next().now_or_never().flatten());
                got.extend(rx.try_recv());
            }
            got
        });
        assert_each_sender_in_order(&got);
    }
}

#[test]
fn an_unbounded_channel_keeps_each_threads_order() {
    let (tx, rx) = unbounded_channel();
    for (sender, tx) in vec![tx; SENDERS].into_iter().enumerate() {
        std::thread::spawn(move || (0..ITEMS).for_each(|n| tx.send((sender, n)).unwrap()));
    }
    assert_each_sender_in_order(&on_tokio(0, rx.collect::<Vec<_>>()));
}

#[test]
fn a_close_in_midstream_loses_no_item_that_was_accepted() {
    on_tokio(4, async {
        for round in 0..200 {
            let (tx, mut rx) = channel(3);
            let senders = vec![tx; 3].into_iter().map(|tx| {
                tokio::spawn(async move {
                    let mut sent = 0;
                    while tx.send(()).await.is_ok() {
                        sent += 1;
                    }
                    (sent, tx)
                })
            });
            let senders = futures::future::try_join_all(senders.collect::<Vec<_>>());
            assert_eq!(rx.by_ref().take(round).count().await, round);
            rx.close();
            let rest = rx.count().await;
            assert_eq!(
                senders.await.unwrap().iter().map(|(sent, _)| sent).sum::<usize>(),
                round + rest
            );
        }
    });
}
