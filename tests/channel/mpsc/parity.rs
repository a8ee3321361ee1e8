//! Random programs, polled by hand, must see the same results and wake-ups as on tokio.

use proptest::prelude::*;
use std::pin::Pin;
use tokio_test::task::{Spawn, spawn};

#[derive(Clone, Copy, Debug)]
enum Op {
    Send,
    /// Reserves this many slots, holds them for a poll, and uses that many.
    Reserve(usize, usize),
    ReserveOwned,
    Watch,
    Poll(usize),
    Cancel(usize),
    TrySend,
    TryReserve(usize),
    TryRecv,
    PollRecv,
    RecvMany(usize),
    Close,
    DropReceiver,
    DropSender,
}

fn op() -> impl Strategy<Value = Op> {
    prop_oneof![
        20 => Just(Op::Send),
        10 => (0..5usize, 0..5usize).prop_map(|(slots, used)| Op::Reserve(slots, used)),
        4 => Just(Op::ReserveOwned),
        2 => Just(Op::Watch),
        30 => (0..8usize).prop_map(Op::Poll),
        8 => (0..8usize).prop_map(Op::Cancel),
        10 => Just(Op::TrySend),
        4 => (0..5usize).prop_map(Op::TryReserve),
        12 => Just(Op::TryRecv),
        12 => Just(Op::PollRecv),
        6 => (0..4usize).prop_map(Op::RecvMany),
        2 => prop_oneof![Just(Op::Close), Just(Op::DropReceiver), Just(Op::DropSender)],
    ]
}

type Task = Spawn<Pin<Box<dyn Future<Output = String>>>>;

async fn next_poll() {
    futures::pending!();
}

/// Defines a function that runs a program on one library, and lists all that it sees.
macro_rules! trace {
    ($name:ident, $mpsc:path) => {
        fn $name(capacity: usize, program: &[Op]) -> Vec<String> {
            use $mpsc as mpsc;
            let (tx, rx) = mpsc::channel::<usize>(capacity);
            let (weak, mut first, mut rx) = (tx.downgrade(), Some(tx), Some(rx));
            let (mut tasks, mut seen, mut receiver) = (Vec::<Task>::new(), Vec::new(), spawn(()));
            let mut is_parked = false;
            for (item, &op) in program.iter().enumerate() {
                let mut start = |future: Pin<Box<dyn Future<Output = String>>>| {
                    tasks.push(spawn(future));
                    Op::Poll(tasks.len() - 1)
                };
                let op = match (op, weak.upgrade()) {
                    (Op::Send, Some(tx)) => {
                        start(Box::pin(async move { format!("{:?}", tx.send(item).await) }))
                    }
                    (Op::Reserve(slots, used), Some(tx)) => start(Box::pin(async move {
                        let Ok(permits) = tx.reserve_many(slots).await else { return "no".into() };
                        next_poll().await;
                        permits.take(used).map(|permit| permit.send(item)).count().to_string()
                    })),
                    (Op::ReserveOwned, Some(tx)) => start(Box::pin(async move {
                        let Ok(permit) = tx.reserve_owned().await else { return "no".into() };
                        next_poll().await;
                        permit.send(item).strong_count().to_string()
                    })),
                    (Op::Watch, Some(tx)) => {
                        start(Box::pin(async move { format!("{:?}", tx.closed().await) }))
                    }
                    _ => op,
                };
                let result = match (op, &first, &mut rx) {
                    (Op::Poll(at), ..) if at < tasks.len() => {
                        format!("{:?}", tasks[at].poll().map(|done| (tasks.remove(at), done).1))
                    }
                    (Op::Cancel(at), ..) if at < tasks.len() => (tasks.remove(at), String::new()).1,
                    (Op::TrySend, Some(tx), _) => format!("{:?}", tx.try_send(item)),
                    (Op::TryReserve(slots), Some(tx), _) => {
                        format!("{:?}", tx.try_reserve_many(slots).map(|permits| permits.len()))
                    }
                    (Op::TryRecv, _, Some(rx)) => format!("{:?}", rx.try_recv()),
                    (Op::PollRecv, _, Some(rx)) => {
                        let was_woken = receiver.is_woken();
                        let polled = receiver.enter(|cx, _| rx.poll_recv(cx));
                        assert!(!is_parked || was_woken || polled.is_pending(), "a lost wake-up");
                        is_parked = polled.is_pending();
                        format!("{polled:?}")
                    }
                    (Op::RecvMany(limit), _, Some(rx)) => {
                        let mut items = vec![0];
                        is_parked = false;
                        let polled = spawn(rx.recv_many(&mut items, limit)).poll();
                        format!("{polled:?} {items:?}")
                    }
                    (Op::Close, _, Some(rx)) => (rx.close(), is_parked = false, String::new()).2,
                    (Op::DropReceiver, ..) => (rx.take(), String::new()).1,
                    (Op::DropSender, ..) => (first.take(), String::new()).1,
                    _ => String::new(),
                };
                let woken: Vec<_> = tasks.iter().map(Spawn::is_woken).collect();
                let ends =
                    rx.as_ref().map(|rx| (rx.len(), (!rx.is_closed()).then(|| rx.capacity())));
                seen.push(format!("{op:?}: {result}; {woken:?} {ends:?} {}", weak.strong_count()));
            }
            seen
        }
    };
}

trace!(ours, syncbit::mpsc);
trace!(theirs, tokio::sync::mpsc);

proptest! {
    #![proptest_config(ProptestConfig { cases: 500, failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_random_program_sees_what_it_would_on_tokio(
        capacity in prop_oneof![4 => 1..5usize, 1 => Just(33)],
        program in prop::collection::vec(op(), 0..200),
    ) {
        prop_assert_eq!(ours(capacity, &program), theirs(capacity, &program));
    }
}

#[test]
fn errors_read_as_tokios_do() {
    macro_rules! texts {
        ($error:path) => {{
            use $error as error;
            let errors: [&dyn std::error::Error; 7] = [
                &error::SendError(0),
                &error::TrySendError::Full(0),
                &error::TrySendError::from(error::SendError(0)),
                &error::SendTimeoutError::Timeout(0),
                &error::SendTimeoutError::Closed(0),
                &error::TryRecvError::Empty,
                &error::TryRecvError::Disconnected,
            ];
            errors.map(|error| format!("{error} {error:?}"))
        }};
    }
    assert_eq!(texts!(syncbit::mpsc::error), texts!(tokio::sync::mpsc::error));
}
