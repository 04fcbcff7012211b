//! Splits a set while dropping the domains that further measurements rule out (Parigini et al., Algorithms 1 and 3).
//!
//! The feasible orbits form a thin, bent sheet in the box of six spanning measurements, and no number of cuts along
//! those measurements fits it closely. So, unlike in the paper, the box is first contracted to one in variables that
//! follow the sheet. It is pruned while it is split, only domains that are proven empty are dropped, and the last cuts
//! are at the extremes of `a`, `e` and `i`.

use std::cell::RefCell;
use std::collections::BTreeSet;

use nalgebra::{Matrix6, Vector6};

use super::constraints::{Constraints, Finding};
use super::driver::{Driver, gauge};
use super::extremes::{Extremes, halve_largest};
use super::orbit_set::OrbitSet;
use super::reduction::Reduction;
use super::truncation::remainder;
use super::valley::{HOPELESS, Valley};
use crate::astro::{Coordinates, State};
use crate::estimate::{Dual, IodError, Minimum, Problem, SPAN_SIGMAS, Settings};
use crate::sorting::Sorting;
use crate::split::{Ads, Expansion, Limits, Manifold, Miss, Patch, Quality, Split, Splitter};
use crate::taylor::{Polynomial, Real, Shape, Supported, Taylor, map};

/// Most *checks*: the residuals, beyond the six spanning measurements, that prune a set.
pub(super) const CHECKS: usize = 6;
/// Truncation error allowed in a residual's polynomial, in sigmas.
pub(super) const RESIDUAL_TOLERANCE: f64 = 0.2;
/// A domain is cut while a residual varies over it by more than this many sigmas, since most of it is then infeasible.
const MAX_VARIATION: f64 = 4.0 * SPAN_SIGMAS;
/// Ratio of excess between two classes of cut: larger than any ratio within one class.
const PRIORITY_FACTOR: f64 = 1e12;
/// Factor on the user's limit of depth. Trimming a set cuts several variables, where accuracy cuts mostly one.
const DEPTH_FACTOR: usize = 3;
/// Cells of the likelihood's profile between two cuts of the first variable, over which a residual may vary by
/// [`MAX_VARIATION`].
const CELLS_PER_CUT: usize = 48;
/// The state, and then the checks in sigmas.
pub(super) type Extended<const O: usize> = [Taylor<O, 6>; 6 + CHECKS];
/// The state, the residuals of the six spanning measurements, and then the checks.
type Constrained<const O: usize> = [Taylor<O, 6>; 12 + CHECKS];
type Part<const O: usize> = Patch<O, 6, { 12 + CHECKS }>;

/// Judges the state in a map by a splitter, and the residuals that follow it by [`RESIDUAL_TOLERANCE`].
pub(super) struct Resolving<S>(pub S);

impl<S: Splitter> Resolving<S> {
    /// The cut that the state or the residuals need; `None` if all are accurate.
    pub fn inaccuracy<P: Polynomial>(&self, map: &[P]) -> Option<Split> {
        let splits = [self.0.judge(&map[..6]), Ads::new([RESIDUAL_TOLERANCE]).judge(&map[6..])];
        splits.into_iter().flatten().min_by_key(|split| split.is_guess)
    }
}

/// Completes the [miss](super::driver::state_miss) of a state that residuals follow, with their own truncation error.
/// `residuals` writes those of a state.
pub(super) fn with_residuals<const O: usize, const M: usize>(
    mut miss: Miss<M>,
    (patch, point): (&Patch<O, 6, M>, &[f64; 6]),
    residuals: impl Fn(&State, &mut [f64]) -> Option<()>,
) -> Miss<M>
where
    Shape<O, 6>: Supported,
{
    let (found, mut exact) = (map::evaluate(&patch.map, point), [0.0; M]);
    let Some(()) = residuals(&State::from(std::array::from_fn(|k| found[k])), &mut exact[6..]) else {
        return Miss::UNDEFINED;
    };
    (6..M).for_each(|k| miss.of_map[k] += found[k] - exact[k]);
    miss
}

/// The limits for a set that is trimmed as well as split.
pub(super) fn deepened(limits: Limits) -> Limits {
    Limits::new(limits.depth.saturating_mul(DEPTH_FACTOR), limits.domains)
}

/// The same cut, ranked ahead of all that have not been prioritised as often. Where domains are limited, accuracy must
/// come before tightness.
pub(super) fn prioritised(split: Split) -> Split {
    Split::new(split.variable, split.parts, PRIORITY_FACTOR * split.excess)
}

