//! Bounds that follow from the size and shape of a propagated set's orbits, wherever along them the object is.
//!
//! Once a set wraps round its orbit many times, no affordable splitting makes the Cartesian state a good polynomial.
//! Its equinoctial elements still are.

use super::element_bounds::ElementBounds;
use super::orbit_set::OrbitSet;
use crate::astro::Coordinates;
use crate::astro::constants::MU_EARTH;
use crate::taylor::{Interval, Shape, Supported};

/// The ranges of `a` (km) and `e` over a set, process noise included.
pub(super) struct Envelope {
    axis: Interval,
    eccentricity: Interval,
}

impl Envelope {
    /// `None` unless the set is in alternate equinoctial elements, and all its orbits are bound.
    pub fn of<const O: usize>(set: &OrbitSet<O>) -> Option<Self>
    where
        Shape<O, 6>: Supported,
    {
        (set.coordinates == Coordinates::alternate_equinoctial(&set.nominal)).then_some(())?;
        let nominal = set.coordinates.of(&set.nominal);
        let [motion, f, g] = [0, 1, 2].map(|k| {
            let ranges = set.manifold.patches().iter().map(|patch| set.component_range(patch, k));
            ranges.fold(Interval { lower: nominal[k], upper: nominal[k] }, Interval::hull)
        });
        let (nearest, farthest) = (|x: Interval| x.lower.max(-x.upper).max(0.0), |x: Interval| x.upper.max(-x.lower));
        let eccentricity = Interval { lower: nearest(f).hypot(nearest(g)), upper: farthest(f).hypot(farthest(g)) };
        let axis = |motion: f64| (MU_EARTH / (motion * motion)).cbrt();
        (motion.lower > 0.0 && eccentricity.upper < 1.0)
            .then(|| Self { axis: Interval { lower: axis(motion.upper), upper: axis(motion.lower) }, eccentricity })
    }

    /// Clips Cartesian bounds: no orbit is farther than the highest apogee, or faster than at the lowest perigee.
    pub fn clip_state(&self, bounds: [Interval; 6]) -> [Interval; 6] {
        let e = self.eccentricity.upper;
        let sizes = [self.axis.upper * (1.0 + e), (MU_EARTH / self.axis.lower * (1.0 + e) / (1.0 - e)).sqrt()];
        std::array::from_fn(|k| bounds[k].clipped(Interval { lower: -sizes[k / 3], upper: sizes[k / 3] }))
    }

    /// Clips the bounds on `a` and `e`.
    pub fn clip_elements(&self, elements: ElementBounds) -> ElementBounds {
        let semi_major_axis = elements.semi_major_axis.within(self.axis.lower, self.axis.upper);
        let eccentricity = elements.eccentricity.within(self.eccentricity.lower, self.eccentricity.upper);
        ElementBounds { semi_major_axis, eccentricity, ..elements }
    }
}
