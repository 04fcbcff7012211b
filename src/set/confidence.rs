//! The confidence region of a fit, as an orbit set.
//!
//! In the driver's six variables `δ`, chi-squared is `J* + K² |δ|²`, however curved the region is in the state. `J*` is
//! the minimum and `K²` the [`penalty_limit`]. So the region is the image of the unit ball under the driver's
//! polynomial.
//!
//! Where polynomials cannot follow the valley of the cost, a string of ellipsoids along the line of variations takes
//! their place, with a warning.

use nalgebra::{DMatrix, DVector, Matrix6, Vector6};

use super::clocks::HeldClocks;
use super::cost::{Cost, threshold};
use super::driver::{Driver, gauge};
use super::gaussian::{affine, dynamic, triangular_root};
use super::likelihood::{BallPart, Likelihood, SetParameter};
use super::orbit_set::OrbitSet;
use super::reduction::Reduction;
use crate::Warning;
use crate::astro::{Coordinates, State};
use crate::dynamics::{Dynamics, Surrogate};
use crate::estimate::{
    ALLOWED, Estimate, Estimator, FloorPoint, IodError, ParameterBlock, Problem, Score, Start, Summary,
};
use crate::observe::{THREE_SIGMA, chi_squared_quantile};

use crate::split::{Ads, Domain, Expansion, Limits, Manifold, Patch, Quality, Splitter};
use crate::taylor::{Taylor, map};

/// The covariance ellipsoid is used as the region if the ends of its long axis leave the valley's floor by less than
/// this fraction of its radius.
const ELLIPSOIDAL: f64 = 0.05;
/// Least distance over which the valley's curvature is measured, as a fraction of the orbit's size. Over metres, the
/// integrator's noise would look like curvature.
const ABOVE_NOISE: f64 = 1e-4;
/// Splitting tolerance, as a fraction of the region's half-width in each component.
const TOLERANCE: f64 = 0.01;
/// The region is open if the true rise in chi-squared at an end of its long axis is below this fraction of the limit.
const CLOSED: f64 = 0.7;
/// Fewest degrees of freedom for which the F-test is used. With fewer it would inflate the region enormously.
const F_TEST_FROM: f64 = 4.0;

/// The settings for computing a confidence region.
#[derive(Clone, Copy)]
pub(crate) struct Confidence {
    /// Ratio of the estimator's sigma to that of least squares.
    pub widening: f64,
    pub limits: Limits,
}

/// An ellipsoid, or its image under polynomials.
struct Ball {
    coordinates: Coordinates,
    manifold: Manifold<4, 6, 6>,
    /// Its polynomials before they were split, if they were.
    unsplit: Option<[Vec<f64>; 6]>,
    /// The logarithm of its share of the likelihood, up to a constant common to all balls.
    log_weight: f64,
    /// The extras at its centre. `slopes` has their partials by its variables.
    extras: DVector<f64>,
    slopes: DMatrix<f64>,
}

impl Ball {
    /// The ellipsoid of `radius` sigmas about `point`, a vector of coordinates and extras whose covariance has this
    /// `root`.
    fn ellipsoid(coordinates: Coordinates, point: &DVector<f64>, root: &DMatrix<f64>, radius: f64) -> Self {
        let (root, extras) = (root.columns(0, 6) * radius, point.len() - 6);
        let map = affine(point.fixed_rows::<6>(0).into(), &root.fixed_view::<6, 6>(0, 0).into());
        let manifold = Manifold::from_iter([Patch::new(Domain::whole(), map, Quality::Accurate)]);
        Self {
            coordinates,
            manifold,
            unsplit: None,
            log_weight: 0.0,
            extras: point.rows(6, extras).into(),
            slopes: root.rows(6, extras).into(),
        }
    }

    /// One ellipsoid of a string along the line of variations.
    fn bead(station: &FloorPoint, coordinates: Coordinates, radius: f64) -> Option<Self> {
        let log_weight = station.root.diagonal().abs().map(f64::ln).sum() - station.penalty / 2.0;
        let bead = Self::ellipsoid(coordinates, &station.point, &triangular_root(&station.root), radius);
        (log_weight + station.root.sum()).is_finite().then_some(Self { log_weight, ..bead })
    }

    /// Whether the state is finite at every corner of the ball's box.
    fn holds_only_orbits(&self) -> bool {
        let corner = |signs: u32| std::array::from_fn(|v| if signs >> v & 1 == 0 { -1.0 } else { 1.0 });
        let state = |signs| self.manifold.evaluate(&corner(signs)).map(|elements| self.coordinates.state(&elements));
        (0..1 << 6).all(|signs| state(signs).is_some_and(|state| state.is_finite()))
    }

