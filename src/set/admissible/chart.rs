//! The six variables of an admissible region.
//!
//! The first four are the errors of the first and last directions: two that they share, and two in
//! which they differ. Only the latter change the orbit much, so only they need cutting. The fifth is
//! the distance along the first direction, and the sixth how much longer that along the last is.

use std::f64::consts::{FRAC_1_SQRT_2, PI, TAU};

use nalgebra::{Matrix6, Vector2};

use super::walls::Quadratic;
use super::{Admissible, Sight};
use crate::astro::constants::MU_EARTH;
use crate::astro::vector::{along, values};
use crate::astro::{Epoch, Lambert, State, Way};
use crate::dynamics::{Dynamics, Kepler};
use crate::estimate::Problem;
use crate::observe::{AnyObservation, AnySensor, Observation, Quantity};
use crate::set::{Reduction, SPAN_SIGMAS};
use crate::split::Domain;
use crate::taylor::{Interval, Real};

pub(super) const DISTANCE: usize = 4;
pub(super) const GROWTH: usize = 5;
/// No object is looked for nearer to a sensor than this, km.
const NEAREST: f64 = 1.0;
/// Speeds and distances from the centre may pass their two-body limits by this factor.
const LEEWAY: f64 = 1.01;
/// A box is sheared only if that leaves less than this share of its area.
const WORTH_SHEARING: f64 = 0.7;
/// An arc is short for an orbit if it takes less than this share of a revolution.
const SHORT_ARC: f64 = 0.25;

pub(super) struct Chart<'a, H: Real> {
    pub sights: [Sight<'a, H>; 2],
    /// The least distance along each.
    nearest: [f64; 2],
    lowest_radius: f64,
    /// Of the distance and of its growth, km.
    centre: Vector2<f64>,
    half_width: Vector2<f64>,
    /// What the fifth variable adds to the growth, so that the box can lie along a valley.
    shear: f64,
}

