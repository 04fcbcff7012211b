//! The confidence region from a high-order expansion of the cost (Principe, Armellin and Lewis,
//! *Confidence region of least squares solution for single-arc observations*, sections 3.2 and 3.3).

use std::f64::consts::TAU;
use std::iter::successors;

use nalgebra::{Matrix6, Vector6};

use crate::astro::{Epoch, State};
use crate::dynamics::Dynamics;
use crate::estimate::{MAX_ITERATIONS, Problem};
use crate::observe::{Observer, Track};
use crate::search::guess::roots_on_grid;
use crate::set::Cost;
use crate::taylor::{Real, Shape, Supported, Taylor, map};

/// The polynomial is accepted where it differs from the true cost by less than this fraction of the threshold.
const COST_TOLERANCE: f64 = 1e-3;
/// Relative step along a ray that is only rounding error.
const ROUNDING: f64 = 1e-13;
/// Farthest that one polynomial is followed along a ray, as a multiple of the ellipsoid's radius or of the start.
const MAX_REACH: f64 = 1e5;
/// Most steps along each half of the weak line.
const MAX_WEAK_STEPS: usize = 2000;
/// A point is on the valley's floor when Newton's step towards the floor is under this, in sigmas.
const ON_FLOOR: f64 = 1e-6;

/// How the boundary is found along a fixed direction. Both give the same point.
///
/// The methods are those of Principe, Armellin and Lewis, *Confidence region of least squares solution for single-arc
/// observations*.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BoundaryMethod {
    /// The state-dependent quadratic approximation (the paper's SDQA-FIXED): a quadratic is laid at the current point
    /// and solved, again and again.
    Quadratic,
    /// The method of arbitrary order (AO-FIXED): the whole polynomial along the line is solved, from the ellipsoid's
    /// point.
    Polynomial,
}

/// A point in or on a confidence region.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Boundary {
    /// The orbit.
    pub state: State,
    /// Where it is, in sigmas along the region's [axes](ConfidenceRegion::axes).
    pub sigmas: [f64; 6],
    /// The true cost there, above the minimum.
    pub penalty: f64,
    /// How many times the cost had to be expanded anew, because the polynomial no longer matched it.
    pub expansions: usize,
}

/// A cut through a confidence region, in sigmas along its two longest axes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Slice {
    /// The boundary, anticlockwise. Directions in which the region has no end are left out.
    pub boundary: Vec<[f64; 2]>,
    /// The radius of the classical ellipsoid, which is a circle in these units.
    pub radius: f64,
}

impl Slice {
    /// Traces the boundary along `count` evenly spaced unit vectors, given the `distance` to it along each.
    pub(super) fn trace(count: usize, radius: f64, distance: impl Fn(&Vector6<f64>) -> Option<f64>) -> Self {
        let at = |k: usize| {
            let (sin, cos) = (TAU * k as f64 / count as f64).sin_cos();
            distance(&Vector6::new(cos, sin, 0.0, 0.0, 0.0, 0.0)).map(|distance| [cos * distance, sin * distance])
        };
        Self { boundary: (0..count).filter_map(at).collect(), radius }
    }
}

/// One track, and its cost about the best orbit at an epoch.
pub(super) struct CostedArc<'a, D, O> {
    pub dynamics: &'a D,
    pub track: &'a Track<O>,
    pub epoch: Epoch,
    pub cost: Cost,
}

impl<D: Dynamics, O: Observer> CostedArc<'_, D, O> {
    /// Runs `work` on the track's problem. That is built anew each time, since its type depends on the order that is
    /// asked for.
    fn with_problem<H: Real, R>(&self, work: impl FnOnce(&Problem<H>) -> R) -> R {
        work(&Problem::new(self.dynamics, self.epoch, self.track.erased().observations()))
    }

    /// The true cost of a state, above the minimum.
    fn penalty(&self, state: &State) -> f64 {
        self.with_problem(|problem: &Problem| self.cost.penalty(problem, state))
    }

    /// The cost above the minimum, as a polynomial about the point at `sigmas` along the axes.
    pub fn expansion<const ORDER: usize>(&self, sigmas: &Vector6<f64>) -> Taylor<ORDER, 6>
    where
        Shape<ORDER, 6>: Supported,
    {
        self.with_problem(|problem| self.cost.expansion(problem, sigmas))
    }
}

