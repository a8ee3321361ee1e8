//! Prints scores as a Markdown table of ratios.

use crate::harness::{Role, Score};

pub fn print_header() {
    println!("| Workload | syncbit | ns | × tokio | × fastest peer | Others (ns) |");
    println!("|---|---|--:|--:|--:|---|");
}

/// How many times as fast as the quickest peer whose name starts with `prefix`.
pub fn ratio(ours: &Score, scores: &[Score], prefix: &str) -> Option<f64> {
    let peers = scores.iter().filter(|s| s.role == Role::Peer && s.name.starts_with(prefix));
    peers.map(|peer| peer.nanos / ours.nanos).min_by(f64::total_cmp)
}

pub fn print_row(mut name: &str, scores: &[Score]) {
    let (ours, others): (Vec<_>, Vec<_>) = scores.iter().partition(|s| s.role == Role::Ours);
    let others: Vec<_> = others.iter().map(|s| format!("{} {:.1}", s.name, s.nanos)).collect();
    let mut others = others.join(", ");
    for score in ours {
        let [tokio, fastest] = ["tokio", ""].map(|prefix| match ratio(score, scores, prefix) {
            None => "–".to_string(),
            Some(ratio) if ratio < 0.995 => format!("**{ratio:.2}**"),
            Some(ratio) => format!("{ratio:.2}"),
        });
        println!(
            "| {name} | {} | {:.1} | {tokio} | {fastest} | {others} |",
            score.name, score.nanos
        );
        name = "";
        others.clear();
    }
}
