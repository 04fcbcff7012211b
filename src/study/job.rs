//! One independent job of a study, and the numbers that it gives.

use serde::{Deserialize, Serialize};

use crate::observe::Noise;

/// The numbers from one case in one job. `None` is a number that could not be had.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sample {
    pub(super) case: String,
    pub(super) values: Vec<Option<f64>>,
}

/// One job: its noise, and the samples so far.
pub(super) struct Job<'a> {
    /// Only the cases whose names hold this text are run.
    pub only: &'a str,
    /// Whether all ten noise levels are run.
    pub every_level: bool,
    pub index: usize,
    pub noise: Noise,
    pub samples: Vec<Sample>,
}

impl Job<'_> {
    /// Runs a case, if it is wanted.
    pub fn case(&mut self, case: String, run: impl FnOnce() -> Vec<f64>) {
        if case.contains(self.only) {
            self.samples.push(Sample { case, values: run().into_iter().map(|x| x.is_finite().then_some(x)).collect() });
        }
    }
}
