//! Sums up a web server's access log: requests, failures and bytes for each path.
//!
//! ```text
//! cargo run --release --example logs -- [FILE]
//! ```
//!
//! The file is read on one thread and parsed on four, and the records come back in order. A bad line
//! is named and skipped. An error of reading ends the flow, after all the lines before it.

mod lines;
mod record;
#[path = "../text.rs"]
mod text;

use futures_util::TryStreamExt;
use record::Record;
use std::collections::HashMap;
use std::io::{self, BufReader, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;
use syncbit::flow;

const USAGE: &str = "usage: logs [FILE]
Prints the ten busiest paths of FILE, an access log in the common or combined format.
FILE may be gzipped, or `-` for standard input. With no FILE it reads a small sample.";
/// How many lines of each kind of fault are named.
const MAX_NAMED: u64 = 20;

#[derive(Default)]
struct Totals {
    requests: u64,
    failures: u64,
    bytes: u128,
}

#[derive(Default)]
struct Report {
    paths: HashMap<String, Totals>,
    skipped: u64,
    garbled: u64,
}

impl Report {
    async fn read(&mut self, log: text::Text) -> Result<(), String> {
        let mut batches = flow::from_blocking_iter(lines::read(BufReader::new(log)))
            .try_filter(|line| !line.is_blank())
            .try_map_blocking(4, |line| {
                Ok((
                    line.number,
                    line.is_utf_8(),
                    line.text().and_then(|text| Record::parse(&text)),
                ))
            })
            .try_batch(1000, Duration::from_millis(50));

        // A service would write each batch to its database here.
        while let Some(batch) = batches.try_next().await? {
            for (number, is_utf_8, record) in batch {
                match record {
                    Ok(record) => self.add(record),
                    Err(why) => {
                        warn(&mut self.skipped, format_args!("line {number} is skipped: {why}"));
                        continue;
                    }
                }
                if !is_utf_8 {
                    warn(
                        &mut self.garbled,
                        format_args!("line {number} is counted, but is not UTF-8"),
                    );
                }
            }
        }
        Ok(())
    }

    fn add(&mut self, record: Record) {
        let totals = self.paths.entry(record.path).or_default();
        totals.requests += 1;
        totals.failures += u64::from(record.status >= 400);
        totals.bytes += u128::from(record.bytes);
    }

    fn print(&self) -> io::Result<()> {
        let mut paths = Vec::from_iter(&self.paths);
        paths.sort_by(|a, b| b.1.requests.cmp(&a.1.requests).then_with(|| a.0.cmp(b.0)));
        let mut out = io::stdout().lock();
        writeln!(out, "requests failures        bytes  path")?;
        for (path, Totals { requests, failures, bytes }) in paths.iter().take(10) {
            writeln!(out, "{requests:8} {failures:8} {bytes:12}  {}", text::shortened(path))?;
        }
        let requests: u64 = paths.iter().map(|(_, totals)| totals.requests).sum();
        writeln!(out, "{requests} requests for {} paths", paths.len())?;
        let faults = [(self.skipped, "skipped"), (self.garbled, "counted, but not UTF-8")];
        let mut faults = faults.into_iter().filter(|&(count, _)| count > 0);
        faults.try_for_each(|(count, fault)| writeln!(io::stderr(), "lines {fault}: {count}"))
    }
}

fn warn(count: &mut u64, message: std::fmt::Arguments<'_>) {
    *count += 1;
    if *count <= MAX_NAMED {
        eprintln!("warning: {message}");
    }
}

async fn run(args: &[PathBuf]) -> Result<(), String> {
    let (name, log) = match args {
        [] => {
            eprintln!("note: no file was given, so this reads a built-in sample (see --help)");
            ("the sample".into(), Ok(Box::new(&include_bytes!("access.log")[..]) as text::Text))
        }
        [flag] if ["-h", "--help"].iter().any(|help| flag == Path::new(help)) => {
            println!("{USAGE}");
            return Ok(());
        }
        [file] => (file.display().to_string(), text::open(file)),
        _ => return Err(format!("expected one file at most\n{USAGE}")),
    };
    let mut report = Report::default();
    let read = report.read(log.map_err(|error| format!("{name}: {error}"))?).await;
    if report.paths.is_empty() && report.skipped > 0 {
        return Err(format!("{name}: no line is a record of an access log"));
    }
    match report.print() {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(format!("cannot print: {error}"))
        }
        _ => read.map_err(|error| format!("{name}: {error}")),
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
