//! The measurements beyond the two directions that span a region, and the domains that they rule out.

use std::collections::BTreeMap;

use nalgebra::{DMatrix, DVector};

use crate::astro::State;
use crate::dynamics::DynamicsError;
use crate::estimate::{Linear, Problem, Settings};
use crate::set::prune::{CHECKS, RESIDUAL_TOLERANCE};
use crate::set::truncation::remainder;
use crate::split::Domain;
use crate::taylor::{Real, Shape, Supported, Taylor};

/// A faint pull to the centre of a domain settles the directions that no residual sees.
pub(super) const FAINT: f64 = 1e-3;
/// One step within the box solves a linear problem.
const LINEAR: Settings = Settings { boxed: 6, budget: 1, ..Settings::ROUGH };

/// Sums of residuals, each a unit Gaussian. Where there are too many rows for one each, a sum is of
/// one quantity over a stretch of the arc.
pub(super) struct Checks {
    /// For each row, its sum and its weight there.
    places: Vec<Option<(usize, f64)>>,
    pub count: usize,
}

impl Checks {
    /// Of all rows but the `spanning` ones.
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

/// A floor under the chi-squared over a domain: that of the checks, and of the two directions, whose
/// boxes span `sigmas` each way.
///
/// The residuals are at least as long as their projection on any unit vector, and that is one
/// polynomial to bound. The vector is where they point when their linear parts are least.
pub(super) fn least_cost<const O: usize>(domain: &Domain<6>, sigmas: f64, checks: &[Taylor<O, 6>]) -> f64
where
    Shape<O, 6>: Supported,
{
    let directions = domain.variables::<O>().into_iter().take(4).map(|place| (place * sigmas, 0.0));
    let checks = checks.iter().map(|check| (*check, remainder(std::slice::from_ref(check))));
    let rows: Vec<_> = directions.chain(checks).filter(|(_, error)| error.is_finite()).collect();
    let values = DVector::from_iterator(rows.len(), rows.iter().map(|(row, _)| row.value()));
    let jacobian = DMatrix::from_fn(rows.len(), 6, |k, v| rows[k].0.coefficients()[1 + v]);
    let found = LINEAR.minimise(DVector::zeros(6), &mut |x| {
        let linear = Linear { residuals: &values + &jacobian * x, jacobian: jacobian.clone() };
        Ok(linear.with_priors(&DVector::repeat(6, FAINT), x))
    });
    let Some(unit) = found.ok().and_then(|found| found.linear.residuals.rows(0, rows.len()).try_normalize(0.0)) else {
        return 0.0;
    };
    let (mut projection, mut margin) = (Taylor::default(), RESIDUAL_TOLERANCE);
    for ((row, error), &weight) in rows.iter().zip(&unit) {
        projection.add_scaled(row, weight);
        margin += error * weight.abs();
    }
    (projection.bounds().lower - margin).max(0.0).powi(2)
}
