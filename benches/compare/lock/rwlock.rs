//! Readers/writers locks. Writers keep two numbers equal, and readers check that.

use crate::drive::{Load, drive, maybe_work};
use crate::harness::Row;
use std::sync::atomic::{AtomicU64, Ordering};
use syncbit::rwlock::Policy;
use syncbit::{RwLock, RwLockUpgradableReadGuard};

type Pair = [u64; 2];

#[inline(always)]
fn look(pair: &Pair) -> u64 {
    assert_eq!(pair[0], pair[1]);
    0
}

#[inline(always)]
fn change(pair: &mut Pair) -> u64 {
    *pair = pair.map(|n| n + 1);
    1
}

/// Spreads `percent` writes evenly over each hundred turns.
#[inline(always)]
fn is_write(turn: u64, percent: u64) -> bool {
    turn * percent % 100 < percent
}

/// A row of every lock, each of which runs `$op`.
macro_rules! every_rwlock {
    ($name:expr, $load:expr, |$lock:ident, $turn:pat_param| $op:expr) => {{
        macro_rules! using {
            ($new:expr) => {
                drive!($load, $new, |$lock, $turn| $op, behind $lock.write().await, |_| $lock.read().await[0])
            };
        }
        Row::new($name)
            .at_least($load.min_ops())
            .ours("RwLock", using!(RwLock::new([0; 2])))
            .ours("Fifo", using!(RwLock::with_policy([0; 2], Policy::Fifo)))
            .ours("ReaderFirst", using!(RwLock::with_policy([0; 2], Policy::ReaderFirst)))
            .ours("sharded", using!(syncbit::ShardedRwLock::new([0; 2])))
            .peer("tokio", using!(tokio::sync::RwLock::new([0; 2])))
            .peer("async-lock", using!(async_lock::RwLock::new([0; 2])))
            .peer("asyncband", using!(asyncband::rwlock::RwLock::new([0; 2])))
            .peer("maitake-sync", using!(maitake_sync::RwLock::new([0; 2])))
    }};
}

fn reads(name: &str, load: Load) -> Row {
    every_rwlock!(name, load, |lock, _| look(&*lock.read().await))
}

fn mixed(name: &str, load: Load, percent: u64) -> Row {
    every_rwlock!(name, load, |lock, turn| match is_write(turn, percent) {
        true => change(&mut *lock.write().await),
        false => look(&*lock.read().await),
    })
}

/// One turn in ten reads and then upgrades.
fn upgrades(load: Load) -> Row {
    macro_rules! upgrading {
        ($new:expr, $upgrade:path) => {
            drive!(
                load,
                $new,
                |lock, turn| match is_write(turn, 10) {
                    true => change(&mut *$upgrade(lock.upgradable_read().await).await),
                    false => look(&*lock.read().await),
                },
                |_| lock.read().await[0]
            )
        };
    }
    let theirs =
        upgrading!(async_lock::RwLock::new([0; 2]), async_lock::RwLockUpgradableReadGuard::upgrade);
    Row::new("RwLock, 64 tasks, 10% upgrades, work 10 out")
        .ours("RwLock", upgrading!(RwLock::new([0; 2]), RwLockUpgradableReadGuard::upgrade))
        .peer("async-lock", theirs)
}

#[inline(always)]
fn add_and_subtract(word: &AtomicU64) -> u64 {
    word.fetch_add(1, Ordering::Acquire);
    word.fetch_sub(1, Ordering::Release)
}

pub fn rows() -> Vec<Row> {
    let bare = drive!(Load::tasks(1), AtomicU64::new(0), |word, _| add_and_subtract(word), |n| n);
    let busy = |tasks| Load::tasks(tasks).work(0, 10);
    let mut rows = vec![
        reads("RwLock read, one task", Load::tasks(1)).reference("two bare adds", bare),
        reads("RwLock read, one task, current thread", Load::tasks(1).on(0)),
        reads("RwLock, 64 tasks, reads only", Load::tasks(64)),
    ];
    let mixes = [(64, 10), (64, 1), (64, 50), (64, 100), (2, 10), (1_000, 10), (10_000, 10)];
    rows.extend(mixes.map(|(tasks, percent)| {
        mixed(
            &format!("RwLock, {tasks} tasks, {percent}% writes, work 10 out"),
            busy(tasks),
            percent,
        )
    }));
    let convoy = Load::tasks(32).work(500, 5_000);
    let name = "RwLock, 32 writers in a queue, work 500 in and 5,000 out";
    rows.push(
        every_rwlock!(name, convoy, |lock, _| {
            let mut pair = lock.write().await;
            maybe_work(convoy.inside);
            change(&mut pair)
        })
        .at_least(20_000),
    );
    rows.push(upgrades(busy(64)));
    rows.push(mixed("CPU time: RwLock, 8 tasks, 10% writes, 8 workers", busy(8).cpu_on(8), 10));
    rows
}
