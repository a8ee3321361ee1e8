//! The store of the `service` example behind axum, on tokio's locks and on ours.
//!
//! Clients on loopback keep their connections open, and each sends its next request on getting a
//! reply. Every write takes the log's mutex, and then the map's write lock. The log is in memory
//! where the system has a folder for that, so that the locks are the bottleneck and not the disk.

use crate::harness::{interleave, median, runtime, spawn_all};
use axum::extract::{Path, State};
use axum::{Router, routing::get};
use std::sync::Arc;
use std::time::{Duration, Instant};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};

const CLIENTS: usize = 64;
const DURATION: Duration = Duration::from_millis(300);

macro_rules! service {
    ($name:ident, $sync:path) => {
        #[path = "../../examples/service"]
        mod $name {
            use super::*;
            use $sync as sync;

            #[expect(dead_code, reason = "group commit has no counterpart in tokio")]
            #[allow(clippy::duplicate_mod, reason = "once for each library")]
            mod store;

            pub fn routes(log: std::fs::File) -> Router {
                type Store = State<Arc<store::Store>>;
                let read = async |store: Store, Path(key): Path<String>| {
                    std::hint::black_box(store.get(&key).await);
                };
                let write = async |store: Store, Path(key): Path<String>| {
                    store.put(key, "value".into()).await.unwrap();
                };
                let store = Arc::new(store::Store::new(log, store::Commit::Alone));
                Router::new().route("/{key}", get(read).put(write)).with_state(store)
            }
        }
    };
}

service!(ours, syncbit);
service!(theirs, tokio::sync);

/// Thousands of requests a second, and the p50 and p99 of their times in microseconds.
fn load(routes: fn(std::fs::File) -> Router, one_write_in: usize) -> [f64; 3] {
    let log = tempfile::tempfile_in("/dev/shm").or_else(|_| tempfile::tempfile()).unwrap();
    let server = runtime(2);
    let listener = server.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
    let address = listener.local_addr().unwrap();
    server.spawn(axum::serve(listener, routes(log)).into_future());

    let start = Instant::now();
    let client = |id| async move {
        let mut stream = BufReader::new(TcpStream::connect(address).await.unwrap());
        let (mut times, mut reply) = (Vec::new(), String::new());
        while start.elapsed() < DURATION {
            let method = if (id + times.len()) % one_write_in == 0 { "PUT" } else { "GET" };
            let request = format!("{method} /{id} HTTP/1.1\r\nHost: {address}\r\n\r\n");
            let asked = Instant::now();
            stream.write_all(request.as_bytes()).await.unwrap();
            reply.clear();
            while !reply.ends_with("\r\n\r\n") {
                assert!(stream.read_line(&mut reply).await.unwrap() > 0);
            }
            assert!(reply.starts_with("HTTP/1.1 200"), "{reply}");
            times.push(asked.elapsed().as_secs_f64() * 1e6);
        }
        times
    };
    let mut times = runtime(0).block_on(spawn_all(CLIENTS, client)).concat();
    let rate = times.len() as f64 / start.elapsed().as_secs_f64() / 1e3;
    times.sort_by(f64::total_cmp);
    [rate, times[times.len() / 2], times[times.len() * 99 / 100]]
}

pub fn print(rounds: usize) {
    println!("\n| Workload | Locks | 1,000 requests/s | p50 µs | p99 µs |\n|---|---|--:|--:|--:|");
    for (workload, one_write_in) in [("10% writes", 10), ("only writes", 1)] {
        let contenders = [ours::routes, theirs::routes];
        let samples = interleave(2, rounds, |at| load(contenders[at], one_write_in));
        for (name, runs) in ["syncbit", "tokio"].into_iter().zip(samples) {
            let [rate, p50, p99] =
                [0, 1, 2].map(|at| median(runs.iter().map(|run| run[at]).collect()));
            println!(
                "| Service, {CLIENTS} clients, {workload} | {name} | {rate:.1} | {p50:.0} | {p99:.0} |"
            );
        }
    }
}
