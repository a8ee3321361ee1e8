//! The multiqueue, pipelines and graphs.

use super::{pause, persistently, survives};
use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use syncbit::graph::Builder;
use syncbit::pipeline::{self, Stage};
use syncbit::{multiqueue, sim};

const ITEMS: usize = 12;

#[test]
fn multiqueue() {
    const SENDERS: usize = 3;
    let copies = |item: usize| [1, 1, 4][item % 3];
    for capacity in [1, 3] {
        survives(SENDERS + 4, |machine| {
            let (tx, rx) = multiqueue::bounded(capacity);
            let (received, alive) = (&RefCell::new(Vec::new()), &Arc::new(()));
            let report = machine.run(move |cpu| {
                let (tx, rx) = ((cpu < SENDERS).then(|| tx.clone()), rx.clone());
                async move {
                    if let Some(tx) = tx {
                        for item in 0..ITEMS {
                            let value = || (cpu, item, Arc::clone(alive));
                            match item % 3 {
                                0 => persistently!(tx.send(value())).unwrap(),
                                1 => persistently!(tx.reserve()).unwrap().send(value()),
                                _ => persistently!(tx.send_n(value(), copies(item))).unwrap(),
                            }
                        }
                        return;
                    }
                    let mut mine = Vec::new();
                    if cpu % 2 == 0 {
                        while persistently!(rx.recv_many(&mut mine, 3)) > 0 {}
                    }
                    while let Ok(value) = persistently!(rx.recv()) {
                        mine.push(value);
                        pause();
                    }
                    let from = |sender| mine.iter().filter(move |v| v.0 == sender).map(|v| v.1);
                    assert!((0..SENDERS).all(|sender| from(sender).is_sorted()));
                    received.borrow_mut().extend(mine.iter().map(|value| (value.0, value.1)));
                }
            })?;
            let mut received = received.take();
            received.sort_unstable();
            let of = |sender| (0..ITEMS).flat_map(move |item| vec![(sender, item); copies(item)]);
            assert_eq!(received, (0..SENDERS).flat_map(of).collect::<Vec<_>>());
            assert_eq!(Arc::strong_count(alive), 1);
            Ok(report)
        });
    }
}

#[test]
fn multiqueue_closed_midway() {
    survives(5, |machine| {
        let (tx, rx) = multiqueue::bounded(2);
        let (sent, received) = (&Cell::new(0), &Cell::new(0));
        let (tx, rx) = (&tx, &rx);
        let report = machine.run(|cpu| async move {
            match cpu {
                0 => {
                    sim::work(sim::random() % 5_000);
                    rx.close();
                }
                1 | 2 => {
                    while persistently!(tx.send_n((), cpu)).is_ok() {
                        sent.set(sent.get() + cpu);
                    }
                }
                _ => {
                    while persistently!(rx.recv()).is_ok() {
                        received.set(received.get() + 1);
                    }
                }
            }
        })?;
        assert_eq!(sent.get(), received.get());
        Ok(report)
    });
}

/// Fills `ITEMS` buffers with their numbers, and leaves.
async fn produce(mut stage: Stage<usize>) {
    for item in 0..ITEMS {
        let mut slot = persistently!(stage.acquire()).unwrap();
        *slot = item;
        pause();
        slot.pass_on();
    }
}

/// Adds 100 to each buffer until the stage is closed. Returns what it found in them.
async fn relay(mut stage: Stage<usize>) -> Vec<usize> {
    let mut found = Vec::new();
    while let Ok(mut batch) = persistently!(stage.acquire_batch(2)) {
        found.extend(batch.iter());
        pause();
        batch.iter_mut().for_each(|value| *value += 100);
        batch.pass_on();
    }
    found
}

