//! Compares syncbit with its peers: `cargo bench -p syncbit-benches -- [OPTION]... [FILTER]...`.
//!
//! A row runs if its name contains any filter. With none, everything runs.
//!
//! - `--targets` runs the rows that have a target.
//! - `--rounds=N` takes the median of `N` rounds.
//! - `--runs=N` runs the rows that have a target `N` times, and gives their spread.
//! - `--chart=FILE` draws ten of those rows, as SVG.

mod channel;
mod chart;
mod dataflow;
#[cfg(feature = "diagnostics")]
mod diagnostics;
mod drive;
mod half_idle;
mod harness;
mod latency;
mod lock;
mod machine;
mod meeting;
mod parked;
mod report;
mod service;
mod sizes;
mod targets;
mod timers;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (mut rounds, mut chart, mut only_targets, mut filters) = (7, None, false, Vec::new());
    let mut runs = 1;
    for arg in std::env::args().skip(1) {
        match arg.split_once('=').unwrap_or((&arg, "")) {
            ("--bench", _) => {}
            ("--targets", _) => only_targets = true,
            ("--chart", file) => chart = Some(file.to_string()),
            ("--rounds", n) => rounds = count("--rounds", n)?,
            ("--runs", n) => runs = count("--runs", n)?,
            _ if arg.starts_with("--") => return Err(format!("unknown option {arg}").into()),
            _ => filters.push(arg),
        }
    }
    let everything = filters.is_empty() && !only_targets;
    let wanted = |name: &str| {
        everything
            || (only_targets && targets::is_target(name))
            || filters.iter().any(|filter| name.contains(filter))
    };

    report::print_header();
    let rows = [
        parked::rows(),
        half_idle::rows(),
        lock::rows(),
        channel::rows(),
        dataflow::rows(),
        meeting::rows(),
        timers::rows(),
    ];
    #[cfg(feature = "diagnostics")]
    let rows = rows.into_iter().chain([diagnostics::rows()]);
    let (mut results, mut conditions) = (Vec::new(), machine::Conditions::start());
    let rows: Vec<_> = rows.into_iter().flatten().filter(|row| wanted(&row.name)).collect();
    for run in 0..runs {
        for row in rows.iter().filter(|row| run == 0 || targets::is_target(&row.name)) {
            let scores = row.measure(rounds);
            if run == 0 {
                report::print_row(&row.name, &scores);
            }
            results.push((row.name.clone(), scores));
            conditions.sample();
        }
    }
    latency::print(rounds, wanted);
    if wanted("Service") {
        service::print(rounds);
    }
    if wanted("Sizes") {
        sizes::print();
    }
    targets::print(&results);
    conditions.print();
    chart.map_or(Ok(()), |file| chart::draw(&results, &file))
}

fn count(option: &str, text: &str) -> Result<usize, String> {
    text.parse().ok().filter(|&n| n > 0).ok_or(format!("{option} takes a number from 1"))
}
