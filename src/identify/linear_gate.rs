//! A second gate, for Doppler curves: whether any change of the elements within their limits can fit one.
//!
//! The geometric filter leaves dozens of objects for a Doppler curve, and a fit under Student's prior takes long to give up
//! on each. Gauss-Newton steps under a Gaussian prior that holds every acceptable change tell sooner. Each gives the
//! residuals room for the terms of second order over some distance, which shrinks as the steps do. Once that room is less
//! than the noise, the fit takes over.

use nalgebra::{DVector, Matrix3x6, Matrix6, Matrix6xX, Vector6};

use super::offsets::{Leg, MAX_SURPRISE, Prediction, TrackSample, surprise};
use super::smoothness::{BLUNDERS, largest_jump};
use crate::astro::State;
use crate::estimate::{Dual, GROSS_SIGMAS, Linear, SPAN_SIGMAS};
use crate::taylor::map;

/// An object that is still undecided after this many steps is fitted.
const ROUNDS: usize = 10;
/// The distance falls by this factor in a round, but not below the last step.
const SHRINK: f64 = 4.0;
/// A verdict stands if the step to it is within this many times the distance. A fit absorbs most of the second order.
const LEEWAY: f64 = 2.0;
/// The most that the residuals of an acceptable fit may cost, where its priors may cost 1. Any weight gives a true bound.
const OF_RESIDUALS: f64 = 0.7;
/// Where the residuals jump, the gate may reject other instants than a fit would. So it gives no verdict with less room than
/// this share of the jump, and may reject one instant more.
const OF_JUMP: f64 = 0.05;

/// A bound on the second-order term of a range rate over two legs, km/s, if an object at this `range` is moved by
/// `distance`, km, to a neighbouring orbit.
fn curvature(state: &State, (range, distance): (f64, f64)) -> f64 {
    // The line of sight turns by this angle, and the velocity by about twice the geocentric one.
    let angle = distance / (range - distance).max(0.0);
    2.0 * state.velocity.norm() * angle * (0.6 * angle + 2.0 * distance / state.position.norm())
}

/// How far the gate has come with one object: its variables, and the distance within which a fit is still sought, km.
#[derive(Default)]
pub(super) struct Progress(Option<(DVector<f64>, f64)>);

impl TrackSample<'_> {
    /// Whether no change of a prediction's elements by less than `limits`, in their sigmas, can explain the track. It goes on
    /// from any `progress` on the track's outline.
    pub(super) fn rules_out(&self, prediction: &Prediction, limits: &Vector6<f64>, progress: &mut Progress) -> bool {
        Leg::new(self, prediction, Matrix6xX::identity(6)).and_then(|leg| leg.is_hopeless(limits, progress))
            == Some(true)
    }
}

