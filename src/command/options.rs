//! Arguments that several subcommands share. Their defaults and their limits are the jobs' own.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use crate::astro::{Epoch, State, TimeError};
use crate::dynamics::{ModelKind, ModelSettings};
use crate::io::{DopplerSign, Legs};
use crate::job::{self, Guess, SplitterKind};
use crate::split::Limits;
use clap::Args;

/// Parses one of some names, each with its help, into a value of the library's.
macro_rules! one_of {
    ($($name:literal => $value:expr, $help:literal;)*) => {{
        use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
        let names = [$(PossibleValue::new($name).help($help)),*];
        PossibleValuesParser::new(names).try_map(|name| [$(($name, $value)),*].into_iter().find(|own| own.0 == name).map(|own| own.1).ok_or("no such value"))
    }};
}
pub(crate) use one_of;

/// Some numbers with commas between.
pub fn numbers<const N: usize>(text: &str) -> Result<[f64; N], String> {
    let parts = text.split(',').map(|part| part.trim().parse().ok().filter(|x: &f64| x.is_finite()));
    let parts = parts.collect::<Option<Vec<_>>>().and_then(|parts| parts.try_into().ok());
    parts.ok_or_else(|| format!("expected {N} numbers with commas between"))
}

pub fn state(text: &str) -> Result<State, String> {
    numbers::<6>(text).map(State::from)
}

/// A UTC time, a date alone for its midnight, or `now`.
pub fn time(text: &str) -> Result<Epoch, TimeError> {
    match text.trim() {
        word if word.eq_ignore_ascii_case("now") => Ok(Epoch::now()),
        date if !date.contains(['T', 't', ' ']) => format!("{date}T00:00").parse(),
        _ => text.parse(),
    }
}

pub fn guess(text: &str) -> Result<Guess, String> {
    if text.contains(',') && !Path::new(text).exists() {
        state(text).map(Guess::State)
    } else {
        Ok(Guess::File(text.into()))
    }
}

/// The help of a flag whose default may also come from a stored set.
fn help(text: &str, default: impl Display) -> String {
    format!("{text} [default: {default}]")
}

/// Where the sensors are, and how observation files are read.
#[derive(Args)]
#[command(next_help_heading = "Input")]
pub struct Input {
    /// The sensors, as TOML, the Minor Planet Center's observatory codes, a sites.txt or SINEX; not needed if the observations carry their sites
    #[arg(long, value_name = "FILE")]
    sensors: Option<PathBuf>,
    /// Where a file names no tracks, one ends at a longer gap than this
    #[arg(long, value_name = "SECONDS", default_value_t = job::Input::default().gap)]
    gap: f64,
    /// What the range in a Tracking Data Message (TDM) covers [default: from the Doppler, else round-trip]
    #[arg(long, value_name = "LEGS", value_parser = legs())]
    tdm_range: Option<Legs>,
    /// What a TDM's Doppler covers [default: from the range, else one-way]
    #[arg(long, value_name = "LEGS", value_parser = legs())]
    tdm_doppler: Option<Legs>,
    /// When a TDM's Doppler is positive [default: from the range, else receding]
    #[arg(long, value_name = "SIGN", value_parser = one_of! {
        "receding" => DopplerSign::Receding, "While the range grows";
        "approaching" => DopplerSign::Approaching, "While it shrinks";
    })]
    tdm_doppler_sign: Option<DopplerSign>,
}

fn legs() -> impl clap::builder::TypedValueParser<Value = Legs> {
    one_of! {
        "round-trip" => Legs::RoundTrip, "There and back";
        "one-way" => Legs::OneWay, "Half of that";
    }
}

impl Input {
    pub fn of(self, files: Vec<PathBuf>) -> job::Input {
        let mut input = job::Input::new(files);
        (input.sensors, input.gap) = (self.sensors, self.gap);
        (input.tdm.range, input.tdm.doppler, input.tdm.doppler_sign) =
            (self.tdm_range, self.tdm_doppler, self.tdm_doppler_sign);
        input
    }
}

/// The dynamics.
#[derive(Args)]
#[command(next_help_heading = "Dynamics (a stored set's own come before the defaults)")]
pub struct Physics {
    /// The model of the motion [default: numerical]
    #[arg(long, value_name = "MODEL", value_parser = one_of! {
        "numerical" => ModelKind::Numerical, "Gravity field, Sun, Moon, drag and radiation pressure";
        "j2" => ModelKind::J2, "The Earth's oblateness alone, in closed form";
        "kepler" => ModelKind::Kepler, "Two-body motion";
        "sgp4" => ModelKind::Sgp4, "Simplified General Perturbations 4, the model of two-line element sets";
    })]
    dynamics: Option<ModelKind>,
    #[arg(long, value_name = "N", help = help("The degree and order of the gravity field, up to 70", format!("{}, or as much more as a fit needs", ModelSettings::default().gravity_degree)))]
    gravity_degree: Option<usize>,
    #[arg(long, value_name = "M2/KG", help = help("The area-to-mass ratio; 0 turns drag and radiation pressure off", ModelSettings::default().area_to_mass))]
    area_to_mass: Option<f64>,
    #[arg(long, help = help("The drag coefficient", ModelSettings::default().cd))]
    cd: Option<f64>,
    #[arg(long, help = help("The radiation pressure coefficient", ModelSettings::default().cr))]
    cr: Option<f64>,
    #[arg(long, allow_negative_numbers = true, help = help("The drag term B* of --dynamics sgp4", ModelSettings::default().bstar))]
    bstar: Option<f64>,
    /// Whether the Sun pulls; with j2 or kepler it is then integrated [default: only with numerical]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    sun: Option<bool>,
    /// Whether the Moon pulls, in the same way
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    moon: Option<bool>,
    /// Add the pull of the solid Earth's tides [default: where a laser has `troposphere = true`]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    tides: Option<bool>,
    /// Add the relativistic term
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    relativity: Option<bool>,
    /// Take the dynamics as exact, as for simulated data: no unknown area, no changing air, no force left out
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    exact_dynamics: Option<bool>,
    /// CelesTrak's SW-All.csv, for the NRLMSISE-00 model of the air in place of a mean atmosphere
    #[arg(long, value_name = "FILE")]
    space_weather: Option<PathBuf>,
    /// A JPL planetary ephemeris for the Sun and Moon, such as de440.bsp
    #[arg(long, value_name = "FILE")]
    ephemeris: Option<PathBuf>,
    /// Earth orientation parameters, as the IERS file finals2000A, in place of the embedded ones
    #[arg(long, value_name = "FILE")]
    eop: Option<PathBuf>,
}

