//! Compares syncbit with its peers: `cargo bench -- [OPTION]... [FILTER]...`.
//!
//! A row runs if its name contains any filter. With none, everything runs.
//!
//! - `--targets` runs the rows that have a target.
//! - `--rounds=N` takes the median of `N` rounds.
//! - `--chart=FILE` draws the rows that have a target, as SVG.

mod channel;
mod dataflow;
mod drive;
mod harness;
mod latency;
mod lock;
mod machine;
mod meeting;
mod report;
mod sizes;
mod targets;
mod timers;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (mut rounds, mut chart, mut only_targets, mut filters) = (7, None, false, Vec::new());
    for arg in std::env::args().skip(1) {
        match arg.split_once('=').unwrap_or((&arg, "")) {
            ("--bench", _) => {}
            ("--targets", _) => only_targets = true,
            ("--chart", file) => chart = Some(file.to_string()),
            ("--rounds", n) => {
                rounds =
                    n.parse().ok().filter(|n| *n > 0).ok_or("--rounds takes a number from 1")?;
            }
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
    let rows = [lock::rows(), channel::rows(), dataflow::rows(), meeting::rows(), timers::rows()];
    let (mut results, mut conditions) = (Vec::new(), machine::Conditions::start());
    for row in rows.into_iter().flatten().filter(|row| wanted(&row.name)) {
        let scores = row.measure(rounds);
        report::print_row(&row.name, &scores);
        results.push((row.name, scores));
        conditions.sample();
    }
    latency::print(rounds, wanted);
    if wanted("Sizes") {
        sizes::print();
    }
    targets::print(&results);
    conditions.print();
    chart.map_or(Ok(()), |file| targets::draw(&results, &file))
}
