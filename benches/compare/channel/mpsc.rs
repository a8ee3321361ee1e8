//! Channels from many senders to one receiver.

use crate::harness::{Row, runtime, timed, work};
use std::hint::black_box;
use std::time::Instant;

/// The setting of one row.
#[derive(Clone, Copy)]
struct Shape {
    senders: u64,
    /// Multiplications to make each item, and to use it.
    work: u32,
    /// Tokio's workers. Zero means the current-thread runtime.
    workers: usize,
}

/// Makes a workload in which each sender sends the same numbers, and the receiver adds them up.
macro_rules! flood {
    ($shape:expr, $open:expr $(, $wait:ident)?) => {
        move |ops: u64| {
            let (shape, (tx, rx)) = ($shape, $open);
            let each = ops.div_ceil(shape.senders);
            let pause = move || (shape.work > 0).then(|| work(shape.work));
            let receive = async move {
                let (rx, mut sum) = (&mut { rx }, 0u64);
                loop {
                    let Some(number) = rx.recv().await.into_iter().next() else { return sum };
                    sum += black_box::<u64>(number) + 1;
                    pause();
                }
            };
            let senders = std::iter::repeat_n(tx, shape.senders as usize).map(move |tx| async move {
                for number in 0..each {
                    pause();
                    assert!(tx.send(number)$(.$wait)?.is_ok());
                }
            });
            let runtime = runtime(shape.workers);
            let job = runtime.spawn(async move {
                let (start, receiver) = (Instant::now(), tokio::spawn(receive));
                senders.for_each(|sender| drop(tokio::spawn(sender)));
                (receiver.await.unwrap(), start.elapsed())
            });
            let (sum, elapsed) = runtime.block_on(job).unwrap();
            assert_eq!(sum, shape.senders * each * (each + 1) / 2);
            elapsed.as_nanos() as f64 / (shape.senders * each) as f64
        }
    };
}

/// Makes a workload that sends each request after the reply to the last.
macro_rules! ping_pong {
    ($open:expr) => {
        |ops: u64| {
            let ((ask, requests), (answer, replies)) = ($open, $open);
            timed(ops, async move {
                tokio::spawn(async move {
                    let requests = &mut { requests };
                    loop {
                        let Some(number) = requests.recv().await.into_iter().next() else { return };
                        assert!(answer.send(black_box::<u64>(number) + 1).await.is_ok());
                    }
                });
                let replies = &mut { replies };
                for number in 0..ops {
                    assert!(ask.send(number).await.is_ok());
                    assert_eq!(replies.recv().await.into_iter().next(), Some(number + 1));
                }
            })
        }
    };
}

pub fn rows() -> Vec<Row> {
    crossfire::detect_backoff_cfg();
    let from = |senders| Shape { senders, work: 0, workers: 2 };
    let sizes = [(128, 1), (128, 4), (128, 64), (1, 1), (1, 4), (4, 1), (4, 4), (16, 4)];
    let mut rows = Vec::from(sizes.map(|(size, senders)| bounded(size, from(senders), "")));
    for size in [4, 128] {
        rows.push(bounded(size, Shape { work: 100, ..from(4) }, ", work 100 at each end"));
        rows.push(bounded(size, Shape { workers: 0, ..from(4) }, ", one thread"));
    }
    rows.push(bounded(4, Shape { work: 5_000, ..from(1) }, ", work 5,000 at each end"));
    rows.push(bounded(128, Shape { workers: 8, ..from(8) }, ", 8 workers"));
    rows.extend([1, 4].map(|senders| unbounded(from(senders), "")));
    rows.push(unbounded(Shape { work: 5_000, ..from(1) }, ", work 5,000 at each end"));
    rows.push(unbounded(Shape { workers: 8, ..from(8) }, ", 8 workers"));
    rows.push(
        Row::new("mpsc of 4, a request and its reply")
            .ours("mpsc", ping_pong!(syncbit::mpsc::channel(4)))
            .peer("tokio", ping_pong!(tokio::sync::mpsc::channel(4)))
            .peer("crossfire", ping_pong!(crossfire::mpsc::bounded_async(4)))
            .peer("kanal", ping_pong!(kanal::bounded_async(4))),
    );
    rows
}

fn bounded(size: usize, shape: Shape, detail: &str) -> Row {
    Row::new(format!("mpsc of {size}, {} to 1{detail}", shape.senders))
        .ours("mpsc", flood!(shape, syncbit::mpsc::channel(size), await))
        .peer("tokio", flood!(shape, tokio::sync::mpsc::channel(size), await))
        .peer("crossfire", flood!(shape, crossfire::mpsc::bounded_async(size), await))
        .peer("kanal", flood!(shape, kanal::bounded_async(size), await))
}

fn unbounded(shape: Shape, detail: &str) -> Row {
    let kanal = || {
        let (tx, rx) = kanal::unbounded();
        (tx, rx.to_async())
    };
    Row::new(format!("mpsc unbounded, {} to 1{detail}", shape.senders))
        .ours("mpsc", flood!(shape, syncbit::mpsc::unbounded_channel()))
        .peer("tokio", flood!(shape, tokio::sync::mpsc::unbounded_channel()))
        .peer("crossfire", flood!(shape, crossfire::mpsc::unbounded_async()))
        .peer("kanal", flood!(shape, kanal()))
}
