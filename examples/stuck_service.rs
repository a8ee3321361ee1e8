//! A service with a deadlock, a futurelock and a slow holder, and what `diagnostics` says of them.
//!
//! `cargo run --features diagnostics --example stuck_service`; add `-- --dot` for a graph.

use std::pin::pin;
use std::sync::{Arc, mpsc};
use std::time::Duration;
use syncbit::diagnostics::{self, StallKind, Watchdog};
use syncbit::{Mutex, RwLock, Semaphore};
use tokio::time::sleep;

const QUERY: Duration = Duration::from_millis(50);

struct Accounts;
struct Ledger;
struct Cache;

struct Bank {
    accounts: Mutex<Accounts>,
    ledger: RwLock<Ledger>,
    cache: Mutex<Cache>,
    connections: Semaphore,
}

async fn transfer(bank: Arc<Bank>) {
    let _accounts = bank.accounts.lock().await;
    sleep(QUERY).await;
    let _ledger = bank.ledger.write().await;
}

/// The first bug: it takes the same locks as `transfer`, in the other order.
async fn audit(bank: Arc<Bank>) {
    let _ledger = bank.ledger.read().await;
    sleep(QUERY).await;
    let _accounts = bank.accounts.lock().await;
}

/// The second bug: `refresh` outlives the `select!`, and keeps its place in the queue.
async fn lookup(bank: Arc<Bank>) {
    let mut refresh = pin!(bank.cache.lock());
    tokio::select! {
        _ = &mut refresh => {}
        () = sleep(QUERY) => drop(bank.cache.lock().await),
    }
}

/// No bug: it is only slow.
async fn export(bank: Arc<Bank>) {
    let _connection = bank.connections.acquire().await;
    sleep(Duration::from_secs(60)).await;
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let age = Duration::from_secs(1);
    let (found, reports) = mpsc::channel();
    // `Watchdog::start(age)` would print them by itself.
    Watchdog::start_with(age, move |stall| drop(found.send(stall)));

    let runtime = tokio::runtime::Runtime::new()?;
    let bank = Arc::new(Bank {
        accounts: Mutex::new(Accounts),
        ledger: RwLock::new(Ledger),
        cache: Mutex::new(Cache),
        connections: Semaphore::new(1),
    });
    let warming = bank.cache.blocking_lock();
    runtime.spawn(transfer(bank.clone()));
    runtime.spawn(audit(bank.clone()));
    runtime.spawn(lookup(bank.clone()));
    runtime.spawn(export(bank.clone()));
    runtime.spawn(export(bank.clone()));
    while bank.cache.waiters() < 2 {
        std::thread::sleep(QUERY);
    }
    drop(warming);

    let mut stalls: Vec<_> =
        (0..3).map(|_| reports.recv_timeout(30 * age)).collect::<Result<_, _>>()?;
    stalls.sort_by_key(|stall| stall.kind() as u8);
    if std::env::args().any(|argument| argument == "--dot") {
        print!("{}", diagnostics::to_dot(&stalls));
    } else {
        stalls.iter().for_each(|stall| println!("{stall}\n"));
    }
    for kind in [StallKind::Deadlock, StallKind::Futurelock, StallKind::Waiting] {
        assert!(stalls.iter().any(|stall| stall.kind() == kind), "no stall is a {kind:?}");
    }
    Ok(())
}
