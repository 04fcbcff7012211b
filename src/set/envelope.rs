//! What the size and shape of a carried set's orbits allow, wherever along them the object is.
//!
//! Once a set reaches round its orbit many times, no affordable cutting makes the Cartesian state a good
//! polynomial. Its elements still are.

use super::element_bounds::ElementBounds;
use super::orbit_set::OrbitSet;
use crate::astro::Coordinates;
use crate::astro::constants::MU_EARTH;
use crate::taylor::{Interval, Shape, Supported};

pub(super) struct Envelope {
    axis: Interval,
    eccentricity: Interval,
}

/// The part of some bounds that is within limits which also hold.
fn within(bounds: Interval, limits: Interval) -> Interval {
    Interval { lower: bounds.lower.max(limits.lower), upper: bounds.upper.min(limits.upper) }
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
            let sigma = set.noise_root.map_or(0.0, |root| root.row(k).norm());
            let ranges = set.manifold.patches().iter().map(|patch| set.range(patch, &patch.map[k], sigma));
            ranges.fold(Interval { lower: nominal[k], upper: nominal[k] }, Interval::hull)
        });
        let (nearest, farthest) = (|x: Interval| x.lower.max(-x.upper).max(0.0), |x: Interval| x.upper.max(-x.lower));
        let eccentricity = Interval { lower: nearest(f).hypot(nearest(g)), upper: farthest(f).hypot(farthest(g)) };
        let axis = |motion: f64| (MU_EARTH / (motion * motion)).cbrt();
        (motion.lower > 0.0 && eccentricity.upper < 1.0)
            .then(|| Self { axis: Interval { lower: axis(motion.upper), upper: axis(motion.lower) }, eccentricity })
    }

    /// No farther than at apogee, and no faster than at perigee.
    pub fn clip_state(&self, bounds: [Interval; 6]) -> [Interval; 6] {
        let e = self.eccentricity.upper;
        let sizes = [self.axis.upper * (1.0 + e), (MU_EARTH / self.axis.lower * (1.0 + e) / (1.0 - e)).sqrt()];
        std::array::from_fn(|k| within(bounds[k], Interval { lower: -sizes[k / 3], upper: sizes[k / 3] }))
    }

    pub fn clip_elements(&self, mut elements: ElementBounds) -> ElementBounds {
        for (own, limits) in
            [(&mut elements.semi_major_axis, self.axis), (&mut elements.eccentricity, self.eccentricity)]
        {
            // The two ways to the nominal value differ by rounding.
            own.bounds = within(own.bounds, limits).hull(Interval { lower: own.value, upper: own.value });
        }
        elements
    }
}
