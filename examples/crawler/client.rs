//! Just enough HTTP/1.1 for the example's own site, on a connection that is kept open.

use std::io;
use std::net::SocketAddr;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;

pub struct Client {
    site: SocketAddr,
    idle: Option<BufReader<TcpStream>>,
}

impl Client {
    pub fn new(site: SocketAddr) -> Self {
        Self { site, idle: None }
    }

    /// The status and the body. A request that fails or is cancelled closes its connection.
    pub async fn get(&mut self, path: &str) -> io::Result<(u16, String)> {
        let mut stream = match self.idle.take() {
            Some(stream) => stream,
            None => BufReader::new(TcpStream::connect(self.site).await?),
        };
        let request = format!("GET {path} HTTP/1.1\r\nHost: {}\r\n\r\n", self.site);
        stream.write_all(request.as_bytes()).await?;
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") && stream.read_line(&mut head).await? > 0 {}
        let number_after = |label| {
            let word = head.split_once(label).and_then(|(_, rest)| rest.split_whitespace().next());
            let number = word.and_then(|word| word.parse::<u16>().ok());
            number.ok_or_else(|| io::Error::other(format!("the reply was {head:?}")))
        };
        let status = number_after("HTTP/1.1")?;
        let mut body = vec![0; number_after("content-length:")?.into()];
        stream.read_exact(&mut body).await?;
        self.idle = Some(stream);
        Ok((status, String::from_utf8_lossy(&body).into()))
    }
}
