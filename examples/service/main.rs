//! A durable key-value server that tests itself and stops.
//!
//! ```text
//! cargo run --release --example service
//! ```
//!
//! `store` has the locks, `clients` has the load. The server runs twice on loopback:
//! once with an fsync for each write, and once with one for each group of writes.

#[path = "../cli/mod.rs"]
mod cli;
mod clients;
mod store;

use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::{Router, routing::get};
use std::collections::HashSet;
use std::io;
use std::sync::Arc;
use std::time::Instant;
use store::{Commit, Store};
use syncbit::{self as sync, Semaphore};

/// Requests at work at once. The rest wait their turn.
const ADMITTED: usize = 48;

struct Service {
    store: Store,
    admission: Semaphore,
}

type Reply = Result<String, (StatusCode, String)>;

async fn read(State(service): State<Arc<Service>>, Path(key): Path<String>) -> Reply {
    let _permit = service.admission.acquire().await;
    service.store.get(&key).await.ok_or((StatusCode::NOT_FOUND, format!("no key {key:?}")))
}

/// If the client hangs up, this future is dropped at whichever `.await` it has reached.
async fn write(
    State(service): State<Arc<Service>>,
    Path(key): Path<String>,
    value: String,
) -> Reply {
    let _permit = service.admission.acquire().await;
    let stored = service.store.put(key, value).await;
    stored.map(|()| String::new()).map_err(|why| (StatusCode::INTERNAL_SERVER_ERROR, why))
}

async fn run(name: &str, commit: Commit) -> io::Result<()> {
    let log = tempfile::NamedTempFile::new()?;
    let store = Store::new(log.reopen()?, commit);
    let service = Arc::new(Service { store, admission: Semaphore::new(ADMITTED) });
    let routes = Router::new().route("/{key}", get(read).put(write)).with_state(service.clone());
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    let address = listener.local_addr()?;
    let server = tokio::spawn(axum::serve(listener, routes).into_future());

    let start = Instant::now();
    let (acknowledged, abandoned) = clients::run(address).await?;
    let seconds = start.elapsed().as_secs_f64();
    server.abort();

    let (logged, fsyncs) = service.store.totals().await;
    let text = std::fs::read_to_string(log.path())?;
    let lines: HashSet<&str> = text.split_inclusive('\n').collect();
    for (key, value) in &acknowledged {
        assert!(lines.contains(&*store::record(key, value)), "{key} is not in the log");
    }
    println!(
        "{name}: {:.0} writes/s, {:.1} writes per fsync; all {} acknowledged writes are in the \
         log, and {abandoned} requests were abandoned",
        acknowledged.len() as f64 / seconds,
        logged as f64 / fsyncs as f64,
        acknowledged.len(),
    );
    Ok(())
}

#[tokio::main]
async fn main() -> io::Result<()> {
    cli::no_arguments("Runs a key-value server on loopback, with and without group commit.");
    run("one fsync per write", Commit::Alone).await?;
    run("group commit", Commit::Grouped).await
}
