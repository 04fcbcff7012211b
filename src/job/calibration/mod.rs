//! Random whole jobs with a known truth: whether bounds hold it, and whether warnings have cause.

mod evidence;
mod kinds;
mod report;
mod scene;
mod trial;

use std::path::PathBuf;

use self::kinds::Kind;
pub use self::report::Calibrated;
use self::trial::Trial;
use super::error::{JobError, count, require};
use super::physics::Physics;
use super::run::Workers;
use super::study::MAX_SIZE;
use crate::Runner;
use crate::io::write::AtomicFile;
use crate::observe::Noise;

/// A seeded campaign of jobs with their defaults, across orbits, sensors, commands and faults.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Calibration {
    /// The number of jobs. A smaller campaign is the start of a larger one.
    pub size: usize,
    /// Of the orbits, the sensors, the faults and the noise.
    pub seed: u64,
    /// Only the jobs whose descriptions hold this text are run.
    pub only: String,
    /// A file for one row a job.
    pub csv: Option<PathBuf>,
}

impl Default for Calibration {
    fn default() -> Self {
        Self { size: 5000, seed: 1, only: String::new(), csv: None }
    }
}

impl Calibration {
    /// Runs the jobs, and judges them against the limits.
    ///
    /// # Errors
    /// If no job is run, or over a million are asked for, or the file cannot be written.
    pub fn run_on(&self, workers: &Workers) -> Result<Calibrated, JobError> {
        count("size", self.size, 1, MAX_SIZE)?;
        let (csv, world) = (self.csv.as_ref().map(AtomicFile::create).transpose()?, Physics::default().load()?);
        let trial = |index: usize| {
            let mut noise = Noise::seeded(self.seed).stream(index as u64);
            let kind = Kind::draw(index, &mut noise);
            kind.to_string().contains(&self.only).then(|| Trial::run(kind, &world, &mut noise, workers))?
        };
        let trials: Vec<_> = workers.map(self.size, trial).into_iter().flatten().collect();
        require(!trials.is_empty(), "no job was run: check --only, or raise --size")?;
        csv.map(|file| file.finish_with(|out| report::write_rows(&trials, out))).transpose()?;
        Ok(Calibrated::of(&trials))
    }
}
