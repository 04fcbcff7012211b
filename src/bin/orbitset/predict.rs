//! `orbitset predict`.

use std::path::PathBuf;

use orbitset::astro::Epoch;
use orbitset::job::Predict;

use crate::console::{Console, Outcome};
use crate::options::{Input, Output, Physics, Splitting};

/// Carry stored sets forward: bounds at a later time, where to look, and which tracks can belong
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  orbitset predict pass.set --sensors sensors.toml --observations later.csv\n  \
    orbitset predict pass.set --sensors sensors.toml --sensor radar --at 2022-01-24T00:00:00Z")]
#[command(group = clap::ArgGroup::new("question").required(true).args(["observations", "at"]))]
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
    /// Also give what this sensor would read
    #[arg(long, value_name = "NAME", requires = "at")]
    sensor: Option<String>,
    /// White noise in the acceleration, for forces that the model lacks, in m/s^1.5
    #[arg(long, value_name = "DENSITY", default_value_t = Predict::default().process_noise)]
    process_noise: f64,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    physics: Physics,
    #[command(flatten)]
    splitting: Splitting,
    /// The tolerance of ADS
    #[arg(long, value_name = "M", default_value_t = Predict::default().tolerance)]
    tolerance: f64,
    #[command(flatten)]
    output: Output,
}

impl Arguments {
    pub fn run(self, console: Console) -> Outcome {
        let (mut job, json) = (Predict::default(), self.output.json);
        (job.input, job.physics, job.output) =
            (self.input.of(self.observations), self.physics.into(), self.output.into());
        (job.file, job.at, job.until, job.sensor) = (Some(self.set), self.at, self.until, self.sensor);
        (job.process_noise, job.splitting, job.tolerance) = (self.process_noise, self.splitting.into(), self.tolerance);
        console.run(&job, json)
    }
}
