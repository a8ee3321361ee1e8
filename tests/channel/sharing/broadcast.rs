//! What `broadcast` does with threads, and beyond tokio's.

use super::blocked;
use crate::support::by_hand::{now, parked, woken};
use crate::support::{on_tokio, panic_message, spawn_all, watchdog};
use futures::SinkExt;
use std::cell::Cell;
use std::sync::{Arc, Barrier, mpsc};
use std::task::Poll;
use std::thread;
use std::time::Duration;
use syncbit::broadcast::error::{RecvError, TryRecvError};
use syncbit::broadcast::{self, Receiver};
use tokio_test::task::spawn;

type Hook = Cell<Option<Box<dyn FnOnce() + Send>>>;

/// It runs a hook at its first clone, and another when the original is dropped.
struct Item {
    number: u32,
    on_clone: Hook,
    on_drop: Hook,
}

fn item(number: u32) -> Item {
    Item { number, on_clone: None.into(), on_drop: None.into() }
}

impl Item {
    fn on_clone(self, hook: impl FnOnce() + Send + 'static) -> Self {
        self.on_clone.set(Some(Box::new(hook)));
        self
    }

    fn on_drop(self, hook: impl FnOnce() + Send + 'static) -> Self {
        self.on_drop.set(Some(Box::new(hook)));
        self
    }
}

impl Clone for Item {
    fn clone(&self) -> Self {
        self.on_clone.take().into_iter().for_each(|hook| hook());
        item(self.number)
    }
}

impl Drop for Item {
    fn drop(&mut self) {
        self.on_drop.take().into_iter().for_each(|hook| hook());
    }
}

fn next(rx: &mut Receiver<Item>) -> Result<u32, TryRecvError> {
    rx.try_recv().map(|item| item.number)
}

#[test]
fn a_receiver_sleeps_while_another_clones_the_same_value() {
    watchdog(|| {
        let (tx, mut first) = broadcast::channel(2);
        let (mut second, steps) = (tx.subscribe(), Arc::new(Barrier::new(2)));
        let theirs = steps.clone();
        assert!(tx.send(item(1).on_clone(move || _ = (theirs.wait(), theirs.wait()))).is_ok());
        thread::scope(|scope| {
            let first = scope.spawn(|| next(&mut first));
            steps.wait();
            let second = blocked(scope, || next(&mut second));
            steps.wait();
            assert_eq!([first, second].map(|thread| thread.join().unwrap()), [Ok(1), Ok(1)]);
        });
        assert!(tx.is_empty());
    });
}

#[test]
fn a_clone_may_send_over_its_own_value_and_drop_receivers() {
    watchdog(|| {
        let ((tx, mut rx), (dropped, drops)) = (broadcast::channel(1), mpsc::channel());
        let noted = move |n| {
            let dropped = dropped.clone();
            item(n).on_drop(move || dropped.send(n).unwrap())
        };
        let (first, again, other) = (noted(1), tx.clone(), tx.subscribe());
        let first = first.on_clone(move || {
            (2..=3).for_each(|n| assert_eq!(again.send(noted(n)).ok(), Some(2)));
            drop(other);
            assert_eq!((again.len(), again.receiver_count()), (1, 1));
        });
        assert!(tx.send(first).is_ok());
        assert_eq!((next(&mut rx), drops.try_iter().collect()), (Ok(1), vec![2, 1]));
        assert_eq!([next(&mut rx), next(&mut rx)], [Err(TryRecvError::Lagged(1)), Ok(3)]);
        assert_eq!((drops.try_recv(), tx.len()), (Ok(3), 0));
    });
}

#[test]
fn the_drop_of_a_value_may_send_however_it_comes_about() {
    watchdog(|| {
        let (tx, mut rx) = broadcast::channel(1);
        let echoing = |n| {
            let tx = tx.clone();
            item(0).on_drop(move || assert!(tx.send(item(n)).is_ok()))
        };
        assert!(tx.send(echoing(1)).is_ok());
        assert_eq!([next(&mut rx), next(&mut rx)], [Ok(0), Ok(1)]);

        assert!(tx.send(echoing(2)).is_ok() && tx.send(item(0)).is_ok());
        assert_eq!([next(&mut rx), next(&mut rx)], [Err(TryRecvError::Lagged(2)), Ok(2)]);

        assert!(tx.send(echoing(3)).is_ok());
        rx = rx.resubscribe();
        assert_eq!(next(&mut rx), Ok(3));
    });
}

