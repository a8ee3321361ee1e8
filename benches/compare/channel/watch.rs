//! `watch`: reading the value, and following its changes.

use crate::drive::{Load, drive};
use crate::harness::{Row, spawn_all, timed};
use std::hint::black_box;

/// Makes a row in which both libraries run `$run`, with `watch` as their module.
macro_rules! both {
    ($name:expr, $ours:literal, |$watch:ident| $run:expr) => {
        Row::new($name)
            .ours($ours, {
                use syncbit::watch as $watch;
                $run
            })
            .peer("tokio", {
                use tokio::sync::watch as $watch;
                $run
            })
    };
}

fn borrow(name: &str, load: Load) -> Row {
    both!(name, "borrow", |watch| drive!(
        load,
        watch::channel(1u64),
        |ends, _| *ends.1.borrow(),
        |ops| ops
    ))
    .peer("arc-swap", drive!(load, arc_swap::ArcSwap::from_pointee(1), |it, _| **it.load(), |n| n))
}

/// One operation in `period` is a send.
fn mixed(name: &str, load: Load, period: u64) -> Row {
    both!(name, "borrow", |watch| drive!(
        load,
        watch::channel(1u64),
        |ends, turn| if turn % period == 0 { ends.0.send_replace(1) } else { *ends.1.borrow() },
        |ops| ops
    ))
}

fn send_and_changed() -> Row {
    both!("watch, send and changed in one task", "changed", |watch| |ops| timed(ops, async move {
        let (tx, mut rx) = watch::channel(0);
        for n in 1..=ops {
            tx.send(n).unwrap();
            rx.changed().await.unwrap();
            assert_eq!(*rx.borrow_and_update(), n);
        }
    }))
}

/// Each of `receivers` answers each change, and the sender waits for all. The cost is per receiver.
fn round_trip(name: &str, receivers: u64) -> Row {
    both!(name, "changed", |watch| move |ops: u64| {
        let rounds = ops.div_ceil(receivers);
        timed(rounds * receivers, async move {
            let ((tx, rx), (answer, mut answers)) = (watch::channel(0), watch::channel(0));
            let follow = move |_| {
                let (mut rx, answer) = (rx.clone(), answer.clone());
                async move {
                    while rx.changed().await.is_ok() {
                        black_box(*rx.borrow_and_update());
                        answer.send_if_modified(|n| (*n += 1, *n % receivers == 0).1);
                    }
                }
            };
            let followers = tokio::spawn(spawn_all(receivers as usize, follow));
            for round in 1..=rounds {
                tx.send(round).unwrap();
                answers.wait_for(|n| *n == round * receivers).await.unwrap();
            }
            drop(tx);
            followers.await.unwrap();
        })
    })
    .at_least(2_000.max(receivers * 8))
}

fn make() -> Row {
    both!("watch, make and drop", "channel", |watch| |ops| timed(ops, async move {
        (0..ops).for_each(|n| assert_eq!(*black_box(watch::channel(n)).1.borrow(), n));
    }))
}

pub fn rows() -> Vec<Row> {
    vec![
        borrow("watch, borrow in one task", Load::tasks(1)),
        borrow("watch, borrow on two workers", Load::tasks(2)),
        mixed("watch, borrow on two workers, 1% sends", Load::tasks(2), 100),
        mixed("watch, send on two workers", Load::tasks(2), 1),
        mixed("watch, borrow on 8 workers, 10% sends", Load::tasks(8).on(8), 10),
        send_and_changed(),
        round_trip("watch, round trip to 1", 1),
        round_trip("watch, round trip to 16", 16),
        round_trip("watch, round trip to 10,000", 10_000),
        make(),
    ]
}
