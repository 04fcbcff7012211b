//! Which orbits of a domain meet the constraints of a pruned set.
//!
//! An orbit is feasible if each of six spanning measurements is within three sigmas, and the squares
//! of some further residuals, the checks, sum to less than their chi-squared threshold. All are given
//! as polynomials in sigmas, the spanning ones first.

use nalgebra::{DMatrix, DVector};

use super::reduction::SPAN_SIGMAS;
use super::truncation::truncation_margin;
use crate::estimate::{Linear, Settings};
use crate::observe::{THREE_SIGMA, chi_squared_quantile};
use crate::taylor::{Shape, Supported, Taylor};

/// A weight on a patch's variables that only settles directions which the measurements cannot see.
pub(crate) const FAINT: f64 = 1e-3;
/// The weight of a spanning measurement beyond its limit. A point that passes is at most 0.05 sigmas out.
const STIFF: f64 = 100.0;
/// The residuals are nearly linear over an accurate domain, so this many steps find their least.
const STEPS: usize = 10;

/// What is known of a domain.
pub(super) enum Finding {
    /// This point of it is feasible.
    Feasible([f64; 6]),
    /// It is proven to hold no feasible point.
    Empty,
    Undecided,
}

pub(super) struct Constraints {
    threshold: f64,
}

impl Constraints {
    pub fn new(checks: usize) -> Self {
        Self { threshold: chi_squared_quantile(THREE_SIGMA, checks as f64) }
    }

    /// The most that a weighted sum of the residuals can be for a feasible orbit, however nonlinear they are.
    pub fn reach(&self, weights: &[f64]) -> f64 {
        let (spanning, checks) = (weights.iter().take(6), weights.iter().skip(6));
        SPAN_SIGMAS * spanning.map(|w| w.abs()).sum::<f64>()
            + (self.threshold * checks.map(|w| w * w).sum::<f64>()).sqrt()
    }

    pub fn admit(&self, residuals: &[f64]) -> bool {
        residuals.iter().take(6).all(|residual| residual.abs() <= SPAN_SIGMAS)
            && residuals.iter().skip(6).map(|residual| residual * residual).sum::<f64>() <= self.threshold
    }

    /// Looks for the point that violates the constraints least. What is left there weighs the residuals
    /// into a sum that is out of reach over all the domain, if it is empty; so a search that stops
    /// early loses no orbit.
    pub fn examine<const O: usize>(&self, residuals: &[Taylor<O, 6>]) -> Finding
    where
        Shape<O, 6>: Supported,
    {
        let stiffness = |row: usize| if row < 6 { STIFF } else { 1.0 };
        let slopes: Vec<[_; 6]> = residuals.iter().map(|own| std::array::from_fn(|v| own.derivative(v))).collect();
        // Six further variables, in the box too, take up what each spanning measurement is allowed.
        let slack = |row: usize, v: usize| if row < 6 && v == 6 + row { -SPAN_SIGMAS } else { 0.0 };
        let search = Settings { boxed: 12, budget: STEPS, ..Settings::ROUGH }.minimise(DVector::zeros(12), &mut |x| {
            let point = std::array::from_fn(|v| x[v]);
            let value =
                |row: usize| residuals[row].evaluate(&point) + (6..12).map(|v| slack(row, v) * x[v]).sum::<f64>();
            let slope = |row: usize, v: usize| slopes[row].get(v).map_or(slack(row, v), |own| own.evaluate(&point));
            let linear = Linear {
                residuals: DVector::from_fn(residuals.len(), |row, _| stiffness(row) * value(row)),
                jacobian: DMatrix::from_fn(residuals.len(), 12, |row, v| stiffness(row) * slope(row, v)),
            };
            Ok(linear.with_priors(&DVector::repeat(12, FAINT), x))
        });
        let Ok(found) = search else { return Finding::Undecided };
        if found.linear.cost() <= self.threshold {
            return Finding::Feasible(std::array::from_fn(|v| found.point[v]));
        }
        let weights: Vec<_> = (0..residuals.len()).map(|row| stiffness(row) * found.linear.residuals[row]).collect();
        let mut sum = Taylor::default();
        residuals.iter().zip(&weights).for_each(|(residual, &weight)| sum.add_scaled(residual, weight));
        if sum.bounds().lower - truncation_margin(&sum) > self.reach(&weights) {
            Finding::Empty
        } else {
            Finding::Undecided
        }
    }
}
