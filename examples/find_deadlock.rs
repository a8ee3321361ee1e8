//! Searches for a schedule in which a program deadlocks, replays it, and checks a fix.
//!
//! `cargo run --features sim --example find_deadlock`

mod cli;

use syncbit::sim::{self, Machine, Report};
use syncbit::{Mutex, mutex};

const SEEDS: u64 = 1_000;

/// The bug: each teller locks its own account first, so two can each hold what the other needs.
async fn transfer(from: &Mutex<u32>, to: &Mutex<u32>) {
    let mut from = from.lock().await;
    let mut to = to.lock().await;
    (*from, *to) = (*from - 10, *to + 10);
}

async fn transfer_fixed(from: &Mutex<u32>, to: &Mutex<u32>) {
    let (mut from, mut to) = mutex::lock_all((from, to)).await.expect("two different accounts");
    (*from, *to) = (*from - 10, *to + 10);
}

/// Two tellers move money in opposite directions, seldom at the same moment.
fn bank(
    machine: &Machine,
    transfer: impl AsyncFn(&Mutex<u32>, &Mutex<u32>),
) -> Result<Report, sim::Error> {
    let (accounts, transfer) = (&[Mutex::new(100), Mutex::new(100)], &transfer);
    let report = machine.run(|teller| async move {
        sim::work(sim::random() % 5_000);
        transfer(&accounts[teller], &accounts[1 - teller]).await;
    })?;
    assert!(accounts.iter().all(|account| *account.blocking_lock() == 100));
    Ok(report)
}

fn main() -> Result<(), sim::Error> {
    cli::no_arguments("Finds a deadlock on the simulator, replays it, and checks a fix.");
    let machine = Machine::new(2);

    let found = machine.explore(0..SEEDS, |machine| bank(machine, transfer));
    let found = found.expect_err("some seed makes the tellers meet");
    println!("{} seeds ran well. Then: {found}", found.seed());

    let replay = bank(&machine.clone().seed(found.seed()), transfer);
    assert_eq!(replay, Err(found));
    println!("The same seed gives the same deadlock, to the cycle.");

    machine.explore(0..SEEDS, |machine| bank(machine, transfer_fixed))?;
    println!("With `lock_all`, all {SEEDS} seeds run well.");
    Ok(())
}
