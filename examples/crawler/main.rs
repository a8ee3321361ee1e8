//! Crawls a site that it serves itself: `cargo run --release --example crawler`.
//!
//! A flow is one chain, so each depth of links gets a flow of its own.

#[path = "../cli/mod.rs"]
mod cli;
mod client;
mod site;

use client::Client;
use futures::StreamExt;
use std::collections::BTreeSet;
use std::io;
use std::time::Duration;
use syncbit::flow;
use tokio::time::{Instant, sleep, sleep_until, timeout};

const CONNECTIONS: usize = 8;
const TRIES: u32 = 3;
const PATIENCE: Duration = Duration::from_millis(500);

/// Fetches a page, and tries again after a timeout or a fault of the server.
async fn fetch(client: &mut Client, path: String) -> Result<String, String> {
    let mut problem = String::new();
    for attempt in 0..TRIES {
        sleep(Duration::from_millis(20) * attempt).await;
        problem = match timeout(PATIENCE, client.get(&path)).await {
            Ok(Ok((200, page))) => return Ok(page),
            Ok(Ok((status @ ..500, _))) => return Err(format!("{path}: status {status}")),
            Ok(Ok((status, _))) => format!("status {status}"),
            Ok(Err(error)) => error.to_string(),
            Err(_) => format!("no answer in {PATIENCE:?}"),
        };
    }
    Err(format!("{path}: {problem}, {TRIES} times"))
}

fn links(page: String) -> Vec<String> {
    page.split("href=\"").skip(1).filter_map(|rest| Some(rest.split_once('"')?.0.into())).collect()
}

#[tokio::main]
async fn main() -> io::Result<()> {
    cli::no_arguments("Crawls a site on loopback, with retries, a rate limit and a deadline.");
    let (site, start) = (site::start().await?, Instant::now());
    let (mut seen, mut frontier) = (BTreeSet::from(["/0".to_string()]), vec!["/0".to_string()]);
    while !frontier.is_empty() {
        println!("{:.1?}: {} pages to fetch", start.elapsed(), frontier.len());
        let found = flow::from_iter(frontier)
            .then_with(CONNECTIONS, move || async move { Client::new(site) }, fetch)
            .rate_limit(50, Duration::from_millis(100))
            .filter_map(|page| page.inspect_err(|problem| println!("  skipped {problem}")).ok())
            .flat_map_iter(links)
            .stop_when(sleep_until(start + Duration::from_secs(60)));
        frontier = found.collect().await;
        frontier.retain(|link| seen.insert(link.clone()));
    }
    assert_eq!(seen.len(), 1 + site::PAGES as usize, "some pages were not reached");
    println!("{:.1?}: followed all {} links", start.elapsed(), seen.len());
    Ok(())
}
