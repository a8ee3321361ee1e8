//! Compares syncbit with its peers: `cargo bench -- [--rounds=N] [FILTER]...`.
//!
//! A row runs if its name contains any filter.

mod channel;
mod dataflow;
mod harness;
mod locks;
mod report;

fn main() {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let rounds = args.iter().find_map(|arg| arg.strip_prefix("--rounds="));
    let rounds = rounds.map_or(7, |n| n.parse().expect("--rounds takes a whole number"));
    let filters: Vec<_> = args.iter().filter(|arg| !arg.starts_with("--")).collect();
    let wanted = |name: &str| filters.is_empty() || filters.iter().any(|f| name.contains(*f));

    report::print_header();
    let rows = [locks::rows(), channel::rows(), dataflow::rows()];
    for row in rows.iter().flatten().filter(|row| wanted(&row.name)) {
        report::print_row(&row.name, &row.measure(rounds));
    }
}
