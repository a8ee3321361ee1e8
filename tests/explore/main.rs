//! Tests of `explore`.
#![cfg(all(feature = "explore", not(loom)))]

mod hangs;
mod operations;
mod preempting;
mod public;
mod reports;
mod search;
#[path = "../support/mod.rs"]
mod support;
mod unchanged;

use std::sync::Arc;
use std::time::Duration;
use syncbit::Mutex;
use syncbit::explore::{Explorer, Failure};

fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

fn fails<F: Future<Output = ()>>(
    explorer: Explorer,
    test: impl Fn() -> F + Send + 'static,
) -> Failure {
    support::watchdog(move || explorer.run(test).expect_err("a failure"))
}

fn passes<F: Future<Output = ()>>(seeds: u64, test: impl Fn() -> F + Send + 'static) {
    let summary = support::watchdog(move || Explorer::new().seeds(..seeds).run(test).unwrap());
    assert_eq!(summary.seeds(), seeds);
}

fn fails_preempting<F: Future<Output = ()> + Send + 'static>(
    explorer: Explorer,
    test: impl Fn() -> F + Send + 'static,
) -> Failure {
    support::watchdog(move || explorer.run_preempting(test).expect_err("a failure"))
}

fn passes_preempting<F: Future<Output = ()> + Send + 'static>(
    test: impl Fn() -> F + Send + 'static,
) {
    assert!(support::watchdog(move || Explorer::new().run_preempting(test).unwrap()).seeds() > 4);
}

/// What `test` returns under each of the first `seeds`.
fn outcomes<F: Future<Output: Send + 'static>>(
    seeds: u64,
    test: impl Fn() -> F + Send + 'static,
) -> Vec<F::Output> {
    support::watchdog(move || {
        let all = std::cell::RefCell::new(Vec::new());
        let record = || async {
            let outcome = test().await;
            all.borrow_mut().push(outcome);
        };
        Explorer::new().seeds(..seeds).run(record).unwrap();
        all.into_inner()
    })
}

const READ_LINE: u32 = line!() + 4;

/// Adds one, with a gap between the read and the write.
async fn racy_add(count: Arc<Mutex<u32>>) {
    let seen = *count.lock().await;
    *count.lock().await = seen + 1;
}

/// Takes a lock that nobody else has, `times` times.
async fn unrelated_locks(times: u32) {
    let lock = Mutex::new(());
    for _ in 0..times {
        drop(lock.lock().await);
    }
}

/// Whether two tasks lose an update, when each first takes `before` unrelated locks.
async fn loses_an_update(before: u32) -> bool {
    let count = Arc::new(Mutex::new(0));
    support::spawn_all(2, |_| {
        let count = count.clone();
        async move { (unrelated_locks(before).await, racy_add(count).await) }
    })
    .await;
    *count.lock().await != 2
}
