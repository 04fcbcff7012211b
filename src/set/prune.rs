//! Splitting a set while dropping the domains that further measurements rule out.
//!
//! The feasible orbits are a thin, bent sheet in the box of six spanning measurements, and no number
//! of cuts along those measurements fits it closely. So the box is first contracted to one in
//! variables that follow the sheet.

use nalgebra::{Matrix6, Vector6};

use super::constraints::{Constraints, Finding};
use super::driver::Driver;
use super::extremes::Extremes;
use super::orbit_set::OrbitSet;
use super::reduction::{Reduction, SPAN_SIGMAS};
use super::truncation::remainder;
use crate::astro::{Coordinates, State};
use crate::estimate::{Dual, IodError, Minimum, Problem, Settings};
use crate::split::{Ads, Expansion, Limits, Manifold, Patch, Quality, Split, Splitter};
use crate::taylor::{Polynomial, Real, Shape, Supported, Taylor, map};

/// The most measurements that prune.
pub(super) const CHECKS: usize = 6;
/// The truncation error allowed in their residuals, in sigmas.
pub(super) const RESIDUAL_TOLERANCE: f64 = 0.2;
/// A residual that varies by more sigmas than this over a domain shows that most of it is not feasible.
const BLURRED: f64 = 4.0 * SPAN_SIGMAS;
/// Puts a cut for accuracy before any that only closes in.
const ACCURACY_FIRST: f64 = 1e9;
/// Closing in cuts several variables, so it may go this many times as deep as the limit.
const DEEPER: usize = 3;
/// The state, and then the residuals of those measurements in sigmas.
pub(super) type Extended<const O: usize> = [Taylor<O, 6>; 6 + CHECKS];
/// The same with the residuals of the six spanning measurements in between.
type Constrained<const O: usize> = [Taylor<O, 6>; 12 + CHECKS];

/// Judges a state by a splitter, and the residuals that follow it by their own tolerance.
pub(super) struct Resolving<S>(pub S);

impl<S: Splitter> Resolving<S> {
    pub fn inaccuracy<P: Polynomial>(&self, map: &[P]) -> Option<Split> {
        self.0.judge(&map[..6]).or_else(|| Ads::new([RESIDUAL_TOLERANCE]).judge(&map[6..]))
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

/// The orbits that meet the [`Constraints`] on some rows of a problem.
pub(crate) struct Pruner<'a, H: Real> {
    /// With no weight on the other rows.
    problem: Problem<'a, H>,
    /// The six spanning rows, and then the checks.
    rows: Vec<usize>,
    constraints: Constraints,
}

impl<'a, H: Real> Pruner<'a, H> {
    pub fn new(problem: &Problem<'a, H>, spanning: [usize; 6], checks: &[usize]) -> Self {
        let (mut problem, rows) = (problem.clone(), [&spanning, checks].concat());
        problem.weights.iter_mut().enumerate().for_each(|(row, weight)| *weight *= f64::from(rows.contains(&row)));
        Self { problem, rows, constraints: Constraints::new(checks.len()) }
    }

    /// The pruned set, and the covariance at its best orbit. `spanning` is the driver of the spanning
    /// rows, and `near` an orbit that fits.
    pub fn orbit_set<const O: usize>(
        &self,
        spanning: &Driver<H>,
        near: &State,
        splitter: &impl Splitter,
        limits: Limits,
    ) -> Result<(OrbitSet<O>, Matrix6<f64>), IodError>
    where
        Shape<O, 6>: Supported,
    {
        let best = self.problem.minimise(near, Settings::FINE)?;
        let root = best.linear.covariance_root().ok_or(IodError::Undetermined)?;
        let prune = |driver: &Driver<H>| self.prune(driver, &best, splitter, limits);
        // Where even the sense of the motion is open, the sheet turns back on the contracted box.
        let contracted = self.contracted(&spanning.whole()?, &best).and_then(|driver| prune(&driver).ok());
        let set = contracted.filter(|set| set.manifold().is_accurate()).map_or_else(|| prune(spanning), Ok)?;
        Ok((set, (&root * root.transpose()).fixed_view::<6, 6>(0, 0).into()))
    }

