//! Calls that block a thread, or give up in time.

use crate::support::watchdog;
use std::thread;
use std::time::Duration;
use syncbit::mpsc::channel;
use syncbit::mpsc::error::{RecvTimeoutError, SendTimeoutError};

const SHORT: Duration = Duration::from_millis(2);

#[test]
fn threads_pass_items_with_no_runtime() {
    watchdog(|| {
        let (tx, mut rx) = channel(1);
        thread::spawn(move || {
            tx.blocking_send(1).unwrap();
            tx.blocking_send_timeout(2, Duration::MAX).unwrap();
            tx.blocking_reserve().unwrap().send(3);
            tx.blocking_reserve_timeout(Duration::MAX).unwrap().send(4);
        });
        let mut got = vec![rx.blocking_recv().unwrap()];
        got.push(rx.blocking_recv_timeout(Duration::MAX).unwrap());
        assert_eq!(rx.blocking_recv_many(&mut got, 1), 1);
        assert_eq!(rx.blocking_recv_many_timeout(&mut got, 9, Duration::MAX), Ok(1));
        assert_eq!((got, rx.blocking_recv()), (vec![1, 2, 3, 4], None));
    });
}

#[test]
fn a_blocking_call_tells_a_timeout_from_a_close_and_gives_the_value_back() {
    watchdog(|| {
        let ((tx, mut rx), got) = (channel(1), &mut Vec::new());
        assert_eq!(rx.blocking_recv_timeout(SHORT), Err(RecvTimeoutError::Timeout));
        assert_eq!(rx.blocking_recv_many_timeout(got, 1, SHORT), Err(RecvTimeoutError::Timeout));
        assert_eq!(rx.blocking_recv_many_timeout(got, 0, SHORT), Ok(0));
        assert_eq!(tx.blocking_send_timeout(1, Duration::ZERO), Ok(()));
        assert_eq!(tx.blocking_send_timeout(2, SHORT), Err(SendTimeoutError::Timeout(2)));
        rx.close();
        assert_eq!(tx.blocking_send_timeout(3, SHORT), Err(SendTimeoutError::Closed(3)));
        assert_eq!(rx.blocking_recv_timeout(Duration::ZERO), Ok(1));
        let ended = RecvTimeoutError::Disconnected;
        assert_eq!(rx.blocking_recv_timeout(SHORT), Err(ended));
        assert_eq!(rx.blocking_recv_many_timeout(got, 1, SHORT), Err(ended));
    });
}

/// Defines the tests of `send_timeout` for one library.
#[cfg(feature = "time")]
macro_rules! send_timeout {
    ($name:ident, $mpsc:path) => {
        mod $name {
            use super::Duration;
            use mpsc::error::SendTimeoutError::Timeout;
            use tokio::time::{Instant, sleep};
            use $mpsc as mpsc;

            const TICK: Duration = Duration::from_millis(10);

            #[tokio::test(start_paused = true)]
            async fn the_time_runs_from_the_first_poll_and_the_place_is_then_given_up() {
                let (tx, mut rx) = mpsc::channel(1);
                tx.try_send(0).unwrap();
                let (start, mut send) = (Instant::now(), Box::pin(tx.send_timeout(1, TICK)));
                sleep(TICK).await;
                assert_eq!((send.as_mut().await, start.elapsed()), (Err(Timeout(1)), 2 * TICK));
                assert_eq!((rx.try_recv(), tx.capacity()), (Ok(0), 1));
            }

            #[tokio::test(start_paused = true)]
            async fn a_send_with_room_never_times_out() {
                let (tx, _rx) = mpsc::channel(1_000);
                for item in 0..100 {
                    assert_eq!(tx.send_timeout(item, Duration::ZERO).await, Ok(()));
                }
            }

            #[tokio::test(start_paused = true)]
            async fn a_caller_with_a_deadline_is_served_among_long_holders() {
                let (tx, mut rx) = mpsc::channel(1);
                tokio::spawn(async move { while rx.recv().await.is_some() {} });
                for tx in [tx.clone(), tx.clone()] {
                    tokio::spawn(async move {
                        while let Ok(_permit) = tx.reserve().await {
                            sleep(TICK).await;
                        }
                    });
                }
                for item in 0..50 {
                    assert_eq!(tx.send_timeout(item, 3 * TICK).await, Ok(()));
                }
            }
        }
    };
}

#[cfg(feature = "time")]
send_timeout!(ours, syncbit::mpsc);
#[cfg(feature = "time")]
send_timeout!(theirs, tokio::sync::mpsc);