/// The cut that most narrows the residuals that vary by more than `sigmas` over a domain; `None` if there are none.
pub(super) fn blur<P: Polynomial>(residuals: &[P], sigmas: f64) -> Option<Split> {
    // Each residual's slopes are divided by its variation, so that all residuals count alike.
    let mut shares = [0.0; 6];
    for residual in residuals.iter().filter(|residual| residual.variation() > sigmas) {
        let (slopes, whole) = (residual.terms().skip(1).map(|(_, c)| c.abs()), residual.variation());
        shares.iter_mut().zip(slopes).for_each(|(share, slope)| *share += slope / whole);
    }
    halve_largest(shares, residuals.iter().map(P::variation).sum()).filter(|split| shares[split.variable] > 0.0)
}

/// The likelihood in a contracted box, from the residuals along its first axis.
fn valley_of<const O: usize>(parts: &[Part<O>], spans: [f64; 5]) -> Option<Valley>
where
    Shape<O, 6>: Supported,
{
    let ends = |part: &Part<O>| [-1.0, 1.0].map(|side| part.domain.to_global(&[side; 6])[0]);
    let mut knots: Vec<f64> = parts.iter().flat_map(ends).collect();
    knots.order_by(f64::total_cmp);
    knots.dedup_by(|a, b| *a - *b < 1e-12);
    let on_axis = |part: &Part<O>, x: f64| part.domain.to_local(&[x, 0.0, 0.0, 0.0, 0.0, 0.0]);
    // Between two knots, the part that holds the axis. Where that was pruned, the nearest is extrapolated.
    let nearest = |pair: &[f64]| {
        let local = |part| Vector6::from(on_axis(part, pair[0].midpoint(pair[1])));
        parts
            .iter()
            .filter(|part| local(part)[0].abs() < 1.0)
            .min_by(|a, b| local(a).amax().total_cmp(&local(b).amax()))
    };
    let holders: Vec<_> = knots.windows(2).map(nearest).collect();
    let cost = |part: &Part<O>, x| map::evaluate(&part.map, &on_axis(part, x))[6..].iter().map(|r| r * r).sum::<f64>();
    Valley::new(&knots, CELLS_PER_CUT, spans, |k, x| holders[k].map_or(HOPELESS, |part| cost(part, x).min(HOPELESS)))
}

