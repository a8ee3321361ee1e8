//! Plain threads, with and without timeouts.

use super::{drain, full};
use crate::support::{on_tokio, watchdog};
use std::thread;
use std::time::Duration;
use syncbit::multiqueue::{RecvTimeoutError, SendTimeoutError, bounded};

const SOON: Duration = Duration::from_millis(1);

#[test]
fn every_blocking_form_waits_for_the_other_thread() {
    watchdog(|| {
        let (tx, rx) = bounded(1);
        let sender = thread::spawn(move || {
            tx.blocking_send(1).unwrap();
            tx.blocking_send_n(2, 2).unwrap();
            tx.blocking_reserve().unwrap().send(3);
            tx.blocking_send_timeout(4, Duration::MAX).unwrap();
            tx.blocking_send_n_timeout(5, 2, Duration::MAX).unwrap();
            tx.blocking_reserve_timeout(Duration::MAX).unwrap().send(6);
        });
        let mut batch = Vec::new();
        assert_eq!(rx.blocking_recv(), Ok(1));
        assert_eq!(rx.blocking_recv_indexed(), Ok((2, 0)));
        assert_eq!(rx.blocking_recv_indexed_timeout(Duration::MAX), Ok((2, 1)));
        assert_eq!(rx.blocking_recv_timeout(Duration::MAX), Ok(3));
        assert_eq!(rx.blocking_recv_many_timeout(&mut batch, 1, Duration::MAX), Ok(1));
        while rx.blocking_recv_many(&mut batch, 8) > 0 {}
        assert_eq!(batch, [4, 5, 5, 6]);
        sender.join().unwrap();
    });
}

#[test]
fn a_send_that_times_out_gives_its_value_back_and_leaves_no_trace() {
    let (tx, rx) = full(1);
    for timeout in [Duration::ZERO, SOON] {
        assert_eq!(tx.blocking_send_timeout(7, timeout), Err(SendTimeoutError::Timeout(7)));
        assert_eq!(tx.blocking_send_n_timeout(7, 2, timeout), Err(SendTimeoutError::Timeout(7)));
        assert_eq!(tx.blocking_send_n_timeout(7, 0, timeout), Ok(()));
        assert_eq!(tx.blocking_reserve_timeout(timeout).err(), Some(SendTimeoutError::Timeout(())));
    }
    assert_eq!((drain(&rx), tx.free_slots()), (vec![0], 1));
    drop(rx);
    assert_eq!(tx.blocking_send_timeout(7, SOON), Err(SendTimeoutError::Closed(7)));
    assert_eq!(tx.blocking_send_n_timeout(7, 0, SOON), Err(SendTimeoutError::Closed(7)));
}

#[test]
fn a_receive_tells_a_timeout_from_the_end() {
    let (tx, rx) = bounded(1);
    assert_eq!(rx.blocking_recv_timeout(SOON), Err(RecvTimeoutError::Timeout));
    assert!(rx.blocking_recv_many_timeout(&mut Vec::new(), 1, SOON).is_err());
    tx.try_send(1).unwrap();
    drop(tx);
    assert_eq!(rx.blocking_recv_timeout(Duration::ZERO), Ok(1));
    assert_eq!(rx.blocking_recv_timeout(SOON), Err(RecvTimeoutError::Disconnected));
    assert_eq!(rx.blocking_recv_many_timeout(&mut Vec::new(), 1, SOON), Ok(0));
}

#[test]
fn blocking_inside_a_task_outlasts_its_budget() {
    let total = on_tokio(1, async {
        let (tx, rx) = bounded(1);
        let round_trip = |n| {
            tx.blocking_send_timeout(n, Duration::ZERO).unwrap();
            rx.blocking_recv_timeout(Duration::ZERO).unwrap()
        };
        (0..5_000).map(round_trip).sum::<u64>()
    });
    assert_eq!(total, (0..5_000).sum());
}