impl Leg<'_> {
    /// `None` where the linear model does not apply, or does not settle.
    fn is_hopeless(&self, limits: &Vector6<f64>, progress: &mut Progress) -> Option<bool> {
        let (problem, states, unknowns) = (&self.sample.problem, &self.prediction.states, &self.sample.unknowns);
        let ranges = self.sample.stations.as_ref()?.iter().zip(states).map(|(site, own)| (own.position - site).norm());
        let ranges: Vec<_> = ranges.collect();
        // Up to a limit, Student's cost is above the parabola that meets it there. So in these units every acceptable fit is
        // within the unit ball.
        let unit = |k: usize| if k < 6 { limits[k] / surprise(limits[k]).sqrt() } else { 1.0 } * MAX_SURPRISE.sqrt();
        let units = DVector::from_fn(6 + unknowns.len(), |k, _| unit(k));
        let middle: [Dual; 3] = self.moved(states.len() / 2, &Vector6::zeros()).position.into();
        let by_sigmas: Matrix3x6<f64> = map::jacobian(&middle);
        // No linear model holds over more than a part of the range.
        let nearest = ranges.iter().fold(f64::INFINITY, |least, own| own.min(least));
        let widest = (by_sigmas * Matrix6::from_diagonal(limits)).norm().min(nearest / SHRINK);
        let (mut point, mut distance) = progress.0.take().unwrap_or_else(|| (DVector::zeros(units.len()), widest));
        distance = distance.min(widest);
        for _ in 0..ROUNDS {
            let mut linear = self.linearise(unknowns, &point);
            linear.jacobian.column_iter_mut().zip(&units).for_each(|(mut column, &unit)| column *= unit);
            // The least room that is worth a verdict, in sigmas, and how many instants may be rejected.
            let (finest, blunders) = match self.sample.jump {
                Some(_) => (0.0, 0),
                None => {
                    let point = |k: usize| (problem.epochs[k] - self.sample.epoch, linear.residuals[k]);
                    let finest = OF_JUMP * largest_jump(problem.rows(), point)?;
                    (finest.max(1.0), problem.rows() / BLUNDERS + usize::from(finest > 1.0))
                }
            };
            let (mut of_room, mut is_settled) = (0.0_f64, true);
            for (row, ((k, measurement), weight)) in problem.measurements().zip(&problem.weights).enumerate() {
                let room = weight * measurement.doppler_scale()? * curvature(&states[k], (ranges[k], distance));
                // An instant that a fit would reject is as far off as its neighbours, and a jump more.
                let blunder = self.sample.jump.map_or(0.0, |jump| weight * jump + GROSS_SIGMAS);
                is_settled &= room < blunder.max(finest);
                let room = room + blunder;
                let factor = (GROSS_SIGMAS * GROSS_SIGMAS + room * room).sqrt().recip();
                linear.scale_row(row, factor);
                of_room += 1.0 - (GROSS_SIGMAS * factor).powi(2);
            }
            // The most that the residuals of an acceptable fit may cost, by the triangle inequality and by Cauchy's.
            let (rows, noise) = (problem.rows() as f64, SPAN_SIGMAS / GROSS_SIGMAS);
            let allowed = (noise * rows.sqrt() + of_room.max(0.0).sqrt()).powi(2).min(rows * (1.0 + noise * noise));
            let (weight, most) = ((OF_RESIDUALS / allowed).sqrt(), 1.0 + OF_RESIDUALS);
            (linear.residuals, linear.jacobian) = (linear.residuals * weight, linear.jacobian * weight);
            let (step, cost) =
                self.without_blunders(&linear.with_unit_priors(&point.component_div(&units)), (most, blunders))?;
            let (before, mut next) = (point.fixed_rows::<6>(0).into_owned(), &point + step.component_mul(&units));
            (0..6).for_each(|k| next[k] = next[k].clamp(-limits[k], limits[k]));
            let moved = (by_sigmas * (next.fixed_rows::<6>(0) - before)).norm();
            point = next;
            if moved <= LEEWAY * distance && cost > most {
                return Some(true);
            }
            if is_settled && moved <= LEEWAY * distance {
                progress.0 = Some((point, distance));
                return Some(false);
            }
            // If it could grow again, the steps would go round in a cycle.
            distance = (distance / SHRINK).max(moved).min(distance);
        }
        None
    }

    /// The step and the least cost of a linear model, once so many of the worst instants are rejected that this is under
    /// `most`, or else so many `blunders`.
    fn without_blunders(&self, linear: &Linear, (most, blunders): (f64, usize)) -> Option<(DVector<f64>, f64)> {
        let (rows, triangular) = (self.sample.problem.rows(), linear.triangular());
        let mut step = triangular.step()?;
        let mut misses = &linear.residuals + &linear.jacobian * &step;
        // A gated curve has one row for each instant. Each rejection changes the solution by a term of rank one, and the
        // covariance too, which is kept as `(JᵀJ)⁻¹ + Σ change changeᵀ`.
        let (mut changes, mut rejected) = (Vec::<DVector<f64>>::new(), Vec::new());
        while misses.norm_squared() > most && rejected.len() < blunders {
            let worst = misses.rows(0, rows).iamax();
            let slopes = linear.jacobian.row(worst).transpose();
            let mut gain = slopes.clone();
            let root = &triangular.jacobian;
            (root.tr_solve_upper_triangular_mut(&mut gain) && root.solve_upper_triangular_mut(&mut gain))
                .then_some(())?;
            changes.iter().for_each(|change| gain.axpy(change.dot(&slopes), change, 1.0));
            let spare = Some(1.0 - gain.dot(&slopes)).filter(|&spare| spare > f64::EPSILON.sqrt())?;
            let amount = misses[worst] / spare;
            step.axpy(amount, &gain, 1.0);
            misses.gemv(amount, &linear.jacobian, &gain, 1.0);
            rejected.push(worst);
            rejected.iter().for_each(|&row| misses[row] = 0.0);
            changes.push(gain / spare.sqrt());
        }
        Some((step, misses.norm_squared()))
    }
}
