//! `orbitset fit`.

use std::path::PathBuf;

use crate::astro::Epoch;
use crate::fit::{Chain, Loss};
use crate::job::{FitJob, Guess, SolveFor};

use super::options::{self, Input, Output, Physics, one_of};

/// Fit one orbit to all the observations, with or without a prior orbit
#[derive(clap::Args)]
#[command(after_help = "Example:\n  orbitset fit examples/data/gto.csv --sensors examples/data/sensors.toml")]
pub struct Arguments {
    /// Observation files; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Fit each track by itself
    #[arg(long)]
    each: bool,
    /// What is minimised [default: ls]
    #[arg(long, value_name = "KIND", value_parser = one_of! {
        "ls" => Loss::Squares, "Least squares";
        "lsar" => Loss::Absolute, "Least sum of absolute residuals, which resists outliers that are left in";
    })]
    estimator: Option<Loss>,
    /// Reject no outliers
    #[arg(long)]
    no_prune: bool,
    /// When to get one more start by carrying the first track's set through the rest, dropping the domains that miss them. Given, it also prints their counts [default: auto]
    #[arg(long, value_name = "WHEN", value_parser = one_of! {
        "auto" => Chain::WhenCheap, "For several tracks with at most 40 instants in all";
        "always" => Chain::Always, "Whenever the first track gives an accurate set";
        "never" => Chain::Never, "Not at all";
    })]
    pub chain: Option<Chain>,
    /// What is estimated besides the state [default: auto]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = one_of! {
        "auto" => Some(SolveFor::Auto), "The coefficients of drag and radiation pressure (Cd and Cr), each under its prior, and reported where the data see it; for frequencies, the transmitter as far as the data ask for it";
        "none" => None, "The state alone";
        "cd" => Some(SolveFor::Cd), "The drag coefficient";
        "cr" => Some(SolveFor::Cr), "The radiation pressure coefficient";
        "range-bias" => Some(SolveFor::RangeBias), "A bias in each sensor's range";
        "range-rate-bias" => Some(SolveFor::RangeRateBias), "A bias in each sensor's range rate or frequency";
        "frequency" => Some(SolveFor::Frequency), "The transmitter's offset and drift in each pass, for frequencies and for range rates";
        "angle-bias" => Some(SolveFor::AngleBias), "A bias in each of each sensor's angles";
        "time-bias" => Some(SolveFor::TimeBias), "The seconds by which each sensor's time tags are late";
        "daily-drag" => Some(SolveFor::DailyDrag), "As auto, and the share by which drag departs from its mean on each day";
        "manoeuvre" => Some(SolveFor::Manoeuvre), "As auto, and any impulsive burns between the passes";
    })]
    solve_for: Vec<Option<SolveFor>>,
    /// Give the result at this UTC time [default: the first time tag]
    #[arg(long, value_name = "TIME", value_parser = options::time)]
    epoch: Option<Epoch>,
    /// Also start from a TLE, OMM, OPM, OEM or stored set; or from a GCRF state, in km and km/s, at --epoch or else at the first time tag
    #[arg(long, value_name = "FILE or X,Y,Z,VX,VY,VZ", value_parser = options::guess, allow_hyphen_values = true)]
    guess: Option<Guess>,
    /// Weigh the observations with a stored set, an OPM or OEM that has a covariance, a TLE or an OMM
    #[arg(long, value_name = "FILE")]
    prior: Option<PathBuf>,
    /// The catalogue number of the prior, in a file of many
    #[arg(long, value_name = "NUMBER", requires = "prior")]
    object: Option<u32>,
    /// List at most this many rivals, which are other orbits that fit; the search may take longer for more
    #[arg(long, value_name = "N", default_value_t = FitJob::default().max_rivals)]
    max_rivals: usize,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    physics: Physics,
    #[command(flatten)]
    pub output: Output,
}

impl Arguments {
    pub fn job(self) -> FitJob {
        let mut job = FitJob::default();
        (job.input, job.physics, job.output) = (self.input.of(self.files), self.physics.into(), self.output.into());
        (job.estimator, job.chain) = (self.estimator.unwrap_or_default(), self.chain.unwrap_or_default());
        (job.each, job.prune, job.max_rivals) = (self.each, !self.no_prune, self.max_rivals);
        (job.epoch, job.guess, job.prior, job.object) = (self.epoch, self.guess, self.prior, self.object);
        if !self.solve_for.is_empty() {
            job.solve_for = self.solve_for.into_iter().flatten().collect();
        }
        job
    }
}
