//! `orbitset simulate`.

use std::path::PathBuf;

use crate::astro::{Epoch, State};
use crate::job::{Format, Measured, Objects, Simulate};
use crate::study::Population;

use super::console::{Console, Outcome, print};
use super::options::{self, Physics, one_of};

/// Make observations of known objects
///
/// Tracks are numbered in time order, so only the truth file tells which object each is of. The
/// same arguments give the same bytes, at any number of threads.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  orbitset simulate --population leo --objects 5 --sensors examples/data/sensors.toml --sensor radar"
)]
#[command(group = clap::ArgGroup::new("source").required(true).args(["tle", "state", "population"]))]
pub struct Arguments {
    /// The objects of a file of two-line element sets
    #[arg(long, value_name = "FILE")]
    tle: Option<PathBuf>,
    /// One object with this GCRF state at --start, in km and km/s
    #[arg(long, value_name = "X,Y,Z,VX,VY,VZ", value_parser = options::state, allow_hyphen_values = true)]
    state: Option<State>,
    /// Made-up objects of this kind
    #[arg(long, value_name = "KIND", value_parser = one_of! {
        "leo" => Population::Leo, "Low";
        "meo" => Population::Meo, "Medium";
        "geo" => Population::Geo, "Geosynchronous";
        "gto" => Population::Gto, "Transfer orbits";
        "molniya" => Population::Molniya, "Eccentric, with a period of 12 hours";
    })]
    population: Option<Population>,
    /// The number of objects [default: 10 made-up ones, or the whole file]
    #[arg(long, value_name = "N")]
    objects: Option<usize>,
    /// The sensors, as TOML
    #[arg(long, value_name = "FILE")]
    sensors: PathBuf,
    /// Which of them observe [default: all]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    sensor: Vec<String>,
    /// What they measure [default: az-el with what else has a sigma, or else ra-dec]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = one_of! {
        "ra-dec" => Measured::RaDec, "Right ascension and declination";
        "az-el" => Measured::AzEl, "Azimuth and elevation";
        "range" => Measured::Range, "Range";
        "range-rate" => Measured::RangeRate, "Range rate";
        "frequency" => Measured::Frequency, "The received frequency of the object's transmitter";
    })]
    measure: Vec<Measured>,
    /// When observing starts, UTC [default: the first of --at, the last element set's epoch, or 2022-01-23T00:00Z]
    #[arg(long, value_name = "TIME", value_parser = options::time)]
    start: Option<Epoch>,
    /// How long it lasts
    #[arg(long, default_value_t = Simulate::default().hours)]
    hours: f64,
    /// The time between instants
    #[arg(long, value_name = "SECONDS", default_value_t = Simulate::default().cadence)]
    cadence: f64,
    /// Observe at just these UTC times, whether or not the object is in view; a gap of 20 minutes ends a track
    #[arg(long, value_name = "TIME", value_parser = options::time, value_delimiter = ',')]
    #[arg(conflicts_with_all = ["hours", "cadence", "azimuth", "elevation", "sun_below", "min_instants", "max_instants"])]
    at: Vec<Epoch>,
    /// The field of view in azimuth, clockwise; a bistatic radar's is its transmitter's [default: 0,360]
    #[arg(long, value_name = "FROM,TO", value_parser = options::numbers::<2>, allow_hyphen_values = true)]
    azimuth: Option<[f64; 2]>,
    /// The field of view in elevation [default: 10,90]
    #[arg(long, value_name = "FROM,TO", value_parser = options::numbers::<2>, allow_hyphen_values = true)]
    elevation: Option<[f64; 2]>,
    /// Telescopes see only sunlit objects, while the Sun is below this elevation, such as -12 [default: by day too]
    #[arg(long, value_name = "DEG", allow_negative_numbers = true)]
    sun_below: Option<f64>,
    /// A pass with fewer instants is not seen
    #[arg(long, value_name = "N", default_value_t = Simulate::default().min_instants)]
    min_instants: usize,
    /// A pass is followed for no more instants than this
    #[arg(long, value_name = "N")]
    max_instants: Option<usize>,
    /// The noise, as a multiple of the sensors' sigmas
    #[arg(long, value_name = "FACTOR", default_value_t = Simulate::default().noise)]
    noise: f64,
    /// How far each object's transmitter is above the sensors' carrier_hz
    #[arg(long, value_name = "HZ", allow_negative_numbers = true, default_value_t = Simulate::default().frequency_offset)]
    frequency_offset: f64,
    /// How fast it drifts within a pass, about the middle of that
    #[arg(long, value_name = "HZ_S", allow_negative_numbers = true, default_value_t = Simulate::default().frequency_drift)]
    frequency_drift: f64,
    /// The seed of the population and of the noise
    #[arg(long, default_value_t = Simulate::default().seed)]
    seed: u64,
    /// The format of the observations [default: csv]
    #[arg(long, value_parser = one_of! {
        "csv" => Format::Csv, "One row an instant";
        "tdm" => Format::Tdm, "A CCSDS Tracking Data Message";
    })]
    format: Option<Format>,
    /// Write the observations here [default: standard output]
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write each track's object and true state here, as CSV
    #[arg(long, value_name = "FILE")]
    truth: Option<PathBuf>,
    #[command(flatten)]
    physics: Physics,
}

impl Arguments {
    pub fn job(self) -> Simulate {
        let mut job = Simulate::default();
        let source = self.tle.map(Objects::Tle).or(self.state.map(Objects::State));
        job.source = source.or(self.population.map(Objects::Population)).unwrap_or(job.source);
        (job.objects, job.sensors, job.sensor, job.measure) = (self.objects, self.sensors, self.sensor, self.measure);
        (job.start, job.hours, job.cadence, job.noise, job.seed) =
            (self.start, self.hours, self.cadence, self.noise, self.seed);
        (job.azimuth, job.elevation) = (self.azimuth.unwrap_or(job.azimuth), self.elevation.unwrap_or(job.elevation));
        (job.min_instants, job.max_instants, job.physics) = (self.min_instants, self.max_instants, self.physics.into());
        (job.format, job.output, job.truth) = (self.format.unwrap_or_default(), self.output, self.truth);
        (job.sun_below, job.at) = (self.sun_below, self.at);
        (job.frequency_offset, job.frequency_drift) = (self.frequency_offset, self.frequency_drift);
        job
    }

    pub fn run(self, console: &Console) -> Outcome {
        let job = self.job();
        let simulation = job.run_on(&console.workers()?)?;
        if job.output.is_none() {
            print(|out| simulation.write(job.format, out))?;
        }
        Ok(simulation.is_complete)
    }
}
