//! The six variables of an admissible region, each running from -1 to 1 over a box.
//!
//! The first four are the errors of the first and last directions: two common to both, and two by which they differ.
//! Only the differences change the orbit much, so only they need cutting. The fifth is the range along the first line
//! of sight, and the sixth is the change of range from the first line to the last.

use std::f64::consts::{FRAC_1_SQRT_2, PI, TAU};

use nalgebra::{Matrix6, Vector2, Vector3};

use super::limits::Admissible;
use super::sight::Sight;
use super::walls::Quadratic;
use crate::astro::constants::MU_EARTH;
use crate::astro::vector::{along, values};
use crate::astro::{Epoch, Lambert, State, Way};
use crate::dynamics::{Dynamics, Kepler};
use crate::estimate::{Problem, SPAN_SIGMAS};
use crate::observe::{AnyObservation, AnySensor, Observation, Quantity};
use crate::search::guess::MIN_RANGE;
use crate::set::Reduction;
use crate::split::Domain;
use crate::taylor::{Interval, Real};

/// Index of the variable for the range along the first line of sight.
pub(super) const RANGE: usize = 4;
/// Index of the variable for the last range less the first.
pub(super) const RANGE_CHANGE: usize = 5;
/// Factor by which the box extends past the two-body limits on geocentric distance, and so on speed, to allow for
/// perturbations.
const RADIUS_MARGIN: f64 = 1.01;
/// A change of the box, a shear or a round of shrinking, is worthwhile if it leaves less than this fraction of the area
/// in the plane of range and range change.
pub(super) const WORTHWHILE_AREA: f64 = 0.7;
/// Longest arc that counts as short for an orbit, in revolutions.
const SHORT_ARC: f64 = 0.25;

/// Whether a variable is one of the two that no measurement fixes.
pub(in crate::set) fn is_range(variable: usize) -> bool {
    matches!(variable, RANGE | RANGE_CHANGE)
}

/// The map from the six variables to the object's positions on the first and last lines of sight.
pub(super) struct RangeChart<'a, H: Real> {
    pub sights: [Sight<'a, H>; 2],
    /// Least range along each line at which an admissible orbit can be, km.
    nearest: [f64; 2],
    /// Least geocentric distance of an admissible orbit, margin included, km.
    lowest_radius: f64,
    /// Centre of the box in range and range change, km.
    centre: Vector2<f64>,
    half_width: Vector2<f64>,
    /// Range change per unit of the range variable, km. It tilts the box to lie along a valley of the cost.
    shear: f64,
}

