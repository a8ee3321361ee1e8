//! Channels: items one by one, in batches, and in many copies.

mod ends;
mod workload;

use crate::harness::Row;
use ends::{Item, Rx, Tx};
use std::sync::Arc;
use syncbit::multiqueue;
use workload::{Shape, ping_pong, recv_each, recv_many, run, send_each, send_n, tokio_recv_many};

pub fn rows() -> Vec<Row> {
    crossfire::detect_backoff_cfg();
    let shape = |capacity, senders, receivers| Shape {
        capacity,
        senders,
        receivers,
        copies: 1,
        work: 0,
        workers: 2,
    };
    let (pair, crowd) = (shape(128, 1, 1), shape(128, 4, 4));
    let mut rows = Vec::new();
    for capacity in [128, 1, 4, 16, 4096] {
        rows.extend([1, 4].map(|tasks| singles::<1>(shape(capacity, tasks, tasks), "")));
    }
    rows.extend([(64, 1), (1, 64), (64, 64)].map(|(tx, rx)| singles::<1>(shape(128, tx, rx), "")));
    for base in [pair, crowd] {
        rows.push(singles::<32>(base, ", 256-byte items"));
        rows.push(singles::<1>(Shape { work: 100, ..base }, ", work 100 at each end"));
    }
    rows.push(singles::<1>(Shape { work: 1_000, ..shape(4, 1, 1) }, ", work 1,000 at each end"));
    rows.push(singles::<1>(Shape { workers: 0, ..pair }, ", one thread"));
    rows.push(singles::<1>(Shape { workers: 8, ..crowd }, ", 8 workers"));
    rows.push(batches(pair));
    let job = |copies| Shape { copies, ..shape(128, 1, 4) };
    rows.extend([1024, 16].map(|copies| multiples(job(copies), "")));
    rows.push(multiples(Shape { work: 100, ..job(1024) }, ", work 100 for each"));
    rows.push(round_trips(128));
    rows
}

fn name(shape: Shape, detail: &str) -> String {
    format!("Channel of {}, {} to {}{detail}", shape.capacity, shape.senders, shape.receivers)
}

fn singles<const W: usize>(shape: Shape, detail: &str) -> Row {
    let ours = each::<W, _, _>(shape, move |size| cloned(shape, multiqueue::bounded(size)));
    with_peers::<W>(Row::new(name(shape, detail)).ours("recv", ours), shape)
}

fn batches(shape: Shape) -> Row {
    let ours = move || cloned(shape, multiqueue::bounded(shape.capacity));
    let tokio = move || alone(tokio::sync::mpsc::channel(shape.capacity));
    let row = Row::new(name(shape, ", batches of 64"))
        .ours("recv_many", move |ops| run(shape, ops, ours(), send_each, recv_many))
        .peer("tokio recv_many", move |ops| run(shape, ops, tokio(), send_each, tokio_recv_many));
    with_peers::<1>(row, shape)
}

/// The peers have no multi-items, so they send each copy.
fn multiples(shape: Shape, detail: &str) -> Row {
    let ours = move || cloned(shape, multiqueue::bounded(shape.capacity));
    let name =
        format!("Channel, {} copies of each job to {}{detail}", shape.copies, shape.receivers);
    let row = Row::new(name)
        .ours("recv", move |ops| run(shape, ops, ours(), send_n, recv_each::<1>))
        .ours("recv_many", move |ops| run(shape, ops, ours(), send_n, recv_many));
    with_peers::<1>(row, shape)
}

/// A request and its reply on two channels, where batching cannot help and delay shows.
fn round_trips(capacity: usize) -> Row {
    Row::new(format!("Channel of {capacity}, a request and its reply"))
        .ours("recv", move |ops| ping_pong(ops, || multiqueue::bounded(capacity)))
        .peer("tokio", move |ops| ping_pong(ops, || tokio::sync::mpsc::channel(capacity)))
        .peer("crossfire spsc", move |ops| {
            ping_pong(ops, || crossfire::spsc::bounded_async(capacity))
        })
        .peer("kanal", move |ops| ping_pong(ops, || kanal::bounded_async(capacity)))
        .peer("asyncband", move |ops| ping_pong(ops, || asyncband::mpmc::bounded(capacity)))
}

/// Adds each peer, in the flavour that it offers for this many senders and receivers.
fn with_peers<const W: usize>(row: Row, shape: Shape) -> Row {
    let tokio = tokio::sync::mpsc::channel::<Item<W>>;
    let row = if shape.receivers == 1 {
        row.peer("tokio", each(shape, move |size| one_receiver(shape, tokio(size))))
    } else {
        let share = |(tx, rx)| (tx, Arc::new(tokio::sync::Mutex::new(rx)));
        row.peer("tokio", each(shape, move |size| cloned(shape, share(tokio(size)))))
    };
    let row = match (shape.senders, shape.receivers) {
        (1, 1) => {
            let open = |size| alone(crossfire::spsc::bounded_async::<Item<W>>(size));
            row.peer("crossfire spsc", each(shape, open))
        }
        (_, 1) => {
            let open = crossfire::mpsc::bounded_async::<Item<W>>;
            row.peer("crossfire mpsc", each(shape, move |size| one_receiver(shape, open(size))))
        }
        _ => row,
    };
    let crossfire = crossfire::mpmc::bounded_async::<Item<W>>;
    let (kanal, asyncband) = (kanal::bounded_async::<Item<W>>, asyncband::mpmc::bounded::<Item<W>>);
    row.peer("crossfire", each(shape, move |size| cloned(shape, crossfire(size))))
        .peer("kanal", each(shape, move |size| cloned(shape, kanal(size))))
        .peer("asyncband", each(shape, move |size| cloned(shape, asyncband(size))))
}

/// The workload that sends and receives item by item, on the ends that `open` makes.
fn each<const W: usize, S: Tx<W>, R: Rx<W>>(
    shape: Shape,
    open: impl Fn(usize) -> (Vec<S>, Vec<R>),
) -> impl Fn(u64) -> f64 {
    move |ops| run(shape, ops, open(shape.capacity), send_each, recv_each)
}

fn cloned<S: Clone, R: Clone>(shape: Shape, (tx, rx): (S, R)) -> (Vec<S>, Vec<R>) {
    (vec![tx; shape.senders], vec![rx; shape.receivers])
}

fn one_receiver<S: Clone, R>(shape: Shape, (tx, rx): (S, R)) -> (Vec<S>, Vec<R>) {
    (vec![tx; shape.senders], vec![rx])
}

fn alone<S, R>((tx, rx): (S, R)) -> (Vec<S>, Vec<R>) {
    (vec![tx], vec![rx])
}
