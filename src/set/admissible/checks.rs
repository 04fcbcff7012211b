//! The *checks* of an admissible region: the measurements other than the two directions that span it. Their chi-squared
//! rules out domains.

use std::collections::BTreeMap;

use nalgebra::DVector;

use crate::astro::State;
use crate::dynamics::DynamicsError;
use crate::estimate::{Dual, Linear, Problem, Settings};
use crate::set::constraints::minimise_in_box;
use crate::set::prune::{CHECKS, RESIDUAL_TOLERANCE};
use crate::set::truncation::remainder;
use crate::split::Domain;
use crate::taylor::{Real, Shape, Supported, Taylor};

/// At most [`CHECKS`] normalised sums of residuals, each a unit Gaussian. Where rows outnumber the sums, a sum covers
/// one quantity over a stretch of the arc.
pub(super) struct Checks {
    /// For each row of the problem, the index of its sum and its weight there; `None` if it is in no sum.
    places: Vec<Option<(usize, f64)>>,
    /// Number of sums in use.
    pub count: usize,
}

impl Checks {
    /// The checks from all of a problem's rows but the `spanning` ones.
    pub fn new<H: Real>(problem: &Problem<H>, spanning: &[usize]) -> Self {
        let mut rows_of = BTreeMap::<_, Vec<usize>>::new();
        for (row, (_, measurement)) in problem.measurements().enumerate().filter(|(row, _)| !spanning.contains(row)) {
            rows_of.entry(measurement.quantity).or_default().push(row);
        }
        let stretches = (CHECKS / rows_of.len().max(1)).max(1);
        let groups = rows_of.values().flat_map(|rows| rows.chunks(rows.len().div_ceil(stretches))).take(CHECKS);
        let mut checks = Self { places: vec![None; problem.rows()], count: 0 };
        for rows in groups {
            rows.iter().for_each(|&row| checks.places[row] = Some((checks.count, (rows.len() as f64).sqrt().recip())));
            checks.count += 1;
        }
        checks
    }

    /// The sums for a state, in sigmas. Those not in use are zero.
    pub fn of<T: Real, H: Real>(&self, problem: &Problem<H>, state: &State<T>) -> Result<[T; CHECKS], DynamicsError> {
        let mut sums = [T::zero(); CHECKS];
        if self.count > 0 {
            problem.residuals(state, &mut |row, residual| {
                self.places[row].into_iter().for_each(|(sum, weight)| sums[sum].add_scaled(residual, weight));
            })?;
        }
        Ok(sums)
    }
}

/// A lower bound on the chi-squared over a domain: that of `checks`, and of the two directions, whose boxes span
/// `sigmas` each way.
///
/// For any unit vector `u`, `|r| ≥ u · r`, and `u · r` is a single polynomial to bound. The best `u` is the direction
/// of the residuals `r` at their minimum, which is found from their linear parts.
pub(super) fn least_cost<const O: usize>(domain: &Domain<6>, sigmas: f64, checks: &[Taylor<O, 6>]) -> f64
where
    Shape<O, 6>: Supported,
{
    let directions = domain.variables::<O>().into_iter().take(4).map(|place| (place * sigmas, 0.0));
    let checks = checks.iter().map(|check| (*check, remainder(std::slice::from_ref(check))));
    let rows: Vec<_> = directions.chain(checks).filter(|(_, error)| error.is_finite()).collect();
    let duals: Vec<_> = rows.iter().map(|(row, _)| Dual::affine(row.value(), row.gradient())).collect();
    let Linear { residuals, jacobian } = Linear::of(&duals);
    let linearise = |x: &DVector<f64>| Linear { residuals: &residuals + &jacobian * x, jacobian: jacobian.clone() };
    let found = minimise_in_box(Settings::BRIEF, DVector::zeros(6), &linearise);
    let Some(unit) = found.and_then(|found| found.linear.residuals.rows(0, rows.len()).try_normalize(0.0)) else {
        return 0.0;
    };
    let (mut projection, mut margin) = (Taylor::default(), RESIDUAL_TOLERANCE);
    for ((row, error), &weight) in rows.iter().zip(&unit) {
        projection.add_scaled(row, weight);
        margin += error * weight.abs();
    }
    (projection.bounds().lower - margin).max(0.0).powi(2)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_cost_is_the_true_minimum_less_the_tolerance() {
        let x = Taylor::<2, 6>::variables([0.0; 6]);
        let length = |check| least_cost(&Domain::whole(), 5.0, &[check]).sqrt() + RESIDUAL_TOLERANCE;
        // A range is free up to the edge of its box, while a direction's own residual grows as it moves.
        assert!((length(x[4] * 2.0 + 10.0) - 8.0).abs() < 1e-3);
        assert!((length(x[0] * 5.0 + 6.0) - 18_f64.sqrt()).abs() < 1e-3);
        assert_eq!(least_cost(&Domain::whole(), 5.0, &[x[4] * 20.0 + 10.0]), 0.0);
    }
}
