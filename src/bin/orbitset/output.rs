//! Results on standard output, as JSON lines or as a table for people.

use std::fmt::{Display, Write as _};
use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressStyle};
use nalgebra::Matrix6;
use orbitset::astro::{Epoch, State};
use orbitset::fit::Rival;
use orbitset::io::Notes;
use orbitset::iod::{Bounded, ElementBounds};
use orbitset::taylor::Interval;
use orbitset::{Runner, Warning};
use rayon::prelude::*;
use serde::Serialize;

/// Unusable arguments or files.
pub type Failure = Box<dyn std::error::Error + Send + Sync>;
/// Whether everything was solved.
pub type Outcome = Result<bool, Failure>;

/// Results are held back, to keep their order, this many a thread at a time.
const BATCH: usize = 512;

/// Writes a line to standard error, if that is still open.
pub fn tell(kind: &str, message: impl Display) {
    let _ = writeln!(io::stderr(), "{kind}: {message}");
}

/// Writes to standard output. A closed pipe is no error: files that were asked for still get written.
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
    let mut out = io::BufWriter::with_capacity(1 << 16, io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(format!("standard output: {error}").into()),
        _ => Ok(()),
    }
}

/// It shows only on a terminal.
fn progress_bar(jobs: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} {eta}").ok().filter(|_| jobs > 1);
    style.map_or_else(ProgressBar::hidden, |style| ProgressBar::new(jobs as u64).with_style(style))
}

/// Shares jobs among the threads, with a progress bar on a terminal.
pub struct Threads;

impl Runner for Threads {
    fn map<R: Send>(&self, count: usize, job: impl Fn(usize) -> R + Sync) -> Vec<R> {
        let bar = progress_bar(count);
        let results = (0..count).into_par_iter().with_max_len(1).map(&job).inspect(|_| bar.inc(1)).collect();
        bar.finish_and_clear();
        results
    }
}

/// Does some jobs in parallel, with a progress bar on a terminal, and hands over their results in
/// order, a batch at a time.
pub fn in_order<'a, J: Sync, R: Send>(
    jobs: &'a [J],
    work: impl Fn(&'a J) -> R + Sync,
    mut take: impl FnMut(Vec<R>) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let bar = progress_bar(jobs.len());
    // One thread waits for no other, and short batches keep its memory warm.
    let threads = rayon::current_num_threads();
    for batch in jobs.chunks(if threads == 1 { 32 } else { BATCH * threads }) {
        let results = batch.par_iter().with_max_len(1).map(&work).inspect(|_| bar.inc(1)).collect();
        bar.suspend(|| take(results))?;
    }
    bar.finish_and_clear();
    Ok(())
}

/// A value with its bounds, in the unit that its key names. An infinite bound is `null`.
#[derive(Clone, Copy, Serialize)]
pub struct Ranged {
    pub value: f64,
    pub lower: f64,
    pub upper: f64,
}

impl Ranged {
    pub fn new(bounded: Bounded, factor: f64) -> Self {
        Self {
            value: bounded.value * factor,
            lower: bounded.bounds.lower * factor,
            upper: bounded.bounds.upper * factor,
        }
    }

    pub fn row(&self, name: &str, decimals: usize, text: &mut String) {
        let _ = writeln!(
            text,
            "  {name:<16}{:>18.decimals$}{:>18.decimals$}{:>18.decimals$}",
            self.value, self.lower, self.upper
        );
    }
}

#[derive(Serialize)]
pub struct Elements {
    pub a_km: Ranged,
    pub e: Ranged,
    pub i_deg: Ranged,
    pub raan_deg: Ranged,
    pub argp_deg: Ranged,
    pub u_deg: Ranged,
}

impl Elements {
    pub fn named(&self) -> [(&'static str, Ranged); 6] {
        [
            ("a_km", self.a_km),
            ("e", self.e),
            ("i_deg", self.i_deg),
            ("raan_deg", self.raan_deg),
            ("argp_deg", self.argp_deg),
            ("u_deg", self.u_deg),
        ]
    }
}

/// An orbit with its uncertainty.
#[derive(Serialize)]
pub struct Orbit {
    pub epoch: Epoch,
    pub state: [f64; 6],
    pub lower: [f64; 6],
    pub upper: [f64; 6],
    pub covariance: [[f64; 6]; 6],
    pub elements: Elements,
}

impl Orbit {
    pub fn new(
        epoch: Epoch,
        state: &State,
        bounds: [Interval; 6],
        covariance: &Matrix6<f64>,
        elements: ElementBounds,
    ) -> Self {
        let degrees = |bounded| Ranged::new(bounded, 1.0_f64.to_degrees());
        let elements = Elements {
            a_km: Ranged::new(elements.semi_major_axis, 1.0),
            e: Ranged::new(elements.eccentricity, 1.0),
            i_deg: degrees(elements.inclination),
            raan_deg: degrees(elements.node),
            argp_deg: degrees(elements.perigee),
            u_deg: degrees(elements.latitude),
        };
        Self {
            epoch,
            state: state.to_array(),
            lower: bounds.map(|b| b.lower),
            upper: bounds.map(|b| b.upper),
            covariance: (*covariance).into(),
            elements,
        }
    }

