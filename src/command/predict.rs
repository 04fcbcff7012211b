//! `orbitset predict`.

use std::path::PathBuf;

use crate::astro::Epoch;
use crate::job::{Passes, Predict};

use super::options::{Input, Output, Physics, Splitting};

/// Carry stored sets forward: bounds at a later time, where to look, and which tracks can belong
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  orbitset predict pass.set --sensors sensors.toml --observations later.csv\n  \
    orbitset predict pass.set --sensors sensors.toml --sensor radar --at 2022-01-24T00:00:00Z\n  \
    orbitset predict pass.set --sensors sensors.toml --sensor telescope --passes 24 --field 2")]
#[command(group = clap::ArgGroup::new("question").required(true).args(["observations", "at", "passes"]))]
#[command(group = clap::ArgGroup::new("look").args(["at", "passes"]))]
pub struct Arguments {
    /// A file from `--save`
    set: PathBuf,
    /// Say for each track in these files whether one orbit of the set, or of a rival, explains it
    #[arg(long, value_name = "FILE", num_args = 1..)]
    observations: Vec<PathBuf>,
    /// Give the set at these UTC times
    #[arg(long, value_name = "TIME", value_delimiter = ',')]
    at: Vec<Epoch>,
    /// And from the last of them on, every --step until this time
    #[arg(long, value_name = "TIME", requires = "at")]
    until: Option<Epoch>,
    /// List the passes over the sensor within so many hours
    #[arg(long, value_name = "HOURS")]
    passes: Option<f64>,
    /// The sensor that passes are over, or whose readings are also given [default: the only one]
    #[arg(long, value_name = "NAME", requires = "look")]
    sensor: Option<String>,
    /// When those hours begin, UTC [default: the set's epoch]
    #[arg(long, value_name = "TIME", requires = "passes")]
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
