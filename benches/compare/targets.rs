//! The speeds that the project aims for, and a chart of how a run compares.

use crate::harness::Score;
use crate::report::ratio;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use std::error::Error;

/// Every peer's name starts with this.
const FASTEST: &str = "";

/// A row, our contender in it, and how many times as fast as which peers it should be.
type Target = (&'static str, &'static str, &'static [(&'static str, f64)]);

#[rustfmt::skip]
const TARGETS: &[Target] = &[
    ("Mutex, one task", "lock", &[("tokio", 4.0), (FASTEST, 0.9)]),
    ("Mutex, one task, current thread", "lock", &[("tokio", 2.5)]),
    ("Mutex, 2 tasks, work 10 in and 100 out", "lock", &[("tokio", 2.0), (FASTEST, 1.2)]),
    ("Mutex, 64 tasks, work 10 in and 100 out", "lock", &[("tokio", 1.0)]),
    ("Mutex, 64 tasks, work 10 in and 100 out", "Eventual", &[(FASTEST, 1.0)]),
    ("Mutex, 64 tasks, work 10 in and 100 out", "apply", &[(FASTEST, 1.5)]),
    ("Mutex, 64 tasks in a queue, work 100 in and 1,000 out", "lock", &[("tokio", 2.0), (FASTEST, 1.5)]),
    ("Mutex, 16 tasks in a queue, work 2,000 in and 20,000 out", "lock", &[(FASTEST, 1.8)]),
    ("Semaphore of 1, 32 tasks in a queue, work 500 in and 5,000 out", "Semaphore", &[("tokio", 2.0)]),
    ("RwLock, 32 writers in a queue, work 500 in and 5,000 out", "Fifo", &[("tokio", 2.0)]),
    ("Mutex, 64 tasks, held across a yield", "lock", &[("tokio", 1.0)]),
    ("RwLock read, one task", "RwLock", &[("tokio", 4.0), (FASTEST, 0.9)]),
    ("RwLock read, one task, current thread", "RwLock", &[("tokio", 2.5)]),
    ("RwLock, 64 tasks, reads only", "RwLock", &[(FASTEST, 1.0)]),
    ("RwLock, 64 tasks, reads only", "sharded", &[(FASTEST, 2.0)]),
    ("RwLock, 64 tasks, 10% writes, work 10 out", "RwLock", &[("tokio", 4.0), (FASTEST, 1.0)]),
    ("Semaphore, one task", "Semaphore", &[("tokio", 4.0), (FASTEST, 0.9)]),
    ("Barrier, 2 tasks", "Barrier", &[(FASTEST, 2.0)]),
    ("Barrier, 64 tasks", "Barrier", &[(FASTEST, 1.1)]),
    ("Channel of 128, 1 to 1", "recv", &[("tokio", 3.0), ("crossfire", 1.0)]),
    ("Channel of 128, 4 to 4", "recv", &[("tokio", 3.0), ("crossfire", 1.0)]),
    ("Channel, 1024 copies of each job to 4", "recv", &[(FASTEST, 1.0)]),
    ("Channel, 1024 copies of each job to 4", "recv_many", &[(FASTEST, 5.0)]),
    ("Pipeline of 2 stages, 256 buffers", "acquire", &[(FASTEST, 1.5)]),
    ("Pipeline of 3 stages, 256 buffers", "acquire", &[("tokio", 3.0), (FASTEST, 1.5)]),
];

pub type Results = [(String, Vec<Score>)];

pub fn is_target(row: &str) -> bool {
    TARGETS.iter().any(|target| target.0 == row)
}

/// Each target whose row was run, with our ratio to a given peer.
fn measured(results: &Results) -> impl Iterator<Item = (&Target, impl Fn(&str) -> f64)> {
    TARGETS.iter().filter_map(|target| {
        let (_, scores) = results.iter().find(|(row, _)| row == target.0)?;
        let ours = scores.iter().find(|score| score.name == target.1).expect("a contender");
        Some((target, move |peer: &str| ratio(ours, scores, peer).expect("a peer")))
    })
}

pub fn print(results: &Results) {
    if measured(results).next().is_some() {
        println!("\n| Target | syncbit | Against | Aim | Measured | |\n|---|---|---|--:|--:|---|");
    }
    for (&(row, ours, aims), ratio_to) in measured(results) {
        for &(peer, aim) in aims {
            let ratio = ratio_to(peer);
            let peer = if peer == FASTEST { "fastest peer" } else { peer };
            let verdict = if ratio >= aim { "met" } else { "**missed**" };
            println!("| {row} | {ours} | {peer} | {aim}× | {ratio:.2}× | {verdict} |");
        }
    }
}

/// Draws each target's ratios to tokio and to the fastest peer, on a logarithmic scale.
pub fn draw(results: &Results, path: &str) -> Result<(), Box<dyn Error>> {
    let rows: Vec<_> = measured(results).collect();
    let area = SVGBackend::new(path, (980, 110 + 30 * rows.len() as u32)).into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&area)
        .margin(16)
        .margin_left(430)
        .x_label_area_size(48)
        .build_cartesian_2d(-2.0..8.9f64, 0.0..rows.len() as f64)?;
    chart
        .configure_mesh()
        .disable_y_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.1))
        .x_label_formatter(&|x| format!("{}×", x.exp2()))
        .x_desc("syncbit's speed over the peer's (left of 1× is a loss)")
        .label_style(("sans-serif", 16))
        .draw()?;
    let top = |index: usize| (rows.len() - index) as f64;
    let series = [
        ("tokio", "tokio", RGBColor(170, 190, 215)),
        (FASTEST, "fastest peer", RGBColor(20, 80, 160)),
    ];
    for (lane, (peer, label, colour)) in series.into_iter().enumerate() {
        let bar = |index: usize| {
            let (x, y) = (rows[index].1(peer).log2(), top(index) - 0.12 - 0.38 * lane as f64);
            let fill = if x < 0.0 { RGBColor(205, 60, 40) } else { colour };
            let text =
                Text::new(format!("{:.2}", x.exp2()), (x.max(0.0) + 0.08, y), ("sans-serif", 13));
            [Rectangle::new([(0.0, y), (x, y - 0.38)], fill.filled()).into_dyn(), text.into_dyn()]
        };
        chart
            .draw_series((0..rows.len()).flat_map(bar))?
            .label(format!("against {label}"))
            .legend(move |(x, y)| Rectangle::new([(x, y - 5), (x + 16, y + 5)], colour.filled()));
    }
    let right = TextStyle::from(("sans-serif", 16)).pos(Pos::new(HPos::Right, VPos::Center));
    for (index, ((row, ours, _), _)) in rows.iter().enumerate() {
        let at = chart.backend_coord(&(-2.1, top(index) - 0.5));
        area.draw(&Text::new(format!("{row}: {ours}"), at, &right))?;
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::UpperRight)
        .label_font(("sans-serif", 16))
        .draw()?;
    Ok(area.present()?)
}
