//! The search that needs no analytical theory, for orbits about another body or ruled by the Moon. The orbits of a
//! short arc, the *seed*, are extended under the true dynamics to a few more stretches of observations at a time.

use std::ops::Range;

use nalgebra::Vector6;

use super::arc::{self, is_promising, least_cost};
use super::guess::{scan_about, shortest_period};
use super::passes::GAP;
use super::proposal::Batch;
use crate::astro::{CentralBody, Coordinates, State};
use crate::dynamics::{Dynamics, TwoBody};
use crate::estimate::{
    ALLOWED, Dual, Estimator, GATE_SIGMAS, IodError, Minimum, Problem, ROUGH_INSTANTS, Settings, residual_warning,
    spread, warning_about,
};
use crate::sorting::Sorting;
use crate::taylor::map;

/// Most seeds of each length, spread over the arc.
const SEEDS: usize = 3;
/// The ranges scanned for a seed are cut into this many bands, and the best guesses of each band are corrected. This
/// keeps both an orbit and its mirror image in the plane of the sky.
const BANDS: usize = 6;
/// Beam width: the most orbits that are kept after each extension.
const BEAM: usize = 8;
/// Each extension takes every stretch up to this many times as far in time as the nearest new one, so steps are few.
const STRIDE: f64 = 1.5;
/// Spacing of the starts in phase at a new stretch, rad.
const PHASE_STEP: f64 = 1.5;
/// Most starts on each side of a minimum.
const MAX_STEPS: f64 = 24.0;

struct Growth<'a> {
    all: &'a Problem<'a>,
    body: CentralBody,
    /// Indices of a few observations from each stretch: a run with no long gap, shorter than any orbit's period.
    stretches: Vec<Vec<usize>>,
}

/// The grown orbits, as proposals; `None` if no seed has directions at two instants.
pub(super) fn starts<'a>(estimator: &Estimator, body: CentralBody) -> Result<Option<Batch<'a>>, IodError> {
    let all = &estimator.all;
    let (indices, mut stretches) = ((0..all.epochs.len()).collect::<Vec<_>>(), Vec::new());
    // Cut each run into stretches too short to hold a revolution.
    for run in indices.chunk_by(|&a, &b| all.epochs[b] - all.epochs[a] <= GAP) {
        let part = |k: usize| ((all.epochs[k] - all.epochs[run[0]]) / shortest_period(body)) as usize;
        stretches
            .extend(run.chunk_by(|&a, &b| part(a) == part(b)).map(|own| all.thin(own.iter().copied(), ROUGH_INSTANTS)));
    }
    let (growth, mut error) = (Growth { all, body, stretches }, IodError::NoDirections);
    let (mut found, mut is_complete) = (Vec::new(), true);
    for seed in growth.seeds() {
        match growth.grow(seed) {
            Ok((minima, is_whole)) => {
                is_complete = is_whole || (is_complete && growth.is_settled(&found));
                let was_settled = growth.is_settled(&found);
                minima.into_iter().for_each(|minimum| arc::add(&mut found, minimum));
                // Go on for one seed after the first good fit, to find rivals that its seed may have missed.
                if was_settled {
                    break;
                }
            }
            Err(cause) if error == IodError::NoDirections => error = cause,
            Err(_) => {}
        }
    }
    growth.keep_best(&mut found);
    if found.is_empty() {
        return if error == IodError::NoDirections { Ok(None) } else { Err(error) };
    }
    let starts = found.iter().map(|own| estimator.start(own.state, all.epoch)).collect();
    Ok(Some(Batch { is_exhaustive: Some(is_complete), is_fallback: true, ..starts }))
}

