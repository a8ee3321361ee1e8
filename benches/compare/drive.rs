//! Runs one operation from many tasks, on any lock.

/// Who runs an operation, and what is measured.
#[derive(Clone, Copy)]
pub struct Load {
    pub tasks: usize,
    /// Tokio workers, or 0 for the current-thread runtime.
    pub workers: usize,
    /// Work under the lock.
    pub inside: u32,
    /// Work between operations.
    pub outside: u32,
    /// Whether to measure the process's CPU time, and not the time that passes.
    pub cpu: bool,
}

impl Load {
    pub const fn tasks(tasks: usize) -> Self {
        Self { tasks, workers: 2, inside: 0, outside: 0, cpu: false }
    }

    pub const fn work(self, inside: u32, outside: u32) -> Self {
        Self { inside, outside, ..self }
    }

    pub const fn on(self, workers: usize) -> Self {
        Self { workers, ..self }
    }

    pub const fn cpu_on(self, workers: usize) -> Self {
        Self { workers, cpu: true, ..self }
    }

    /// Enough for each task to run out of budget twice, unless there are very many.
    pub fn min_ops(self) -> u64 {
        (self.tasks as u64 * 4_096).min(300_000)
    }

    /// Runs `job`, and returns nanoseconds for each of `ops`.
    pub fn measure(self, ops: u64, job: impl Future<Output = ()> + Send + 'static) -> f64 {
        let runtime = crate::harness::runtime(self.workers);
        let task = runtime.spawn(async move {
            let (clock, cpu) = (std::time::Instant::now(), cpu_time::ProcessTime::now());
            job.await;
            if self.cpu { cpu.elapsed() } else { clock.elapsed() }
        });
        runtime.block_on(task).unwrap().as_nanos() as f64 / ops as f64
    }
}

/// Makes a workload. Each task runs `$op` in a loop, with `$turn` counting up, and
/// adds up what it returns. Then `$expect` gives what all of that must come to.
///
/// `$hold` is kept until every task has started. Without it, tasks with few turns
/// would run one after another and never meet.
macro_rules! drive {
    (
        $load:expr, $new:expr, |$lock:ident, $turn:pat_param| $op:expr,
        $(behind $hold:expr,)? |$ops:pat_param| $expect:expr
    ) => {{
        use std::sync::Arc;
        use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
        let load: $crate::drive::Load = $load;
        move |ops: u64| {
            let each = ops.div_ceil(load.tasks as u64);
            let ops = each * load.tasks as u64;
            let shared = Arc::new((crossbeam_utils::CachePadded::new($new), AtomicUsize::new(0)));
            load.measure(ops, async move {
                let ($lock, $ops) = (&*shared.0, ops);
                let held = ($($hold,)?);
                let tasks: Vec<_> = (0..load.tasks as u64)
                    .map(|task| {
                        let shared = shared.clone();
                        tokio::spawn(async move {
                            let ($lock, mut sum) = (&*shared.0, 0u64);
                            shared.1.fetch_add(1, Relaxed);
                            for $turn in task..task + each {
                                sum += $op;
                                $crate::drive::maybe_work(load.outside);
                            }
                            sum
                        })
                    })
                    .collect();
                while size_of_val(&held) > 0 && shared.1.load(Relaxed) < load.tasks {
                    tokio::task::yield_now().await;
                }
                let _ = { held };
                let mut sum = 0;
                for task in tasks {
                    sum += task.await.unwrap();
                }
                assert_eq!(sum, $expect);
                let _ = $lock;
            })
        }
    }};
}
pub(crate) use drive;

#[inline(always)]
pub fn maybe_work(n: u32) {
    if n > 0 {
        crate::harness::work(n);
    }
}
