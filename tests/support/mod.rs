//! Helpers that several test crates share.
#![allow(dead_code, reason = "each test crate uses some of them")]

pub mod by_hand;

use std::panic::resume_unwind;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

/// Runs `test` on a thread of its own, and fails if it hangs.
pub fn watchdog<T: Send + 'static>(test: impl FnOnce() -> T + Send + 'static) -> T {
    const PATIENCE: Duration = Duration::from_secs(120);
    let (alive, ended) = mpsc::channel::<()>();
    let runner = thread::spawn(move || {
        let _alive = alive;
        test()
    });
    let hung = ended.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout);
    assert!(!hung, "the test was still running after {PATIENCE:?}");
    runner.join().unwrap_or_else(|panic| resume_unwind(panic))
}

/// A runtime with this many workers. Zero means the current-thread flavour.
pub fn runtime(workers: usize) -> tokio::runtime::Runtime {
    let mut builder = match workers {
        0 => tokio::runtime::Builder::new_current_thread(),
        _ => tokio::runtime::Builder::new_multi_thread(),
    };
    builder.worker_threads(workers.max(1)).enable_all().build().unwrap()
}

/// Runs `test` on a [`runtime`], under a watchdog.
pub fn on_tokio<T: Send + 'static>(
    workers: usize,
    test: impl Future<Output = T> + Send + 'static,
) -> T {
    watchdog(move || runtime(workers).block_on(test))
}

/// Uses up the budget of the current tokio task.
pub fn spend_budget() {
    while futures::FutureExt::now_or_never(tokio::task::coop::consume_budget()).is_some() {}
}

/// Spawns `task(0)` to `task(count - 1)` on tokio, and collects their results in order.
pub async fn spawn_all<F>(count: usize, task: impl FnMut(usize) -> F) -> Vec<F::Output>
where
    F: Future<Output: Send> + Send + 'static,
{
    let tasks: Vec<_> = (0..count).map(task).map(tokio::spawn).collect();
    futures::future::try_join_all(tasks).await.unwrap()
}

/// The message of the panic that `f` must raise.
pub fn panic_message<T>(f: impl FnOnce() -> T) -> String {
    let payload = std::panic::catch_unwind(std::panic::AssertUnwindSafe(f)).err().expect("a panic");
    match payload.downcast::<String>() {
        Ok(message) => *message,
        Err(payload) => payload.downcast_ref::<&str>().expect("a text payload").to_string(),
    }
}