impl<'a, H: Real> Chart<'a, H> {
    /// With a box that holds every orbit within the limits.
    pub fn new(sights: [Sight<'a, H>; 2], limits: &Admissible) -> Self {
        let (radii, [first, last]) = (limits.radii(), &sights);
        let lowest_radius = radii.lower / LEEWAY;
        let nearest = [first, last].map(|sight| sight.distance_to(lowest_radius).max(NEAREST));
        let farthest = (radii.upper * LEEWAY + first.origin.norm()).max(nearest[0] + NEAREST);
        let growth = escape_speed(lowest_radius) * (last.epoch() - first.epoch()) + (last.origin - first.origin).norm();
        let centre = Vector2::new((farthest + nearest[0]) / 2.0, 0.0);
        Self {
            sights,
            nearest,
            lowest_radius,
            centre,
            half_width: Vector2::new(farthest - centre.x, growth),
            shear: 0.0,
        }
    }

    fn seconds(&self) -> f64 {
        self.sights[1].epoch() - self.sights[0].epoch()
    }

    /// Whether no orbit within the limits has time to go from one line to the other the long way round.
    pub fn is_short(&self) -> bool {
        let [from, to] = self.sights.each_ref().map(|sight| [sight.origin, sight.line]);
        let widest = from.iter().flat_map(|a| to.iter().map(|b| a.angle(b))).fold(0.0, f64::max);
        self.seconds() * (MU_EARTH / self.lowest_radius.powi(3)).sqrt() < (TAU - widest).max(PI)
    }

    /// Whether an orbit takes only a small part of a revolution between the lines.
    pub fn is_short_for(&self, state: &State) -> bool {
        state.period().is_some_and(|period| self.seconds() < SHORT_ARC * period)
    }

    fn distances<T: Real>(&self, point: &[T; 6]) -> [T; 2] {
        let first = point[DISTANCE] * self.half_width.x + self.centre.x;
        [first, first + point[DISTANCE] * self.shear + point[GROWTH] * self.half_width.y + self.centre.y]
    }

    fn ends(&self, domain: &Domain<6>) -> [nalgebra::Vector3<Quadratic>; 2] {
        let point = domain.variables();
        let distances = self.distances(&point);
        let [a, b, c, d] = mixed(std::array::from_fn(|k| point[k]));
        [self.sights[0].position([a, b, distances[0]]), self.sights[1].position([c, d, distances[1]])]
    }

    /// The largest share by which an end's distance from the Earth's centre can change over
    /// a domain, and the variable that changes it most.
    pub fn bend(&self, domain: &Domain<6>) -> (f64, usize) {
        let distances = self.distances(&domain.variables::<1>());
        let [first, last] = [0, 1].map(|k| {
            let (sight, distance) = (&self.sights[k], distances[k].value());
            let radius = (sight.origin + sight.line * distance).norm();
            distances[k].variation() / radius.max(f64::MIN_POSITIVE)
        });
        let slopes = distances[1].gradient().map(f64::abs);
        (first.max(last), if last > first && slopes[GROWTH] > slopes[DISTANCE] { GROWTH } else { DISTANCE })
    }

    /// Whether all of a domain is too low, or would have to outrun the speed of escape. This holds
    /// however large the domain is.
    pub fn is_out_of_reach(&self, domain: &Domain<6>) -> bool {
        let distances = self.distances(&domain.variables::<1>());
        let [from, to] = self.ends(domain);
        let chord = to - from;
        let shortest = along(&chord, &values(&chord).normalize()).bounds().lower;
        distances.iter().zip(self.nearest).any(|(distance, nearest)| distance.bounds().upper < nearest)
            || shortest > escape_speed(self.lowest_radius) * self.seconds()
    }

    /// The two-body orbits over a domain, at `epoch`.
    pub fn two_body(&self, domain: &Domain<6>, epoch: Epoch) -> Option<State<Quadratic>> {
        let [from, to] = self.ends(domain);
        let [start, _] = Lambert::new(Way::Short).solve(&from, &to, self.seconds()).ok()?;
        let is_there = epoch == self.sights[0].epoch();
        let state = if is_there { start } else { Kepler.propagate(&start, self.sights[0].epoch(), epoch).ok()? };
        Some(state).filter(State::is_finite)
    }

    /// What the sights would read at the centre of the box, for [`reduction`](Self::reduction).
    pub fn readings(&self) -> [AnyObservation<'_, H>; 2] {
        let distances = self.distances(&[0.0; 6]);
        [0, 1].map(|k| {
            let blank = Observation::new(self.sights[k].epoch(), AnySensor::of(&self.sights[k]));
            let with = |so_far: Observation<_>, (n, value)| so_far.with(Quantity::Other(n), value, SPAN_SIGMAS.recip());
            (0..).zip([0.0, 0.0, distances[k]]).fold(blank, with)
        })
    }

    /// The six variables as measurements of a state, from a problem that holds the readings.
    pub fn reduction<'p>(&self, readings: &Problem<'p, H>) -> Reduction<'p, H> {
        let mut matrix = Matrix6::identity();
        for k in 0..4 {
            matrix.column_mut(k).as_mut_slice()[..4]
                .copy_from_slice(&mixed(std::array::from_fn(|row| f64::from(row == k))));
        }
        matrix[(DISTANCE, DISTANCE)] = self.half_width.x.recip();
        matrix[(GROWTH, DISTANCE)] = -(1.0 + self.shear / self.half_width.x) / self.half_width.y;
        matrix[(GROWTH, GROWTH)] = self.half_width.y.recip();
        Reduction::of_rows(readings, [0, 1, 3, 4, 2, 5]).combined(&matrix)
    }

    /// Shrinks the box to the hull of some of its domains, and gives the share of it that is left.
    pub fn shrink_to(&mut self, domains: &[&Domain<6>]) -> f64 {
        let hull = |weights: [f64; 2]| {
            let each = domains.iter().map(|domain| {
                let point = domain.variables::<1>();
                (point[DISTANCE] * weights[0] + point[GROWTH] * weights[1]).bounds()
            });
            each.reduce(Interval::hull).unwrap_or(Interval { lower: -1.0, upper: 1.0 })
        };
        let centres = || domains.iter().map(|domain| Vector2::new(domain.centre()[DISTANCE], domain.centre()[GROWTH]));
        let mean = centres().sum::<Vector2<f64>>() / domains.len() as f64;
        let moments: Vector2<f64> = centres().map(|centre| (centre - mean) * (centre.x - mean.x)).sum();
        let is_worth =
            |slope: &f64| slope.is_finite() && hull([-slope, 1.0]).width() < WORTH_SHEARING * hull([0.0, 1.0]).width();
        let slope = Some(moments.y / moments.x).filter(is_worth).unwrap_or(0.0);

        let hulls = [hull([1.0, 0.0]), hull([-slope, 1.0])];
        let middle = Vector2::from(hulls.map(|hull| (hull.lower + hull.upper) / 2.0));
        let scale = Vector2::from(hulls.map(|hull| hull.width() / 2.0));
        let shear = self.shear + slope * self.half_width.y;
        self.centre += middle.component_mul(&self.half_width) + Vector2::new(0.0, shear * middle.x);
        (self.half_width, self.shear) = (self.half_width.component_mul(&scale), shear * scale.x);
        scale.product()
    }
}

/// From the places east and north of the first and last directions to the first four variables, and
/// back. It is a reflection, so independent errors stay so.
pub(super) fn mixed<T: Real>([a, b, c, d]: [T; 4]) -> [T; 4] {
    [a + c, b + d, a - c, b - d].map(|sum| sum * FRAC_1_SQRT_2)
}

fn escape_speed(radius: f64) -> f64 {
    (2.0 * MU_EARTH / radius).sqrt()
}
