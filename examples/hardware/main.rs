//! Measures the papers' claims on the simulated machine, and prints a table for each.
//!
//! `cargo run --release --features sim --example hardware -- [DIR]`
//!
//! Given `DIR`, it also draws the tables there, as SVG charts.

#[path = "../cli/mod.rs"]
mod cli;
mod crowds;
mod experiments;
mod table;

use crowds::Crowd;
use experiments::*;
use std::path::PathBuf;
use std::process::ExitCode;
use syncbit::sim::{Latencies, Word};
use syncbit::team::Algorithm;
use table::Table;

const USAGE: &str = "usage: hardware [DIR]\nPrints the tables, and draws their charts in DIR.";
const SIZES: &[usize] = &[4, 16, 64, 256, 1024];

/// What measures a table, and the file of its chart.
type Exhibit = (fn() -> Table, Option<&'static str>);

const TABLES: [Exhibit; 10] = [
    (locks, Some("sim-locks.svg")),
    (|| crowds("A crowd, with hardware syncbits", true), None),
    (|| crowds("A crowd, with the spin lock that ships", false), Some("sim-crowds.svg")),
    (fetch_and_add, Some("sim-fetch-add.svg")),
    (readers_and_receivers, Some("sim-readers.svg")),
    (release, Some("sim-notify.svg")),
    (barriers, Some("sim-barriers.svg")),
    (invalidations, None),
    (cached_counts, None),
    (buffers, Some("sim-buffers.svg")),
];

fn locks() -> Table {
    Table::new("Each processor takes a lock once", ["processors", "transactions"], SIZES)
        .row("test-and-set", |n| lock_traffic(Lock::TestAndSet, n))
        .row("test-and-test-and-set", |n| lock_traffic(Lock::TestAndTestAndSet, n))
        .row("ticket lock", |n| lock_traffic(Lock::Ticket, n))
        .row("Mutex, on hardware syncbits", |n| lock_traffic(Lock::Mutex, n))
        .row("hardware QOSB", |n| lock_traffic(Lock::Qosb, n))
}

fn crowds(title: &'static str, hardware_syncbits: bool) -> Table {
    let add = |table: Table, crowd: Crowd| {
        table.row(crowd.name(), |n| crowd.traffic(hardware_syncbits, n))
    };
    Crowd::ALL.into_iter().fold(Table::new(title, ["processors", "transactions"], SIZES), add)
}

fn fetch_and_add() -> Table {
    Table::new("Each processor does one fetch-and-add", ["processors", "cycles"], SIZES)
        .row("no combining", |n| fetch_add_time(false, n))
        .row("CombiningCounter", tree_time)
        .row("combining network", |n| fetch_add_time(true, n))
}

fn readers_and_receivers() -> Table {
    Table::new("Each processor reads or receives once", ["processors", "cycles"], SIZES)
        .row("multi-item, no combining", |n| receivers_time(false, n))
        .row("RwLock, no combining", |n| readers_time(false, n))
        .row("multi-item, combining", |n| receivers_time(true, n))
        .row("RwLock, combining", |n| readers_time(true, n))
}

fn release() -> Table {
    Table::new("The last arrival releases a barrier", ["processors", "cycles"], SIZES)
        .row("invalidating write", |n| release_time(Word::store, n))
        .row("hardware Notify", |n| release_time(Word::notify, n))
}

fn barriers() -> Table {
    Table::new("One round of a team barrier", ["processors", "remote reads"], &[4, 16, 64, 256])
        .row("Barrier1", |n| remote_reads(Algorithm::Barrier1, Latencies::new(), n))
        .row("Barrier2", |n| remote_reads(Algorithm::Barrier2, Latencies::new(), n))
}

fn invalidations() -> Table {
    let axes = ["producer's cycles per item", "counter invalidations per token"];
    Table::new("A stage waits for another", axes, &[0, 100, 1_000, 100_000])
        .row("pipeline of 8 buffers", invalidations_per_token)
}

fn cached_counts() -> Table {
    Table::new("Two stages at one pace", ["buffers", "remote reads per item"], &[4, 16, 64, 256])
        .row("pipeline", remote_reads_per_item)
}

fn buffers() -> Table {
    let (axes, single) = (["buffers", "throughput against one buffer"], throughput(1));
    Table::new("Two stages with exponential service times", axes, &[1, 2, 4, 8, 16, 32, 64])
        .row("pipeline", |buffers| throughput(buffers) / single)
}

fn run() -> Result<(), String> {
    let mut args = std::env::args_os().skip(1);
    let folder = args.next().map(PathBuf::from);
    if args.next().is_some()
        || folder.as_ref().is_some_and(|f| f.to_string_lossy().starts_with('-'))
    {
        return Err(USAGE.into());
    }
    if let Some(folder) = &folder {
        std::fs::create_dir_all(folder)
            .map_err(|error| format!("cannot create {}: {error}", folder.display()))?;
    }
    for (measure, file) in TABLES {
        let table = measure();
        println!("{table}\n");
        if let Some(path) = folder.as_ref().zip(file).map(|(folder, file)| folder.join(file)) {
            table
                .draw(&path)
                .map_err(|error| format!("cannot draw {}: {error}", path.display()))?;
        }
    }
    Ok(())
}

fn main() -> ExitCode {
    cli::help(USAGE);
    let Err(message) = run() else { return ExitCode::SUCCESS };
    eprintln!("{message}");
    ExitCode::FAILURE
}