#[test]
fn a_panic_in_one_clone_or_drop_costs_nothing_else() {
    let ((tx, mut rx), alive) = (broadcast::channel(256), Arc::new(()));
    let mut other = tx.subscribe();
    assert!(tx.send(item(1).on_clone(|| panic!("clone"))).is_ok());
    assert_eq!(panic_message(|| now(rx.recv())), "clone");
    assert_eq!([next(&mut rx), next(&mut other)], [Err(TryRecvError::Empty), Ok(1)]);

    for n in 0..200 {
        let alive = alive.clone();
        assert!(tx.send(item(n).on_drop(move || (drop(alive), assert!(n != 1, "drop")).1)).is_ok());
    }
    let mut closed = parked(tx.closed());
    drop(other);
    assert_eq!(Arc::strong_count(&alive), 201);
    assert_eq!(panic_message(|| drop(rx)), "drop");
    woken(&mut closed);
    assert_eq!((Arc::strong_count(&alive), tx.len()), (1, 0));
}

#[test]
fn a_stream_that_waits_follows_what_the_other_methods_take() {
    let (mut tx, rx) = broadcast::channel(1);
    let mut stream = spawn(rx);
    assert!(stream.poll_next().is_pending());
    now(tx.feed(1)).unwrap();
    assert!(stream.is_woken() && stream.try_recv() == Ok(1));
    assert!(stream.poll_next().is_pending());
    (2..=3).for_each(|n| now(tx.feed(n)).unwrap());
    drop(tx);
    assert!(stream.is_woken());
    let rest = [Some(Err(RecvError::Lagged(1))), Some(Ok(3)), None, None];
    assert_eq!([(); 4].map(|()| stream.poll_next()), rest.map(Poll::Ready));
}

#[test]
fn a_blocking_receive_tells_a_timeout_from_lag_and_the_close() {
    watchdog(|| {
        let ((tx, mut rx), brief) = (broadcast::channel(1), Duration::from_millis(1));
        assert_eq!(rx.blocking_recv_timeout(brief), Err(TryRecvError::Empty));
        assert!(tx.blocking_closed_timeout(brief).is_err());
        (1..=2).for_each(move |n| _ = tx.send(n));
        let rest = [Err(TryRecvError::Lagged(1)), Ok(2), Err(TryRecvError::Closed)];
        assert_eq!([(); 3].map(|()| rx.blocking_recv_timeout(brief)), rest);
    });
}

#[test]
fn a_bad_capacity_is_named() {
    assert!(panic_message(|| broadcast::channel::<u8>(0)).contains("cannot be zero"));
    assert!(panic_message(|| broadcast::channel::<u8>(usize::MAX)).contains("exceeded"));
}

#[test]
fn many_tasks_get_each_value_in_order_or_are_told_that_they_missed_it() {
    const SENDS: u64 = 20_000;
    for capacity in [1, 64, 2 * SENDS as usize] {
        on_tokio(4, async move {
            let (tx, alive) = (broadcast::Sender::new(capacity), Arc::new(()));
            let mut receivers: Vec<_> = (0..8).map(|_| tx.subscribe()).collect();
            let _keeps_the_ring = tx.downgrade();
            let threads = [(0, tx.clone()), (1, tx)].map(|(sender, tx)| {
                let alive = alive.clone();
                thread::spawn(move || {
                    (0..SENDS).all(|n| tx.send((sender, n, alive.clone())).is_ok())
                })
            });
            let count = async |mut rx: Receiver<(usize, u64, Arc<()>)>| {
                let (mut next, mut counted) = ([0; 2], 0);
                loop {
                    match rx.recv().await {
                        Ok((sender, n, _)) => {
                            assert!(n >= next[sender]);
                            (next[sender], counted) = (n + 1, counted + 1);
                        }
                        Err(RecvError::Lagged(missed)) => counted += missed,
                        Err(RecvError::Closed) => return counted,
                    }
                }
            };
            assert_eq!(spawn_all(8, |_| count(receivers.pop().unwrap())).await, [2 * SENDS; 8]);
            assert!(threads.into_iter().all(|thread| thread.join().unwrap()));
            assert_eq!(Arc::strong_count(&alive), 1);
        });
    }
}

#[test]
fn a_large_value_fits_the_stack_of_a_worker() {
    on_tokio(2, async {
        let send = async {
            let (tx, _rx) = broadcast::channel::<[u8; 80 << 10]>(1);
            (0..2).for_each(|n| assert!(tx.send([n; 80 << 10]).is_ok()));
        };
        tokio::spawn(send).await.unwrap();
    });
}