/// Builds the set of orbits that meet the [`Constraints`] on some rows of a problem.
pub(crate) struct Pruner<'a, H: Real> {
    /// The problem, with zero weight on all rows but `rows`.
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

    /// The pruned set, and the covariance at its best orbit. `spanning` is the driver of the six spanning rows, and
    /// `near` an orbit that fits.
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
        let prune = |driver: &Driver<H>, spans| self.prune(driver, spans, &best, splitter, limits);
        // If the data leave even the sense of the motion open, the sheet doubles back within the contracted box, whose
        // polynomials then fail. The spanning box is used instead.
        let contracted =
            self.contracted(&spanning.whole()?, &best).and_then(|(driver, spans)| prune(&driver, Some(spans)).ok());
        let set = contracted.filter(|set| set.manifold().is_accurate()).map_or_else(|| prune(spanning, None), Ok)?;
        Ok((set, (&root * root.transpose()).fixed_view::<6, 6>(0, 0).into()))
    }

    /// The driver of a smaller box that holds every feasible orbit of the spanning one.
    ///
    /// Its variables are the residuals' [projections](Reduction::projection), each over the range that the constraints
    /// allow. The weakest would fold between an orbit and its mirror image, so the distance along the weak direction
    /// takes its place, over the extent of the spanning box. With it come the ranges of the other five, in sigmas.
    fn contracted<const O: usize>(&self, spanning: &Patch<O, 6, 6>, best: &Minimum) -> Option<(Driver<'a, H>, [f64; 5])>
    where
        Shape<O, 6>: Supported,
    {
        let sums = Reduction::projection(self.problem.clone(), best, 1.0).ok()?;
        let slopes = map::jacobian::<1, 6, 6>(&sums.measure(&Dual::variables(best.state.to_array()).into()).ok()?);
        // The projections' weights are orthonormal, so they equal the residuals' derivatives by the projections.
        let weights = best.linear.jacobian.select_rows(&self.rows) * map::invert_matrix(&slopes).ok()?;
        let reaches = Vector6::from_fn(|k, _| self.constraints.reach(weights.column(k).as_slice()));

        let distance = map::transform(&slopes, &spanning.map)[0];
        let half = distance.bounds().width() / 2.0 + remainder(&[distance]);
        let middle = distance.bounds().lower.midpoint(distance.bounds().upper);
        let scaled = sums.combined(&Matrix6::from_diagonal(&reaches.map(f64::recip)));
        let reduction = half.is_normal().then(|| scaled.along(slopes.row(0).transpose() / half, middle / half))?;
        Some((Driver::new(reduction, &best.state).ok()?, std::array::from_fn(|k| reaches[k + 1])))
    }

    /// Splits a driver's box and drops its empty domains. Cuts for accuracy come first, then those where a residual
    /// varies widely, and last those at the [`Extremes`]. `spans` are those of a [contracted](Self::contracted) box.
    fn prune<const O: usize>(
        &self,
        driver: &Driver<H>,
        spans: Option<[f64; 5]>,
        best: &Minimum,
        splitter: &impl Splitter,
        limits: Limits,
    ) -> Result<OrbitSet<O>, IodError>
    where
        Shape<O, 6>: Supported,
    {
        let (resolving, extremes, mut feasible) = (Resolving(splitter), Extremes::default(), Vec::new());
        let constrained = |state: &[Taylor<O, 6>; 6]| {
            let mut map: Constrained<O> = std::array::from_fn(|k| state.get(k).copied().unwrap_or_default());
            self.residuals(&State::from(*state), &mut map[6..]).map(|()| map)
        };
        let miss = |part: &Part<O>, point: &[f64; 6]| {
            with_residuals(driver.miss(part, point), (part, point), |state, slots| self.residuals(state, slots).ok())
        };
        let inaccuracy = |map: &Constrained<O>| resolving.inaccuracy(map);
        let gauge = gauge(&inaccuracy, &miss);
        // The histories of the domains that the gauge has accepted, and of their parts.
        let accurate = RefCell::new(BTreeSet::new());
        let is_accurate = |history: &[_]| accurate.borrow().contains(history);
        let state_of = |map: &Constrained<O>| std::array::from_fn(|k| map[k]);
        // Whether a domain is kept. Only accurate polynomials may prove it empty.
        let mut sift = |part: &mut Part<O>, inherits: bool| {
            if !inherits && gauge.verdict(part).is_some() {
                return true;
            }
            accurate.borrow_mut().insert(part.domain.history().to_vec());
            let finding = self.constraints.examine(&part.map[6..][..self.rows.len()]);
            if let Finding::Feasible(point) = &finding {
                let orbit = State::from(map::evaluate(&state_of(&part.map), point));
                extremes.add(&orbit);
                feasible.push(orbit);
            }
            !matches!(finding, Finding::Empty)
        };
        let judge = |part: &mut Part<O>| match is_accurate(part.domain.history()) {
            true => blur(&part.map[6..], MAX_VARIATION).or_else(|| extremes.cut(&state_of(&part.map).into())),
            false => gauge.verdict(part).map(prioritised),
        };
        let whole = driver.whole::<O>()?;
        let mut whole = Patch::new(whole.domain, constrained(&whole.map)?, whole.quality);
        let mut start = sift(&mut whole, false).then_some(whole).into_iter();
        let mut manifold = Manifold::refine_by(&mut start, &judge, deepened(limits), &mut |part| {
            let inherits = part.domain.history().split_last().is_some_and(|(_, parent)| is_accurate(parent));
            if !inherits {
                let state = driver.expand(&part.domain, std::array::from_fn(|k| part.map[k].value()));
                let Ok(map) = state.and_then(|state| constrained(&state)) else { return Expansion::Failed };
                part.map = map;
            }
            if sift(part, inherits) { Expansion::Map(part.map) } else { Expansion::Pruned }
        });
        if manifold.patches().is_empty() {
            return Err(IodError::Inconsistent);
        }
        // An accurate patch stays accurate when a limit stops only the cuts that would have trimmed it.
        for part in manifold.patches_mut().iter_mut().filter(|part| is_accurate(part.domain.history())) {
            part.quality = Quality::Accurate;
        }
        gauge.measure_inaccurate(manifold.patches_mut());
        let valley = spans.and_then(|spans| valley_of(manifold.patches(), spans)).map(Box::new);
        let (nominal, manifold) = (self.nominal(best, feasible), manifold.patches().iter().map(Patch::head).collect());
        Ok(OrbitSet { valley, ..OrbitSet::from_parts(self.problem.epoch, nominal, Coordinates::Cartesian, manifold) })
    }

    /// Writes the residuals of `rows` in their order.
    fn residuals<T: Real>(&self, state: &State<T>, slots: &mut [T]) -> Result<(), IodError> {
        Ok(self.problem.residuals(state, &mut |row, residual| {
            let slots = self.rows.iter().zip(slots.iter_mut());
            slots.filter(|&(&wanted, _)| wanted == row).for_each(|(_, slot)| *slot = *residual);
        })?)
    }

    /// The least-squares orbit if it is feasible, or else the best of the `feasible` orbits found while pruning.
    fn nominal(&self, best: &Minimum, feasible: Vec<State>) -> State {
        if self.constraints.admit(best.linear.residuals.select_rows(&self.rows).as_slice()) {
            return best.state;
        }
        let costs = feasible.into_iter().map(|orbit| (self.problem.cost(&orbit), orbit));
        costs.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(best.state, |(_, orbit)| orbit)
    }
}
