//! What `watch` does with threads, and beyond tokio's.

use super::blocked;
use crate::support::by_hand::{now, parked, woken};
use crate::support::{on_tokio, panic_message, spawn_all, watchdog};
use futures::{SinkExt, StreamExt};
use std::sync::{Arc, OnceLock};
use std::task::Poll;
use std::thread;
use std::time::Duration;
use syncbit::watch::error::{RecvTimeoutError, SendError};
use syncbit::watch::{self, Sender};
use tokio_test::task::spawn;

#[test]
fn a_send_sleeps_behind_a_borrow_and_new_borrows_behind_the_send() {
    // Borrows that overlap often enough are counted in stripes.
    for overlaps in [0, 100] {
        watchdog(move || {
            let (tx, rx) = watch::channel(0);
            (0..overlaps).for_each(|_| drop((rx.borrow(), rx.borrow())));
            thread::scope(|scope| {
                let held = rx.borrow();
                let send = blocked(scope, || tx.send_replace(1));
                while !format!("{rx:?}").contains("<locked>") {
                    thread::yield_now();
                }
                let borrow = blocked(scope, || *rx.borrow());
                assert_eq!(*held, 0);
                drop(held);
                assert_eq!((send.join().unwrap(), borrow.join().unwrap()), (0, 1));
            });
            assert_eq!(format!("{tx:?}"), "Sender { value: 1, .. }");
        });
    }
}

#[test]
fn a_sender_that_is_always_modifying_starves_nobody() {
    watchdog(|| {
        let (tx, rx) = watch::channel(0);
        let (other, pause) = (tx.clone(), Duration::from_millis(2));
        let slowly = move |n: &mut u32| (thread::sleep(pause), *n += 1, *n < 300).2;
        let sender = thread::spawn(move || while other.send_if_modified(slowly) {});
        for _ in 0..3 {
            thread::sleep(pause);
            assert!(*rx.borrow() < 300);
            thread::sleep(pause);
            tx.send_modify(|n| assert!(*n < 300));
        }
        tx.send_replace(300);
        sender.join().unwrap();
    });
}

#[test]
fn a_panic_in_a_closure_releases_the_lock_and_is_no_change() {
    watchdog(|| {
        let (tx, mut rx) = watch::channel(0);
        panic_message(|| {
            tx.send_modify(|n| {
                *n = 1;
                panic!("modify")
            })
        });
        assert_eq!((*rx.borrow(), rx.has_changed().unwrap()), (1, false));
        let mut search = parked(rx.wait_for(|&n| n == 2 && panic!("test")));
        tx.send(2).unwrap();
        assert_eq!(panic_message(|| woken(&mut search).is_ok()), "test");
        assert_eq!(tx.send_replace(3), 2);
    });
}

#[test]
fn the_drop_of_an_old_value_may_use_the_channel() {
    struct Echo(Option<Arc<OnceLock<Sender<Echo>>>>);
    impl Drop for Echo {
        fn drop(&mut self) {
            self.0.iter().for_each(|tx| tx.get().unwrap().send(Echo(None)).unwrap());
        }
    }
    watchdog(|| {
        let cell = Arc::new(OnceLock::new());
        let (tx, rx) = watch::channel(Echo(Some(cell.clone())));
        cell.get_or_init(|| tx).send(Echo(Some(cell.clone()))).unwrap();
        assert!(rx.borrow().0.is_none());
    });
}

#[test]
fn a_stream_that_waits_follows_what_the_other_methods_mark() {
    let (tx, rx) = watch::channel(0);
    let mut stream = spawn(rx);
    assert!(stream.poll_next().is_pending());
    stream.mark_changed();
    assert_eq!(stream.poll_next(), Poll::Ready(Some(0)));
    assert!(stream.poll_next().is_pending());
    tx.send(1).unwrap();
    assert!(stream.is_woken() && *stream.borrow_and_update() == 1);
    assert!(stream.poll_next().is_pending());
    (2..=3).for_each(|n| tx.send(n).unwrap());
    drop(tx);
    assert!(stream.is_woken());
    assert_eq!([(); 3].map(|()| stream.poll_next()), [Some(3), None, None].map(Poll::Ready));
}

#[test]
fn a_sink_gives_the_value_back_when_nobody_listens() {
    let (mut tx, rx) = watch::channel(0);
    assert_eq!((now(SinkExt::send(&mut tx, 1)), *rx.borrow()), (Ok(()), 1));
    drop(rx);
    assert_eq!(now(tx.feed(2)), Err(SendError(2)));
}

#[test]
fn blocking_waits_tell_a_timeout_from_the_close() {
    watchdog(|| {
        let ((tx, mut rx), brief) = (watch::channel(0), Duration::from_millis(1));
        assert_eq!(rx.blocking_changed_timeout(brief), Err(RecvTimeoutError::Timeout));
        assert!(tx.blocking_closed_timeout(brief).is_err());
        thread::spawn(move || (1..=3).try_for_each(|n| tx.send(n)));
        assert_eq!(*rx.blocking_wait_for(|&n| n == 3).unwrap(), 3);
        assert!(rx.blocking_changed().is_err());
        let refused = rx.blocking_wait_for_timeout(|_| false, brief);
        assert_eq!(refused.unwrap_err(), RecvTimeoutError::Closed);
    });
}

#[test]
fn a_search_times_out_beside_a_sender_that_never_stops() {
    watchdog(|| {
        let (tx, mut rx) = watch::channel(());
        thread::spawn(move || while tx.send(()).is_ok() {});
        let slowly = |_: &()| (thread::sleep(Duration::from_micros(100)), false).1;
        let refused = rx.blocking_wait_for_timeout(slowly, Duration::from_millis(10));
        assert_eq!(refused.unwrap_err(), RecvTimeoutError::Timeout);
    });
}

#[test]
fn many_tasks_see_whole_values_in_order_up_to_the_last() {
    const SENDS: usize = 20_000;
    on_tokio(4, async {
        let (tx, rx) = watch::channel(vec![0; 4]);
        for tx in [tx.clone(), tx] {
            let send = move |_| tx.send_modify(|value| *value = vec![value[0] + 1; 4]);
            thread::spawn(move || (0..SENDS).for_each(send));
        }
        let follow = async |mut rx: watch::Receiver<Vec<usize>>| {
            let mut last = 0;
            while let Some(value) = rx.next().await {
                assert!(value[0] > last && value == [value[0]; 4]);
                last = value[0];
            }
            last
        };
        assert_eq!(spawn_all(50, |_| follow(rx.clone())).await, [2 * SENDS; 50]);
    });
}