    /// The ball's patches in `coordinates`, placed in slice `index` of the `count` slices of the first variable.
    fn patches(&self, index: usize, count: usize, coordinates: Coordinates) -> impl Iterator<Item = Patch<4, 6, 6>> {
        let slot = Likelihood::slot(index, count);
        self.manifold.patches().iter().filter_map(move |patch| {
            let domain = [slot.history(), patch.domain.history()].concat().try_into().ok()?;
            let mut placed = Patch { domain, ..patch.clone() };
            if coordinates != self.coordinates {
                placed.map = coordinates.of(&self.coordinates.state(&patch.map));
                placed.misses = patch.misses_through(|own| Some(coordinates.of(&self.coordinates.state(own))))?;
            }
            placed.map.iter().all(Taylor::is_finite).then_some(placed)
        })
    }
}

/// The summary of all the data behind a fit, those of its prior included.
pub(crate) fn summary(estimator: &Estimator, estimate: &Estimate) -> Summary {
    let mut tags = estimate.used.iter().map(|&k| estimator.all.epochs[k]);
    let first = tags.next().unwrap_or(estimate.epoch);
    // A prior's rows beyond the state's six add no freedom: they share their information with the extras' a priori
    // rows.
    let shared = estimator.all.prior().map_or(0, |prior| prior.by_chart.nrows() - 6);
    let own = Summary {
        span: [first, tags.next_back().unwrap_or(first)],
        // Under least absolute residuals, the parameters' share that is taken off can exceed the whole.
        cost: estimate.cost().max(0.0),
        freedom: estimate.freedom() - shared as f64,
        score: Score::of_fit(estimate, estimator.all.rows()).of_data(),
        last_burn: None,
    };
    estimator.all.prior().and_then(|prior| prior.summary).map_or(own, |earlier| earlier.and(own))
}

/// `K²`, the rise in chi-squared at the region's boundary: the larger of the F-test's and the chi-squared quantile. The
/// F-test estimates the noise from the residuals, and a lucky fit must not shrink the region below what the stated
/// sigmas give.
pub(crate) fn penalty_limit(data: &Summary) -> f64 {
    let stated = chi_squared_quantile(THREE_SIGMA, 6.0);
    if data.freedom < F_TEST_FROM {
        stated * data.variance_factor()
    } else {
        threshold(data.cost, data.freedom, THREE_SIGMA).max(stated)
    }
}

impl Confidence {
    /// For the best orbit of a fit.
    pub const RESULT: Self = Self { widening: 1.0, limits: Limits::new(10, 48) };
    /// For a rival: fewer domains, since there may be dozens of rivals.
    pub const RIVAL: Self = Self { widening: 1.0, limits: Limits::new(8, 8) };

    /// The confidence region of a least-squares fit, with `best` as its nominal orbit. It is computed on `surrogate`,
    /// if there is one.
    pub fn set(
        &self,
        estimator: &Estimator,
        surrogate: Option<&Surrogate>,
        estimate: &Estimate,
        best: &Start,
    ) -> Result<(OrbitSet, Option<Warning>), IodError> {
        estimator.through(&surrogate.map(Surrogate::without_floor), |own| self.draw(own, estimate, best))
    }

    /// The region at the last time tag of a fit, if that is many revolutions, a burn or a departure from its epoch.
    ///
    /// At the first tag, errors in the state and in the forces are so correlated that they cancel along the arc, and
    /// the noise of one more integration would undo that cancellation.
    pub fn at_last_tag(&self, estimator: &Estimator, estimate: &Estimate) -> Option<Result<OrbitSet, Warning>> {
        let &last = estimate.used.last()?;
        let is_far =
            estimator.problem(&[last], estimate.epoch).with_prior(None).spans_many_revolutions(&estimate.minimum.state);
        let has_changed = !estimator.all.dynamics.burns().is_empty() || estimator.parameters.departures.is_some();
        (is_far || has_changed).then_some(())?;
        let allowed = ALLOWED * estimate.minimum.rms().max(1.0).powi(2);
        let moved = estimator.moved(estimate.clone(), estimator.all.epochs[last]).ok();
        let moved = moved.filter(|moved| moved.minimum.cost() < estimate.minimum.cost() + allowed);
        let set = moved.and_then(|moved| {
            self.set(estimator, estimator.surrogate_at(&moved).as_ref(), &moved, &moved.start()).ok()
        });
        Some(set.map(|(set, _)| set).ok_or(Warning::SetAtFirstTag))
    }

