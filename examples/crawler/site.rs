//! A small web site on loopback. Some of its pages fail or hang the first time, and one is missing.

use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::{Router, routing::get};
use std::collections::HashSet;
use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

pub const PAGES: u32 = 200;

/// The site ends with the runtime.
pub async fn start() -> io::Result<SocketAddr> {
    let routes = Router::new().route("/{page}", get(page)).with_state(Arc::default());
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    let address = listener.local_addr()?;
    tokio::spawn(axum::serve(listener, routes).into_future());
    Ok(address)
}

async fn page(
    State(visited): State<Arc<Mutex<HashSet<u32>>>>,
    Path(page): Path<u32>,
) -> Result<String, StatusCode> {
    let is_first_visit = visited.lock().unwrap().insert(page);
    let hangs = is_first_visit && page % 50 == 7;
    tokio::time::sleep(Duration::from_millis(if hangs { 60_000 } else { 5 })).await;
    match page {
        PAGES.. => Err(StatusCode::NOT_FOUND),
        _ if is_first_visit && page % 20 == 3 => Err(StatusCode::SERVICE_UNAVAILABLE),
        _ => {
            let links =
                (page * 4 + 1..page * 4 + 5).filter(|&child| child <= PAGES).chain([page / 2]);
            Ok(links.map(|to| format!("<a href=\"/{to}\">page {to}</a>\n")).collect())
        }
    }
}
