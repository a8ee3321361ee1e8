//! Runs one test at a time, since `stalls` sees the whole process.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use syncbit::diagnostics::{Stall, StallKind, stalls};
use tokio::runtime::Runtime;

pub const AGE: Duration = Duration::from_millis(20);
const PATIENCE: Duration = Duration::from_secs(20);

pub struct Scene {
    runtime: Option<Runtime>,
    start: Instant,
    _alone: MutexGuard<'static, ()>,
}

impl Scene {
    pub fn new() -> Self {
        Self::with_workers(2)
    }

    pub fn with_workers(workers: usize) -> Self {
        static ALONE: Mutex<()> = Mutex::new(());
        let alone = ALONE.lock().unwrap_or_else(PoisonError::into_inner);
        let runtime = Some(crate::support::runtime(workers));
        Self { runtime, start: Instant::now(), _alone: alone }
    }

    pub fn runtime(&self) -> &Runtime {
        self.runtime.as_ref().unwrap()
    }

    /// Returns the id of the new task.
    pub fn spawn(&self, task: impl Future<Output: Send> + Send + 'static) -> Option<u64> {
        self.runtime().spawn(task).id().to_string().parse().ok()
    }

    /// Leaves out the threads that earlier tests left stuck.
    pub fn stalls(&self, age: Duration) -> Vec<Stall> {
        let is_ours = is_newer_than(self.start);
        stalls(age).into_iter().filter(is_ours).collect()
    }

    /// The stalls, once there are `waits` waits and all are well past the age.
    pub fn settled(&self, waits: usize) -> Vec<Stall> {
        self.until(|stalls| {
            let all: Vec<_> = stalls.iter().flat_map(Stall::waits).collect();
            all.len() == waits && all.iter().all(|wait| wait.age() > 2 * AGE)
        })
    }

    pub fn first(&self, kind: StallKind) -> Stall {
        let stalls = self.until(|stalls| stalls.iter().any(|stall| stall.kind() == kind));
        stalls.into_iter().find(|stall| stall.kind() == kind).unwrap()
    }

    pub fn until(&self, done: impl Fn(&[Stall]) -> bool) -> Vec<Stall> {
        loop {
            let stalls = self.stalls(AGE);
            if done(&stalls) {
                return stalls;
            }
            let text: Vec<_> = stalls.iter().map(Stall::to_string).collect();
            assert!(self.start.elapsed() < PATIENCE, "gave up on:\n{}", text.join("\n"));
            std::thread::sleep(Duration::from_millis(2));
        }
    }
}

impl Drop for Scene {
    fn drop(&mut self) {
        self.runtime.take().unwrap().shutdown_timeout(Duration::from_millis(500));
        // Whatever stays stuck is then clearly older than the next test.
        std::thread::sleep(AGE);
    }
}

pub fn is_newer_than(start: Instant) -> impl Fn(&Stall) -> bool {
    move |stall| stall.age() <= start.elapsed()
}

pub fn kinds(stalls: &[Stall]) -> Vec<StallKind> {
    stalls.iter().map(Stall::kind).collect()
}

/// A value that tasks and threads may borrow.
pub fn leak<T>(value: T) -> &'static T {
    Box::leak(Box::new(value))
}

pub async fn forever() {
    std::future::pending().await
}

/// The text of the source line at `location`.
pub fn line_at(location: &std::panic::Location<'_>) -> String {
    let source = std::fs::read_to_string(location.file()).unwrap();
    source.lines().nth(location.line() as usize - 1).unwrap().trim().to_string()
}
