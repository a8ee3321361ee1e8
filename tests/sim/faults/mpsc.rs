//! `mpsc` and `oneshot`.

use super::{impatiently, one_in, pause, persistently, survives};
use futures::{SinkExt, StreamExt};
use std::cell::{Cell, RefCell};
use std::sync::Arc;
use syncbit::sim::{self, Machine};
use syncbit::{mpsc, oneshot};

const SENDERS: usize = 4;
const ITEMS: usize = 20;

fn assert_each_sender_in_order(got: &[(usize, usize)]) {
    for sender in 1..=SENDERS {
        assert!(got.iter().filter(|item| item.0 == sender).map(|item| item.1).eq(0..ITEMS));
    }
}

#[test]
fn bounded() {
    for capacity in [1, 3, 33] {
        survives(1 + SENDERS, |machine| {
            let (tx, rx) = mpsc::channel(capacity);
            let (senders, rx) = (&RefCell::new(vec![tx; SENDERS]), &Cell::new(Some(rx)));
            machine.run(|cpu| async move {
                if cpu > 0 {
                    let mut tx = senders.borrow_mut().pop().unwrap();
                    for item in (0..ITEMS).map(|n| (cpu, n)) {
                        match item.1 % 4 {
                            0 => persistently!(tx.send(item)).unwrap(),
                            1 => _ = persistently!(tx.clone().reserve_owned()).unwrap().send(item),
                            2 => persistently!(tx.feed(item)).unwrap(),
                            _ => {
                                let permits = persistently!(tx.reserve_many(capacity.min(2)));
                                permits.unwrap().next().unwrap().send(item);
                            }
                        }
                    }
                    return;
                }
                let (mut rx, mut got) = (rx.take().unwrap(), Vec::new());
                while persistently!(rx.recv_many(&mut got, 3)) > 0 {
                    got.extend(persistently!(rx.recv()));
                    got.extend(persistently!(rx.next()));
                    pause();
                }
                assert_each_sender_in_order(&got);
                assert_eq!(rx.capacity(), capacity);
            })
        });
    }
}

#[test]
fn unbounded() {
    survives(1 + SENDERS, |machine| {
        let (tx, rx) = mpsc::unbounded_channel();
        let (senders, rx) = (&RefCell::new(vec![tx; SENDERS]), &Cell::new(Some(rx)));
        machine.run(|cpu| async move {
            if cpu > 0 {
                let tx = senders.borrow_mut().pop().unwrap();
                (0..ITEMS).for_each(|n| tx.downgrade().upgrade().unwrap().send((cpu, n)).unwrap());
                return persistently!(tx.closed());
            }
            let (mut rx, mut got) = (rx.take().unwrap(), Vec::new());
            while got.len() < SENDERS * ITEMS {
                got.extend(persistently!(rx.recv()));
            }
            assert_each_sender_in_order(&got);
        })
    });
}

#[test]
fn an_actor_that_is_closed_midway_answers_each_call_that_it_accepted() {
    survives(1 + SENDERS, |machine| {
        let (tx, rx) = mpsc::channel::<oneshot::Sender<Arc<()>>>(2);
        let (tx, rx, alive) = (&tx, &Cell::new(Some(rx)), &Arc::new(()));
        let report = machine.run(|cpu| async move {
            if cpu > 0 {
                while let Ok(permit) = persistently!(tx.reserve()) {
                    let (reply, mut answer) = oneshot::channel();
                    pause();
                    permit.send(reply);
                    if one_in(3) {
                        impatiently(answer).await;
                    } else {
                        persistently!(&mut answer).unwrap();
                    }
                }
                return;
            }
            let (mut rx, mut calls) = (rx.take().unwrap(), 0..sim::random() % 30);
            while let Some(mut reply) = persistently!(rx.recv()) {
                if calls.next().is_none() {
                    rx.close();
                }
                _ = futures::poll!(reply.closed());
                _ = reply.send(Arc::clone(alive));
            }
        })?;
        assert_eq!((Arc::strong_count(alive), tx.capacity()), (1, 2));
        Ok(report)
    });
}

#[test]
fn traffic_grows_little_faster_than_the_number_of_senders() {
    for capacity in [1, 16, 1 << 20] {
        let traffic = |senders: usize| {
            let (tx, rx) = mpsc::channel(capacity);
            let (tx, rx) = (&tx, &Cell::new(Some(rx)));
            let run = Machine::new(senders + 1).hardware_syncbits(false).run(|cpu| async move {
                match cpu {
                    0 => assert_eq!(rx.take().unwrap().take(senders).count().await, senders),
                    _ => tx.send(cpu).await.unwrap(),
                }
            });
            run.unwrap().total().transactions() as f64
        };
        let growth = (traffic(256) / traffic(16)).log(16.0);
        assert!(growth <= 1.3, "N^{growth:.2} at capacity {capacity}");
    }
}
