//! Monte Carlo campaigns, and the experiments of the five [papers](Paper) that the methods come from.
//!
//! A [`SimulatedPass`] is a noise-free track with its truth. [`SimulatedPass::trial`] adds noise, runs any method on
//! it and scores the answer, so a campaign with your own dynamics, sensor or splitter is a loop.
//!
//! ```
//! use orbitset::prelude::*;
//! use orbitset::study::{Campaign, SimulatedPass};
//!
//! let epoch: Epoch = "2022-01-23T00:00:00".parse()?;
//! let truth = State::from([-7318.2, -41527.9, 0.0, 3.0277, -0.5337, 0.0]);
//! let telescope = GroundSensor::new(Site::geodetic(28.3, 130.0, 2390.0));
//! let epochs: Vec<_> = (0..9).map(|k| epoch + 900.0 * f64::from(k)).collect();
//! let track = Track::simulate(&Kepler, &truth, epoch, &telescope, &epochs, &Quantity::OPTICAL.map(|q| (q, ARCSEC)))?;
//! let passes = vec![SimulatedPass::new(truth, track); 40];
//!
//! let trials = Campaign::new(&passes).run(&orbitset::Serial, &Iod::new(Kepler));
//! let mean_square = trials.iter().flatten().map(|score| score.error.powi(2)).sum::<f64>() / 40.0;
//! assert!(mean_square.sqrt() < 1.3 * passes[0].cramer_rao(&Kepler).unwrap());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod campaign;
mod doppler;
mod job;
mod least_squares;
mod leo;
mod perturbed;
mod population;
mod robust;
mod table;
mod tracklets;

use std::ops::Range;

use serde::{Deserialize, Serialize};

pub use self::campaign::{Campaign, Score, SimulatedPass, SimulatedPass as Pass};
use self::job::Job;
pub use self::job::Sample;
pub use self::population::Population;
pub use self::table::{Cell, Row, Table};
use crate::Runner;
use crate::observe::Noise;

/// A paper whose experiment can be run again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Paper {
    /// Fossà, Losacco and Armellin, *Perturbed initial orbit determination*: Tables 1 to 12.
    PerturbedIod,
    /// Losacco et al., *Robust initial orbit determination for short-arc Doppler radar
    /// observations*: Tables 1 to 4.
    DopplerIod,
    /// Principe, Armellin and Lewis, *Confidence region of least squares solution for single-arc
    /// observations*: Tables 3 and 4.
    LeastSquares,
    /// Fossà et al., *A multifidelity approach to robust orbit determination*: scenarios A to D.
    RobustOd,
    /// The three algorithms for the tracklet pairs of LeoLabs' radars: Table 2.
    Tracklets,
}

/// One run of a paper's experiment. It falls into independent jobs: objects, or draws of the noise.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Study {
    /// Which experiment.
    pub paper: Paper,
    /// The number of jobs.
    pub jobs: usize,
    /// The seed of the population and of the noise.
    pub seed: u64,
    /// Only the cases whose names hold this text are run.
    pub only: String,
    /// Whether all ten noise levels are run, and not just the five that the papers print.
    pub every_level: bool,
}

impl Study {
    /// The paper's experiment at about its own size, with seed 1.
    pub fn new(paper: Paper) -> Self {
        let jobs = match paper {
            Paper::PerturbedIod | Paper::DopplerIod => 700,
            Paper::LeastSquares => 100,
            Paper::RobustOd | Paper::Tracklets => 10,
        };
        Self { paper, jobs, seed: 1, only: String::new(), every_level: false }
    }

    /// Runs some of the jobs. The samples of consecutive ranges, put together, are those of the whole.
    pub fn run(&self, runner: &impl Runner, jobs: Range<usize>) -> Vec<Sample> {
        let run = |offset: usize| {
            let index = jobs.start + offset;
            let mut job = Job {
                only: &self.only,
                every_level: self.every_level,
                index,
                noise: Noise::seeded(self.seed).stream(index as u64),
                samples: Vec::new(),
            };
            match self.paper {
                Paper::PerturbedIod => perturbed::run(&mut job),
                Paper::DopplerIod => doppler::run(&mut job),
                Paper::LeastSquares => least_squares::run(&mut job),
                Paper::RobustOd => robust::run(&mut job),
                Paper::Tracklets => tracklets::run(&mut job),
            };
            job.samples
        };
        runner.map(jobs.len(), run).into_iter().flatten().collect()
    }

    /// The paper's tables from some samples, each figure beside the published one.
    pub fn tables(&self, samples: &[Sample]) -> Vec<Table> {
        let cases = table::Cases::new(samples);
        let tables = match self.paper {
            Paper::PerturbedIod => perturbed::tables(&cases),
            Paper::DopplerIod => doppler::tables(&cases),
            Paper::LeastSquares => least_squares::tables(&cases),
            Paper::RobustOd => robust::tables(&cases),
            Paper::Tracklets => tracklets::tables(&cases),
        };
        tables.into_iter().filter(|table| !table.rows.is_empty()).collect()
    }
}
