//! `CombiningCounter` against a plain atomic.

use crate::harness::{Row, spawn_all, timed};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::AcqRel;
use syncbit::CombiningCounter;

/// Each of `tasks` draws numbers from `counter`, with no pause.
fn draw<C: Send + Sync + 'static>(
    ops: u64,
    tasks: u64,
    counter: C,
    next: impl Fn(&C) -> u64 + Copy + Send + 'static,
) -> f64 {
    let (each, counter) = (ops / tasks, Arc::new(counter));
    timed(each * tasks, async move {
        let task = move |_| {
            let counter = Arc::clone(&counter);
            async move { (0..each).map(|_| next(&counter)).sum::<u64>() }
        };
        let sum: u64 = spawn_all(tasks as usize, task).await.into_iter().sum();
        assert_eq!(sum, each * tasks * (each * tasks - 1) / 2);
    })
}

pub fn rows() -> Vec<Row> {
    let row = |(name, tasks, width)| {
        let tree = move |ops| draw(ops, tasks, CombiningCounter::new(0, width), |c| c.fetch_add(1));
        let plain = move |ops| draw(ops, tasks, AtomicU64::new(0), |c| c.fetch_add(1, AcqRel));
        Row::new(name).ours("syncbit", tree).peer("std atomic", plain)
    };
    let shapes = [
        ("CombiningCounter, width 64, 1 task", 1, 64),
        ("CombiningCounter, width 4, 2 tasks", 2, 4),
        ("CombiningCounter, width 64, 2 tasks", 2, 64),
    ];
    shapes.map(row).into()
}
