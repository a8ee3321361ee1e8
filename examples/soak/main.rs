//! A bounded soak of every primitive, under random cancellation, aborts and panics.
//!
//! ```text
//! cargo run --release --example soak -- [OPERATIONS]
//! ```
//!
//! It exits with a panic if anything is lost, doubled or leaked.

mod actor;
#[path = "../cli/mod.rs"]
mod cli;
mod dice;
mod memory;
mod scaling;
mod sharing;
mod world;

use dice::{Dice, Injected};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};
use tokio::task::JoinSet;
use world::World;

const TASKS: usize = 10_000;
const WORKERS: usize = 8;
/// With no operation done for this long, the soak has hung.
const PATIENCE: Duration = Duration::from_secs(60);

fn main() {
    cli::help(
        "usage: soak [OPERATIONS]\nSoaks every primitive, by default with 100,000,000 operations.",
    );
    let operations = match std::env::args().nth(1).map(|arg| arg.parse()) {
        None => 100_000_000,
        Some(Ok(operations)) => operations,
        Some(Err(error)) => {
            eprintln!("error: OPERATIONS must be a whole number: {error}");
            std::process::exit(2);
        }
    };
    scaling::check();
    let mut runtime = tokio::runtime::Builder::new_multi_thread();
    runtime.worker_threads(WORKERS).enable_time().build().unwrap().block_on(soak(operations));
}

async fn soak(operations: u64) {
    let (world, done, start) =
        (Arc::new(World::new()), Arc::new(AtomicU64::new(0)), Instant::now());
    let (mut dice, mut tasks) = (Dice(1), JoinSet::new());
    let spawn = |tasks: &mut JoinSet<()>, mut dice: Dice| {
        let (world, done) = (world.clone(), done.clone());
        tasks.spawn(async move {
            loop {
                world.operate(&mut dice).await;
                done.fetch_add(1, Relaxed);
            }
        })
    };
    let mut handles: Vec<_> = (0..TASKS).map(|_| spawn(&mut tasks, dice.split())).collect();

    let (mut aborts, mut panics, mut peaks) = (0u64, 0u64, [0; 2]);
    let mut progress = (0, start);
    while progress.0 < operations {
        tokio::time::sleep(Duration::from_millis(1)).await;
        (0..10).for_each(|_| handles[dice.roll(TASKS)].abort());
        let ended = std::iter::from_fn(|| tasks.try_join_next());
        ended.for_each(|ended| *if was_panic(ended) { &mut panics } else { &mut aborts } += 1);
        for handle in handles.iter_mut().filter(|handle| handle.is_finished()) {
            *handle = spawn(&mut tasks, dice.split());
        }
        match done.load(Relaxed) {
            now if now > progress.0 => progress = (now, Instant::now()),
            _ => assert!(progress.1.elapsed() < PATIENCE, "no progress for {PATIENCE:?}"),
        }
        let half = usize::from(progress.0 > operations / 2 && peaks[0] > 0);
        peaks[half] = peaks[half].max(memory::in_use());
    }
    let seconds = start.elapsed().as_secs_f64();
    tasks.abort_all();
    while let Some(ended) = tasks.join_next().await {
        was_panic(ended);
    }

    let [early, late] = peaks.map(|bytes| bytes as f64 / 1e6);
    println!(
        "{} operations by {TASKS} tasks on {WORKERS} workers in {seconds:.1} s ({:.2} million a \
         second), with {aborts} aborts and {panics} panics",
        progress.0,
        progress.0 as f64 / seconds / 1e6
    );
    println!("peak heap: {early:.1} MB in the first half, {late:.1} MB in the second");
    assert!(late <= early * 1.1, "memory grew");
    Arc::into_inner(world).expect("every task has ended").audit();
    println!("everything is accounted for");
}

/// Passes on any panic that the soak did not inject.
fn was_panic(ended: Result<(), tokio::task::JoinError>) -> bool {
    match ended.expect_err("a task never returns").try_into_panic() {
        Ok(panic) if panic.is::<Injected>() => true,
        Ok(panic) => std::panic::resume_unwind(panic),
        Err(_) => false,
    }
}