    /// Computes the region under the estimator's dynamics, with the parameters as linear functions of its variables.
    fn draw(
        &self,
        estimator: &Estimator,
        estimate: &Estimate,
        best: &Start,
    ) -> Result<(OrbitSet, Option<Warning>), IodError> {
        let data = summary(estimator, estimate);
        let (radius, clocks) = (penalty_limit(&data).sqrt(), HeldClocks::of(estimator, estimate)?);
        let estimate = clocks.as_ref().map_or(estimate, |clocks| &clocks.held);
        let root = estimate.minimum.linear.covariance_root().ok_or(IodError::Undetermined)? * self.widening;
        let root = triangular_root(&root);
        let (balls, warning) = self.balls(estimator, estimate, &root, radius)?;

        let (count, coordinates) = (balls.len(), balls[0].coordinates);
        let patches = balls.iter().enumerate().flat_map(|(index, ball)| ball.patches(index, count, coordinates));
        let mut set = OrbitSet::from_parts(estimate.epoch, best.state, coordinates, patches.collect())
            .under(&estimator.all.dynamics);

        // The departures are of the past, so the set need not keep them.
        let blocks = &estimator.parameters.blocks[..estimator.parameters.named()];
        let sigmas = DVector::from_iterator(blocks.len(), blocks.iter().map(|own| own.unknown.sigma));
        let rest = DMatrix::from_diagonal(&sigmas) * root.view((6, 6), (sigmas.len(), sigmas.len()));
        let estimated = |(k, block @ ParameterBlock { unknown, .. }): (usize, &ParameterBlock)| {
            let line = |ball: &Ball| {
                let term = |j: usize| if j == 0 { ball.extras[k] - best.extras[k] } else { ball.slopes[(k, j - 1)] };
                std::array::from_fn(|j| term(j) * unknown.sigma)
            };
            SetParameter {
                name: unknown.name.clone(),
                kind: block.kind(),
                value: unknown.at(best.extras[k]),
                lines: balls.iter().map(line).collect(),
                covariance: (&rest * rest.row(k).transpose()).as_slice().into(),
                with_noise: [0.0; 6],
            }
        };
        let parameters = blocks.iter().enumerate().map(estimated).collect();
        let logarithms = DVector::from_iterator(count, balls.iter().map(|ball| ball.log_weight));
        let weights = logarithms.add_scalar(-logarithms.max()).map(f64::exp);
        let weights = (&weights / weights.sum()).as_slice().into();
        let unsplit = balls[0].unsplit.clone().filter(|_| count == 1);
        let linear_in = estimator.problem(&estimate.used, estimate.epoch).coordinates(&estimate.minimum.state);
        set.likelihood = Some(Box::new(Likelihood {
            radius,
            widening: self.widening,
            weights,
            linear_in,
            unsplit,
            data,
            parameters,
        }));
        clocks.iter().try_for_each(|own| own.add_to(&mut set, self.widening * radius / ALLOWED.sqrt()))?;
        // A later pass has a transmitter's terms of its own, so the set does not keep these.
        let terms: Vec<_> = (0..blocks.len()).filter(|&k| blocks[k].term().is_some()).collect();
        set.likelihood.iter_mut().for_each(|own| own.forget(&terms));
        Ok((set, warning))
    }

