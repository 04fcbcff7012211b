//! `orbitset approach`.

use std::path::PathBuf;

use super::options::{self, Physics};
use crate::astro::Epoch;
use crate::job::{Approach, Orbits, Shard};

/// Find close approaches, and how likely a collision is in each
///
/// An orbit is a stored set, an OPM or OEM with a covariance, a TLE or an OMM.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  orbitset approach ours.opm debris.set --radius-m 10 --start now --hours 48\n  \
    orbitset approach warning.cdm --radius-m 10 --report warning.html\n  \
    orbitset approach ours.opm --catalogue all.tle --within-km 5 --start now --hours 24")]
pub struct Arguments {
    /// Two orbits; or a Conjunction Data Message (CDM); or with --catalogue, the orbits to screen [default: all against all]
    #[arg(value_name = "FILE", required_unless_present = "catalogue")]
    files: Vec<PathBuf>,
    /// The sum of the two objects' radii [default: a CDM's own]
    #[arg(long, value_name = "M", allow_negative_numbers = true)]
    radius_m: Option<f64>,
    /// When the span begins, UTC; a date alone is its midnight, and `now` is the present
    #[arg(long, value_name = "TIME", value_parser = options::time)]
    start: Option<Epoch>,
    /// How long it lasts [default: a CDM's one encounter]
    #[arg(long, allow_negative_numbers = true)]
    hours: Option<f64>,
    /// Catalogue numbers: one for each of two files that holds several objects, or those to screen
    #[arg(long, value_name = "NUMBER", value_delimiter = ',')]
    object: Vec<u32>,
    /// Screen against these orbits; may be given several times
    #[arg(long, value_name = "FILE", alias = "catalog")]
    catalogue: Vec<PathBuf>,
    /// List each least distance that is under this
    #[arg(long, value_name = "KM", allow_negative_numbers = true)]
    within_km: Option<f64>,
    /// Screen only part I of N of the span; the parts' outputs, in order, are the whole
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// The sampling error to aim for, as a share of the probability
    #[arg(long, value_name = "SHARE", default_value_t = Approach::default().precision)]
    precision: f64,
    /// The seed of the draws
    #[arg(long, default_value_t = Approach::default().seed)]
    seed: u64,
    /// White noise in the acceleration, for forces that the model lacks, in m/s^1.5 [default: by the height and the degree of gravity; none for exact dynamics]
    #[arg(long, value_name = "DENSITY")]
    process_noise: Option<f64>,
    /// Print one JSON object a line
    #[arg(long)]
    pub json: bool,
    /// Write a page with each encounter's plane
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Write the likeliest encounter as a CDM, in XML if the name ends in .xml; with {} in the name, each one, numbered from 1
    #[arg(long, value_name = "FILE")]
    cdm: Option<PathBuf>,
    #[command(flatten)]
    physics: Physics,
}

impl Arguments {
    pub fn job(self) -> Approach {
        let Self { radius_m, start, hours, within_km, precision, seed, process_noise, report, cdm, .. } = self;
        let [orbits, catalogue] = [self.files, self.catalogue].map(|all| all.into_iter().map(Orbits::File).collect());
        let (objects, shard, physics) = (self.object, self.shard.unwrap_or_default(), self.physics.into());
        Approach {
            orbits,
            objects,
            catalogue,
            start,
            hours,
            radius_m,
            within_km,
            shard,
            precision,
            seed,
            process_noise,
            physics,
            report,
            cdm,
        }
    }
}
