//! Channels for one value, alone and as the replies of an actor.

use crate::harness::{Row, spawn_all, timed};
use std::hint::black_box;

const CLIENTS: u64 = 16;
const MAILBOX: usize = 32;

/// Makes a workload in which one task makes a channel, sends on it and awaits it.
macro_rules! alone {
    ($oneshot:path) => {
        |ops: u64| {
            timed(ops, async move {
                for number in 0..ops {
                    let (tx, rx) = $oneshot();
                    let _ = black_box(tx).send(number);
                    assert_eq!(rx.await.ok(), Some(number));
                }
            })
        }
    };
}

/// Makes a workload in which clients call one task, each time with a channel for its reply.
macro_rules! actor {
    ($mpsc:path, $oneshot:path, $reply:ty) => {
        |ops: u64| {
            let (each, (tx, rx)) = (ops.div_ceil(CLIENTS), $mpsc(MAILBOX));
            timed(each * CLIENTS, async move {
                let client = |_| {
                    let tx = tx.clone();
                    async move {
                        for number in 0..each {
                            let (reply, answer) = $oneshot();
                            assert!(tx.send((number, reply)).await.is_ok());
                            assert_eq!(answer.await.ok(), Some(number + 1));
                        }
                    }
                };
                tokio::spawn(async move {
                    let rx = &mut { rx };
                    loop {
                        let call: Option<(u64, $reply)> = rx.recv().await.into_iter().next();
                        let Some((number, reply)) = call else { return };
                        let _ = reply.send(number + 1);
                    }
                });
                spawn_all(CLIENTS as usize, client).await;
            })
        }
    };
}

pub fn rows() -> Vec<Row> {
    use crossfire::oneshot::{TxOneshot, oneshot as crossfire};
    use syncbit::{mpsc, oneshot};
    use tokio::sync::{mpsc as their_mpsc, oneshot as theirs};
    vec![
        Row::new("oneshot: make, send, await")
            .ours("oneshot", alone!(oneshot::channel))
            .peer("tokio", alone!(theirs::channel))
            .peer("crossfire", alone!(crossfire))
            .peer("futures", alone!(futures::channel::oneshot::channel)),
        Row::new(format!("{CLIENTS} clients call an actor"))
            .ours("mpsc and oneshot", actor!(mpsc::channel, oneshot::channel, oneshot::Sender<u64>))
            .peer("tokio", actor!(their_mpsc::channel, theirs::channel, theirs::Sender<u64>))
            .peer("crossfire", actor!(crossfire::mpsc::bounded_async, crossfire, TxOneshot<u64>)),
    ]
}