    /// Covers the region with the first that serves: the covariance ellipsoid, one ball under polynomials, or a string
    /// of ellipsoids. `root` is the triangular square root of the widened covariance.
    fn balls(
        &self,
        estimator: &Estimator,
        estimate: &Estimate,
        root: &DMatrix<f64>,
        radius: f64,
    ) -> Result<(Vec<Ball>, Option<Warning>), IodError> {
        // The radius in least-squares sigmas.
        let reach = radius * self.widening;
        estimator.with_extras(&estimator.problem(&estimate.used, estimate.epoch), &estimate.extras, |problem| {
            let cost = Cost::new(&problem, &estimate.minimum)?;
            let point = estimate.start().point(cost.coordinates);
            let mut ellipsoid = Ball::ellipsoid(cost.coordinates, &point, &cost.root(), reach);
            // Measure curvature by a second difference of the residuals: unlike the cost, it needs no exact
            // derivatives.
            let at = |sigmas: f64| cost.profile(estimator, estimate, &(Vector6::x() * sigmas));
            let bend =
                |times: f64| Some(((at(times * reach)? + at(-times * reach)?) / 2.0 - at(0.0)?) / (times * times));
            let bend = bend((ABOVE_NOISE / (reach * cost.lengths[0])).max(1.0));
            if let Some(bend) = bend.filter(|bend| bend.norm() < ELLIPSOIDAL * reach) {
                ellipsoid.manifold.patches_mut()[0].add_misses(&[cost.shift_by(&bend).into()]);
                return Ok((vec![ellipsoid], None));
            }

            let is_closed = |ball: &Ball| {
                let end = |side: f64| ball.manifold.evaluate(&(Vector6::x() * side).into()).map(State::from);
                [-1.0, 1.0]
                    .map(end)
                    .iter()
                    .all(|end| end.is_some_and(|end| cost.penalty(&problem, &end) > CLOSED * reach * reach))
            };
            let bent = |gives_up| self.bent(&problem, estimate, (root, radius), gives_up).ok();
            let first = bent(true);
            if first.as_ref().is_some_and(|first| first.manifold.is_accurate() && is_closed(first)) {
                return Ok((first.into_iter().collect(), None));
            }
            let (stations, is_followed) = estimator.floor(estimate, cost.coordinates, reach);
            let beads: Vec<_> = stations.iter().filter_map(|at| Ball::bead(at, cost.coordinates, reach)).collect();
            // If the line of variations was lost too, keep one whole ball beside the string: each may cover what the
            // other misses.
            let log_weight = f64::from(beads.is_empty()).ln();
            // The last resort is Cartesian, since elements that run past a parabola are no orbits, and bound nothing.
            let straight = || {
                Ball::ellipsoid(Coordinates::Cartesian, &estimate.start().point(Coordinates::Cartesian), root, radius)
            };
            let bent = || first.or_else(|| bent(false));
            let rest = || bent().or(Some(ellipsoid).filter(Ball::holds_only_orbits)).unwrap_or_else(straight);
            let rest = (!is_followed || beads.is_empty()).then(|| Ball { log_weight, ..rest() });
            Ok((rest.into_iter().chain(beads).collect(), Some(Warning::OpenRegion)))
        })
    }

    /// The region as one ball under the driver's polynomials, split as needed. With `gives_up`, the first domain that
    /// cannot be expanded is an error, since the ball can no longer be accurate.
    fn bent(
        &self,
        problem: &Problem,
        estimate: &Estimate,
        (root, radius): (&DMatrix<f64>, f64),
        gives_up: bool,
    ) -> Result<Ball, IodError> {
        let minimum = &estimate.minimum;
        let driver =
            Driver::new(Reduction::projection(problem.clone(), minimum, radius * self.widening)?, &minimum.state)?;
        let whole = driver.whole()?;
        let of_state: Matrix6<f64> = root.fixed_view::<6, 6>(0, 0).into();
        let whitened = of_state.solve_lower_triangular(&map::jacobian(&whole.map)).ok_or(IodError::Undetermined)?;
        let slopes = root.view((6, 0), (estimate.extras.len(), 6)) * dynamic(&whitened);

        let splitter = Ads::new((0..6).map(|k| TOLERANCE * radius * root.row(k).norm()));
        let in_ball = |patch: &Patch<4, 6, 6>| BallPart { ball: 0, domain: patch.domain.clone() };
        let miss = |patch: &Patch<4, 6, 6>, point: &[f64; 6]| driver.miss(patch, &in_ball(patch).within_ball(point));
        let judge = |map: &[Taylor<4, 6>; 6]| splitter.judge(map);
        let gauge = gauge(&judge, &miss);
        let (unsplit, mut failure) = (whole.map.each_ref().map(|own| own.coefficients().to_vec()), None);
        let manifold = Manifold::refine_measured(&mut [whole].into_iter(), &gauge, self.limits, &mut |part| {
            if failure.is_some() || !in_ball(part).meets_ball() {
                return Expansion::Pruned;
            }
            let expanded = driver.expand(&part.domain, part.map.each_ref().map(Taylor::value));
            failure = expanded.as_ref().err().filter(|_| gives_up).cloned();
            expanded.into()
        });
        failure.map_or(Ok(()), Err)?;
        Ok(Ball {
            coordinates: Coordinates::Cartesian,
            unsplit: (manifold.patches().len() > 1).then_some(unsplit),
            manifold,
            log_weight: 0.0,
            extras: estimate.extras.clone(),
            slopes,
        })
    }
}
