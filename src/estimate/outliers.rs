//! Outlier rejection by leave-one-out residuals, shared by every fit.

use std::collections::BTreeMap;

use nalgebra::DVector;

use super::error::IodError;
use super::estimator::{Estimate, Estimator};
use super::least_squares::Settings;
use super::leverage::Leverage;
use super::problem::Problem;
use crate::observe::Quantity;

/// An instant is rejected beyond this many sigmas: one Gaussian residual in 150,000.
pub(crate) const REJECTION_SIGMAS: f64 = 4.5;
/// Ratio of a Gaussian's sigma to its median absolute deviation.
pub(super) const SIGMA_PER_MEDIAN: f64 = 1.4826;
/// Most rounds of rejecting and refitting.
const MAX_ROUNDS: usize = 8;
/// An outlier inflates its neighbours' residuals. So the first half of the rounds rejects only instants beyond this
/// fraction of the worst residual.
const WORST_SHARE: f64 = 0.7;

/// The median, or the upper of the two middle values; zero if there are none.
pub(crate) fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    if values.is_empty() { 0.0 } else { *values.select_nth_unstable_by(middle, f64::total_cmp).1 }
}

/// Each observation's *miss*: the magnitude of its largest residual. The searches propose inliers by it, each with a
/// limit of its choice, and [`settle`] makes the final decision.
pub(crate) struct Misses(Vec<f64>);

impl Misses {
    /// From residuals in sigmas, each divided by the `scale` of its quantity. NaN counts as infinite.
    pub fn new(problem: &Problem, residuals: &DVector<f64>, scale: impl Fn(Quantity) -> f64) -> Self {
        let mut worst = vec![0.0_f64; problem.observations.len()];
        for ((k, measurement), residual) in problem.measurements().zip(residuals) {
            let size = if residual.is_nan() { f64::INFINITY } else { residual.abs() / scale(measurement.quantity) };
            worst[k] = worst[k].max(size);
        }
        Self(worst)
    }

    /// From standardised leave-one-out residuals, [rescaled](Self::scaled) where a quantity's sigmas are too small.
    pub fn left_out(problem: &Problem, leverage: &Leverage) -> Self {
        let residuals =
            DVector::from_fn(problem.rows(), |row, _| leverage.residuals[row] / leverage.residual_sigma(row));
        Self::scaled(problem, &residuals, |_| true)
    }

    /// Divides each quantity's residuals by their robust sigma, if that exceeds 1. It is estimated from the
    /// observations that `count` selects. A wrong sigma or model then gives a warning, instead of rejecting half the
    /// data.
    fn scaled(problem: &Problem, residuals: &DVector<f64>, count: impl Fn(usize) -> bool) -> Self {
        let mut sizes = BTreeMap::<Quantity, Vec<f64>>::new();
        for ((_, measurement), residual) in problem.measurements().zip(residuals).filter(|((k, _), _)| count(*k)) {
            sizes.entry(measurement.quantity).or_default().push(residual.abs());
        }
        let scales: BTreeMap<_, _> =
            sizes.into_iter().map(|(quantity, sizes)| (quantity, SIGMA_PER_MEDIAN * median(sizes))).collect();
        Self::new(problem, residuals, |quantity| scales.get(&quantity).map_or(1.0, |scale| scale.max(1.0)))
    }

    pub fn of(&self, observation: usize) -> f64 {
        self.0[observation]
    }

    pub fn median(&self) -> f64 {
        median(self.0.clone())
    }

    /// The indices of the observations whose miss is below their `limit`.
    pub fn within(&self, limit: impl Fn(usize) -> f64) -> Vec<usize> {
        (0..self.0.len()).filter(|&k| self.0[k] < limit(k)).collect()
    }
}

/// Rejects outliers and refits in turn, until the inliers no longer change.
///
/// Each instant is judged by its standardised leave-one-out residual. The post-fit residual would hide an outlier of
/// high leverage, which pulls the orbit to itself.
pub(crate) fn settle(estimator: &Estimator, mut estimate: Estimate) -> Result<Estimate, IodError> {
    let all = &estimator.all;
    // `√(1 - h)` of each row when it was last in the fit. Once it is left out, its residual's sigma is the reciprocal.
    let mut residual_sigmas = DVector::repeat(all.weights.len(), 1.0);
    for round in 0..MAX_ROUNDS {
        let mut residuals = estimator.residuals_of(&estimate)?.component_mul(&residual_sigmas);
        let leverage = Leverage::of(&estimate.minimum.linear);
        for (own, row) in estimate.used.iter().flat_map(|&k| all.rows_of(k)).enumerate() {
            residual_sigmas[row] = leverage.residual_sigma(own);
            residuals[row] = leverage.residuals[own] / residual_sigmas[row];
        }
        let misses = Misses::scaled(all, &residuals, |k| estimate.used.binary_search(&k).is_ok());
        let worst_used = estimate.used.iter().map(|&k| misses.0[k]).fold(0.0, f64::max);
        let used = misses.within(|k| match estimate.used.binary_search(&k) {
            Ok(_) if round < MAX_ROUNDS / 2 => REJECTION_SIGMAS.max(WORST_SHARE * worst_used),
            _ => REJECTION_SIGMAS,
        });
        let leaves_a_check = used.len() == misses.0.len()
            || all.prior().is_some()
            || used.iter().map(|&k| all.rows_of(k).len()).sum::<usize>() > 6;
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
