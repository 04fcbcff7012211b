//! The whole confidence region of a fit, as the image of a ball.
//!
//! In the six variables of the driver the cost is `J* + K² |δ|²`, however the region bends in the
//! state. So the region is the driver's polynomial over the unit ball.

use nalgebra::{DMatrix, Matrix6, Vector6};

use super::cost::{Cost, threshold};
use super::driver::Driver;
use super::element_bounds::{ElementBounds, regular_quantities, wrapped_hull};
use super::orbit_set::{affine, symmetric_root};
use super::reduction::Reduction;
use crate::Warning;
use crate::astro::{Coordinates, State};
use crate::dynamics::Dynamics;
use crate::estimate::{Estimate, Estimator, IodError, Minimum, Problem, Station};
use crate::observe::{Noise, Observer, THREE_SIGMA, chi_squared_quantile};
use crate::split::{Ads, Domain, Expansion, Limits, Manifold, Patch, Quality};
use crate::taylor::{Interval, Taylor};

/// The ellipsoid serves where its ends leave the valley by less than this share of its radius.
const ELLIPSOIDAL: f64 = 0.05;
/// Polynomials are split until their error is this share of each component's width.
const TOLERANCE: f64 = 0.01;
pub(crate) const LIMITS: Limits = Limits::new(10, 48);
/// There may be dozens of rivals.
pub(super) const RIVAL_LIMITS: Limits = Limits::new(8, 8);

#[derive(Clone, Debug)]
pub(crate) struct Envelope {
    coordinates: Coordinates,
    manifold: Manifold<4, 6, 6>,
    /// `K`, in sigmas.
    radius: f64,
    /// Empty unless the polynomials could not follow the region.
    beads: Vec<Bead>,
}

/// An ellipsoid on the floor of the valley. A string of them covers a region that bends too much.
#[derive(Clone, Debug)]
struct Bead {
    coordinates: Coordinates,
    centre: Vector6<f64>,
    axes: Matrix6<f64>,
    /// Its share of the likelihood, times a factor that all have.
    weight: f64,
}

impl Bead {
    fn at(station: &Station, coordinates: Coordinates, radius: f64) -> Option<Self> {
        let root = station.root.fixed_rows::<6>(0);
        let axes = symmetric_root(&(root * root.transpose()))? * radius;
        let weight = (station.root.diagonal().abs().map(f64::ln).sum() - station.penalty / 2.0).exp();
        Some(Self { coordinates, centre: station.point.fixed_rows::<6>(0).into(), axes, weight })
    }
}

/// The F-test's threshold takes the noise from the residuals. A lucky fit must not shrink the region
/// below what the stated sigmas give, nor two degrees of freedom blow it up.
pub(crate) fn penalty_limit(estimate: &Estimate) -> f64 {
    let (stated, freedom) = (chi_squared_quantile(THREE_SIGMA, 6.0), estimate.freedom());
    if freedom < 4.0 {
        stated * (estimate.cost() / freedom.max(1.0)).max(1.0)
    } else {
        threshold(estimate.cost(), freedom, THREE_SIGMA).max(stated)
    }
}

fn meets_ball(domain: &Domain<6>) -> bool {
    domain
        .centre()
        .iter()
        .zip(domain.half_width())
        .map(|(centre, half)| (centre.abs() - half).max(0.0).powi(2))
        .sum::<f64>()
        < 1.0
}