impl Growth<'_> {
    /// The problem of some consecutive stretches, at their first time tag.
    fn problem(&self, stretches: Range<usize>) -> Problem<'_> {
        let indices = self.stretches[stretches].concat();
        self.all.subset(indices.iter().copied()).at(self.all.epochs[indices[0]])
    }

    /// Single stretches, then consecutive pairs and triples, which serve where a stretch has only an instant or two.
    fn seeds(&self) -> impl Iterator<Item = Range<usize>> {
        let count = self.stretches.len();
        let lengths =
            (1..=count.min(3)).flat_map(move |length| spread(count + 1 - length, SEEDS).map(move |k| k..k + length));
        lengths.filter(|seed| self.problem(seed.clone()).require_enough().is_ok())
    }

    /// Whether one of the minima is a possible orbit whose residuals raise no warning.
    fn is_settled(&self, minima: &[Minimum]) -> bool {
        let whole = self.problem(0..self.stretches.len());
        minima.iter().any(|own| self.is_possible(own) && residual_warning(&whole, &own.linear).is_none())
    }

    fn is_possible(&self, minimum: &Minimum) -> bool {
        warning_about(Some(self.body), &minimum.state).is_none()
    }

    /// Prunes the minima to the beam width, possible orbits first. Returns false if that dropped a rival of the best.
    fn keep_best(&self, minima: &mut Vec<Minimum>) -> bool {
        let least = least_cost(minima);
        minima.retain(|own| is_promising(own.cost(), least));
        minima.order_by(|a, b| self.is_possible(b).cmp(&self.is_possible(a)).then(a.cost().total_cmp(&b.cost())));
        minima.drain(BEAM.min(minima.len())..).all(|own| own.cost() > least + ALLOWED)
    }

    /// Extends the seed `taken` to all the stretches. Returns the minima at the whole problem's epoch, and whether no
    /// limit dropped any.
    fn grow(&self, mut taken: Range<usize>) -> Result<(Vec<Minimum>, bool), IodError> {
        let (seed, two_body) = (self.problem(taken.clone()), TwoBody(self.body.mu()));
        let mut sightings = seed.observations.iter().filter_map(|seen| seen.sighting());
        let ends = sightings.next().zip(sightings.next_back()).filter(|(first, last)| first.epoch < last.epoch);
        let (first, last) = ends.ok_or(IodError::NoDirections)?;
        let (seed, guesses) = (seed.at(first.epoch), scan_about(self.body, &first, &last));
        let (rough, mut minima) = (seed.under(&two_body).on_sky(), Vec::new());
        guesses
            .chunks(guesses.len().div_ceil(BANDS).max(1))
            .for_each(|band| arc::correct(&rough, band.concat(), &mut minima));
        self.keep_best(&mut minima);
        let (mut minima, mut is_complete) =
            (arc::minima(&seed, minima.iter().map(|own| own.state), Settings::BRIEF)?, true);
        while taken.len() < self.stretches.len() {
            let away = |k: usize| {
                self.stretches.get(k).map_or(f64::INFINITY, |own| (self.all.epochs[own[0]] - seed.epoch).abs())
            };
            let reach = STRIDE * away(taken.start.wrapping_sub(1)).min(away(taken.end));
            let before = (0..taken.start).rev().take_while(|&k| away(k) <= reach).count();
            let after = (taken.end..).take_while(|&k| away(k) <= reach).count();
            taken = taken.start - before..taken.end + after;
            let farthest = away(taken.start).max(away(taken.end - 1));
            let mut starts = Vec::new();
            for minimum in &minima {
                is_complete &= self.branch(minimum, farthest, &mut starts);
            }
            minima = arc::minima(&self.problem(taken.clone()).at(seed.epoch), starts, Settings::BRIEF)?;
            is_complete &= self.keep_best(&mut minima);
        }
        let starts =
            minima.iter().filter_map(|own| self.all.dynamics.propagate(&own.state, seed.epoch, self.all.epoch).ok());
        Ok((arc::minima(&self.problem(taken).at(self.all.epoch), starts, Settings::BRIEF)?, is_complete))
    }

    /// Adds starts along a minimum's valley, one for each phase that its uncertainty allows `seconds` away. Returns
    /// false if [`MAX_STEPS`] left some out.
    fn branch(&self, minimum: &Minimum, seconds: f64, starts: &mut Vec<State>) -> bool {
        starts.push(minimum.state);
        let root = self.body.period(&minimum.state).and_then(|_| minimum.linear.covariance_root());
        let Some(root) = root else { return true };
        let coordinates = Coordinates::about(self.body, &minimum.state);
        let elements = coordinates.of(&Dual::variables(minimum.state.to_array()).into());
        let root = map::jacobian(&elements) * root.fixed_view::<6, 6>(0, 0) * minimum.rms().max(1.0);
        // The change of each element that goes with one sigma of the mean motion.
        let along: Vector6<f64> = root * root.row(0).normalize().transpose();
        let step = PHASE_STEP / (along[0] * seconds);
        let steps = (GATE_SIGMAS / step).floor();
        let centre = Vector6::from(elements.map(|element| element.value()));
        let moved =
            (1..=steps.min(MAX_STEPS) as i32).flat_map(|k| [k, -k]).map(|k| centre + along * (step * f64::from(k)));
        let states = moved.filter(|own| own[0] > 0.0).map(|own| coordinates.state(&own.into()));
        starts.extend(states.filter(|state| state.is_finite() && warning_about(Some(self.body), state).is_none()));
        steps <= MAX_STEPS
    }
}
