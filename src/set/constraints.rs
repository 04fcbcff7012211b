//! Decides whether a domain of a pruned set holds a feasible orbit.
//!
//! An orbit is feasible if each of the six spanning measurements is within three sigmas, and the chi-squared of some
//! further residuals, the *checks*, is under its threshold. All residuals are polynomials in sigmas, the spanning ones
//! first.

use nalgebra::{DMatrix, DVector};

use super::truncation::truncation_margin;
use crate::estimate::{FAINT, Found, Linear, SPAN_SIGMAS, Settings};
use crate::observe::{THREE_SIGMA, chi_squared_quantile};
use crate::taylor::{Shape, Supported, Taylor};

/// Weight of a spanning residual's excess over its limit. A point that is accepted is then at most 0.05 sigmas outside.
const PENALTY_WEIGHT: f64 = 100.0;

/// Least squares with every variable between -1 and 1. A faint prior on the centre settles the directions that no
/// residual sees. `None` if the residuals at `start` are not finite.
pub(super) fn minimise_in_box(
    settings: Settings,
    start: DVector<f64>,
    linearise: &dyn Fn(&DVector<f64>) -> Linear,
) -> Option<Found> {
    let (boxed, prior) = (start.len(), DVector::repeat(start.len(), FAINT));
    Settings { boxed, ..settings }.minimise(start, &mut |x| Ok(linearise(x).with_priors(&prior, x))).ok()
}

/// What is known of a domain.
pub(super) enum Finding {
    /// This point, in the domain's own variables, is feasible.
    Feasible([f64; 6]),
    /// It is proven to hold no feasible point.
    Empty,
    /// Neither could be shown.
    Undecided,
}

pub(super) struct Constraints {
    /// The largest chi-squared of the checks.
    threshold: f64,
}

impl Constraints {
    /// For this number of checks, at the confidence of three sigmas.
    pub fn new(checks: usize) -> Self {
        Self { threshold: chi_squared_quantile(THREE_SIGMA, checks as f64) }
    }

    /// The support function of the feasible residuals: the largest `weights · residuals` of any feasible orbit, however
    /// nonlinear the residuals are.
    pub fn reach(&self, weights: &[f64]) -> f64 {
        let (spanning, checks) = (weights.iter().take(6), weights.iter().skip(6));
        SPAN_SIGMAS * spanning.map(|w| w.abs()).sum::<f64>()
            + (self.threshold * checks.map(|w| w * w).sum::<f64>()).sqrt()
    }

    /// Whether an orbit with these residuals is feasible.
    pub fn admit(&self, residuals: &[f64]) -> bool {
        residuals.iter().take(6).all(|residual| residual.abs() <= SPAN_SIGMAS)
            && residuals.iter().skip(6).map(|residual| residual * residual).sum::<f64>() <= self.threshold
    }

    /// Searches a domain for the point that violates the constraints least.
    ///
    /// If that point is not feasible, its violations are taken as weights. The domain is proven empty if the weighted
    /// sum of the residuals exceeds its [`reach`](Self::reach) everywhere. That proof holds for any weights, so a
    /// search that stops early loses no orbit.
    pub fn examine<const O: usize>(&self, residuals: &[Taylor<O, 6>]) -> Finding
    where
        Shape<O, 6>: Supported,
    {
        let stiffness = |row: usize| if row < 6 { PENALTY_WEIGHT } else { 1.0 };
        let slopes: Vec<[_; 6]> = residuals.iter().map(|own| std::array::from_fn(|v| own.derivative(v))).collect();
        // Six slack variables, also between -1 and 1, absorb what each spanning measurement is allowed.
        let slack = |row: usize, v: usize| if row < 6 && v == 6 + row { -SPAN_SIGMAS } else { 0.0 };
        let search = minimise_in_box(Settings::BRIEF, DVector::zeros(12), &|x| {
            let point = std::array::from_fn(|v| x[v]);
            let value =
                |row: usize| residuals[row].evaluate(&point) + (6..12).map(|v| slack(row, v) * x[v]).sum::<f64>();
            let slope = |row: usize, v: usize| slopes[row].get(v).map_or(slack(row, v), |own| own.evaluate(&point));
            Linear {
                residuals: DVector::from_fn(residuals.len(), |row, _| stiffness(row) * value(row)),
                jacobian: DMatrix::from_fn(residuals.len(), 12, |row, v| stiffness(row) * slope(row, v)),
            }
        });
        let Some(found) = search else { return Finding::Undecided };
        if found.linear.cost() <= self.threshold {
            return Finding::Feasible(std::array::from_fn(|v| found.point[v]));
        }
        let weights: Vec<_> = (0..residuals.len()).map(|row| stiffness(row) * found.linear.residuals[row]).collect();
        let mut sum = Taylor::default();
        residuals.iter().zip(&weights).for_each(|(residual, &weight)| sum.add_scaled(residual, weight));
        let is_empty = sum.bounds().lower - truncation_margin(&sum) > self.reach(&weights);
        if is_empty { Finding::Empty } else { Finding::Undecided }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Six spanning residuals that fill their box, and one check of `offset + x0 + x1`.
    fn residuals(offset: f64) -> Vec<Taylor<4, 6>> {
        let x = Taylor::<4, 6>::variables([0.0; 6]);
        x.iter().map(|own| *own * SPAN_SIGMAS).chain([x[0] + x[1] + offset]).collect()
    }

    #[test]
    fn a_domain_is_empty_just_when_its_best_corner_fails_the_check() {
        // The threshold of one check is three sigmas, so the offset may be up to 5.
        let constraints = Constraints::new(1);
        let Finding::Feasible(point) = constraints.examine(&residuals(4.9)) else { panic!("no feasible point") };
        assert!(residuals(4.9)[6].evaluate(&point) <= 3.0 && point.iter().all(|x| x.abs() < 1.0 + 1e-12));
        assert!(matches!(constraints.examine(&residuals(5.1)), Finding::Empty));
    }

    #[test]
    fn spanning_residuals_that_can_each_be_met_may_conflict() {
        let (mut residuals, x) = (residuals(0.0), Taylor::<4, 6>::variable(0));
        (residuals[0], residuals[1]) = (x * 10.0 + 4.0, x * 10.0 - 4.0);
        assert!(matches!(Constraints::new(1).examine(&residuals), Finding::Empty));
    }

    #[test]
    fn the_reach_is_attained_on_the_edge_of_the_feasible_residuals() {
        let (constraints, weights) = (Constraints::new(2), [1.0, -2.0, 0.5, 1.0, -1.0, 3.0, 3.0, -4.0]);
        // A corner of the box, and the point of the checks' circle along their weights.
        let radius = constraints.threshold.sqrt();
        let edge = [3.0, -3.0, 3.0, 3.0, -3.0, 3.0, 0.6 * radius, -0.8 * radius];
        let sum: f64 = edge.iter().zip(weights).map(|(residual, weight)| residual * weight).sum();
        assert!((constraints.reach(&weights) - sum).abs() < 1e-12);
        assert!(constraints.admit(&edge.map(|x| x * 0.999)) && !constraints.admit(&edge.map(|x| x * 1.001)));
    }
}
