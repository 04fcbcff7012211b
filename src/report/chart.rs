//! Points, lines and boxes on two axes, as SVG.

use std::error::Error;
use std::f64::consts::TAU;
use std::ops::Range;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

pub(super) type Point = (f64, f64);

/// Okabe and Ito's colours, which stay apart for the colour-blind.
pub(super) const BLUE: RGBColor = RGBColor(0, 114, 178);
pub(super) const RED: RGBColor = RGBColor(213, 94, 0);
pub(super) const GREY: RGBColor = RGBColor(90, 90, 90);
pub(super) const SERIES: [RGBColor; 4] = [BLUE, RGBColor(0, 158, 115), RGBColor(230, 159, 0), RGBColor(204, 121, 167)];

/// The height of a line of small text and the width of a letter, in pixels, and the most letters of a name.
const LINE: i32 = 14;
const LETTER: i32 = 8;
const NAME_LENGTH: usize = 14;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mark {
    Cloud,
    Dots,
    Crosses,
    Line,
    /// Each two points are opposite corners.
    Boxes,
    /// Each point has its number, from 1.
    #[cfg(feature = "job")]
    Numbers,
}

pub(super) struct Chart {
    names: [&'static str; 2],
    /// Whether only whole numbers are named along x.
    pub is_counted: bool,
    /// Names for the whole numbers along y, from 0, in place of those numbers. The chart grows to hold them.
    pub rows: Vec<String>,
    /// Words beside some points.
    pub labels: Vec<(String, Point)>,
    layers: Vec<(Mark, RGBColor, &'static str, Vec<Point>)>,
}

/// The sine and the cosine at each corner of a circle, with the first again at the end.
pub(super) fn rim() -> impl Iterator<Item = (f64, f64)> {
    const CORNERS: u32 = 72;
    (0..=CORNERS).map(|corner| (TAU * f64::from(corner) / f64::from(CORNERS)).sin_cos())
}

/// A name that fits beside an axis.
fn shortened(name: &str) -> String {
    let is_long = name.chars().count() > NAME_LENGTH;
    name.chars().take(NAME_LENGTH - usize::from(is_long)).chain(is_long.then_some('…')).collect()
}

/// The span of some numbers with a margin, never empty.
fn span(values: impl Iterator<Item = f64>) -> Range<f64> {
    let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), x| (x.min(low), x.max(high)));
    let margin = (0.06 * (high - low)).max(1e-9 * high.abs()).max(if high == low { 0.5 } else { 0.0 });
    if low <= high { low - margin..high + margin } else { 0.0..1.0 }
}

/// With as many decimals as tell the ticks of this range apart.
fn tick(value: f64, range: &Range<f64>) -> String {
    format!("{:.*}", (1.9 - (range.end - range.start).log10()).clamp(0.0, 9.0) as usize, value + 0.0)
}

impl Chart {
    pub fn new(x: &'static str, y: &'static str) -> Self {
        Self { names: [x, y], is_counted: false, rows: Vec::new(), labels: Vec::new(), layers: Vec::new() }
    }

    /// Adds a layer, which the legend names unless `label` is empty.
    pub fn with(
        mut self,
        mark: Mark,
        colour: RGBColor,
        label: &'static str,
        points: impl IntoIterator<Item = Point>,
    ) -> Self {
        let points: Vec<_> = points.into_iter().filter(|(x, y)| x.abs() < 1e12 && y.abs() < 1e12).collect();
        self.layers.extend((!points.is_empty()).then_some((mark, colour, label, points)));
        self
    }

    /// Empty if it cannot be drawn.
    pub fn svg(&self) -> String {
        let mut svg = String::new();
        if self.draw(&mut svg).is_ok() { svg } else { String::new() }
    }

