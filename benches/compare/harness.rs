//! Runs the contenders of a row in turn, round after round, and takes medians.

use std::hint::black_box;
use std::time::{Duration, Instant};
use tokio::runtime::{Builder, Runtime};

/// How long one measurement should last.
const SAMPLE: Duration = Duration::from_millis(40);

/// What a contender is to the comparison.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Ours,
    Peer,
    /// Shown for scale, and left out of the ratios.
    Reference,
}

/// Does about the given number of operations, checks the result, and returns
/// what one cost in nanoseconds.
type Workload = Box<dyn Fn(u64) -> f64>;

/// One workload, and everyone who runs it.
pub struct Row {
    pub name: String,
    min_ops: u64,
    contenders: Vec<(Role, &'static str, Workload)>,
}

/// A contender's median cost per operation.
pub struct Score {
    pub role: Role,
    pub name: &'static str,
    pub nanos: f64,
}

impl Row {
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), min_ops: 2_000, contenders: Vec::new() }
    }

    /// Sets the fewest operations in a measurement, however long they take.
    pub fn at_least(mut self, ops: u64) -> Self {
        self.min_ops = ops;
        self
    }

    pub fn ours(self, name: &'static str, run: impl Fn(u64) -> f64 + 'static) -> Self {
        self.with(Role::Ours, name, run)
    }

    pub fn peer(self, name: &'static str, run: impl Fn(u64) -> f64 + 'static) -> Self {
        self.with(Role::Peer, name, run)
    }

    pub fn reference(self, name: &'static str, run: impl Fn(u64) -> f64 + 'static) -> Self {
        self.with(Role::Reference, name, run)
    }

    fn with(mut self, role: Role, name: &'static str, run: impl Fn(u64) -> f64 + 'static) -> Self {
        self.contenders.push((role, name, Box::new(run)));
        self
    }

    pub fn measure(&self, rounds: usize) -> Vec<Score> {
        let sizes: Vec<u64> = self.contenders.iter().map(|(.., run)| self.calibrate(run)).collect();
        let samples = interleave(sizes.len(), rounds, |at| (self.contenders[at].2)(sizes[at]));
        let scores = self.contenders.iter().zip(samples);
        scores.map(|(&(role, name, _), runs)| Score { role, name, nanos: median(runs) }).collect()
    }

    /// Warms up, and finds how many operations fill a sample.
    fn calibrate(&self, run: &Workload) -> u64 {
        let mut ops = self.min_ops;
        loop {
            let start = Instant::now();
            run(ops);
            let share = start.elapsed().as_secs_f64() / SAMPLE.as_secs_f64();
            if share > 0.2 {
                return self.min_ops.max((ops as f64 / share) as u64);
            }
            ops *= 4;
        }
    }
}

/// Each contender's results, round by round. A different one goes first in each round.
pub fn interleave<T>(contenders: usize, rounds: usize, run: impl Fn(usize) -> T) -> Vec<Vec<T>> {
    let mut results: Vec<_> = (0..contenders).map(|_| Vec::new()).collect();
    for round in 0..rounds {
        for at in (0..contenders).map(|turn| (turn + round) % contenders) {
            results[at].push(run(at));
        }
    }
    results
}

pub fn median(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[samples.len() / 2]
}

/// A runtime with this many workers. Zero means the current-thread flavour.
pub fn runtime(workers: usize) -> Runtime {
    let mut builder = match workers {
        0 => Builder::new_current_thread(),
        _ => Builder::new_multi_thread(),
    };
    builder.worker_threads(workers.max(1)).enable_all().build().unwrap()
}

/// Runs `job` as a task on two tokio workers, and returns nanoseconds for each of `ops`.
pub fn timed(ops: u64, job: impl Future<Output = ()> + Send + 'static) -> f64 {
    let runtime = runtime(2);
    let task = runtime.spawn(async {
        let start = Instant::now();
        job.await;
        start.elapsed()
    });
    runtime.block_on(task).unwrap().as_nanos() as f64 / ops as f64
}

/// Spawns `task(0)` to `task(count - 1)`, and collects their results in order.
pub async fn spawn_all<F>(count: usize, task: impl FnMut(usize) -> F) -> Vec<F::Output>
where
    F: Future<Output: Send> + Send + 'static,
{
    let mut results = Vec::with_capacity(count);
    for task in (0..count).map(task).map(tokio::spawn).collect::<Vec<_>>() {
        results.push(task.await.unwrap());
    }
    results
}

/// `n` dependent multiplications that the compiler cannot remove.
#[inline(never)]
pub fn work(n: u32) {
    let mut x = 3u64;
    for _ in 0..n {
        x = black_box(x.wrapping_mul(0x9E37_79B9_7F4A_7C15));
    }
}
