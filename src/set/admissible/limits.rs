//! The limits on size and shape within which an orbit can be that of an Earth satellite.

use std::ops::RangeInclusive;

use nalgebra::Vector3;

use crate::astro::State;
use crate::astro::constants::{EARTH_RADIUS, LOWEST_PERIGEE, MU_EARTH};
use crate::astro::vector::{combine, dot, norm};
use crate::set::ElementBounds;
use crate::taylor::{Interval, Real};

/// Radius of the Earth's Hill sphere, km. Beyond it the Sun takes a satellite away.
pub(crate) const HILL_RADIUS: f64 = 1.5e6;
/// Escape speed at the Earth's surface, km/s: no bound orbit is faster.
pub(crate) const TOP_SPEED: f64 = 11.2;

/// Limits on the osculating orbit, for when the measurements are too few to fix it.
///
/// An admissible orbit always has its perigee at least 100 km up, and a semi-major axis of at most
/// 750,000 km, which keeps it in the Earth's Hill sphere. Each builder narrows that; an end may be
/// infinite.
///
/// ```
/// use orbitset::set::Admissible;
/// use orbitset::prelude::*;
///
/// let near_geo = Admissible::default().semi_major_axis(40_000.0..=44_000.0).eccentricity(0.0..=0.1);
/// assert!(near_geo.admits(&Coordinates::Keplerian.state(&[42_164.0, 0.01, 0.1, 0.0, 0.0, 0.0])));
/// assert!(!near_geo.admits(&Coordinates::Keplerian.state(&[24_400.0, 0.7, 0.1, 0.0, 0.0, 0.0])));
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Admissible {
    axis: Interval,
    eccentricity: Interval,
    perigee_radius: Interval,
}

impl Default for Admissible {
    fn default() -> Self {
        let radii = Interval { lower: LOWEST_PERIGEE, upper: HILL_RADIUS / 2.0 };
        Self { axis: radii, eccentricity: Interval { lower: 0.0, upper: 1.0 }, perigee_radius: radii }
    }
}

/// The intersection of `widest` with `range + shift`. A NaN end is kept, so that the result admits nothing.
fn narrowed(widest: Interval, range: RangeInclusive<f64>, shift: f64) -> Interval {
    let (lower, upper) = (range.start() + shift, range.end() + shift);
    Interval { lower: lower.clamp(widest.lower, f64::INFINITY), upper: upper.clamp(f64::NEG_INFINITY, widest.upper) }
}

impl Admissible {
    /// With the semi-major axis in this range, km.
    #[must_use]
    pub fn semi_major_axis(self, km: RangeInclusive<f64>) -> Self {
        Self { axis: narrowed(Self::default().axis, km, 0.0), ..self }
    }

    /// With the eccentricity in this range.
    #[must_use]
    pub fn eccentricity(self, range: RangeInclusive<f64>) -> Self {
        Self { eccentricity: narrowed(Self::default().eccentricity, range, 0.0), ..self }
    }

    /// With the perigee in this range of heights above the equatorial radius, km.
    #[must_use]
    pub fn perigee_height(self, km: RangeInclusive<f64>) -> Self {
        Self { perigee_radius: narrowed(Self::default().perigee_radius, km, EARTH_RADIUS), ..self }
    }

    /// Whether the two-body orbit through a state is within the limits.
    pub fn admits(&self, state: &State) -> bool {
        !self.is_empty()
            && self.windows().iter().zip(ConicShape::of(state).limited()).all(|(range, x)| range.contains(x))
    }

    /// Clips bounds on the elements to these limits, which the domains on a region's rim overshoot.
    pub(in crate::set) fn clip(&self, elements: ElementBounds) -> ElementBounds {
        let Self { axis, eccentricity, perigee_radius } = self;
        let semi_major_axis = elements.semi_major_axis.within(axis.lower.max(perigee_radius.lower), axis.upper);
        let most_eccentric = eccentricity.upper.min(1.0 - perigee_radius.lower / semi_major_axis.bounds.upper);
        let eccentricity = elements.eccentricity.within(eccentricity.lower, most_eccentric);
        let radii = [elements.radii[0].within(perigee_radius.lower, perigee_radius.upper), elements.radii[1]];
        ElementBounds { semi_major_axis, eccentricity, radii, ..elements }
    }

    /// Whether some range is reversed or NaN.
    pub(super) fn is_empty(&self) -> bool {
        ![self.axis, self.eccentricity, self.perigee_radius].iter().all(|range| range.lower <= range.upper)
    }

    /// The allowed ranges of `1 / a` (1/km), `e` and the perigee radius (km).
    pub(super) fn windows(&self) -> [Interval; 3] {
        let inverse_axis = Interval { lower: self.axis.upper.recip(), upper: self.axis.lower.recip() };
        [inverse_axis, self.eccentricity, self.perigee_radius]
    }

    /// The range of geocentric distances that admissible orbits reach, km.
    pub(super) fn radii(&self) -> Interval {
        let Self { axis, eccentricity, perigee_radius } = self;
        let lower = perigee_radius.lower.max(axis.lower * (1.0 - eccentricity.upper));
        Interval { lower, upper: axis.upper * (1.0 + eccentricity.upper) }
    }
}

/// The size and shape of an orbit, in quantities that are regular for every conic and at most quadratic in the
/// velocity.
pub(super) struct ConicShape<T> {
    /// The object's geocentric distance, km.
    pub radius: T,
    pub inverse_axis: T,
    /// `p = h² / μ`, km.
    pub semi_latus: T,
    pub eccentricity: Vector3<T>,
}

impl<T: Real> ConicShape<T> {
    pub fn of(state: &State<T>) -> Self {
        let (State { position, velocity }, momentum) = (state, state.momentum());
        let (radius, inverse_axis) = (norm(position), state.inverse_axis());
        let (outward, forward) = (radius.recip() - inverse_axis, dot(position, velocity) / -MU_EARTH);
        let eccentricity = combine(&outward, position, &forward, velocity);
        Self { radius, inverse_axis, semi_latus: dot(&momentum, &momentum) / MU_EARTH, eccentricity }
    }

    /// `1 / a`, `e` and the perigee radius, in the order of [`Admissible::windows`].
    pub fn limited(&self) -> [T; 3] {
        let eccentricity = norm(&self.eccentricity);
        [self.inverse_axis, eccentricity, self.semi_latus / (eccentricity + 1.0)]
    }

    /// `p / r + r / a - 2 = (r - perigee) (r - apogee) / (a r)` at `r = radius`: negative between the apsides. Unlike
    /// the perigee radius, it has an expansion at a circular orbit.
    pub fn clearance(&self, radius: f64) -> T {
        self.semi_latus / radius + self.inverse_axis * radius - 2.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::astro::Coordinates;

    #[test]
    fn a_conic_agrees_with_the_elements_and_its_clearance_vanishes_at_the_apsides() {
        let conic = ConicShape::of(&Coordinates::Keplerian.state(&[20_000.0, 0.4, 1.0, 2.0, 3.0, 4.0]));
        for (found, wanted) in conic.limited().into_iter().zip([1.0 / 20_000.0, 0.4, 12_000.0]) {
            assert!((found / wanted - 1.0).abs() < 1e-12);
        }
        assert!(conic.clearance(12_000.0).abs() < 1e-12 && conic.clearance(28_000.0).abs() < 1e-12);
        assert!(conic.clearance(20_000.0) < 0.0 && conic.clearance(11_000.0) > 0.0);
    }
}
