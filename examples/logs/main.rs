//! Sums up a web server's access log: requests, failures and bytes for each path.
//!
//! ```text
//! cargo run --release --example logs -- [FILE]
//! ```
//!
//! The file is read on one thread and parsed on four, and the records come back in order. So the
//! error that ends the flow is that of the first bad line.

mod input;
mod record;

use futures::TryStreamExt;
use record::Record;
use std::collections::HashMap;
use std::io::{self, BufRead, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;
use syncbit::pipeline;

const USAGE: &str = "usage: logs [FILE]
Prints the ten busiest paths of FILE, an access log in the common or combined format.
With no FILE it reads a small sample.";

#[derive(Default)]
struct Totals {
    requests: u64,
    failures: u64,
    bytes: u128,
}

async fn sum_up(log: impl BufRead + Send + 'static) -> Result<HashMap<String, Totals>, String> {
    let mut batches = pipeline::from_blocking_iter(input::numbered_lines(log))
        .try_filter(|(_, line)| !line.trim().is_empty())
        .try_map_blocking(4, |(number, line)| {
            Record::parse(&line).map_err(|error| format!("line {number}: {error}"))
        })
        .try_batch(1000, Duration::from_millis(50));

    let mut paths = HashMap::<String, Totals>::new();
    // A service would write each batch to its database here.
    while let Some(batch) = batches.try_next().await? {
        for record in batch {
            let totals = paths.entry(record.path).or_default();
            totals.requests += 1;
            totals.failures += u64::from(record.status >= 400);
            totals.bytes += u128::from(record.bytes);
        }
    }
    Ok(paths)
}

fn print(paths: HashMap<String, Totals>) -> io::Result<()> {
    let mut paths = Vec::from_iter(paths);
    paths.sort_by(|a, b| b.1.requests.cmp(&a.1.requests).then_with(|| a.0.cmp(&b.0)));
    let mut out = io::stdout().lock();
    writeln!(out, "requests failures        bytes  path")?;
    for (path, Totals { requests, failures, bytes }) in paths.iter().take(10) {
        writeln!(out, "{requests:8} {failures:8} {bytes:12}  {path}")?;
    }
    let requests: u64 = paths.iter().map(|(_, totals)| totals.requests).sum();
    writeln!(out, "{requests} requests for {} paths", paths.len())
}

async fn run(args: &[PathBuf]) -> Result<(), String> {
    let paths = match args {
        [] => sum_up(&include_bytes!("access.log")[..]).await?,
        [flag] if ["-h", "--help"].iter().any(|help| flag == Path::new(help)) => {
            println!("{USAGE}");
            return Ok(());
        }
        [file] => {
            let named = |error| format!("{}: {error}", file.display());
            let log = input::open(file).map_err(|error| named(error.to_string()))?;
            sum_up(log).await.map_err(named)?
        }
        _ => return Err(format!("expected one file at most\n{USAGE}")),
    };
    match print(paths) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(format!("cannot print: {error}"))
        }
        _ => Ok(()),
    }
}

#[tokio::main]
async fn main() -> ExitCode {
    let args: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    run(&args)
        .await
        .inspect_err(|error| eprintln!("error: {error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