/// The orbits whose cost is within a threshold of the least.
///
/// The cost is the sum of squared residuals, in sigmas. [`TaylorFit`](super::TaylorFit) has an example.
pub struct ConfidenceRegion<'a, D, O, const ORDER: usize = 4>
where
    Shape<ORDER, 6>: Supported,
{
    arc: &'a CostedArc<'a, D, O>,
    polynomial: Taylor<ORDER, 6>,
    threshold: f64,
}

/// The cost as a polynomial about `origin`, in sigmas along the axes.
struct Local<P> {
    origin: Vector6<f64>,
    polynomial: P,
}

impl<const ORDER: usize> Local<Taylor<ORDER, 6>>
where
    Shape<ORDER, 6>: Supported,
{
    fn value(&self, sigmas: &Vector6<f64>) -> f64 {
        self.polynomial.evaluate(&(sigmas - self.origin).into())
    }

    /// The value, gradient and normal matrix (half the Hessian) at a point: Eq. 22.
    fn quadratic(&self, sigmas: &Vector6<f64>) -> (f64, Vector6<f64>, Matrix6<f64>) {
        let moved = (0..6).fold(self.polynomial, |p, v| p.rescale(v, sigmas[v] - self.origin[v], 1.0));
        (moved.value(), moved.gradient().into(), Matrix6::from(moved.hessian()) / 2.0)
    }
}

/// The step `α` at which `slope α + curvature α²` rises through `rise` (Eq. 26), in the form that is free of
/// cancellation.
fn quadratic_step(slope: f64, curvature: f64, rise: f64) -> f64 {
    2.0 * rise / (slope + (slope * slope + 4.0 * curvature * rise).max(0.0).sqrt())
}

