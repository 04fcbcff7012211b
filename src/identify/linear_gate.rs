//! A second gate, for Doppler curves: whether any change of the elements within their limits can fit one.
//!
//! The geometric filter leaves dozens of objects for a Doppler curve, and a fit under Student's prior takes long to give up
//! on each. Gauss-Newton steps under a Gaussian prior as wide as the limits tell sooner. Each gives the residuals room for
//! the terms of second order over some distance, which shrinks as the steps do.

use nalgebra::{DVector, Matrix3x6, Matrix6, Vector6};

use super::offsets::{BLUNDERS, Leg};
use crate::astro::State;
use crate::estimate::{Dual, GROSS_SIGMAS, Linear, SPAN_SIGMAS};
use crate::taylor::map;

/// An object that is still undecided after this many steps is fitted.
const ROUNDS: usize = 10;
/// The distance falls by this factor in a round, but is at least the last step.
const SHRINK: f64 = 4.0;
/// A verdict stands if the step to it is within this many times the distance. A fit absorbs most of the second order.
const LEEWAY: f64 = 2.0;
/// Within this distance, km, the fit takes over.
const SETTLED: f64 = 1.0;

/// A bound on the second-order term of a range rate over two legs, km/s, if an object at this `range` is moved by
/// `distance`, km, to a neighbouring orbit.
fn curvature(state: &State, (range, distance): (f64, f64)) -> f64 {
    // The line of sight turns by this angle, and the velocity by about twice the geocentric one.
    let angle = distance / (range - distance).max(0.0);
    2.0 * state.velocity.norm() * angle * (0.6 * angle + 2.0 * distance / state.position.norm())
}

impl Leg<'_> {
    /// Whether no change of the elements by less than `limits`, in their sigmas, can explain the track. `None` where the
    /// linear model does not apply, or does not settle.
    pub(super) fn is_hopeless(&self, limits: &Vector6<f64>) -> Option<bool> {
        let (problem, states, unknowns) = (&self.sample.problem, &self.prediction.states, &self.sample.unknowns);
        let ranges = self.sample.stations.as_ref()?.iter().zip(states).map(|(site, own)| (own.position - site).norm());
        let ranges: Vec<_> = ranges.collect();
        // In these units every acceptable fit has each element within 1, and the offsets together within about 1.
        let units = DVector::from_fn(6 + unknowns.len(), |k, _| if k < 6 { limits[k] } else { GROSS_SIGMAS });
        let middle: [Dual; 3] = self.moved(states.len() / 2, &Vector6::zeros()).position.into();
        let by_units: Matrix3x6<f64> = map::jacobian(&middle) * Matrix6::from_diagonal(limits);
        // No linear model holds over more than a part of the range.
        let nearest = ranges.iter().fold(f64::INFINITY, |least, own| own.min(least));
        let widest = by_units.norm().min(nearest / SHRINK);
        let mut distance = widest;
        let mut point = DVector::zeros(units.len());
        for _ in 0..ROUNDS {
            let mut linear = self.linearise(unknowns, &point.component_mul(&units));
            linear.jacobian.column_iter_mut().zip(&units).for_each(|(mut column, &unit)| column *= unit);
            let mut of_room: f64 = 0.0;
            for (row, ((k, measurement), weight)) in problem.measurements().zip(&problem.weights).enumerate() {
                let room = weight * measurement.doppler_scale()? * curvature(&states[k], (ranges[k], distance));
                let factor = (GROSS_SIGMAS * GROSS_SIGMAS + room * room).sqrt().recip();
                linear.scale_row(row, factor);
                of_room += 1.0 - (GROSS_SIGMAS * factor).powi(2);
            }
            // The most that an acceptable fit may cost, by the triangle inequality and by Cauchy's, and for its priors.
            let (rows, noise) = (problem.rows() as f64, SPAN_SIGMAS / GROSS_SIGMAS);
            let most = (noise * rows.sqrt() + of_room.max(0.0).sqrt()).powi(2).min(rows * (1.0 + noise * noise)) + 7.0;
            let (mut step, cost) = self.without_blunders(linear.with_unit_priors(&point), most)?;
            (0..6).for_each(|k| step[k] = (point[k] + step[k]).clamp(-1.0, 1.0) - point[k]);
            let moved = (by_units * step.fixed_rows::<6>(0)).norm();
            point += step;
            if moved <= LEEWAY * distance && cost > most {
                return Some(true);
            }
            if moved.max(distance) < SETTLED {
                return Some(false);
            }
            distance = (distance / SHRINK).max(moved).min(widest);
        }
        None
    }

    /// The step and the least cost of a linear model, once so many of the worst instants are rejected that this is under
    /// `most`, or as many as may be.
    fn without_blunders(&self, mut linear: Linear, most: f64) -> Option<(DVector<f64>, f64)> {
        let problem = &self.sample.problem;
        let mut spare = problem.epochs.len() / BLUNDERS;
        loop {
            let step = linear.triangular().step()?;
            let misses = &linear.residuals + &linear.jacobian * &step;
            if misses.norm_squared() <= most || spare == 0 {
                return Some((step, misses.norm_squared()));
            }
            spare -= 1;
            let (worst, _) = problem.measurements().nth(misses.rows(0, problem.rows()).iamax())?;
            problem.rows_of(worst).for_each(|row| linear.scale_row(row, 0.0));
        }
    }
}
