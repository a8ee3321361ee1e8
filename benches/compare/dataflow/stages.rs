//! Numbers through a chain of stages. Each middle stage adds one, and the last sums them.

use super::{timed_on, with_channels};
use crate::harness::{self, Row};
use disruptor::{BusySpin, Producer};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;
use syncbit::pipeline;

#[derive(Clone, Copy)]
struct Chain {
    stages: usize,
    /// In the pipeline, or in each channel.
    buffers: usize,
    /// What each stage spends on an item.
    work: u32,
    workers: usize,
}

impl Chain {
    #[inline]
    fn work(self) {
        if self.work > 0 {
            harness::work(self.work);
        }
    }

    fn check(self, items: u64, sum: u64) {
        assert_eq!(sum, items * (items - 1) / 2 + items * (self.stages as u64 - 2));
    }
}

fn ours(chain: Chain, items: u64) -> f64 {
    let mut stages = pipeline::chain_of(chain.stages, chain.buffers, || 0);
    let (mut last, mut first) = (stages.pop().unwrap(), stages.remove(0));
    timed_on(chain.workers, items, async move {
        tokio::spawn(async move {
            for item in 0..items {
                let mut slot = first.acquire().await.unwrap();
                chain.work();
                *slot = item;
                slot.pass_on();
            }
        });
        for mut stage in stages {
            tokio::spawn(async move {
                while let Ok(mut slot) = stage.acquire().await {
                    chain.work();
                    *slot += 1;
                    slot.pass_on();
                }
            });
        }
        let mut sum = 0;
        while let Ok(slot) = last.acquire().await {
            chain.work();
            sum += *slot;
            slot.pass_on();
        }
        chain.check(items, sum);
    })
}

fn ours_in_batches(chain: Chain, items: u64) -> f64 {
    let mut stages = pipeline::chain_of(chain.stages, chain.buffers, || 0);
    let (mut last, mut first) = (stages.pop().unwrap(), stages.remove(0));
    let max = chain.buffers / 4;
    timed_on(chain.workers, items, async move {
        tokio::spawn(async move {
            let mut rest = 0..items;
            while !rest.is_empty() {
                let mut batch = first.acquire_batch(max).await.unwrap();
                let filled = batch.iter_mut().zip(&mut rest).map(|(to, item)| *to = item).count();
                batch.pass_on_first(filled);
            }
        });
        for mut stage in stages {
            tokio::spawn(async move {
                while let Ok(mut batch) = stage.acquire_batch(max).await {
                    batch.iter_mut().for_each(|item| *item += 1);
                    batch.pass_on();
                }
            });
        }
        let mut sum = 0;
        while let Ok(batch) = last.acquire_batch(max).await {
            sum += batch.iter().sum::<u64>();
            batch.pass_on();
        }
        chain.check(items, sum);
    })
}

/// Two stages on a thread each, as the disruptor runs them.
fn ours_on_threads(chain: Chain, items: u64) -> f64 {
    let [mut first, mut last] = pipeline::chain(chain.buffers, || 0);
    let summer = std::thread::spawn(move || {
        let mut sum = 0;
        while let Ok(slot) = last.blocking_acquire() {
            chain.work();
            sum += *slot;
            slot.pass_on();
        }
        sum
    });
    let start = Instant::now();
    for item in 0..items {
        let mut slot = first.blocking_acquire().unwrap();
        chain.work();
        *slot = item;
        slot.pass_on();
    }
    drop(first);
    chain.check(items, summer.join().unwrap());
    start.elapsed().as_nanos() as f64 / items as f64
}

