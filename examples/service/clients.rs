//! A bounded load of writes, some of which are abandoned halfway.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::task::JoinSet;

const CLIENTS: usize = 64;
const WRITES_EACH: usize = 30;
const PATIENCE: Duration = Duration::from_secs(120);

/// Returns the writes that were acknowledged, and how many were abandoned.
pub async fn run(server: SocketAddr) -> io::Result<(Vec<(String, String)>, usize)> {
    let clients: JoinSet<_> = (0..CLIENTS).map(|id| client(server, id)).collect();
    let results = tokio::time::timeout(PATIENCE, clients.join_all()).await?;
    let acknowledged = results.into_iter().collect::<io::Result<Vec<_>>>()?.concat();
    let abandoned = CLIENTS * WRITES_EACH - acknowledged.len();
    Ok((acknowledged, abandoned))
}

async fn client(server: SocketAddr, id: usize) -> io::Result<Vec<(String, String)>> {
    let mut acknowledged = Vec::new();
    for turn in 0..WRITES_EACH {
        let (key, value) = (format!("key-{id}-{turn}"), (id * turn).to_string());
        let request = send(server, "PUT", &key, &value).await?;
        if (id + turn).is_multiple_of(8) {
            // Hang up while the server is at work on it.
            tokio::time::sleep(Duration::from_millis(turn as u64 % 4)).await;
            continue;
        }
        reply(request).await?;
        acknowledged.push((key, value));
    }
    if let Some((key, value)) = acknowledged.last() {
        assert_eq!(&reply(send(server, "GET", key, "").await?).await?, value);
    }
    Ok(acknowledged)
}

async fn send(server: SocketAddr, method: &str, key: &str, body: &str) -> io::Result<TcpStream> {
    let headers = format!("Host: {server}\r\nConnection: close\r\nContent-Length: {}", body.len());
    let mut stream = TcpStream::connect(server).await?;
    stream
        .write_all(format!("{method} /{key} HTTP/1.1\r\n{headers}\r\n\r\n{body}").as_bytes())
        .await?;
    Ok(stream)
}

/// The body of a successful reply.
async fn reply(mut stream: TcpStream) -> io::Result<String> {
    let mut text = String::new();
    stream.read_to_string(&mut text).await?;
    match text.split_once("\r\n\r\n") {
        Some((head, body)) if head.starts_with("HTTP/1.1 200") => Ok(body.to_string()),
        _ => Err(io::Error::other(format!("the server replied {text:?}"))),
    }
}
