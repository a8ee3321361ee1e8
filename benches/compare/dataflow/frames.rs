//! Frames of 64 KiB through three stages: fill, change and check.

use super::{allocations, timed_on, with_channels};
use crate::harness::Row;
use std::hint::black_box;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use syncbit::pipeline;

const WORDS: usize = 64 * 1024 / size_of::<u64>();
const BUFFERS: usize = 8;

type Frame = Vec<u64>;

fn blank() -> Frame {
    Vec::with_capacity(WORDS)
}

#[inline(never)]
fn fill(frame: &mut Frame, item: u64) {
    frame.clear();
    frame.resize(WORDS, item);
}

#[inline(never)]
fn change(frame: &mut Frame) {
    frame.iter_mut().for_each(|word| *word += 1);
}

/// The last stage. It can count the allocations made during the middle half of
/// the run, which leaves out starting and stopping.
struct Sink {
    items: u64,
    seen: u64,
    counts: bool,
}

/// What the last counting [`Sink`] found.
static ALLOCATED: AtomicU64 = AtomicU64::new(0);

impl Sink {
    #[inline(never)]
    fn check(&mut self, frame: &Frame) {
        self.seen += 1;
        assert_eq!(black_box(frame).iter().sum::<u64>(), self.seen * WORDS as u64);
        if self.counts && self.seen == self.items / 4 {
            allocations::start();
        } else if self.counts && self.seen == self.items / 4 + self.items / 2 {
            ALLOCATED.store(allocations::stop(), Relaxed);
        }
    }
}

/// Returns nanoseconds per frame, or allocations per frame if it `counts`.
fn measure<F>(items: u64, counts: bool, job: impl FnOnce(Sink) -> F) -> f64
where
    F: Future<Output = Sink> + Send + 'static,
{
    let job = job(Sink { items, seen: 0, counts });
    let nanos = timed_on(2, items, async move { assert_eq!(job.await.seen, items) });
    if counts { ALLOCATED.load(Relaxed) as f64 / (items / 2) as f64 } else { nanos }
}

fn ours(items: u64, counts: bool) -> f64 {
    measure(items, counts, |mut sink| async move {
        let [mut first, mut middle, mut last] = pipeline::chain(BUFFERS, blank);
        tokio::spawn(async move {
            for item in 0..items {
                let mut slot = first.acquire().await.unwrap();
                fill(&mut slot, item);
                slot.pass_on();
            }
        });
        tokio::spawn(async move {
            while let Ok(mut slot) = middle.acquire().await {
                change(&mut slot);
                slot.pass_on();
            }
        });
        while let Ok(slot) = last.acquire().await {
            sink.check(&slot);
            slot.pass_on();
        }
        sink
    })
}

/// With `recycles`, a third channel takes used frames back to the first stage.
macro_rules! channels {
    ($bounded:path, $some:path, $options:expr) => {{
        let (counts, recycles): (bool, bool) = $options;
        #[allow(unused_mut, reason = "only tokio's receiver needs it")]
        move |items: u64| {
            measure(items, counts, |mut sink| async move {
                let (to_first, mut used) = $bounded(BUFFERS);
                let (to_middle, mut filled) = $bounded(BUFFERS);
                let (to_last, mut changed) = $bounded(BUFFERS);
                for _ in 0..BUFFERS {
                    to_first.send(blank()).await.unwrap();
                }
                tokio::spawn(async move {
                    for item in 0..items {
                        let mut frame: Frame =
                            if recycles { $some(used.recv().await).unwrap() } else { blank() };
                        fill(&mut frame, item);
                        to_middle.send(frame).await.unwrap();
                    }
                });
                tokio::spawn(async move {
                    while let Some::<Frame>(mut frame) = $some(filled.recv().await) {
                        change(&mut frame);
                        to_last.send(frame).await.unwrap();
                    }
                });
                while let Some::<Frame>(frame) = $some(changed.recv().await) {
                    sink.check(&frame);
                    if recycles {
                        // This fails once the first stage has finished.
                        let _ = to_first.send(frame).await;
                    }
                }
                sink
            })
        }
    }};
}

pub fn rows() -> Vec<Row> {
    const FRESH: &str = "tokio with new frames";
    let time = Row::new("Pipeline of 64 KiB frames").ours("acquire", |items| ours(items, false));
    let time = with_channels!(time, peer, channels, (false, true));
    let time =
        time.peer(FRESH, channels!(tokio::sync::mpsc::channel, Option::from, (false, false)));

    let count = Row::new("Pipeline of 64 KiB frames: allocations per frame, not ns");
    let count = count.ours("acquire", |items| ours(items, true));
    let count = with_channels!(count, reference, channels, (true, true));
    let count =
        count.reference(FRESH, channels!(tokio::sync::mpsc::channel, Option::from, (true, false)));
    vec![time, count]
}