macro_rules! channels {
    ($bounded:path, $some:path, $chain:expr) => {{
        let chain: Chain = $chain;
        #[allow(unused_mut, reason = "only tokio's receiver needs it")]
        move |items: u64| {
            timed_on(chain.workers, items, async move {
                let (first, mut input) = $bounded(chain.buffers);
                tokio::spawn(async move {
                    for item in 0..items {
                        chain.work();
                        first.send(item).await.unwrap();
                    }
                });
                for _ in 2..chain.stages {
                    let (output, next) = $bounded(chain.buffers);
                    let mut input = std::mem::replace(&mut input, next);
                    tokio::spawn(async move {
                        while let Some::<u64>(item) = $some(input.recv().await) {
                            chain.work();
                            output.send(item + 1).await.unwrap();
                        }
                    });
                }
                let mut sum = 0;
                while let Some::<u64>(item) = $some(input.recv().await) {
                    chain.work();
                    sum += item;
                }
                chain.check(items, sum);
            })
        }
    }};
}

/// The disruptor gives each stage a thread of its own, which never stops spinning.
fn disruptor(chain: Chain, items: u64) -> f64 {
    let total = Arc::new(AtomicU64::new(0));
    let (result, mut sum) = (Arc::clone(&total), 0);
    let last = move |item: &AtomicU64, sequence: i64, _: bool| {
        chain.work();
        sum += item.load(Relaxed);
        if sequence as u64 + 1 == items {
            result.store(sum, Relaxed);
        }
    };
    let middle = move |item: &AtomicU64, _: i64, _: bool| {
        chain.work();
        item.store(item.load(Relaxed) + 1, Relaxed);
    };
    /// Dropping the producer waits for the handlers to finish.
    fn feed(mut producer: impl Producer<AtomicU64>, chain: Chain, items: u64) -> Instant {
        let start = Instant::now();
        for item in 0..items {
            chain.work();
            producer.publish(|event| *event.get_mut() = item);
        }
        start
    }
    let ring = disruptor::build_single_producer(chain.buffers, AtomicU64::default, BusySpin);
    let start = match chain.stages {
        2 => feed(ring.handle_events_with(last).build(), chain, items),
        3 => {
            let ring = ring.handle_events_with(middle).and_then();
            feed(ring.handle_events_with(last).build(), chain, items)
        }
        stages => unreachable!("{stages} stages"),
    };
    let elapsed = start.elapsed();
    chain.check(items, total.load(Relaxed));
    elapsed.as_nanos() as f64 / items as f64
}

fn row(chain: Chain) -> Row {
    let Chain { stages, buffers, work, workers } = chain;
    let mut name = format!("Pipeline of {stages} stages, {buffers} buffers");
    if work > 0 {
        name += &format!(", work {work}");
    }
    match workers {
        0 => name += ", one thread",
        2 => {}
        _ => name += &format!(", {workers} workers"),
    }
    let mut row = Row::new(name);
    if stages == 2 {
        // Two spinning threads take some milliseconds to settle on two cores.
        row = row.at_least(20_000_000 / (100 + 2 * u64::from(work)));
    }
    row = row.ours("acquire", move |items| ours(chain, items));
    if (buffers, work, workers) == (256, 0, 2) {
        row = row.ours("acquire_batch", move |items| ours_in_batches(chain, items));
    }
    if (stages, workers) == (2, 2) {
        row = row.ours("blocking_acquire", move |items| ours_on_threads(chain, items));
    }
    row = with_channels!(row, peer, channels, chain);
    // With more threads than cores, each of its laps waits for a time slice.
    if workers == 2 && (stages == 2 || (stages, buffers, work) == (3, 256, 0)) {
        row = row.peer("disruptor", move |items| disruptor(chain, items));
    }
    row
}

pub fn rows() -> Vec<Row> {
    let mut chains = Vec::new();
    for stages in [2, 3] {
        let usual = Chain { stages, buffers: 256, work: 0, workers: 2 };
        chains.extend([256, 2, 16, 4096].map(|buffers| Chain { buffers, ..usual }));
        chains.extend([10, 100, 1000].map(|work| Chain { work, ..usual }));
        chains.extend([0, 8].map(|workers| Chain { workers, ..usual }));
    }
    chains.push(Chain { stages: 8, buffers: 256, work: 0, workers: 2 });
    chains.into_iter().map(row).collect()
}
