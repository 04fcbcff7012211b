//! `orbitset identify`.

use std::path::PathBuf;

use crate::job::{Identify, SolveFor};

use super::options::{Input, Physics, one_of};

/// Say for each track which known objects explain it, the likeliest first
///
/// A track that nothing explains is solved, and has no candidates.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  orbitset identify night.iod --sensors sites.txt --catalogue known.tle")]
pub struct Arguments {
    /// Observation files; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// TLEs, OMMs or stored sets; may be given several times
    #[arg(long, required = true, value_name = "FILE", alias = "catalog")]
    catalogue: Vec<PathBuf>,
    /// Take all the tracks for one object's, and rank the candidates on them together
    #[arg(long)]
    join: bool,
    /// The unknown offsets that are allowed for, besides those that the sensors state and the transmitter of any frequencies [default: auto]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = one_of! {
        "auto" => Some(SolveFor::Auto), "A transmitter's offset and drift in a low pass of range rates alone, unless its sensor states the sigma of its bias";
        "none" => None, "No others";
        "frequency" => Some(SolveFor::Frequency), "A transmitter's offset and drift in all range rates";
        "range-bias" => Some(SolveFor::RangeBias), "A bias in the range";
        "range-rate-bias" => Some(SolveFor::RangeRateBias), "A bias in the range rate";
        "angle-bias" => Some(SolveFor::AngleBias), "A bias in each angle";
        "time-bias" => Some(SolveFor::TimeBias), "The seconds by which the time tags are late";
    })]
    solve_for: Vec<Option<SolveFor>>,
    /// Print one JSON object a line
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    physics: Physics,
}

impl Arguments {
    pub fn job(self) -> Identify {
        let mut job = Identify::default();
        (job.input, job.catalogue, job.physics) = (self.input.of(self.files), self.catalogue, self.physics.into());
        job.join = self.join;
        if !self.solve_for.is_empty() {
            job.solve_for = self.solve_for.into_iter().flatten().collect();
        }
        job
    }
}
