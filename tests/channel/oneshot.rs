//! `syncbit::oneshot`.

use crate::support::by_hand::{parked, woken};
use crate::support::{on_tokio, panic_message, watchdog};
use futures::FutureExt;
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;
use syncbit::oneshot::error::TryRecvError;
use syncbit::oneshot::{Receiver, Sender, channel};
use tokio_test::task::spawn;

const STEPS: u32 = 8;

/// Defines a function that runs a program on one library, and lists all that it sees. Each digit of
/// the program is one step.
macro_rules! trace {
    ($name:ident, $channel:path) => {
        fn $name(program: u32) -> Vec<String> {
            let ((tx, rx), item) = ($channel(), Arc::new(7));
            let (mut tx, mut rx, mut tasks) = (Some(tx), Some(rx), [(); 3].map(spawn));
            let mut told = false;
            let step = |place| {
                let result = match (program / STEPS.pow(place) % STEPS, &mut tx, &mut rx) {
                    (0, ..) => format!("{:?}", tx.take().map(|tx| tx.send(item.clone()))),
                    (1, ..) => tx.take().is_some().to_string(),
                    (2, ..) => rx.take().is_some().to_string(),
                    (3, _, Some(rx)) => format!("{:?}", rx.close()),
                    (4, _, Some(rx)) => {
                        format!("{:?}", rx.try_recv().map_err(|e| (e.to_string(), e)))
                    }
                    (5, Some(tx), _) => format!("{:?}", tasks[2].enter(|cx, _| tx.poll_closed(cx))),
                    (at @ 6.., _, Some(rx)) if !rx.is_terminated() => {
                        let polled = tasks[at as usize - 6].enter(|cx, _| Pin::new(rx).poll(cx));
                        format!("{:?}", polled.map_err(|e| (e.to_string(), e)))
                    }
                    _ => String::new(),
                };
                // Tokio wakes the sender again on each further close.
                told |= tasks[2].is_woken();
                let woken = [tasks[0].is_woken(), tasks[1].is_woken(), told];
                let closed = tx.as_ref().map(|tx| tx.is_closed());
                let state = rx.as_ref().map(|rx| (rx.is_empty(), rx.is_terminated()));
                format!("{result} {woken:?} {closed:?} {state:?} {}", Arc::strong_count(&item))
            };
            let seen = (0..5).map(step).collect();
            drop((tx, rx));
            assert!(tasks.iter().all(|task| task.waker_ref_count() == 1));
            seen
        }
    };
}

trace!(ours, channel);
trace!(theirs, tokio::sync::oneshot::channel);

#[test]
fn every_program_of_five_steps_sees_what_it_would_on_tokio() {
    (0..STEPS.pow(5)).for_each(|program| assert_eq!(ours(program), theirs(program), "{program:o}"));
}

#[test]
fn a_value_is_kept_when_a_borrowed_receiver_is_cancelled() {
    let (tx, mut rx) = channel();
    let wait = parked(&mut rx);
    tx.send(1).unwrap();
    drop(wait);
    assert_eq!((&mut rx).now_or_never(), Some(Ok(1)));
    assert!(panic_message(|| rx.now_or_never()).contains("after"));
}

#[test]
fn an_unpolled_wait_for_the_close_leaves_an_earlier_waker_alone() {
    let (mut tx, rx) = channel::<()>();
    let mut task = spawn(());
    assert!(task.enter(|cx, _| tx.poll_closed(cx)).is_pending());
    drop(tx.closed());
    drop(rx);
    assert!(task.is_woken());
}

#[test]
fn a_blocking_receive_that_times_out_can_be_tried_again() {
    watchdog(|| {
        let (tx, mut rx) = channel();
        assert_eq!(rx.blocking_recv_timeout(Duration::from_millis(2)), Err(TryRecvError::Empty));
        std::thread::spawn(move || tx.send(1));
        assert_eq!(rx.blocking_recv_timeout(Duration::MAX), Ok(1));
        assert_eq!(rx.blocking_recv_timeout(Duration::MAX), Err(TryRecvError::Closed));
        let (_, rx) = channel::<()>();
        assert!(rx.blocking_recv().is_err());
    });
}

#[test]
fn a_value_may_hold_the_sender_of_another_and_panic_in_its_drop() {
    struct Bad(#[expect(dead_code)] Sender<()>);
    impl Drop for Bad {
        fn drop(&mut self) {
            panic!("a bad value");
        }
    }
    let ((tx, rx), (inner, answer)) = (channel(), channel());
    let mut answer = parked(answer);
    assert!(tx.send(Bad(inner)).is_ok());
    assert_eq!(panic_message(|| drop(rx)), "a bad value");
    assert!(woken(&mut answer).is_err());
}

#[test]
fn a_value_that_races_a_close_is_received_or_given_back() {
    on_tokio(2, async {
        for round in 0..5_000 {
            let (tx, mut rx) = channel();
            let sent = tokio::spawn(async move { tx.send(Box::new(round)).is_ok() });
            let early = (0..round % 40).find_map(|_| (&mut rx).now_or_never());
            rx.close();
            let received = if let Some(early) = early { early } else { rx.await };
            assert_eq!(received.ok(), sent.await.unwrap().then(|| Box::new(round)));
        }
    });
}

#[test]
fn a_value_of_64_kib_fits_the_stack_of_a_worker() {
    on_tokio(2, async {
        let (tx, rx) = channel::<[u8; 64 << 10]>();
        tokio::spawn(async move { tx.send([7; 64 << 10]).is_ok() });
        assert_eq!(tokio::spawn(async { rx.await.unwrap()[9] }).await.unwrap(), 7);
    });
}

#[test]
fn each_end_is_one_pointer_that_any_thread_may_share() {
    type Bare = (std::cell::Cell<u8>, std::marker::PhantomPinned, Box<dyn Send>);
    fn size<T: Send + Sync + Unpin + std::fmt::Debug>() -> usize {
        size_of::<T>()
    }
    assert_eq!([size::<Sender<Bare>>(), size::<Receiver<Bare>>()], [size_of::<usize>(); 2]);
}

#[cfg(feature = "diagnostics")]
#[test]
fn a_wait_for_a_reply_is_reported_until_it_ends_in_any_way() {
    let ends: [fn(Sender<()>, Receiver<()>); 3] = [
        |_tx, rx| drop(rx),
        |tx, mut rx| assert_eq!((tx.send(()), rx.try_recv()), (Ok(()), Ok(()))),
        |tx, rx| assert!((drop(tx), rx.now_or_never()).1.is_some()),
    ];
    for end in ends {
        let ((tx, mut rx), site) = (channel(), format!("{}:{}:", file!(), line!()));
        let stalls = || syncbit::diagnostics::stalls(Duration::ZERO).into_iter();
        let reported = || stalls().any(|stall| stall.to_string().contains(&site));
        drop(parked(&mut rx));
        assert!(reported());
        end(tx, rx);
        assert!(!reported());
    }
}