    pub fn components(&self) -> impl Iterator<Item = (&'static str, Ranged)> {
        let ranged = |k: usize| Ranged { value: self.state[k], lower: self.lower[k], upper: self.upper[k] };
        (0..6).map(move |k| (orbitset::io::write::STATE_COLUMNS[k], ranged(k)))
    }
}

/// What a solved line holds, besides the keys that all lines have.
pub trait Body: Serialize {
    /// Appends the rest of the heading, and the rows of the table.
    fn describe(&self, text: &mut String);
}

impl Body for Orbit {
    fn describe(&self, text: &mut String) {
        let _ = writeln!(text, "  {:<30}{:>4}{:>18}{:>18}", self.epoch.to_string(), "", "lower", "upper");
        for (name, ranged) in self.components().chain(self.elements.named()) {
            ranged.row(name, if name.ends_with("_km") { 3 } else { 6 }, text);
        }
    }
}

/// Another orbit that the data allow.
#[derive(Serialize)]
pub struct RivalBody {
    #[serde(flatten)]
    orbit: Orbit,
    rms: f64,
    outliers: Vec<Epoch>,
    warnings: Vec<String>,
}

impl RivalBody {
    pub fn list(epoch: Epoch, rivals: &[Rival]) -> Vec<Self> {
        let body = |rival: &Rival| Self {
            orbit: Orbit::new(epoch, &rival.state, rival.bounds, &rival.covariance, rival.elements),
            rms: rival.rms,
            outliers: rival.outliers.clone(),
            warnings: rival.warnings.iter().map(Warning::to_string).collect(),
        };
        rivals.iter().map(body).collect()
    }

    /// Appends a row for each.
    pub fn describe(rivals: &[Self], text: &mut String) {
        if !rivals.is_empty() {
            let _ = writeln!(
                text,
                "  rival   rms{:>30}{:>27}{:>27}",
                "a_km, lower, upper", "e, lower, upper", "i_deg, lower, upper"
            );
        }
        for (number, Self { orbit, rms, outliers, warnings }) in (1..).zip(rivals) {
            let _ = write!(text, "  {number:>5}{rms:>6.2}");
            let Elements { a_km, e, i_deg, .. } = orbit.elements;
            for (Ranged { value, lower, upper }, width, decimals) in [(a_km, 9, 1), (e, 8, 4), (i_deg, 8, 2)] {
                let _ = write!(text, " {value:>width$.decimals$} {lower:>width$.decimals$} {upper:>width$.decimals$}");
            }
            let rejected = if outliers.is_empty() { String::new() } else { format!("  rejects {}", outliers.len()) };
            let _ = writeln!(text, "{rejected}{}", if warnings.is_empty() { "" } else { "  rough bounds" });
        }
    }
}

/// One result.
#[derive(Serialize)]
pub struct Line<B> {
    pub tracks: Vec<String>,
    status: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    pub warnings: Vec<String>,
    /// What was chosen or refused in reading the files.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    notes: Vec<String>,
    #[serde(flatten)]
    pub body: Option<B>,
}

impl<B: Body> Line<B> {
    pub fn new(tracks: Vec<String>, warnings: &[Warning], outcome: Result<B, impl Display>) -> Self {
        let warnings = warnings.iter().map(Warning::to_string).collect();
        match outcome {
            Ok(body) => Self { tracks, status: "ok", reason: None, warnings, notes: Vec::new(), body: Some(body) },
            Err(reason) => Self {
                tracks,
                status: "failed",
                reason: Some(reason.to_string()),
                warnings,
                notes: Vec::new(),
                body: None,
            },
        }
    }

    pub fn with_notes(mut self, notes: &Notes) -> Self {
        self.notes =
            notes.remarks.iter().cloned().chain(notes.refusals.iter().map(ToString::to_string)).take(10).collect();
        self
    }

    pub fn is_ok(&self) -> bool {
        self.body.is_some()
    }

    pub fn title(&self) -> String {
        let shown: Vec<_> = self.tracks.iter().take(8).map(String::as_str).collect();
        let rest = self.tracks.len() - shown.len();
        let (plural, more) =
            (if self.tracks.len() == 1 { "" } else { "s" }, (rest > 0).then(|| format!(" and {rest} more")));
        format!("track{plural} {}{}", shown.join(", "), more.unwrap_or_default())
    }

    /// The figures as text, from the end of the heading on.
    pub fn figures(&self) -> String {
        let mut text = String::new();
        match &self.body {
            Some(body) => body.describe(&mut text),
            None => text = format!(": failed: {}\n", self.reason.as_deref().unwrap_or_default()),
        }
        text
    }

    /// The line of JSON, or the block of text.
    pub fn render(&self, json: bool) -> String {
        if json {
            return serde_json::to_string(self).unwrap_or_default() + "\n";
        }
        let warnings: String = self.warnings.iter().map(|warning| format!("  warning: {warning}\n")).collect();
        format!("{}{}{warnings}\n", self.title().replace(char::is_control, "?"), self.figures())
    }
}
