//! A service with a deadlock, a futurelock, two stuck actors and a stranded permit, beside 50 idle
//! tasks, and what `diagnostics` says of them.
//!
//! `cargo run --features diagnostics --example stuck_service`; add `-- --dot` for a graph.

mod cli;

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;
use syncbit::diagnostics;
use syncbit::sync::{Mutex, RwLock, Semaphore, mpsc, watch};
use tokio::time::{sleep, timeout};

const QUERY: Duration = Duration::from_millis(50);

struct Accounts;
struct Ledger;
struct Cache;
struct Payment;
struct Receipt;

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

/// The third bug: it sends a whole batch before it reads a receipt, so both mailboxes fill up.
async fn teller(payments: mpsc::Sender<Payment>, mut receipts: mpsc::Receiver<Receipt>) {
    for batch in [1, 10] {
        for _ in 0..batch {
            let _ = payments.send(Payment).await;
        }
        for _ in 0..batch {
            receipts.recv().await;
        }
    }
}

async fn clerk(mut payments: mpsc::Receiver<Payment>, receipts: mpsc::Sender<Receipt>) {
    while payments.recv().await.is_some() {
        let _ = receipts.send(Receipt).await;
    }
}

/// The fourth bug: it has no timeout, so a peer that falls silent keeps the connection for ever.
async fn export(bank: Arc<Bank>) {
    let _connection = bank.connections.acquire().await;
    std::future::pending().await
}

fn main() -> std::io::Result<()> {
    let draws = cli::flag("--dot", "Shows what is said of a stuck service. --dot prints a graph.");
    let runtime = tokio::runtime::Runtime::new()?;
    let bank = Arc::new(Bank {
        accounts: Mutex::new(Accounts),
        ledger: RwLock::new(Ledger),
        cache: Mutex::new(Cache),
        connections: Semaphore::new(1),
    });
    let shutdown = watch::Sender::new(());
    runtime.block_on(async {
        for mut idle in vec![shutdown.subscribe(); 50] {
            tokio::spawn(async move { idle.changed().await });
        }
        let warming = bank.cache.lock().await;
        let ((to_clerk, payments), (to_teller, receipts)) = (mpsc::channel(2), mpsc::channel(2));
        tokio::spawn(transfer(bank.clone()));
        tokio::spawn(audit(bank.clone()));
        tokio::spawn(lookup(bank.clone()));
        tokio::spawn(teller(to_clerk, receipts));
        tokio::spawn(clerk(payments, to_teller));
        tokio::spawn(export(bank.clone()));
        while bank.cache.waiters() < 2 || bank.connections.available_permits() > 0 {
            sleep(QUERY).await;
        }
        drop(warming);
        let _ = timeout(QUERY, bank.connections.acquire()).await;
    });

    // In a real service, `Watchdog::start(age)` prints this report by itself.
    let age = Duration::from_secs(1);
    std::thread::sleep(age * 3 / 2);
    let report = diagnostics::report(age);
    if draws {
        let mut stalls = diagnostics::stalls(age);
        stalls.retain(|stall| !stall.is_idle());
        print!("{}", diagnostics::to_dot(&stalls));
    } else {
        print!("{report}");
    }
    for heading in ["deadlock", "futurelock", "likely deadlock", "long hold"] {
        assert!(report.lines().any(|line| line.starts_with(heading)), "no {heading} in {report}");
    }
    Ok(())
}
