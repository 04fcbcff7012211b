//! The serial correlation of residuals along a pass. A smooth misfit has much, and does not average out as noise does.

use std::collections::BTreeMap;

use super::conventions::FALSE_ALARM;
use super::least_squares::Linear;
use super::problem::Problem;
use crate::Warning;
use crate::observe::{Quantity, by_sensor, chi_squared_tail, runs};

/// Beyond this correlation, residuals are more misfit than noise by a factor of four in variance.
const GROSS: f64 = 0.8;

/// A Doppler curve whose residuals are worth fewer independent points than this is more misfit than noise.
const FEW_POINTS: f64 = 3.0;

/// The correlation of one quantity's residuals from each instant to the next.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Correlation {
    quantity: Quantity,
    coefficient: f64,
    /// The mean number of instants in a pass.
    instants: f64,
}

#[derive(Default)]
struct Sums {
    products: f64,
    squares: f64,
    pairs: f64,
    passes: f64,
}

impl Correlation {
    /// The strongest of any quantity, if it is more than chance would give.
    pub fn of(problem: &Problem, fit: &Linear) -> Option<Self> {
        let (mut all, sensors) = (BTreeMap::<Quantity, Sums>::new(), by_sensor(&problem.observations));
        for pass in sensors.iter().flat_map(|own| runs(&problem.observations, own)) {
            let mut previous = BTreeMap::new();
            for &k in pass {
                for (m, row) in problem.observations[k].measurements().iter().zip(problem.rows_of(k)) {
                    let (sums, residual) = (all.entry(m.quantity).or_default(), fit.residuals[row]);
                    sums.squares += residual * residual;
                    match previous.insert(m.quantity, residual) {
                        Some(before) => {
                            (sums.products, sums.pairs) = (sums.products + before * residual, sums.pairs + 1.0)
                        }
                        None => sums.passes += 1.0,
                    }
                }
            }
        }
        let significant = |(&quantity, sums): (&Quantity, &Sums)| {
            let (coefficient, count) = (sums.products / sums.squares, sums.pairs + sums.passes);
            // For white noise the coefficient has a sigma of `√pairs / count`.
            let is_real = coefficient > 0.0
                && chi_squared_tail((coefficient * count).powi(2) / sums.pairs, 1.0) * (all.len() as f64) < FALSE_ALARM;
            let coefficient = (coefficient * count / sums.pairs).min(1.0);
            is_real.then_some(Self { quantity, coefficient, instants: count / sums.passes })
        };
        all.iter().filter_map(significant).max_by(|a, b| a.widening().total_cmp(&b.widening()))
    }

    /// The factor by which it widens the error of a pass's mean, as for a first-order autoregression. At worst a pass
    /// counts as one instant.
    pub fn widening(&self) -> f64 {
        ((1.0 + self.coefficient) / (1.0 - self.coefficient)).min(self.instants).sqrt()
    }

    /// As [`warning`](Self::warning), for Doppler curves. Their noise is correlated by nature, and the more so the closer their points are.
    pub fn warning_of_curves(&self) -> Option<Warning> {
        self.warning().filter(|_| self.instants / self.widening().powi(2) < FEW_POINTS)
    }

    pub fn warning(&self) -> Option<Warning> {
        let Self { quantity, coefficient, .. } = *self;
        (coefficient > GROSS).then_some(Warning::SmoothMisfit { what: quantity.name(), coefficient })
    }
}