impl From<Physics> for job::Physics {
    fn from(own: Physics) -> Self {
        let mut job = Self::default();
        (job.dynamics, job.gravity_degree, job.area_to_mass) = (own.dynamics, own.gravity_degree, own.area_to_mass);
        (job.cd, job.cr, job.bstar, job.ephemeris, job.eop) = (own.cd, own.cr, own.bstar, own.ephemeris, own.eop);
        (job.tides, job.relativity, job.space_weather) = (own.tides, own.relativity, own.space_weather);
        (job.exact_dynamics, job.sun, job.moon) = (own.exact_dynamics, own.sun, own.moon);
        job
    }
}

/// How domains are split.
#[derive(Args)]
#[command(next_help_heading = "Splitting (a set is cut into domains, each with its own polynomials)")]
pub struct Splitting {
    /// The rule for splitting [default: ads]
    #[arg(long, value_name = "RULE", value_parser = one_of! {
        "ads" => SplitterKind::Ads, "Automatic domain splitting: halve a domain while its truncation error is above --tolerance";
        "loads" => SplitterKind::Loads, "Low-order automatic domain splitting: cut a domain in three while it is above --nonlinearity";
    })]
    splitter: Option<SplitterKind>,
    /// With --splitter loads, the share by which a domain's derivatives may vary across it
    #[arg(long, value_name = "INDEX", default_value_t = job::Splitting::default().nonlinearity)]
    nonlinearity: f64,
    /// The most cuts that may lead to one domain
    #[arg(long, value_name = "N", default_value_t = job::Splitting::default().limits.depth)]
    max_depth: usize,
    /// The most domains in a set
    #[arg(long, value_name = "N", default_value_t = job::Splitting::default().limits.domains)]
    max_domains: usize,
}

impl From<Splitting> for job::Splitting {
    fn from(own: Splitting) -> Self {
        let mut job = Self::default();
        (job.splitter, job.nonlinearity) = (own.splitter.unwrap_or_default(), own.nonlinearity);
        job.limits = Limits::new(own.max_depth, own.max_domains);
        job
    }
}

/// The output.
#[derive(Args)]
#[command(next_help_heading = "Output (a file named - is standard output)")]
pub struct Output {
    /// Print one JSON object a line
    #[arg(long)]
    pub json: bool,
    /// Store the sets with their rivals, for `orbitset predict` or `orbitset fit --prior`
    #[arg(long, value_name = "SET")]
    save: Option<PathBuf>,
    /// Write the results as CSV
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write each orbit as a CCSDS Orbit Parameter Message; for several, {} in the name stands for the first track, and the time if --at has several
    #[arg(long, value_name = "FILE")]
    opm: Option<PathBuf>,
    /// Write each orbit's ephemeris as a CCSDS Orbit Ephemeris Message; {} as for --opm
    #[arg(long, value_name = "FILE")]
    oem: Option<PathBuf>,
    /// Write SGP4 elements fitted to each orbit as a CCSDS Orbit Mean-Elements Message; {} as for --opm
    #[arg(long, value_name = "FILE")]
    omm: Option<PathBuf>,
    /// Write a two-line element set fitted to each orbit, with its fit error in the name line
    #[arg(long, value_name = "FILE")]
    tle: Option<PathBuf>,
    /// The time that an OEM covers, and that a TLE or OMM is fitted over
    #[arg(long, value_name = "HOURS", default_value_t = job::Output::default().span)]
    span: f64,
    /// The step of an ephemeris
    #[arg(long, value_name = "SECONDS", default_value_t = job::Output::default().step)]
    step: f64,
    /// Put covariances in each OEM: at its start, and with `predict` also every --covariance-step
    #[arg(long, requires = "oem")]
    covariances: bool,
    /// Also give each orbit's errors radial, along-track and normal
    #[arg(long)]
    rtn: bool,
    /// Write samples of each set as CSV
    #[arg(long, value_name = "FILE")]
    samples: Option<PathBuf>,
    /// Write a page of plots
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// The number of samples
    #[arg(long, value_name = "N", default_value_t = job::Output::default().sample_count)]
    sample_count: usize,
    /// The seed of the samples
    #[arg(long, default_value_t = job::Output::default().seed)]
    seed: u64,
}

impl From<Output> for job::Output {
    fn from(own: Output) -> Self {
        let mut job = Self::default();
        (job.save, job.csv, job.opm, job.oem, job.tle) = (own.save, own.csv, own.opm, own.oem, own.tle);
        (job.samples, job.sample_count, job.seed) = (own.samples, own.sample_count, own.seed);
        (job.omm, job.report, job.span, job.step) = (own.omm, own.report, own.span, own.step);
        (job.covariances, job.rtn) = (own.covariances, own.rtn);
        job
    }
}
