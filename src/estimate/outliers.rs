//! The last word on which instants belong.

use std::collections::BTreeMap;

use nalgebra::DVector;

use super::error::IodError;
use super::estimator::{Estimate, Estimator};
use super::least_squares::Settings;
use super::problem::Problem;
use crate::dynamics::Dynamics;
use crate::observe::{Observer, Quantity};

/// An instant is rejected beyond this many sigmas: one Gaussian residual in 150,000.
pub(crate) const REJECTION_SIGMAS: f64 = 4.5;
/// A Gaussian's sigma over its median magnitude.
const SIGMA_PER_MEDIAN: f64 = 1.4826;
const MAX_ROUNDS: usize = 8;

pub(crate) fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    if values.is_empty() { 0.0 } else { *values.select_nth_unstable_by(middle, f64::total_cmp).1 }
}

/// The largest residual of each observation, in units of its quantity's scale.
pub(crate) fn worst_of_each<D: Dynamics, O: Observer>(
    problem: &Problem<D, O>,
    residuals: &DVector<f64>,
    scale: impl Fn(Quantity) -> f64,
) -> Vec<f64> {
    let mut worst = vec![0.0_f64; problem.observations.len()];
    for ((k, measurement), residual) in problem.measurements().zip(residuals) {
        worst[k] =
            worst[k].max(if residual.is_nan() { f64::INFINITY } else { residual.abs() / scale(measurement.quantity) });
    }
    worst
}

/// Fits and sorts the instants in turn, until the two agree.
///
/// Where the residuals of a quantity are larger throughout than its sigmas, they set the scale: a
/// wrong sigma or model then gives a warning, and does not cost half the data.
pub(crate) fn settle<D: Dynamics, O: Observer>(
    estimator: &Estimator<D, O>,
    mut estimate: Estimate,
) -> Result<Estimate, IodError> {
    let all = &estimator.all;
    for round in 0..MAX_ROUNDS {
        let residuals = estimator.residuals_of(&estimate)?;
        let mut sizes = BTreeMap::<Quantity, Vec<f64>>::new();
        for ((_, measurement), residual) in
            all.measurements().zip(&residuals).filter(|((k, _), _)| estimate.used.binary_search(k).is_ok())
        {
            sizes.entry(measurement.quantity).or_default().push(residual.abs());
        }
        let scales: BTreeMap<_, _> =
            sizes.into_iter().map(|(quantity, sizes)| (quantity, SIGMA_PER_MEDIAN * median(sizes))).collect();
        let worst =
            worst_of_each(all, &residuals, |quantity| scales.get(&quantity).map_or(1.0, |scale| scale.max(1.0)));
        // A bad instant drags its neighbours out with it, so the worst go first.
        let worst_used = estimate.used.iter().map(|&k| worst[k]).fold(0.0, f64::max);
        let limit = |k: &usize| {
            if estimate.used.binary_search(k).is_ok() && round < MAX_ROUNDS / 2 {
                REJECTION_SIGMAS.max(0.7 * worst_used)
            } else {
                REJECTION_SIGMAS
            }
        };
        let used: Vec<_> = (0..worst.len()).filter(|k| worst[*k] < limit(k)).collect();
        let leaves_a_check = used.len() == worst.len() || used.iter().map(|&k| all.rows_of(k).len()).sum::<usize>() > 6;
        let used = if leaves_a_check { used } else { estimate.used.clone() };
        if used == estimate.used && round > 0 {
            break;
        }
        let is_settled = used == estimate.used;
        estimate = if is_settled && estimate.minimum.converged {
            return Ok(estimate);
        } else {
            estimator.fit(used, &estimate.start(), Settings::FINE)?
        };
    }
    Ok(estimate)
}
