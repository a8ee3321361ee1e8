//! Draws each target's median ratios to tokio and to the fastest peer, on a logarithmic scale.

use crate::harness::median;
use crate::targets::{FASTEST, Results, measured, ratios};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use std::error::Error;

const SERIES: [(&str, &str, RGBColor); 2] = [
    ("tokio", "against tokio", RGBColor(230, 159, 0)),
    (FASTEST, "against the fastest peer", RGBColor(20, 80, 160)),
];

pub fn draw(results: &Results, path: &str) -> Result<(), Box<dyn Error>> {
    let targets: Vec<_> = measured(results).collect();
    let area = SVGBackend::new(path, (1150, 140 + 30 * targets.len() as u32)).into_drawing_area();
    area.fill(&WHITE)?;
    let area =
        area.titled("syncbit beside its peers, measured on two cores", ("sans-serif", 24))?;
    let mut chart = ChartBuilder::on(&area)
        .margin(16)
        .margin_left(560)
        .x_label_area_size(48)
        .build_cartesian_2d(-2.0..7.9f64, 0.0..targets.len() as f64)?;
    chart
        .configure_mesh()
        .disable_y_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.1))
        .x_label_formatter(&|x| format!("{}×", x.exp2()))
        .x_desc("times as fast as the peer (left of 1× is a loss)")
        .label_style(("sans-serif", 16))
        .draw()?;
    let top = |index: usize| (targets.len() - index) as f64;
    for (lane, (peer, label, colour)) in SERIES.into_iter().enumerate() {
        let bar = |index: usize| {
            let ratio =
                median(Some(ratios(results, targets[index], peer)).filter(|r| !r.is_empty())?);
            let (x, y) = (ratio.log2(), top(index) - 0.12 - 0.38 * lane as f64);
            let text = Text::new(format!("{ratio:.2}"), (x.max(0.0) + 0.08, y), ("sans-serif", 13));
            Some([
                Rectangle::new([(0.0, y), (x, y - 0.38)], colour.filled()).into_dyn(),
                text.into_dyn(),
            ])
        };
        chart
            .draw_series((0..targets.len()).filter_map(bar).flatten())?
            .label(label)
            .legend(move |(x, y)| Rectangle::new([(x, y - 5), (x + 16, y + 5)], colour.filled()));
    }
    let right = TextStyle::from(("sans-serif", 16)).pos(Pos::new(HPos::Right, VPos::Center));
    for (index, (row, ours, _)) in targets.iter().enumerate() {
        let at = chart.backend_coord(&(-2.1, top(index) - 0.5));
        area.use_screen_coord().draw(&Text::new(format!("{row}: {ours}"), at, &right))?;
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::UpperRight)
        .label_font(("sans-serif", 16))
        .background_style(WHITE)
        .draw()?;
    Ok(area.present()?)
}
