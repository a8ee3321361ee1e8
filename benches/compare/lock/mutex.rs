//! Mutexes. Each operation draws the next number, and all numbers must be drawn once.

use crate::drive::{Load, drive, maybe_work};
use crate::harness::{Row, runtime};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};
use syncbit::mutex::Fairness;

#[inline(always)]
fn draw(count: &mut u64, inside: u32) -> u64 {
    maybe_work(inside);
    *count += 1;
    *count
}

fn all_drawn(ops: u64) -> u64 {
    ops * (ops + 1) / 2
}

macro_rules! locking {
    ($load:expr, $new:expr, |$guard:ident| $held:expr) => {
        drive!(
            $load,
            $new,
            |lock, _| {
                let mut $guard = lock.lock().await;
                $held
            },
            behind lock.lock().await,
            |ops| all_drawn(ops)
        )
    };
}

/// A row of every mutex, each of which runs `$held` with its guard.
macro_rules! every_mutex {
    ($name:expr, $load:expr, |$guard:ident| $held:expr) => {{
        let (load, name) = ($load, $name);
        Row::new(name)
            .ours("lock", locking!(load, syncbit::Mutex::new(0), |$guard| $held))
            .ours(
                "Eventual",
                locking!(load, syncbit::Mutex::with_fairness(0, Fairness::Eventual), |$guard| {
                    $held
                }),
            )
            .peer("tokio", locking!(load, tokio::sync::Mutex::new(0), |$guard| $held))
            .peer("async-lock", locking!(load, async_lock::Mutex::new(0), |$guard| $held))
            .peer("asyncband", locking!(load, asyncband::mutex::Mutex::new(0), |$guard| $held))
            .peer("futures", locking!(load, futures::lock::Mutex::new(0), |$guard| $held))
            .peer("maitake-sync", locking!(load, maitake_sync::Mutex::new(0), |$guard| $held))
    }};
}

fn short_hold(name: &str, load: Load) -> Row {
    let inside = load.inside;
    let apply = drive!(
        load,
        syncbit::Mutex::new(0),
        |lock, _| lock.apply(move |count| draw(count, inside)).await,
        behind lock.lock().await,
        |ops| all_drawn(ops)
    );
    every_mutex!(name, load, |guard| draw(&mut guard, inside))
        .ours("apply", apply)
        .at_least(load.min_ops())
}

fn uncontended() -> Row {
    let load = Load::tasks(1);
    let bare = drive!(load, AtomicU64::new(0), |word, _| two_cas(word), |ops| ops);
    let enqueue = drive!(
        load,
        syncbit::Mutex::new(0),
        |lock, _| draw(&mut *lock.enqueue().await, 0),
        |ops| all_drawn(ops)
    );
    let when = drive!(
        load,
        syncbit::Mutex::new(0),
        |lock, turn| draw(&mut *lock.lock_when(|count| *count == turn).await, 0),
        |ops| all_drawn(ops)
    );
    short_hold("Mutex, one task", load)
        .ours("enqueue", enqueue)
        .ours("lock_when", when)
        .reference("two bare CAS", bare)
}

#[inline(always)]
fn two_cas(word: &AtomicU64) -> u64 {
    let taken = word.compare_exchange(0, 1, Ordering::Acquire, Ordering::Relaxed).is_ok();
    let freed = word.compare_exchange(1, 0, Ordering::Release, Ordering::Relaxed).is_ok();
    u64::from(taken && freed)
}

/// Holds the lock across a yield, or across a sleep if one is given.
fn long_hold(name: &str, load: Load, sleep: Option<Duration>) -> Row {
    every_mutex!(name, load, |guard| {
        match sleep {
            Some(time) => tokio::time::sleep(time).await,
            None => tokio::task::yield_now().await,
        }
        draw(&mut guard, 0)
    })
}

/// Two mutexes at once: `lock_all` against taking them in a fixed order by hand.
fn two_at_once() -> Row {
    let load = Load::tasks(2).work(0, 100);
    let all = drive!(
        load,
        [syncbit::Mutex::new(0), syncbit::Mutex::new(0)],
        |locks, turn| {
            let first = turn as usize % 2;
            let both = syncbit::mutex::lock_all([&locks[first], &locks[1 - first]]);
            both.await.unwrap().iter_mut().map(|count| draw(count, 0)).sum::<u64>()
        },
        |ops| 2 * all_drawn(ops)
    );
    let by_hand = drive!(
        load,
        [tokio::sync::Mutex::new(0), tokio::sync::Mutex::new(0)],
        |locks, _| {
            let mut both = [locks[0].lock().await, locks[1].lock().await];
            both.iter_mut().map(|count| draw(count, 0)).sum::<u64>()
        },
        |ops| 2 * all_drawn(ops)
    );
    Row::new("Two mutexes, 2 tasks, work 100 outside").ours("lock_all", all).peer("tokio", by_hand)
}

/// The mean time from a release until its one waiter runs, while the releaser goes on computing.
macro_rules! lone_hand_off {
    ($mutex:ty) => {
        |ops: u64| {
            let (runtime, lock) = (runtime(2), Arc::new(<$mutex>::new(Instant::now())));
            let hand_offs = runtime.spawn(async move {
                let mut total = Duration::ZERO;
                for _ in 0..ops {
                    let (mut released, theirs) = (lock.lock().await, lock.clone());
                    let waiter = tokio::spawn(async move { theirs.lock().await.elapsed() });
                    tokio::time::sleep(Duration::from_micros(200)).await;
                    let now = Instant::now();
                    *released = now;
                    drop(released);
                    while now.elapsed() < Duration::from_millis(1) {}
                    total += waiter.await.unwrap();
                }
                total
            });
            runtime.block_on(hand_offs).unwrap().as_nanos() as f64 / ops as f64
        }
    };
}

pub fn rows() -> Vec<Row> {
    let busy = |tasks| Load::tasks(tasks).work(10, 100);
    let mut rows =
        vec![uncontended(), short_hold("Mutex, one task, current thread", Load::tasks(1).on(0))];
    rows.extend([2, 4, 64, 1_000, 10_000].map(|tasks| {
        short_hold(&format!("Mutex, {tasks} tasks, work 10 in and 100 out"), busy(tasks))
    }));
    let nap = Some(Duration::from_micros(100));
    rows.extend([
        short_hold("Mutex, 2 tasks, the same, long run", busy(2)).at_least(2_000_000),
        short_hold(
            "Mutex, 64 tasks in a queue, work 100 in and 1,000 out",
            Load::tasks(64).work(100, 1_000),
        )
        .at_least(100_000),
        short_hold(
            "Mutex, 16 tasks in a queue, work 2,000 in and 20,000 out",
            Load::tasks(16).work(2_000, 20_000),
        )
        .at_least(6_000),
        Row::new("Mutex hand-off, the releaser computes for 1 ms")
            .at_least(100)
            .ours("lock", lone_hand_off!(syncbit::Mutex<Instant>))
            .peer("tokio", lone_hand_off!(tokio::sync::Mutex<Instant>)),
        long_hold("Mutex, 64 tasks, held across a yield", Load::tasks(64), None),
        two_at_once(),
        long_hold("CPU time: Mutex, 2 tasks, holder sleeps", busy(2).cpu_on(2), nap).at_least(300),
        long_hold("CPU time: Mutex, 2 tasks, current thread, yield", busy(2).cpu_on(0), None),
        short_hold("CPU time: Mutex, 8 tasks, 8 workers", busy(8).cpu_on(8)),
    ]);
    rows
}
