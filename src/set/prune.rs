//! Splitting a set while dropping the domains that further measurements rule out.

use nalgebra::{DMatrix, DVector, Matrix6};

use super::driver::Driver;
use super::orbit_set::OrbitSet;
use super::reduction::SPAN_SIGMAS;
use crate::astro::{Coordinates, State};
use crate::dynamics::Dynamics;
use crate::estimate::{Found, IodError, Linear, Problem, Settings};
use crate::observe::{Observer, THREE_SIGMA, chi_squared_quantile};
use crate::split::{Ads, Expansion, Limits, Manifold, Patch, Quality, Split, Splitter};
use crate::taylor::{Polynomial, Shape, Supported, Taylor, map};

/// The most measurements that prune.
pub(super) const CHECKS: usize = 6;
/// The truncation error allowed in their residuals, in sigmas.
pub(super) const RESIDUAL_TOLERANCE: f64 = 0.2;
/// A weight on a patch's variables that only settles directions which the measurements cannot see.
pub(crate) const FAINT: f64 = 1e-3;
/// Puts a cut for accuracy before any that only closes in.
const ACCURACY_FIRST: f64 = 1e9;
/// Closing in cuts several variables, so it may go this many times as deep as the limit.
const DEEPER: usize = 3;
/// The residuals are nearly linear over an accurate domain, so this many steps find their least.
const BEST_POINT_STEPS: usize = 10;
/// The state, and then the residuals of those measurements in sigmas.
pub(super) type Extended<const O: usize> = [Taylor<O, 6>; 6 + CHECKS];

/// Cuts until the state and the residuals are accurate, and then on, while a domain spans more of
/// a residual than its noise does. That is what lets the domains close in on the data.
pub(super) struct Resolving<S>(pub S);

impl<S: Splitter> Resolving<S> {
    pub fn inaccuracy<P: Polynomial>(&self, map: &[P]) -> Option<Split> {
        self.0.judge(&map[..6]).or_else(|| Ads::new([RESIDUAL_TOLERANCE]).judge(&map[6..]))
    }
}

impl<S: Splitter> Splitter for Resolving<S> {
    fn judge<P: Polynomial>(&self, map: &[P]) -> Option<Split> {
        if let Some(split) = self.inaccuracy(map) {
            return Some(Split::new(split.variable, split.parts, ACCURACY_FIRST * split.excess));
        }
        blur(&map[6..], SPAN_SIGMAS)
    }
}

/// The cut that most narrows the residuals that vary by more than `sigmas` over a domain.
pub(super) fn blur<P: Polynomial>(residuals: &[P], sigmas: f64) -> Option<Split> {
    // Each residual's slopes, as shares of their sum: a cut helps all residuals alike.
    let mut shares = [0.0; 6];
    for residual in residuals.iter().filter(|residual| residual.variation() > sigmas) {
        let (slopes, whole) = (residual.terms().skip(1).map(|(_, c)| c.abs()), residual.variation());
        shares.iter_mut().zip(slopes).for_each(|(share, slope)| *share += slope / whole);
    }
    let (variable, share) = shares.into_iter().enumerate().max_by(|a, b| a.1.total_cmp(&b.1))?;
    (share > 0.0).then(|| Split::new(variable, 2, residuals.iter().map(P::variation).sum()))
}

pub(crate) struct Pruner<'a, D, O> {
    driver: &'a Driver<'a, D, O>,
    problem: &'a Problem<'a, D, O>,
    rows: &'a [usize],
}

impl<'a, D: Dynamics, B: Observer> Pruner<'a, D, B> {
    pub fn new(driver: &'a Driver<'a, D, B>, problem: &'a Problem<'a, D, B>, rows: &'a [usize]) -> Self {
        Self { driver, problem, rows }
    }

    fn extend<const O: usize>(&self, state: &[Taylor<O, 6>; 6]) -> Result<Extended<O>, IodError>
    where
        Shape<O, 6>: Supported,
    {
        let mut extended: Extended<O> = std::array::from_fn(|k| state.get(k).copied().unwrap_or_default());
        self.problem.residuals(&State::from(*state), &mut |row, residual| {
            self.rows
                .iter()
                .zip(&mut extended[6..])
                .filter(|&(&wanted, _)| wanted == row)
                .for_each(|(_, slot)| *slot = *residual);
        })?;
        Ok(extended)
    }

