//! A table of measurements, as Markdown or as a chart.

use plotters::prelude::*;
use std::error::Error;
use std::fmt;
use std::path::Path;

/// Okabe and Ito's palette, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 5] = [
    RGBColor(213, 94, 0),
    RGBColor(230, 159, 0),
    RGBColor(204, 121, 167),
    RGBColor(0, 158, 115),
    RGBColor(0, 114, 178),
];

pub struct Table {
    title: &'static str,
    /// What the columns vary, and what the cells count.
    axes: [&'static str; 2],
    columns: &'static [usize],
    rows: Vec<(&'static str, Vec<f64>)>,
}

impl Table {
    pub fn new(title: &'static str, axes: [&'static str; 2], columns: &'static [usize]) -> Self {
        Self { title, axes, columns, rows: Vec::new() }
    }

    pub fn row(mut self, name: &'static str, measure: impl Fn(usize) -> f64) -> Self {
        self.rows.push((name, self.columns.iter().copied().map(measure).collect()));
        self
    }

    fn cells(&self) -> impl Iterator<Item = f64> {
        self.rows.iter().flat_map(|(_, cells)| cells).copied()
    }

    /// Whether the cells are ratios near 1, and not counts.
    fn holds_ratios(&self) -> bool {
        self.cells().all(|cell| cell < 10.0)
    }

    /// Both axes are logarithmic, so that a slope is an exponent, except for ratios.
    pub fn draw(&self, path: &Path) -> Result<(), Box<dyn Error>> {
        let ratios = self.holds_ratios();
        let scale = |y: f64| if ratios { y } else { y.log10() };
        let low = self.cells().map(scale).fold(f64::MAX, f64::min).floor();
        let high = self.cells().map(scale).fold(f64::MIN, f64::max).ceil();
        let xs: Vec<f64> = self.columns.iter().map(|&x| (x as f64).log2()).collect();

        let area = SVGBackend::new(path, (720, 420)).into_drawing_area();
        area.fill(&WHITE)?;
        let mut chart = ChartBuilder::on(&area)
            .caption(format!("{} (simulated)", self.title), ("sans-serif", 22))
            .margin(16)
            .margin_right(28)
            .x_label_area_size(48)
            .y_label_area_size(90)
            .build_cartesian_2d(xs[0]..xs[xs.len() - 1], low..high)?;
        chart
            .configure_mesh()
            .x_desc(self.axes[0])
            .y_desc(self.axes[1])
            .x_labels((xs[xs.len() - 1] - xs[0]) as usize + 1)
            .y_labels(if ratios { 6 } else { (high - low) as usize + 1 })
            .x_label_formatter(&|x| format!("{:.0}", x.exp2()))
            .y_label_formatter(&|&y| match ratios {
                true => format!("{y:.1}"),
                false => format!("{:.0}", 10f64.powf(y)),
            })
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .label_style(("sans-serif", 16))
            .draw()?;
        for ((name, cells), colour) in self.rows.iter().rev().zip(COLOURS.iter().rev()).rev() {
            let points = xs.iter().copied().zip(cells.iter().copied().map(scale));
            let stroke = colour.stroke_width(2);
            chart
                .draw_series(LineSeries::new(points, stroke.filled()).point_size(3))?
                .label(*name)
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], stroke));
        }
        chart
            .configure_series_labels()
            .position(SeriesLabelPosition::UpperLeft)
            .label_font(("sans-serif", 16))
            .background_style(WHITE.mix(0.9))
            .border_style(BLACK.mix(0.3))
            .draw()?;
        Ok(area.present()?)
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [varied, counted] = self.axes;
        let decimals = if self.holds_ratios() { 2 } else { 0 };
        write!(f, "{} ({counted})\n\n| {varied:<28} |", self.title)?;
        self.columns.iter().try_for_each(|column| write!(f, " {column:>7} |"))?;
        write!(f, "\n|{:-<30}|{}", "", "--------:|".repeat(self.columns.len()))?;
        for (name, cells) in &self.rows {
            write!(f, "\n| {name:<28} |")?;
            cells.iter().try_for_each(|cell| write!(f, " {cell:>7.decimals$} |"))?;
        }
        Ok(())
    }
}
