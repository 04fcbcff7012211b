//! One self-contained HTML page of results, with SVG plots.

mod chart;
mod encounter;
#[cfg(feature = "job")]
mod overviews;
mod plots;

use std::fmt::{self, Write as _};

pub use self::plots::Plot;

const STYLE: &str = "body{font:15px/1.45 system-ui,sans-serif;max-width:64em;margin:2em auto;padding:0 1em;color:#222;background:#fff}\
    h2{border-top:1px solid #ccc;padding-top:.8em;overflow-wrap:anywhere}pre{overflow-x:auto;font-size:13px}\
    .warning{background:#fff3cd;border-left:4px solid #d55e00;padding:.3em .6em}\
    .plots{display:flex;flex-wrap:wrap;gap:1em}figure{margin:0;width:30em;max-width:100%}svg{width:100%;height:auto}\
    figcaption{font-size:13px;color:#555}.rows{max-height:32em;overflow:auto}table{border-collapse:collapse;font-size:13px}\
    th{position:sticky;top:0;background:#eee;padding:.2em .6em}td{padding:.2em .6em;text-align:right;white-space:nowrap;vertical-align:top}\
    td:first-child{text-align:left}td:last-child{text-align:left;white-space:normal;min-width:14em}.doubted{background:#fff3cd}";

/// A page that needs no script and no other file. `Display` writes it.
///
/// ```
/// use orbitset::prelude::*;
/// use orbitset::report::{Plot, Report};
///
/// # let start: Epoch = "2022-01-23T00:00:00Z".parse()?;
/// # let truth = State::from([-3300.0, 4400.0, 4650.0, 3.5, -3.4, 5.65]);
/// # let radar = GroundSensor::new(Site::geodetic(44.07, 5.53, 180.0));
/// # let sigmas = [(Quantity::Azimuth, 3e-4), (Quantity::Elevation, 3e-4), (Quantity::Range, 0.02)];
/// # let instants: Vec<_> = (0..25).map(|k| start + 5.0 * f64::from(k)).collect();
/// # let track = Track::simulate(&Kepler, &truth, start, &radar, &instants, &sigmas)?;
/// # let track = track.with_noise(1.0, &mut Noise::seeded(1));
/// // `track` is a radar's pass of `truth`, as in the example of `Iod`.
/// let plot = Plot::residuals(&track.residuals(&Kepler, &truth, start)?);
/// let mut report = Report::new("One pass");
/// report.section("Residuals", &[], &[plot], "rms < 2");
///
/// let html = report.to_string();
/// assert!(html.contains("<svg") && html.contains("rms &lt; 2"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Report {
    title: String,
    body: String,
}

/// Text that a browser shows as it is.
fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

impl Report {
    /// An empty page.
    pub fn new(title: &str) -> Self {
        Self { title: escape(title), body: String::new() }
    }

    /// Adds a result: a heading, its warnings, its plots, and its figures as preformatted text.
    pub fn section(&mut self, heading: &str, warnings: &[String], plots: &[Plot], figures: &str) {
        let warnings: String =
            warnings.iter().map(|warning| format!("<p class=\"warning\">{}</p>\n", escape(warning))).collect();
        let plots: String = plots
            .iter()
            .map(|plot| format!("<figure>{}<figcaption>{}</figcaption></figure>\n", plot.svg(), escape(plot.caption())))
            .collect();
        let _ = writeln!(
            self.body,
            "<h2>{}</h2>\n{warnings}<div class=\"plots\">\n{plots}</div>\n<pre>{}</pre>",
            escape(heading),
            escape(figures)
        );
    }

    /// Adds a heading and some sentences.
    #[cfg(feature = "catalogue")]
    pub(crate) fn list(&mut self, heading: &str, items: &[String]) {
        let items: String = items.iter().map(|own| format!("<li>{}</li>\n", escape(own))).collect();
        let _ = writeln!(self.body, "<h2>{}</h2>\n<ul>\n{items}</ul>", escape(heading));
    }

    /// Adds a heading and a table. Each row has its cells, and whether it is marked as doubtful.
    #[cfg(feature = "catalogue")]
    pub(crate) fn table(&mut self, heading: &str, columns: &[&str], rows: &[(Vec<String>, bool)]) {
        let header: String = columns.iter().map(|own| format!("<th>{}</th>", escape(own))).collect();
        let _ = writeln!(self.body, "<h2>{}</h2>\n<div class=\"rows\"><table>\n<tr>{header}</tr>", escape(heading));
        for (cells, is_doubted) in rows {
            let cells: String = cells.iter().map(|own| format!("<td>{}</td>", escape(own))).collect();
            let _ = writeln!(self.body, "<tr{}>{cells}</tr>", if *is_doubted { " class=\"doubted\"" } else { "" });
        }
        self.body.push_str("</table></div>\n");
    }

    /// Its sections, with a style that touches nothing around them.
    #[cfg(feature = "job")]
    pub(crate) fn fragment(&self) -> String {
        let rules = STYLE.split_inclusive('}').filter(|rule| !rule.starts_with("body"));
        let style: String = rules.map(|rule| format!(".orbitset {rule}")).collect();
        let frame = "class=\"orbitset\" style=\"color:#222;background:#fff;padding:0 1em\"";
        format!("<style>{style}</style>\n<div {frame}>\n{}</div>\n", self.body)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { title, body } = self;
        writeln!(f, "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">")?;
        writeln!(f, "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">")?;
        writeln!(
            f,
            "<title>{title}</title>\n<style>{STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>\n{body}</body>\n</html>"
        )
    }
}
