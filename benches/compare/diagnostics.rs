//! The cost of the feature `diagnostics`: `cargo bench -p syncbit-benches --features diagnostics -- diagnostics`.
//!
//! Every other row also runs with the feature on in such a build.

use crate::drive::{Load, drive};
use crate::harness::Row;

/// Runs a workload with the profile on.
fn profiled(run: impl Fn(u64) -> f64) -> impl Fn(u64) -> f64 {
    move |ops| {
        syncbit::diagnostics::start_profile();
        let nanos = run(ops);
        syncbit::diagnostics::stop_profile();
        nanos
    }
}

/// A row in which each operation takes a guard with `$take`, and gets 1 from it with `$read`.
macro_rules! row {
    ($name:expr, $load:expr, $type:ident($value:expr), $take:ident, |$guard:ident| $read:expr) => {{
        let run = row!(@run $load, syncbit::$type::new($value), $take, |$guard| $read);
        let tokio = row!(@run $load, tokio::sync::$type::new($value), $take, |$guard| $read);
        Row::new(format!("With diagnostics: {}", $name))
            .ours("recorded", run)
            .ours("profiled", profiled(run))
            .peer("tokio", tokio)
    }};
    (@run $load:expr, $new:expr, $take:ident, |$guard:ident| $read:expr) => {
        drive!($load, $new, |lock, _| { let $guard = lock.$take().await; $read }, |ops| ops)
    };
}

pub fn rows() -> Vec<Row> {
    let (one, many) = (Load::tasks(1), Load::tasks(64));
    vec![
        row!("Mutex, one task", one, Mutex(1), lock, |guard| *guard),
        row!("Mutex, one task, current thread", one.on(0), Mutex(1), lock, |guard| *guard),
        row!(
            "Mutex, 64 tasks that all wait, current thread",
            many.on(0),
            Mutex(1),
            lock,
            |guard| {
                tokio::task::yield_now().await;
                *guard
            }
        ),
        row!("Mutex, 64 tasks, work 100 out", many.work(0, 100), Mutex(1), lock, |guard| *guard)
            .at_least(many.min_ops()),
        row!("RwLock read, one task", one, RwLock(1), read, |guard| *guard),
        row!("RwLock read, one task, current thread", one.on(0), RwLock(1), read, |guard| *guard),
        row!("Semaphore, one task", one, Semaphore(1), acquire, |permit| permit.is_ok() as u64),
    ]
}
