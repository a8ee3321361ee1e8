//! A test that polls by hand, to copy into your own crate.
//!
//! No clock and no randomness decide anything in syncbit, so such a test says exactly
//! who waits and who is woken, and gives the same result on every run. It needs no
//! runtime, only `tokio-test` as a dev-dependency.

mod cli;

use syncbit::Mutex;
use tokio_test::{assert_pending, assert_ready_eq, task};

/// The code under test.
async fn withdraw(balance: &Mutex<u32>, amount: u32) -> Option<u32> {
    let mut balance = balance.lock().await;
    *balance = balance.checked_sub(amount)?;
    Some(*balance)
}

// In your crate, this is a `#[test]`.
fn a_cancelled_withdrawal_takes_nothing_and_holds_nobody_up() {
    let balance = Mutex::new(100);
    let audit = balance.try_lock().unwrap();

    let mut first = task::spawn(withdraw(&balance, 70));
    let mut second = task::spawn(withdraw(&balance, 50));
    assert_pending!(first.poll());
    assert_pending!(second.poll());

    // The lock goes to the first in line, and only that task is woken.
    drop(audit);
    assert!(first.is_woken() && !second.is_woken());

    // Its client hangs up before it runs, so the lock moves on.
    drop(first);
    assert!(second.is_woken());
    assert_ready_eq!(second.poll(), Some(50));
}

fn main() {
    cli::no_arguments("Runs a test that polls by hand.");
    a_cancelled_withdrawal_takes_nothing_and_holds_nobody_up();
    println!("passed");
}
