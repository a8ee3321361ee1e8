//! What the parties of a subject do between their operations.

use futures::future::BoxFuture;
use std::cell::Cell;
use std::future::poll_fn;
use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::task::Poll;
use std::time::Duration;
use tokio::runtime::Handle;

pub type Party = BoxFuture<'static, ()>;
/// Makes the futures that share a primitive. Together they complete `Run::ops` operations.
pub type Subject = fn(Arc<Run>) -> Vec<Party>;

thread_local! {
    /// How often this worker has gone through its backlog.
    static ROUND: Cell<usize> = const { Cell::new(0) };
    static COUNTED: Cell<usize> = const { Cell::new(0) };
}

#[derive(Default)]
pub struct Run {
    /// A multiple of 16.
    pub ops: usize,
    /// Whether a millisecond passes in each operation.
    pub is_idle: bool,
    pub done: AtomicUsize,
    pub most_tasks: AtomicUsize,
    pub polls: AtomicUsize,
    pub busy_workers: AtomicUsize,
    pub excused_polls: AtomicUsize,
    /// How often the operations have waited for all the unrelated tasks on a worker.
    pub rounds: AtomicUsize,
}

impl Run {
    pub fn new(ops: usize, is_idle: bool) -> Arc<Self> {
        Arc::new(Self { ops, is_idle, ..Self::default() })
    }

    /// Runs under a lock, or before a send. The first is slow, so that a queue forms.
    pub async fn hold(&self) {
        if self.is_idle {
            tokio::time::sleep(Duration::from_millis(1)).await;
        } else if self.done.load(Relaxed) == 0 {
            tokio::task::yield_now().await;
        }
    }

    /// Counts an operation, and computes for a while after it.
    pub fn finish(&self) {
        self.done.fetch_add(1, Relaxed);
        // Any more have passed while the subject was at work on another worker.
        self.rounds.fetch_add((ROUND.get() - COUNTED.replace(ROUND.get())).min(2), Relaxed);
        self.most_tasks.fetch_max(Handle::current().metrics().num_alive_tasks(), Relaxed);
        compute(if self.is_idle { 500 } else { 100 });
    }

    pub fn counting_polls(self: &Arc<Self>, mut party: Party) -> impl Future<Output = ()> + use<> {
        let run = self.clone();
        poll_fn(move |cx| {
            run.polls.fetch_add(1, Relaxed);
            party.as_mut().poll(cx)
        })
    }

    /// An unrelated task, which is always ready.
    pub fn backlog(self: &Arc<Self>) -> impl Future<Output = ()> + use<> {
        let (run, mut last_round) = (self.clone(), None);
        poll_fn(move |cx| {
            if last_round == Some(ROUND.get()) && ROUND.replace(ROUND.get() + 1) == 0 {
                run.busy_workers.fetch_add(1, Relaxed);
            }
            last_round = Some(ROUND.get());
            compute(500);
            cx.waker().wake_by_ref();
            Poll::Pending
        })
    }
}

fn compute(steps: u32) {
    black_box((0..steps).fold(3u64, |x, _| black_box(x.wrapping_mul(x))));
}