    /// The pruned set, and the covariance at its best orbit.
    pub fn orbit_set<const O: usize>(
        &self,
        splitter: &impl Splitter,
        limits: Limits,
    ) -> Result<(OrbitSet<O>, Matrix6<f64>), IodError>
    where
        Shape<O, 6>: Supported,
    {
        let (resolving, threshold) = (Resolving(splitter), chi_squared_quantile(THREE_SIGMA, self.rows.len() as f64));
        let is_possible = |map: &Extended<O>| {
            let nearest =
                |residual: &Taylor<O, 6>| residual.bounds().lower.max(-residual.bounds().upper).max(0.0).powi(2);
            map[6..].iter().map(nearest).sum::<f64>() <= threshold
                && best_point(map, None).is_ok_and(|found| found.linear.cost() <= threshold)
        };
        let whole = self.driver.whole::<O>()?;
        let whole = Patch::new(whole.domain, self.extend(&whole.map)?, whole.quality);
        let mut manifold =
            Manifold::refine([whole], &resolving, Limits::new(DEEPER * limits.depth, limits.domains), |part| {
                let map = if resolving.inaccuracy(&part.map).is_none() {
                    part.map
                } else {
                    let state = self.driver.expand(&part.domain, std::array::from_fn(|k| part.map[k].value()));
                    let Ok(map) = state.and_then(|state| self.extend(&state)) else {
                        return Expansion::Failed;
                    };
                    map
                };
                // Only an accurate polynomial may condemn its domain.
                if resolving.inaccuracy(&map).is_some() || is_possible(&map) {
                    Expansion::Map(map)
                } else {
                    Expansion::Pruned
                }
            });
        manifold.retain(|patch| resolving.inaccuracy(&patch.map).is_some() || is_possible(&patch.map));

        let candidates =
            manifold.patches().iter().filter_map(|patch| Some((patch, best_point(&patch.map, Some(patch)).ok()?)));
        let (patch, found) =
            candidates.min_by(|a, b| a.1.linear.cost().total_cmp(&b.1.linear.cost())).ok_or(IodError::Inconsistent)?;
        let point = std::array::from_fn(|k| found.point[k]);
        let nominal: [f64; 6] = std::array::from_fn(|k| patch.map[k].evaluate(&point));
        let slopes = DMatrix::from_fn(6, 6, |k, v| patch.map[k].derivative(v).evaluate(&point));
        let root = slopes * found.linear.covariance_root().ok_or(IodError::Undetermined)?;

        let state_only = |patch: &Patch<O, 6, { 6 + CHECKS }>| {
            // A limit that stopped only the closing-in leaves the set larger, but no less true.
            let is_accurate = patch.quality != Quality::Failed && resolving.inaccuracy(&patch.map).is_none();
            Patch::new(
                patch.domain.clone(),
                std::array::from_fn(|k| patch.map[k]),
                if is_accurate { Quality::Accurate } else { patch.quality },
            )
        };
        let set = OrbitSet::from_parts(
            self.problem.epoch,
            nominal.into(),
            Coordinates::Cartesian,
            manifold.patches().iter().map(state_only).collect(),
        );
        Ok((set, (&root * root.transpose()).fixed_view::<6, 6>(0, 0).into()))
    }
}

/// The least sum of squared residuals over a domain. With the patch given, the six spanning
/// measurements count in the sum too.
fn best_point<const O: usize>(
    map: &Extended<O>,
    spanning: Option<&Patch<O, 6, { 6 + CHECKS }>>,
) -> Result<Found, IodError>
where
    Shape<O, 6>: Supported,
{
    let residuals: &[Taylor<O, 6>; CHECKS] = map.last_chunk().ok_or(IodError::NoOrbit)?;
    let slopes: [[Taylor<O, 6>; CHECKS]; 6] =
        std::array::from_fn(|v| residuals.each_ref().map(|residual| residual.derivative(v)));
    let weights =
        DVector::from_fn(6, |v, _| spanning.map_or(FAINT, |patch| SPAN_SIGMAS * patch.domain.half_width()[v]));
    let origin = DVector::from_row_slice(&spanning.map_or([0.0; 6], |patch| patch.domain.to_local(&[0.0; 6])));
    Settings { boxed: 6, budget: BEST_POINT_STEPS, ..Settings::ROUGH }.minimise(DVector::zeros(6), &mut |x| {
        let point = std::array::from_fn(|k| x[k]);
        let columns = slopes.each_ref().map(|slope| map::evaluate(slope, &point));
        let jacobian = DMatrix::from_column_slice(CHECKS, 6, columns.as_flattened());
        Ok(Linear { residuals: DVector::from_row_slice(&map::evaluate(residuals, &point)), jacobian }
            .with_priors(&weights, &(x - &origin)))
    })
}
