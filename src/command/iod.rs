//! `orbitset iod`.

use std::path::PathBuf;

use crate::iod::TrackletMethod;
use crate::job::{Guess, IodJob, Shard, SmoothingKind};

use super::admissible::OrbitLimits;
use super::options::{self, Input, Output, Physics, Splitting, one_of};

/// Initial orbit determination: turn each track into the set of orbits that it allows
#[derive(clap::Args)]
#[command(after_help = "Example:\n  orbitset iod examples/data/passes.csv --sensors examples/data/sensors.toml")]
pub struct Arguments {
    /// Observation files; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// How a track becomes the six numbers that span its set [default: orbit]
    #[arg(long, value_name = "KIND", value_parser = one_of! {
        "orbit" => SmoothingKind::Orbit, "Fit an orbit to all the instants";
        "polynomial" => SmoothingKind::Polynomial, "Six values from a regression in time";
        "none" => SmoothingKind::None, "Six raw measurements";
    })]
    smoothing: Option<SmoothingKind>,
    /// The degree of the regression [default: chosen from the data]
    #[arg(long, value_name = "N")]
    degree: Option<usize>,
    /// The confidence of the regression's intervals [default: 0.9973]
    #[arg(long, value_name = "P")]
    confidence: Option<f64>,
    /// The order of the polynomials: 2, 4 or 6
    #[arg(long, value_name = "N", default_value_t = IodJob::default().order)]
    order: usize,
    /// Take all tracks as one arc
    #[arg(long)]
    join: bool,
    /// With --join, an algorithm for two radar tracks of a few seconds each [default: use every measurement]
    #[arg(long, requires = "join", value_parser = one_of! {
        "range-only" => TrackletMethod::RangeOnly, "Angles only bound the search; ranges and range rates decide";
        "one-angles" => TrackletMethod::OneAngles, "The first tracklet's angles, with the ranges and range rates of both";
        "both-angles" => TrackletMethod::BothAngles, "The orbits through both tracklets' positions that also fit the range rates";
    })]
    method: Option<TrackletMethod>,
    /// Also start from a TLE, OMM, OPM, OEM or stored set; or from a GCRF state at the first time tag, in km and km/s
    #[arg(long, value_name = "FILE or X,Y,Z,VX,VY,VZ", value_parser = options::guess, allow_hyphen_values = true)]
    guess: Option<Guess>,
    /// Do only part I of N of the tracks; the parts' outputs, in order, are the whole
    #[arg(long, value_name = "I/N", conflicts_with = "join")]
    shard: Option<Shard>,
    /// List at most this many rivals, which are other orbits that fit; the search may take longer for more
    #[arg(long, value_name = "N", default_value_t = IodJob::default().max_rivals)]
    max_rivals: usize,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    physics: Physics,
    #[command(flatten)]
    splitting: Splitting,
    /// Split a domain until its polynomials are this good in position, in metres; in velocity, this over 10,000 s
    #[arg(long, value_name = "M", default_value_t = IodJob::default().tolerance)]
    tolerance: f64,
    /// Split on Keplerian elements: 10 m in semi-major axis, 0.01 in eccentricity, and 1e-5 deg in inclination, node and argument of latitude
    #[arg(long, conflicts_with_all = ["tolerance", "splitter"])]
    split_elements: bool,
    /// Split along each of six raw or regressed measurements, and not along their most nonlinear combinations; slow on short arcs
    #[arg(long)]
    measurement_axes: bool,
    #[command(flatten)]
    pub output: Output,
    #[command(flatten)]
    orbit_limits: OrbitLimits,
}

impl Arguments {
    pub fn job(self) -> IodJob {
        let mut job = IodJob::default();
        (job.input, job.physics, job.output) = (self.input.of(self.files), self.physics.into(), self.output.into());
        (job.smoothing, job.degree, job.confidence) =
            (self.smoothing.unwrap_or_default(), self.degree, self.confidence);
        (job.order, job.join, job.method, job.guess) = (self.order, self.join, self.method, self.guess);
        (job.shard, job.max_rivals) = (self.shard.unwrap_or_default(), self.max_rivals);
        (job.splitting, job.tolerance, job.split_elements) =
            (self.splitting.into(), self.tolerance, self.split_elements);
        (job.measurement_axes, job.admissible) = (self.measurement_axes, self.orbit_limits.admissible());
        job
    }
}
