//! The examples that read files.
#![cfg(not(loom))]

mod gzip;
mod indexer;
mod logs;
#[path = "../support/mod.rs"]
mod support;

use std::ffi::OsString;
use std::io::{Seek, Write};
use std::process::Command;

/// Whether an example succeeded, and what it printed to standard output and standard error.
fn run(example: &'static str, argument: Option<OsString>, input: &[u8]) -> (bool, String, String) {
    let mut stdin = tempfile::tempfile().unwrap();
    stdin.write_all(input).and_then(|()| stdin.rewind()).unwrap();
    let output = support::watchdog(move || {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["run", "--quiet", "--example", example, "--"]).args(argument);
        cargo.stdin(stdin).output().unwrap()
    });
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.success(), text(output.stdout), text(output.stderr))
}

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap()
}
