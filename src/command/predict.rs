//! `orbitset predict`.

use std::path::PathBuf;

use crate::astro::Epoch;
use crate::job::{Decay, Passes, Predict};

use super::options::{self, Input, Output, Physics, Splitting};

/// Carry orbits forward: bounds at a later time, where to look, which tracks can belong, and when they come down
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  orbitset predict pass.set --sensors sensors.toml --observations later.csv\n  \
    orbitset predict pass.set --sensors sensors.toml --sensor radar --at 2022-01-24T00:00:00Z\n  \
    orbitset predict pass.set --sensors sensors.toml --sensor telescope --passes 24 --field 2\n  \
    orbitset predict catalogue.tle --object 25544 --at now --rtn\n  \
    orbitset predict low.opm --decay")]
#[command(group = clap::ArgGroup::new("question").required(true).args(["observations", "at", "passes", "decay"]))]
#[command(group = clap::ArgGroup::new("look").args(["at", "passes"]))]
pub struct Arguments {
    /// A file from `--save`, an OPM or OEM with a covariance, SP3, CPF, or TLEs or OMMs; FILE#NAME takes one object
    set: PathBuf,
    /// Take only the objects with these catalogue numbers [default: all]
    #[arg(long, value_name = "NUMBER", value_delimiter = ',')]
    object: Vec<u32>,
    /// Say for each track in these files whether one orbit of the set, or of a rival, explains it
    #[arg(long, value_name = "FILE", num_args = 1..)]
    observations: Vec<PathBuf>,
    /// Give the set at these UTC times; a date alone is its midnight, and `now` is the present
    #[arg(long, value_name = "TIME", value_parser = options::time, value_delimiter = ',')]
    at: Vec<Epoch>,
    /// And from the last of them on, every --step until this time
    #[arg(long, value_name = "TIME", value_parser = options::time, requires = "at")]
    until: Option<Epoch>,
    /// List the passes over the sensor within so many hours
    #[arg(long, value_name = "HOURS")]
    passes: Option<f64>,
    /// The sensor that passes are over, or whose readings are also given [default: the only one]
    #[arg(long, value_name = "NAME", requires = "look")]
    sensor: Option<String>,
    /// When those hours begin, UTC [default: the set's epoch]
    #[arg(long, value_name = "TIME", value_parser = options::time, requires = "passes")]
    start: Option<Epoch>,
    /// For each pass, list pointings of a round field with this diameter
    #[arg(long, value_name = "DEG", requires = "passes")]
    field: Option<f64>,
    /// The least time from one pointing to the next
    #[arg(long, value_name = "SECONDS", requires = "field", default_value_t = Passes::within(0.0).dwell)]
    dwell: f64,
    /// The lowest elevation of a pass
    #[arg(long, value_name = "DEG", requires = "passes", allow_negative_numbers = true, default_value_t = Passes::within(0.0).min_elevation)]
    min_elevation: f64,
    /// A telescope sees only a sunlit object, while the Sun is below this elevation [default: -12]
    #[arg(long, value_name = "DEG", requires = "passes", allow_negative_numbers = true)]
    sun_below: Option<f64>,
    /// The sensor sees by day and in the Earth's shadow, as one with a sigma for ranges or rates does anyway
    #[arg(long, requires = "passes", conflicts_with = "sun_below")]
    any_light: bool,
    /// Give the window in which the object comes down, with its quantiles
    #[arg(long)]
    decay: bool,
    /// How long after the set's epoch to seek that
    #[arg(long, requires = "decay", default_value_t = Decay::default().days)]
    days: f64,
    /// The number of orbits that are followed down, each through its own air
    #[arg(long, value_name = "N", requires = "decay", default_value_t = Decay::default().draws)]
    draws: usize,
    /// The sigma of their ballistic coefficient as a share of it, unless a fit estimated it [default: its prior's; 0.2 for an element set]
    #[arg(long, value_name = "SHARE", requires = "decay")]
    drag_sigma: Option<f64>,
    /// The time between the covariances of an OEM
    #[arg(long, value_name = "SECONDS", requires = "covariances", default_value_t = Predict::default().covariance_step)]
    covariance_step: f64,
    /// White noise in the acceleration, for forces that the model lacks, in m/s^1.5 [default: by the height and the degree of gravity; 1e-5 for exact dynamics]
    #[arg(long, value_name = "DENSITY")]
    process_noise: Option<f64>,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    physics: Physics,
    #[command(flatten)]
    splitting: Splitting,
    /// Split a domain until its polynomials are this good in position, in metres
    #[arg(long, value_name = "M", default_value_t = Predict::default().tolerance)]
    tolerance: f64,
    #[command(flatten)]
    pub output: Output,
}

impl Arguments {
    pub fn job(self) -> Predict {
        let mut job = Predict::default();
        (job.input, job.physics, job.output) =
            (self.input.of(self.observations), self.physics.into(), self.output.into());
        (job.file, job.at, job.until, job.sensor) = (Some(self.set), self.at, self.until, self.sensor);
        (job.splitting, job.tolerance) = (self.splitting.into(), self.tolerance);
        (job.objects, job.covariance_step) = (self.object, self.covariance_step);
        job.decay = self.decay.then_some(Decay { days: self.days, draws: self.draws, drag_sigma: self.drag_sigma });
        job.keeps_process_noise = self.process_noise.is_some();
        job.process_noise = self.process_noise.unwrap_or(job.process_noise);
        job.passes = self.passes.map(Passes::within).map(|mut passes| {
            (passes.start, passes.field, passes.dwell) = (self.start, self.field, self.dwell);
            passes.min_elevation = self.min_elevation;
            passes.sun_below = self.sun_below.or(passes.sun_below).filter(|_| !self.any_light);
            passes
        });
        job
    }
}