    fn draw(&self, svg: &mut String) -> Result<(), Box<dyn Error>> {
        let points = || self.layers.iter().flat_map(|layer| &layer.3);
        let (x, y) = (span(points().map(|point| point.0)), span(points().map(|point| point.1)));
        let y = if self.rows.is_empty() { y } else { -0.7..self.rows.len() as f64 - 0.3 };
        let height = (90 + LINE * self.rows.len() as i32).max(380) as u32;
        let (canvas, font) = (SVGBackend::with_string(svg, (520, height)).into_drawing_area(), ("sans-serif", 16));
        let (legend, area) = canvas.split_vertically(26);
        let mut chart = ChartBuilder::on(&area)
            .margin_right(26)
            .x_label_area_size(44)
            .y_label_area_size(if self.rows.is_empty() { 84 } else { 12 + LETTER * NAME_LENGTH as i32 })
            .build_cartesian_2d(x.clone(), y.clone())?;
        let across = |&value: &f64| match self.is_counted {
            true if value.fract() == 0.0 => format!("{}", value as i64),
            true => String::new(),
            false => tick(value, &x),
        };
        let up = |&value: &f64| tick(value, &y);
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(self.names[0])
            .y_desc(self.names[1])
            .x_labels(6)
            .y_labels(if self.rows.is_empty() { 7 } else { 0 })
            .x_label_formatter(&across)
            .y_label_formatter(&up);
        mesh.max_light_lines(0).bold_line_style(BLACK.mix(0.08)).label_style(font).draw()?;

        let small = |side| ("sans-serif", 13).into_text_style(&canvas).pos(Pos::new(side, VPos::Center));
        for (row, name) in self.rows.iter().enumerate() {
            let (left, level) = chart.backend_coord(&(x.start, row as f64));
            canvas.draw(&Text::new(shortened(name), (left - 6, level), small(HPos::Right)))?;
        }
        let mut taken = Vec::<(Range<i32>, i32)>::new();
        for (name, point) in self.labels.iter().filter(|own| x.contains(&own.1.0) && y.contains(&own.1.1)) {
            let ((place, level), name) = (chart.backend_coord(point), shortened(name));
            let width = LETTER * name.chars().count() as i32;
            let left = if place + 6 + width < 520 { place + 6 } else { place - 6 - width };
            if taken
                .iter()
                .all(|(own, height)| own.end < left || left + width < own.start || (height - level).abs() >= LINE)
            {
                canvas.draw(&Text::new(name, (left, level), small(HPos::Left)))?;
                taken.push((left..left + width, level));
            }
        }

        let mut left = 84;
        for (mark, colour, label, points) in &self.layers {
            let each = points.iter().copied();
            match mark {
                Mark::Cloud => chart.draw_series(each.map(|point| Circle::new(point, 2, colour.mix(0.3).filled()))),
                Mark::Dots => chart.draw_series(each.map(|point| Circle::new(point, 3, colour.filled()))),
                Mark::Crosses => chart.draw_series(each.map(|point| Cross::new(point, 5, colour.stroke_width(2)))),
                Mark::Line => chart.draw_series(LineSeries::new(each, colour.stroke_width(2))),
                #[cfg(feature = "job")]
                Mark::Numbers => {
                    chart.draw_series((1..).zip(each).map(|(k, point)| Text::new(format!("{k}"), point, font)))
                }
                Mark::Boxes => {
                    let (boxes, pale) = (points.as_chunks::<2>().0, |channel: u8| 255 - (255 - channel) / 4);
                    let styles =
                        [RGBColor(pale(colour.0), pale(colour.1), pale(colour.2)).filled(), colour.stroke_width(1)];
                    chart.draw_series(
                        styles
                            .into_iter()
                            .flat_map(|style| boxes.iter().map(move |&corners| Rectangle::new(corners, style))),
                    )
                }
            }?;
            if !label.is_empty() {
                legend.draw(&Rectangle::new([(left, 8), (left + 10, 18)], colour.filled()))?;
                legend.draw(&Text::new(*label, (left + 14, 7), font))?;
                left += 26 + 7 * label.len() as i32;
            }
        }
        Ok(canvas.present()?)
    }
}
