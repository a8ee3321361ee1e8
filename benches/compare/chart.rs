//! Draws the speed of `syncbit::sync` over tokio's: the median of the runs, and their range.

use crate::harness::median;
use crate::targets::{Results, measured, ratios};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use std::error::Error;

/// Rows in which both serve in the same order, and their labels.
const ROWS: [(&str, &str); 10] = [
    ("Mutex, one task", "Mutex, uncontended"),
    ("Parked: Mutex, 16 tasks in a queue", "Mutex, 16 tasks in a queue"),
    ("Mutex, 16 tasks in a queue, work 2,000 in and 20,000 out", "The same, with 22 µs of work"),
    ("Parked: RwLock in tokio's order, 16 tasks, 10% writes", "RwLock, 16 tasks, 10% writes"),
    ("Parked: Semaphore of 4, 16 tasks, held across a yield", "Semaphore of 4, 16 tasks"),
    ("mpsc of 128, 4 to 1", "mpsc of 128, 4 senders"),
    ("Parked: mpsc of 4, 4 to 1", "mpsc of 4, 4 senders"),
    ("Parked: One client calls an actor", "A call to an actor"),
    ("broadcast to 16", "broadcast to 16"),
    ("Parked: Notify, ping-pong", "Notify, ping-pong"),
];

pub fn draw(results: &Results, path: &str) -> Result<(), Box<dyn Error>> {
    let measure = |(row, label)| {
        Some((label, ratios(results, measured(results).find(|it| it.0 == row)?, "tokio")))
    };
    let rows: Vec<_> = ROWS.into_iter().rev().filter_map(measure).collect();
    let widest = rows.iter().flat_map(|row| row.1.clone()).fold(1.0, f64::max);
    let (font, height) = (("sans-serif", 18), rows.len() as f64);
    let area = SVGBackend::new(path, (820, 130 + 34 * rows.len() as u32)).into_drawing_area();
    area.fill(&WHITE)?;
    let area = area.titled("syncbit::sync beside tokio::sync, on two cores", ("sans-serif", 24))?;
    let mut chart = ChartBuilder::on(&area)
        .margin(16)
        .margin_left(280)
        .x_label_area_size(52)
        .build_cartesian_2d(0.0..widest + 0.6, 0.0..height)?;
    chart
        .configure_mesh()
        .disable_mesh()
        .x_label_formatter(&|x| format!("{x}×"))
        .x_desc("times as fast as tokio: the median, and the range of the runs")
        .label_style(font)
        .draw()?;
    let text = |side| TextStyle::from(font).pos(Pos::new(side, VPos::Center));
    for (index, (label, ratios)) in rows.iter().enumerate() {
        let (y, middle) = (index as f64 + 0.5, median(ratios.clone()));
        let (low, high) = (ratios[0], ratios[ratios.len() - 1]);
        let bar = [(0.0, y - 0.33), (middle, y + 0.33)];
        chart.draw_series([
            Rectangle::new(bar, RGBColor(120, 170, 225).filled()).into_dyn(),
            PathElement::new([(low, y), (high, y)], BLACK.stroke_width(2)).into_dyn(),
            Text::new(format!("{middle:.1}×"), (high + 0.08, y), text(HPos::Left)).into_dyn(),
        ])?;
        let (left, middle) = chart.backend_coord(&(0.0, y));
        area.use_screen_coord().draw(&Text::new(*label, (left - 10, middle), text(HPos::Right)))?;
    }
    chart.draw_series([PathElement::new([(1.0, 0.0), (1.0, height)], RGBColor(200, 80, 0))])?;
    Ok(area.present()?)
}