#[test]
fn chain() {
    for buffers in [1, 3] {
        survives(4, |machine| {
            let mut stages = pipeline::chain_of(4, buffers, || 0).into_iter();
            machine.run(|cpu| {
                let stage = stages.next().unwrap();
                async move {
                    let Some(before) = cpu.checked_sub(1) else { return produce(stage).await };
                    assert!(
                        relay(stage).await.into_iter().eq((0..ITEMS).map(|n| n + 100 * before))
                    );
                }
            })
        });
    }
}

#[test]
fn spread() {
    survives(5, |machine| {
        let (first, workers, last) = pipeline::spread(3, 2, || 0);
        let mut stages = [first, last].into_iter().chain(workers);
        machine.run(|cpu| {
            let stage = stages.next().unwrap();
            async move {
                match cpu {
                    0 => produce(stage).await,
                    1 => assert!(relay(stage).await.into_iter().eq(100..100 + ITEMS)),
                    _ => assert!(relay(stage).await.into_iter().eq((cpu - 2..ITEMS).step_by(3))),
                }
            }
        })
    });
}

#[test]
fn fan_out() {
    survives(5, |machine| {
        let (first, mut readers, last) = pipeline::fan_out(3, 2, || 0);
        let mut ends = vec![last, first];
        machine.run(|cpu| {
            let (end, reader) = (ends.pop(), if cpu < 2 { None } else { readers.pop() });
            async move {
                match (end, reader) {
                    (Some(first), _) if cpu == 0 => produce(first).await,
                    (Some(last), _) => assert!(relay(last).await.into_iter().eq(0..ITEMS)),
                    (None, reader) => {
                        let mut reader = reader.unwrap();
                        for item in 0..ITEMS {
                            let slot = persistently!(reader.acquire()).unwrap();
                            pause();
                            assert_eq!(*slot, item);
                            slot.pass_on();
                        }
                    }
                }
            }
        })
    });
}

#[test]
fn graph() {
    // A ring of processes, with a second edge that skips one.
    const SIZE: usize = 5;
    let edges = |to: usize| {
        [(1, usize::from(to == 0) * 3), (2, 2)]
            .map(|(back, tokens)| ((to + SIZE - back) % SIZE, tokens))
    };
    survives(SIZE, |machine| {
        let mut builder = Builder::new();
        let processes = ["a", "b", "c", "d", "e"].map(|name| builder.process(name));
        let nodes = processes.map(|process| builder.node(process, "step"));
        for (to, &node) in nodes.iter().enumerate() {
            edges(to).into_iter().for_each(|(from, n)| builder.edge(nodes[from], node, n));
        }
        let (mut graph, fired) = (builder.build().unwrap(), &[const { Cell::new(0) }; SIZE]);
        let mut processes = processes.map(|id| graph.take(id));
        let mut processes = processes.iter_mut();
        machine.run(|cpu| {
            let process = processes.next().unwrap();
            async move {
                for count in 1..=ITEMS {
                    let firing = persistently!(process.acquire()).unwrap();
                    assert!(edges(cpu).iter().all(|&(from, n)| fired[from].get() + n >= count));
                    pause();
                    fired[cpu].set(count);
                    firing.pass_on();
                }
            }
        })
    });
}

#[test]
fn only_the_stage_that_panics_is_said_to_have_panicked() {
    survives(6, |machine| {
        // Three pipelines of two, whose producers leave at about the same time.
        let mut stages = (0..3).flat_map(|_| pipeline::chain::<(), 2>(1, || ()));
        machine.run(|cpu| {
            let (mut stage, panics) = (stages.next().unwrap(), cpu < 2);
            async move {
                if stage.index() == 1 {
                    return assert_eq!(stage.acquire().await.unwrap_err().panicked(), panics);
                }
                pause();
                let leave = move || {
                    let _stage = stage;
                    if panics {
                        resume_unwind(Box::new(()));
                    }
                };
                assert_eq!(catch_unwind(AssertUnwindSafe(leave)).is_err(), panics);
            }
        })
    });
}