impl<'a, H: Real> RangeChart<'a, H> {
    /// A chart whose box holds every orbit within `limits`.
    pub fn new(sights: [Sight<'a, H>; 2], limits: &Admissible) -> Self {
        let (radii, [first, last]) = (limits.radii(), &sights);
        let lowest_radius = radii.lower / RADIUS_MARGIN;
        let nearest = [first, last].map(|sight| sight.distance_to(lowest_radius).max(MIN_RANGE));
        let farthest = (radii.upper * RADIUS_MARGIN + first.origin.norm()).max(nearest[0] + MIN_RANGE);
        let change = escape_speed(lowest_radius) * (last.epoch() - first.epoch()) + (last.origin - first.origin).norm();
        let centre = Vector2::new((farthest + nearest[0]) / 2.0, 0.0);
        let half_width = Vector2::new(farthest - centre.x, change);
        Self { sights, nearest, lowest_radius, centre, half_width, shear: 0.0 }
    }

    /// Time from the first line of sight to the last.
    fn seconds(&self) -> f64 {
        self.sights[1].epoch() - self.sights[0].epoch()
    }

    /// Whether no admissible orbit has time to go from one line of sight to the other the long way round.
    pub fn is_short(&self) -> bool {
        let [from, to] = self.sights.each_ref().map(|sight| [sight.origin, sight.line]);
        let widest = from.iter().flat_map(|a| to.iter().map(|b| a.angle(b))).fold(0.0, f64::max);
        self.seconds() * (MU_EARTH / self.lowest_radius.powi(3)).sqrt() < (TAU - widest).max(PI)
    }

    /// Whether this orbit covers less than [`SHORT_ARC`] between the two lines of sight.
    pub fn is_short_for(&self, state: &State) -> bool {
        state.period().is_some_and(|period| self.seconds() < SHORT_ARC * period)
    }

    /// The two ranges at a point of the box, km.
    fn distances<T: Real>(&self, point: &[T; 6]) -> [T; 2] {
        let first = point[RANGE] * self.half_width.x + self.centre.x;
        [first, first + point[RANGE] * self.shear + point[RANGE_CHANGE] * self.half_width.y + self.centre.y]
    }

    /// The two positions, as polynomials over a domain.
    fn ends(&self, domain: &Domain<6>) -> [Vector3<Quadratic>; 2] {
        let point = domain.variables();
        let distances = self.distances(&point);
        let [a, b, c, d] = sums_and_differences(std::array::from_fn(|k| point[k]));
        [self.sights[0].position([a, b, distances[0]]), self.sights[1].position([c, d, distances[1]])]
    }

    /// The largest change of either range over a domain, as a fraction of the geocentric distance, and the variable
    /// that contributes most. Successive orders of a polynomial over the domain shrink by about this ratio.
    pub fn relative_extent(&self, domain: &Domain<6>) -> (f64, usize) {
        let distances = self.distances(&domain.variables::<1>());
        let [first, last] = [0, 1].map(|k| {
            let (sight, distance) = (&self.sights[k], distances[k].value());
            let radius = (sight.origin + sight.line * distance).norm();
            distances[k].variation() / radius.max(f64::MIN_POSITIVE)
        });
        let slopes = distances[1].gradient().map(f64::abs);
        (first.max(last), if last > first && slopes[RANGE_CHANGE] > slopes[RANGE] { RANGE_CHANGE } else { RANGE })
    }

    /// Whether every orbit of a domain is too low, or would need more than escape speed to cover the chord. The test
    /// has no truncation error, so it holds for a domain of any size.
    pub fn is_out_of_reach(&self, domain: &Domain<6>) -> bool {
        let distances = self.distances(&domain.variables::<1>());
        let [from, to] = self.ends(domain);
        let chord = to - from;
        let shortest = along(&chord, &values(&chord).normalize()).bounds().lower;
        distances.iter().zip(self.nearest).any(|(distance, nearest)| distance.bounds().upper < nearest)
            || shortest > escape_speed(self.lowest_radius) * self.seconds()
    }

    /// The Lambert arcs between the two positions, as a polynomial state at `epoch`.
    pub fn two_body(&self, domain: &Domain<6>, epoch: Epoch) -> Option<State<Quadratic>> {
        let [from, to] = self.ends(domain);
        let [start, _] = Lambert::new(Way::Short).solve(&from, &to, self.seconds()).ok()?;
        let is_there = epoch == self.sights[0].epoch();
        let state = if is_there { start } else { Kepler.propagate(&start, self.sights[0].epoch(), epoch).ok()? };
        Some(state).filter(State::is_finite)
    }

    /// Pseudo-observations of the box's centre by the two [`Sight`]s, for [`reduction`](Self::reduction).
    pub fn readings(&self) -> [AnyObservation<'_, H>; 2] {
        let distances = self.distances(&[0.0; 6]);
        [0, 1].map(|k| {
            let blank = Observation::new(self.sights[k].epoch(), AnySensor::of(&self.sights[k]));
            let with = |so_far: Observation<_>, (n, value)| so_far.with(Quantity::Other(n), value, SPAN_SIGMAS.recip());
            (0..).zip([0.0, 0.0, distances[k]]).fold(blank, with)
        })
    }

    /// The six variables as functions of a state, for the driver to invert. `readings` is a problem over
    /// [`readings`](Self::readings).
    pub fn reduction<'p>(&self, readings: &Problem<'p, H>) -> Reduction<'p, H> {
        let mut matrix = Matrix6::identity();
        for k in 0..4 {
            let column = sums_and_differences(std::array::from_fn(|row| f64::from(row == k)));
            matrix.column_mut(k).as_mut_slice()[..4].copy_from_slice(&column);
        }
        matrix[(RANGE, RANGE)] = self.half_width.x.recip();
        matrix[(RANGE_CHANGE, RANGE)] = -(1.0 + self.shear / self.half_width.x) / self.half_width.y;
        matrix[(RANGE_CHANGE, RANGE_CHANGE)] = self.half_width.y.recip();
        Reduction::of_rows(readings, [0, 1, 3, 4, 2, 5]).combined(&matrix)
    }

    /// Shrinks the box to the hull of some of its domains, and returns the fraction of its area that is left.
    pub fn shrink_to(&mut self, domains: &[&Domain<6>]) -> f64 {
        let hull = |weights: [f64; 2]| {
            let each = domains.iter().map(|domain| {
                let point = domain.variables::<1>();
                (point[RANGE] * weights[0] + point[RANGE_CHANGE] * weights[1]).bounds()
            });
            each.reduce(Interval::hull).unwrap_or(Interval { lower: -1.0, upper: 1.0 })
        };
        // The candidate shear is the regression of range change on range over the domains' centres.
        let centres =
            || domains.iter().map(|domain| Vector2::new(domain.centre()[RANGE], domain.centre()[RANGE_CHANGE]));
        let mean = centres().sum::<Vector2<f64>>() / domains.len() as f64;
        let moments: Vector2<f64> = centres().map(|centre| (centre - mean) * (centre.x - mean.x)).sum();
        let is_worthwhile =
            |slope: &f64| slope.is_finite() && hull([-slope, 1.0]).width() < WORTHWHILE_AREA * hull([0.0, 1.0]).width();
        let slope = Some(moments.y / moments.x).filter(is_worthwhile).unwrap_or(0.0);

        let hulls = [hull([1.0, 0.0]), hull([-slope, 1.0])];
        let middle = Vector2::from(hulls.map(|hull| (hull.lower + hull.upper) / 2.0));
        let scale = Vector2::from(hulls.map(|hull| hull.width() / 2.0));
        let shear = self.shear + slope * self.half_width.y;
        self.centre += middle.component_mul(&self.half_width) + Vector2::new(0.0, shear * middle.x);
        (self.half_width, self.shear) = (self.half_width.component_mul(&scale), shear * scale.x);
        scale.product()
    }
}

/// Turns the east and north offsets of the first and last directions into the first four variables. The map is
/// orthogonal and its own inverse, so independent errors stay independent.
pub(super) fn sums_and_differences<T: Real>([a, b, c, d]: [T; 4]) -> [T; 4] {
    [a + c, b + d, a - c, b - d].map(|sum| sum * FRAC_1_SQRT_2)
}

fn escape_speed(radius: f64) -> f64 {
    (2.0 * MU_EARTH / radius).sqrt()
}
