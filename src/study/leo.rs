//! The scene that both papers on single passes use: low orbits through a bistatic radar's fence.

use super::table::{Cases, Table};
use super::{Job, Population, Score, SimulatedPass};
use crate::astro::constants::{ARCSEC, DAY};
use crate::astro::{Epoch, Site};
use crate::dynamics::forces::{J2Partials, Perturbations};
use crate::dynamics::{Dynamics, Kepler, Numerical};
use crate::iod::guess::Guess;
use crate::observe::{FieldOfView, GroundSensor, Quantity, Survey, Track};

/// Where each figure is among a trial's values.
pub(super) const SOLVED: usize = 1;
pub(super) const ERROR: usize = 2;
pub(super) const INSIDE: usize = 3;
pub(super) const DOMAINS: usize = 4;
pub(super) const ELEMENT_ERRORS: usize = 5;
pub(super) const ELEMENT_BOUNDS: usize = 11;

pub(super) struct Scene {
    telescope: GroundSensor,
    radar: GroundSensor,
    pub truth: Numerical,
}

pub(super) type LeoPass<'a> = SimulatedPass<&'a GroundSensor>;

impl Scene {
    pub fn new() -> Self {
        let transmitter = Site::geodetic(47.348_056, 5.515, 180.0);
        let radar = GroundSensor::new(Site::geodetic(44.071_389, 5.534_444, 180.0)).transmitter(transmitter);
        Self {
            telescope: GroundSensor::new(transmitter),
            radar,
            truth: Numerical::new(J2Partials(Perturbations::new(8, 0.01, 2.2, 1.3))),
        }
    }

    /// A day's passes of the job's object, as each sensor sees them at noise level 1.
    pub fn passes<const K: usize>(&self, job: &Job, cadence: f64, sensors: [&str; K]) -> Option<[Vec<LeoPass<'_>>; K]> {
        let (start, state) =
            (Epoch::from_utc(2022, 1, 23, 0, 0, 0.0).ok()?, Population::Leo.draw(&mut job.noise.clone()));
        let survey = Survey { field: FieldOfView::new(90.0..=270.0, 20.0..=40.0), cadence, ..Survey::default() };
        let passes = survey.passes(&self.radar, &self.truth, &state, start, start..=start + DAY).ok()?;
        let (starts, mut truths): (Vec<_>, _) =
            (passes.iter().map(|epochs| epochs[0]).collect(), vec![state; passes.len()]);
        self.truth.trajectory(&state, start, &starts, &mut |k, state| truths[k] = *state).ok()?;
        let angles = |angles: &[Quantity], sigma: f64| {
            angles[..2].iter().map(|&angle| (angle, sigma * ARCSEC)).collect::<Vec<_>>()
        };
        Some(sensors.map(|name| {
            let (sensor, sigmas) = match name {
                "optical" => (&self.telescope, angles(&Quantity::OPTICAL, 0.1)),
                "range" => {
                    (&self.radar, [angles(&Quantity::RANGE_RADAR, 36.0), vec![(Quantity::Range, 0.01)]].concat())
                }
                _ => {
                    (&self.radar, [angles(&Quantity::DOPPLER_RADAR, 36.0), vec![(Quantity::RangeRate, 1e-4)]].concat())
                }
            };
            let pass = |(epochs, truth): (&Vec<Epoch>, &_)| {
                Track::simulate(&self.truth, truth, epochs[0], sensor, epochs, &sigmas)
                    .ok()
                    .map(|track| SimulatedPass::new(*truth, track))
            };
            passes.iter().zip(&truths).filter_map(pass).collect()
        }))
    }
}

/// A stream apart from the one that draws the job's object.
pub(super) fn measurement_noise(job: &Job) -> crate::observe::Noise {
    job.noise.stream(!(job.index as u64))
}

pub(super) fn levels(job: &Job) -> impl Iterator<Item = u32> + use<> {
    let every = job.every_level;
    (1..=10).filter(move |level| every || level % 2 == 0)
}

/// The arc, whether it was solved, and the score, with angles in degrees.
pub(super) fn values(pass: &LeoPass, score: Option<Score>) -> Vec<f64> {
    let in_degrees =
        |elements: [f64; 6]| (0..6).map(move |k| if k < 2 { elements[k] } else { elements[k].to_degrees() });
    let figures = score.into_iter().flat_map(|s| {
        [s.error, s.inside, s.domains]
            .into_iter()
            .chain(in_degrees(s.element_errors))
            .chain(in_degrees(s.element_bounds))
    });
    [pass.arc(), f64::from(score.is_some())].into_iter().chain(figures).collect()
}

/// The values of a classical method. Of several roots it is given the best, which favours it.
pub(super) fn baseline(pass: &LeoPass, guesses: Vec<Guess>) -> Vec<f64> {
    let scores = guesses.into_iter().filter_map(|(state, epoch)| {
        Some(pass.score_state(&Kepler.propagate(&state, epoch, pass.track.start()?).ok()?))
    });
    values(pass, scores.min_by(|a, b| a.error.total_cmp(&b.error)))
}

pub(super) fn cramer_rao(pass: &LeoPass, level: u32) -> Vec<f64> {
    vec![pass.arc(), 1.0, pass.cramer_rao(&Kepler).unwrap_or(f64::NAN) * f64::from(level)]
}

/// A table whose columns are all the arcs under each of some shares of the period.
pub(super) struct ByArc<'a> {
    pub table: Table,
    cases: &'a Cases<'a>,
    limits: &'static [f64],
}

impl<'a> ByArc<'a> {
    pub fn new(cases: &'a Cases<'a>, limits: &'static [f64], key: impl Into<String>, title: impl Into<String>) -> Self {
        Self { table: Table::new(key, title, limits.iter().map(|limit| format!("arc < {limit} T"))), cases, limits }
    }

    pub fn row(
        &mut self,
        label: impl Into<String>,
        case: &str,
        index: usize,
        statistic: impl Fn(Vec<f64>) -> Option<f64>,
    ) {
        self.table.row(label, self.limits.iter().map(|&limit| statistic(self.cases.under(case, index, limit))));
    }
}