impl<'a, D: Dynamics, O: Observer, const ORDER: usize> ConfidenceRegion<'a, D, O, ORDER>
where
    Shape<ORDER, 6>: Supported,
{
    pub(super) fn new(arc: &'a CostedArc<'a, D, O>, threshold: f64) -> Self {
        Self { arc, polynomial: arc.expansion(&Vector6::zeros()), threshold }
    }

    /// `K²`: how far above the minimum the cost is on the boundary.
    pub fn threshold(&self) -> f64 {
        self.threshold
    }

    /// The covariance's principal axes as columns, in the fit's coordinates, each one sigma long. The first is the weak
    /// direction: the longest, which the data fix least.
    pub fn axes(&self) -> &Matrix6<f64> {
        &self.arc.cost.axes
    }

    /// The cost above the minimum, in sigmas along the axes.
    pub fn polynomial(&self) -> &Taylor<ORDER, 6> {
        &self.polynomial
    }

    /// Whether the true cost of an orbit is within the threshold.
    pub fn contains(&self, state: &State) -> bool {
        self.arc.penalty(state) <= self.threshold
    }

    /// Whether an orbit is in the classical ellipsoid with the same threshold.
    pub fn ellipsoid_contains(&self, state: &State) -> bool {
        let Cost { coordinates, centre, axes, .. } = &self.arc.cost;
        let offset = Vector6::from(coordinates.near(coordinates.of(state), &(*centre).into())) - centre;
        map::invert_matrix(axes).is_ok_and(|inverse| (inverse * offset).norm_squared() <= self.threshold)
    }

    /// The point at `sigmas` along the axes, with its true cost.
    fn point(&self, sigmas: Vector6<f64>, expansions: usize) -> Boundary {
        let state = self.arc.cost.state(&sigmas);
        Boundary { state, sigmas: sigmas.into(), penalty: self.arc.penalty(&state), expansions }
    }

    fn expanded_at(&self, origin: Vector6<f64>) -> Option<Local<Taylor<ORDER, 6>>> {
        Some(Local { origin, polynomial: self.arc.expansion(&origin) }).filter(|local| local.polynomial.is_finite())
    }

    /// Where a ray from the best orbit leaves the region; its direction is in sigmas along the axes.
    ///
    /// The point is checked against the true cost, which is expanded anew wherever the polynomial no longer matches it.
    /// `None` if no such point is found: the region may have no end that way.
    pub fn boundary(&self, direction: &[f64; 6], method: BoundaryMethod) -> Option<Boundary> {
        let unit = Vector6::from(*direction).try_normalize(0.0)?;
        let (mut local, mut distance) = (Local { origin: Vector6::zeros(), polynomial: self.polynomial }, 0.0);
        for expansions in 0..MAX_ITERATIONS {
            distance = match method {
                BoundaryMethod::Quadratic => self.by_quadratics(&local, &unit, distance),
                BoundaryMethod::Polynomial => self.by_polynomial(&local, &unit, distance),
            };
            let point = self.point(unit * distance, expansions);
            if distance > 0.0 && (point.penalty / self.threshold - 1.0).abs() < COST_TOLERANCE {
                return Some(point);
            }
            local = self.expanded_at(unit * distance)?;
        }
        None
    }

    /// The distance along `unit` at which the polynomial reaches the threshold, by successive quadratics from
    /// `distance`.
    fn by_quadratics(&self, local: &Local<Taylor<ORDER, 6>>, unit: &Vector6<f64>, mut distance: f64) -> f64 {
        for _ in 0..MAX_ITERATIONS {
            let (value, gradient, normal) = local.quadratic(&(unit * distance));
            let step = quadratic_step(gradient.dot(unit), unit.dot(&(normal * unit)), self.threshold - value)
                .max(-distance / 2.0);
            if !(ROUNDING * distance..MAX_REACH * self.threshold.sqrt()).contains(&step.abs()) {
                break;
            }
            distance += step;
        }
        distance
    }

    /// The same distance as a root of the whole polynomial (Eq. 32), bracketed by steps of a tenth from `start`, or at
    /// first from the ellipsoid. If there is no root, a distance farther out or in at which to expand anew.
    fn by_polynomial(&self, local: &Local<Taylor<ORDER, 6>>, unit: &Vector6<f64>, start: f64) -> f64 {
        let excess = |distance: f64| local.value(&(unit * distance)) - self.threshold;
        let start = if start > 0.0 { start } else { self.threshold.sqrt() };
        let (factor, fallback) = if excess(start) < 0.0 { (1.1, 2.0 * start) } else { (0.9, start / 2.0) };
        let ratios = successors(Some(1.0), |ratio: &f64| Some(ratio * factor));
        let grid = ratios.take_while(|ratio| ratio.max(ratio.recip()) < MAX_REACH).map(|ratio| ratio * start);
        roots_on_grid(grid, ROUNDING, excess).next().unwrap_or(fallback)
    }

    /// The boundary at `count` angles in the plane of the two weakest directions.
    pub fn slice(&self, count: usize) -> Slice {
        let boundary = |direction: &Vector6<f64>| self.boundary(&(*direction).into(), BoundaryMethod::Polynomial);
        Slice::trace(count, self.threshold.sqrt(), |direction| Some(Vector6::from(boundary(direction)?.sigmas).norm()))
    }

    /// The bent line that follows the weakest direction from one end of the region, through the best orbit, to the
    /// other, in steps of at most `step` sigmas.
    ///
    /// This is the [state-dependent quadratic approximation](BoundaryMethod) along that direction (SDQA-WEAK). Each
    /// step also drops back to the floor of the cost's valley, which the paper's does not; without that the line climbs
    /// the steep side and ends early. An end whose penalty is under the threshold is one that could not be followed
    /// further.
    pub fn weak_line(&self, step: f64) -> Vec<Boundary> {
        let [back, forth] = [-1.0, 1.0].map(|side| self.weak_branch(Vector6::x() * side, step));
        back.into_iter().rev().chain([self.point(Vector6::zeros(), 0)]).chain(forth).collect()
    }

    /// One step of at most `reach` along the weakest direction, and then back to the valley's floor. Returns the new
    /// point and heading.
    fn weak_step(
        &self,
        local: &Local<Taylor<ORDER, 6>>,
        from: &Vector6<f64>,
        heading: &Vector6<f64>,
        reach: f64,
    ) -> Option<[Vector6<f64>; 2]> {
        let metric = Matrix6::from_diagonal(&(self.arc.cost.lengths / self.arc.cost.lengths[0]).map(|x| x * x));
        let (value, gradient, normal) = local.quadratic(from);
        // Use the Gauss-Newton matrix: the full Hessian's eigenvectors swing with the slope of the valley's side.
        let inverse = self.arc.with_problem(|problem| self.arc.cost.gauss_newton(problem, from))?.try_inverse()?;
        // Inverse iteration for the least eigenvalue, with lengths measured in the state and not in sigmas.
        let weakest = (0..8).fold(*heading, |vector, _| (inverse * metric * vector).normalize());
        let heading = weakest * (weakest.dot(&(metric * heading)).signum() / weakest.dot(&(metric * weakest)).sqrt());
        let length = quadratic_step(gradient.dot(&heading), heading.dot(&(normal * heading)), self.threshold - value);
        let mut here = from + heading * if length > 0.0 { length.min(reach) } else { reach };
        for _ in 0..MAX_ITERATIONS {
            // Newton's step to the least cost in the plane across the heading.
            let ((_, gradient, normal), across) = (local.quadratic(&here), metric * heading);
            let inverse = normal.try_inverse()?;
            let (downhill, sideways) = (inverse * gradient / 2.0, inverse * across);
            let drop = downhill - sideways * (across.dot(&downhill) / across.dot(&sideways));
            here -= drop;
            if drop.norm() < ON_FLOOR {
                return Some([here, heading]);
            }
        }
        None
    }

    /// Half of the weak line, from the best orbit along `heading`. Where the polynomial misses the true cost, it is
    /// expanded anew; if a fresh one still misses, the step is halved.
    fn weak_branch(&self, mut heading: Vector6<f64>, step: f64) -> Vec<Boundary> {
        let (mut local, mut here) = (Local { origin: Vector6::zeros(), polynomial: self.polynomial }, Vector6::zeros());
        let (mut branch, mut expansions, mut reach) = (Vec::new(), 0, step);
        for _ in 0..MAX_WEAK_STEPS {
            let trial = self.weak_step(&local, &here, &heading, reach);
            let trial = trial.map(|[next, turned]| (next, turned, self.point(next, expansions)));
            let follows = |(next, _, point): &(_, _, Boundary)| {
                (point.penalty - local.value(next)).abs() < COST_TOLERANCE / 2.0 * self.threshold
                    && point.penalty < (1.0 + COST_TOLERANCE) * self.threshold
            };
            if let Some((next, turned, point)) = trial.filter(follows) {
                (here, heading, reach) = (next, turned, step.min(1.5 * reach));
                branch.push(point);
                if point.penalty > (1.0 - COST_TOLERANCE) * self.threshold {
                    break;
                }
            } else if local.origin == here {
                reach /= 2.0;
            } else {
                let Some(fresh) = self.expanded_at(here) else { break };
                (local, expansions) = (fresh, expansions + 1);
            }
        }
        branch
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quadratic_step_is_the_rising_root_however_small_the_curvature() {
        for (slope, curvature, rise) in
            [(0.0, 1.0, 9.0), (2.0, 1e-20, 3.0), (-1.0, 2.0, 1.0), (4.0, -1.0, 3.0), (4.0, 1.0, -1.0)]
        {
            let step = quadratic_step(slope, curvature, rise);
            assert!(
                (slope * step + curvature * step * step - rise).abs() < 1e-12 && slope + 2.0 * curvature * step > 0.0
            );
        }
    }
}