impl Envelope {
    /// `root` is a root of the covariance, and like the region is `widening` times that of least squares.
    pub fn new<D: Dynamics, O: Observer>(
        estimator: &Estimator<D, O>,
        estimate: &Estimate,
        root: &DMatrix<f64>,
        widening: f64,
        limits: Limits,
    ) -> Result<(Self, Option<Warning>), IodError> {
        let (limit, minimum) = (penalty_limit(estimate), &estimate.minimum);
        let radius = limit.sqrt() * widening;
        estimator.with_extras(&estimator.problem(&estimate.used, estimate.epoch), &estimate.extras, |problem| {
            let cost = Cost::new(problem, minimum)?;

            let axes: Matrix6<f64> = cost.axes * radius;
            let whole = Patch::new(Domain::whole(), affine(cost.centre.into(), &axes), Quality::Accurate);
            let ellipsoid = Self {
                coordinates: cost.coordinates,
                manifold: Manifold::from_iter([whole]),
                radius,
                beads: Vec::new(),
            };
            // A second difference, unlike the cost itself, does not rest on exact derivatives.
            let at = |sigmas: f64| cost.profile(estimator, estimate, &(Vector6::x() * sigmas));
            let bend = || Some(((at(radius)? + at(-radius)?) / 2.0 - at(0.0)?).norm());
            if bend().is_some_and(|bend| bend < ELLIPSOIDAL * radius) {
                return Ok((ellipsoid, None));
            }

            let splitter = Ads::new((0..6).map(|k| TOLERANCE * limit.sqrt() * root.row(k).norm()));
            let expand = || Self::bent(cost.problem.under(cost.problem.dynamics), minimum, radius, &splitter, limits);
            // Where the true cost on the rim is far under the threshold, the region goes on beyond it.
            let is_closed = |region: &Self| {
                [-1.0, 1.0].iter().all(|&side| {
                    region
                        .state_at(&[side, 0.0, 0.0, 0.0, 0.0, 0.0])
                        .is_some_and(|state| cost.penalty(&state) > 0.7 * radius * radius)
                })
            };
            let bent = match expand() {
                Ok(bent) if bent.manifold.is_accurate() && is_closed(&bent) => return Ok((bent, None)),
                other => other.ok(),
            };
            let (stations, is_followed) = estimator.floor(estimate, cost.coordinates, radius);
            let beads: Vec<_> =
                stations.iter().filter_map(|station| Bead::at(station, cost.coordinates, radius)).collect();
            // Where the floor is lost too, each may hold what the other misses.
            let rest = if is_followed && !beads.is_empty() {
                Self { manifold: Manifold::from_iter([]), ..ellipsoid }
            } else {
                bent.unwrap_or(ellipsoid)
            };
            Ok((Self { beads, ..rest }, Some(Warning::OpenRegion)))
        })
    }

    fn bent<D: Dynamics, O: Observer>(
        problem: Problem<D, O>,
        minimum: &Minimum,
        radius: f64,
        splitter: &Ads,
        limits: Limits,
    ) -> Result<Self, IodError> {
        let driver = Driver::new(Reduction::projection(problem, minimum, radius)?, &minimum.state)?;
        let manifold = Manifold::refine([driver.whole()?], splitter, limits, |part| {
            if meets_ball(&part.domain) {
                driver.expand(&part.domain, part.map.each_ref().map(Taylor::value)).into()
            } else {
                Expansion::Pruned
            }
        });
        Ok(Self { coordinates: Coordinates::Cartesian, manifold, radius, beads: Vec::new() })
    }

    fn state_at(&self, point: &[f64; 6]) -> Option<State> {
        self.manifold.evaluate(point).map(|elements| self.coordinates.state(&elements))
    }

    fn ranges<const K: usize>(
        &self,
        functions: impl Fn(&State<Taylor<4, 6>>) -> [Taylor<4, 6>; K],
    ) -> Vec<[Interval; K]> {
        let bound = if self.manifold.patches().len() == 1 { Taylor::ball_bounds } else { Taylor::bounds };
        let patches = self
            .manifold
            .patches()
            .iter()
            .map(|patch| functions(&self.coordinates.state(&patch.map)).each_ref().map(bound));
        let beads =
            self.beads.iter().map(|bead| functions(&bead.coordinates.state(&affine(bead.centre.into(), &bead.axes))));
        patches.chain(beads.map(|values| values.each_ref().map(Taylor::ball_bounds))).collect()
    }

    /// Bounds of the state that also hold `best`.
    pub fn bounds(&self, best: &State) -> [Interval; 6] {
        let (ranges, best) = (self.ranges(State::to_array), best.to_array());
        std::array::from_fn(|k| {
            wrapped_hull(ranges.iter().map(|range| range[k]), None).hull(Interval { lower: best[k], upper: best[k] })
        })
    }

    pub fn elements(&self, best: &State) -> ElementBounds {
        ElementBounds::new(best, &self.ranges(regular_quantities))
    }

    pub fn samples(&self, seed: u64) -> impl Iterator<Item = State> + '_ {
        let mut noise = Noise::seeded(seed);
        let points = std::iter::repeat_with(move || Vector6::from_fn(|_, _| noise.gaussian() / self.radius));
        let (mut choices, total) =
            (Noise::seeded(seed).stream(1), self.beads.iter().map(|bead| bead.weight).sum::<f64>());
        points.filter(|point| point.norm() <= 1.0).filter_map(move |point| {
            let mut left = choices.uniform() * total;
            let chosen = self.beads.iter().find(|bead| {
                left -= bead.weight;
                left <= 0.0
            });
            match chosen.or(self.beads.first()) {
                Some(bead) => Some(bead.coordinates.state(&(bead.centre + bead.axes * point).into())),
                None => self.state_at(&point.into()),
            }
        })
    }
}