    /// The driver of a smaller box that holds every feasible orbit of the spanning one.
    ///
    /// Its variables are the six combinations of the residuals that hold all their information, each as
    /// far as the constraints let it go. The weakest would fold between an orbit and its mirror image, so
    /// the distance along it takes its place, as far as the spanning box goes.
    fn contracted<const O: usize>(&self, spanning: &Patch<O, 6, 6>, best: &Minimum) -> Option<Driver<'a, H>>
    where
        Shape<O, 6>: Supported,
    {
        let sums = Reduction::projection(self.problem.clone(), best, 1.0).ok()?;
        let slopes = map::jacobian::<1, 6, 6>(&sums.measure(&Dual::variables(best.state.to_array()).into()).ok()?);
        // The sums' weights are orthonormal, and so are also the residuals' derivatives by the sums.
        let weights = best.linear.jacobian.select_rows(&self.rows) * map::invert_matrix(&slopes).ok()?;
        let reaches = Vector6::from_fn(|k, _| self.constraints.reach(weights.column(k).as_slice()));

        let distance = map::transform(&slopes, &spanning.map)[0];
        let half = distance.bounds().width() / 2.0 + remainder(&[distance]);
        let middle = distance.bounds().lower.midpoint(distance.bounds().upper);
        let scaled = sums.combined(&Matrix6::from_diagonal(&reaches.map(f64::recip)));
        let reduction = half.is_normal().then(|| scaled.along(slopes.row(0).transpose() / half, middle / half))?;
        Driver::new(reduction, &best.state).ok()
    }

    fn constrained<const O: usize>(&self, state: &[Taylor<O, 6>; 6]) -> Result<Constrained<O>, IodError>
    where
        Shape<O, 6>: Supported,
    {
        let mut map: Constrained<O> = std::array::from_fn(|k| state.get(k).copied().unwrap_or_default());
        self.problem.residuals(&State::from(*state), &mut |row, residual| {
            let slots = self.rows.iter().zip(&mut map[6..]);
            slots.filter(|&(&wanted, _)| wanted == row).for_each(|(_, slot)| *slot = *residual);
        })?;
        Ok(map)
    }

    /// Cuts a driver's box for accuracy, then where the residuals are blurred, and last at the extremes.
    fn prune<const O: usize>(
        &self,
        driver: &Driver<H>,
        best: &Minimum,
        splitter: &impl Splitter,
        limits: Limits,
    ) -> Result<OrbitSet<O>, IodError>
    where
        Shape<O, 6>: Supported,
    {
        let (resolving, extremes, mut feasible) = (Resolving(splitter), Extremes::default(), Vec::new());
        let state_of = |map: &Constrained<O>| std::array::from_fn(|k| map[k]);
        let mut sift = |map: Constrained<O>| {
            // Only an accurate polynomial may condemn its domain.
            match resolving.inaccuracy(&map).is_none().then(|| self.constraints.examine(&map[6..][..self.rows.len()])) {
                Some(Finding::Empty) => return Expansion::Pruned,
                Some(Finding::Feasible(point)) => {
                    let orbit = State::from(map::evaluate(&state_of(&map), &point));
                    extremes.add(&orbit);
                    feasible.push(orbit);
                }
                Some(Finding::Undecided) | None => {}
            }
            Expansion::Map(map)
        };
        let judge = |patch: &Patch<O, 6, { 12 + CHECKS }>| match resolving.inaccuracy(&patch.map) {
            Some(split) => Some(Split::new(split.variable, split.parts, ACCURACY_FIRST * split.excess)),
            None => blur(&patch.map[6..], BLURRED).or_else(|| extremes.cut(&state_of(&patch.map).into())),
        };
        let whole = driver.whole::<O>()?;
        let Expansion::Map(map) = sift(self.constrained(&whole.map)?) else { return Err(IodError::Inconsistent) };
        let limits = Limits::new(limits.depth.saturating_mul(DEEPER), limits.domains);
        let manifold = Manifold::refine_by(
            &mut std::iter::once(Patch::new(whole.domain, map, whole.quality)),
            &judge,
            limits,
            &mut |part| {
                if resolving.inaccuracy(&part.map).is_none() {
                    return sift(part.map);
                }
                let state = driver.expand(&part.domain, std::array::from_fn(|k| part.map[k].value()));
                state.and_then(|state| self.constrained(&state)).map_or(Expansion::Failed, &mut sift)
            },
        );
        if manifold.patches().is_empty() {
            return Err(IodError::Inconsistent);
        }

        let state_only = |patch: &Patch<O, 6, { 12 + CHECKS }>| {
            // A limit that stopped only the closing-in leaves the set larger, but no less true.
            let is_accurate = patch.quality != Quality::Failed && resolving.inaccuracy(&patch.map).is_none();
            let quality = if is_accurate { Quality::Accurate } else { patch.quality };
            Patch::new(patch.domain.clone(), state_of(&patch.map), quality)
        };
        let manifold = manifold.patches().iter().map(state_only).collect();
        Ok(OrbitSet::from_parts(self.problem.epoch, self.nominal(best, feasible), Coordinates::Cartesian, manifold))
    }

    /// The best orbit, or if that is out of the set, the best of some that are in it.
    fn nominal(&self, best: &Minimum, feasible: Vec<State>) -> State {
        if self.constraints.admit(best.linear.residuals.select_rows(&self.rows).as_slice()) {
            return best.state;
        }
        let costs = feasible.into_iter().map(|orbit| (self.problem.cost(&orbit), orbit));
        costs.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(best.state, |(_, orbit)| orbit)
    }
}
