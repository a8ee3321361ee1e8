//! Workers that one task is keeping.

use crate::service::{Service, Variant, leak, names, pause};
use std::sync::Arc;
use syncbit::sync::{Mutex, Notify};

fn block_unless_fixed(run: Variant) {
    if !run.is_fixed {
        loop {
            std::thread::park();
        }
    }
}

/// Hands a lock over, and blocks before the new holder can run.
async fn hand_over_and_block(run: Variant) {
    let innocent = leak(Mutex::new(()));
    let guard = innocent.lock().await;
    let waiter = run.spawn(async { drop(innocent.lock().await) });
    pause().await;
    drop(guard);
    block_unless_fixed(run);
    waiter.await.unwrap();
}

#[test]
fn the_only_worker_is_blamed_and_not_the_lock() {
    let texts = Service { workers: 1, main: hand_over_and_block }.is_reported(&["blocked worker"]);
    assert!(
        texts.iter().all(|text| names(text, "drop(innocent.lock()") && text.contains("holds up"))
    );
}

#[test]
fn so_is_the_thread_of_a_current_thread_runtime() {
    Service { workers: 0, main: hand_over_and_block }
        .is_reported(&["blocked worker: a current-thread"]);
}

#[test]
fn a_worker_is_reported_even_if_it_holds_up_no_known_wait() {
    let main = |run| async move {
        drop(Mutex::new(()).lock().await);
        block_unless_fixed(run);
    };
    Service { workers: 2, main }.is_reported(&["blocked worker: 1 of a runtime's 2 workers"]);
}

#[test]
fn a_runtime_that_has_been_watched_is_freed_when_it_is_dropped() {
    for mut builder in
        [tokio::runtime::Builder::new_current_thread(), tokio::runtime::Builder::new_multi_thread()]
    {
        let token = Arc::new(());
        let theirs = token.clone();
        let runtime = builder.enable_time().on_thread_park(move || _ = &theirs).build().unwrap();
        drop(builder);
        runtime.spawn(leak(Notify::new()).notified());
        runtime.block_on(pause());
        assert!(!syncbit::diagnostics::stalls(std::time::Duration::ZERO).is_empty());
        assert_eq!(Arc::strong_count(&token), 2);
        drop(runtime);
        assert_eq!(Arc::strong_count(&token), 1);
    }
}
