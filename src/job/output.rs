//! The files that a job is asked to write.

use std::path::PathBuf;

use super::error::{JobError, count, expect, positive, require};
use super::paths::Claims;
use crate::astro::Epoch;

/// An ephemeris is held in memory, and so are the samples of one set if a caller asks for them.
const MAX_STATES: usize = 10_000_000;
/// All the years that a time can have, in hours.
const MAX_SPAN: f64 = 2e6;

/// The files that a job writes besides its answers. Each appears whole or not at all, and `-` is standard output.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Output {
    /// The sets, for a prediction or as a prior.
    pub save: Option<PathBuf>,
    /// The results as CSV.
    pub csv: Option<PathBuf>,
    /// Each orbit as a CCSDS OPM. For several, `{}` in the name stands for the first track, and
    /// for the time too if a set is predicted to several.
    pub opm: Option<PathBuf>,
    /// Each orbit's ephemeris as a CCSDS OEM, named in the same way.
    pub oem: Option<PathBuf>,
    /// SGP4 elements fitted to each orbit, as a CCSDS OMM, named in the same way.
    pub omm: Option<PathBuf>,
    /// A two-line element set fitted to each orbit.
    pub tle: Option<PathBuf>,
    /// Samples of each set as CSV.
    pub samples: Option<PathBuf>,
    /// A page of plots.
    pub report: Option<PathBuf>,
    /// The time that an OEM covers, and that a TLE or OMM is fitted over, in hours.
    pub span: f64,
    /// The step of an ephemeris, s.
    pub step: f64,
    /// Whether an OEM has covariances: at its start, and in a prediction's every
    /// [`covariance_step`](super::Predict::covariance_step).
    pub covariances: bool,
    /// Whether each answer has its orbit's [errors in the orbit's own axes](super::RtnErrors).
    pub rtn: bool,
    /// The number of samples.
    pub sample_count: usize,
    /// Their seed.
    pub seed: u64,
}

impl Default for Output {
    fn default() -> Self {
        let [save, csv, opm, oem, omm, tle, samples, report] = Default::default();
        let (covariances, rtn) = (false, false);
        Self {
            save,
            csv,
            opm,
            oem,
            omm,
            tle,
            samples,
            report,
            span: 24.0,
            step: 60.0,
            covariances,
            rtn,
            sample_count: 1000,
            seed: 1,
        }
    }
}

impl Output {
    /// Checks the numbers, and that no file is one of `inputs`.
    pub(super) fn check<'a>(&self, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Result<Claims, JobError> {
        positive("span", self.span)?;
        expect("span", self.span, self.span <= MAX_SPAN, "hours that end before the year 2200")?;
        positive("step", self.step)?;
        self.checked_sample_count()?;
        let is_short = self.oem.is_none() || self.seconds() / self.step <= MAX_STATES as f64;
        require(is_short, "--span over --step is more than ten million states")?;
        require(self.oem.is_some() || !self.covariances, "--covariances needs --oem")?;
        Claims::new(inputs, self.of_all().chain(&self.report))
    }

    /// The number of samples.
    ///
    /// # Errors
    /// If that is none, or more than ten million.
    pub fn checked_sample_count(&self) -> Result<usize, JobError> {
        count("sample-count", self.sample_count, 1, MAX_STATES).map(|()| self.sample_count)
    }

    /// The files that hold all the orbits.
    fn of_all(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.save, &self.csv, &self.tle, &self.samples].into_iter().flatten()
    }

    /// The names of the files that hold one orbit each.
    pub(super) fn patterns(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.opm, &self.oem, &self.omm].into_iter().flatten()
    }

    pub(super) fn has_orbits(&self) -> bool {
        self.of_all().chain(self.patterns()).next().is_some()
    }

    /// The instants of an ephemeris that starts at an epoch.
    pub(super) fn ephemeris(&self, start: Epoch) -> impl Iterator<Item = Epoch> + use<> {
        let step = self.step;
        (0..=(self.seconds() / step) as usize).map(move |k| start + k as f64 * step)
    }

    pub(super) fn seconds(&self) -> f64 {
        self.span * 3600.0
    }
}
