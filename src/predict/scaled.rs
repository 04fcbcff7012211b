//! Applies a splitter's tolerance, which is a length, to coordinates that have other units.

use crate::astro::{Coordinates, State};
use crate::split::{Split, Splitter};
use crate::taylor::{Polynomial, Taylor};

/// The most seconds in which an object is taken to move by its own distance. Nearly at rest, the rounding of its velocity
/// would otherwise count as a large error.
const SLOWEST: f64 = 1e7;

/// A splitter that judges each component multiplied by its factor.
pub(crate) struct Scaled<S>(pub [f64; 6], pub S);

impl<S: Splitter> Splitter for Scaled<S> {
    fn judge<P: Polynomial>(&self, map: &[P]) -> Option<Split> {
        self.1.judge(&std::array::from_fn::<_, 6, _>(|k| map[k] * self.0[k]))
    }
}

impl<S> Scaled<S> {
    /// With factors that turn coordinates into km near a given orbit. Equinoctial elements are multiplied by `a`, and
    /// the mean motion by `a / n`. Cartesian velocities are divided by the angular rate.
    pub(crate) fn to_lengths(coordinates: Coordinates, near: &State, splitter: S) -> Self {
        let factors = if coordinates == Coordinates::Cartesian {
            let time = Some(near.position.norm() / near.velocity.norm()).filter(|&time| time > 0.0);
            std::array::from_fn(|k| if k < 3 { 1.0 } else { time.map_or(1.0, |time| time.min(SLOWEST)) })
        } else {
            let (axis, motion) = (coordinates.body().as_earth(near).inverse_axis().recip(), coordinates.of(near)[0]);
            std::array::from_fn(|k| if k == 0 { axis / motion } else { axis })
        };
        Self(factors, splitter)
    }
}

/// The truncation error that a splitter allows, found by probing it. `None` if its verdict does not depend on the size
/// of a map, as with LOADS.
pub(super) fn tolerance_of(splitter: &impl Splitter) -> Option<f64> {
    /// Size of the probing map, km: larger than any tolerance.
    const PROBE_SIZE: f64 = 1e12;
    // Every order of this map has the same size, so its estimated truncation error is that size too.
    let allowed = |size: f64| {
        let x = Taylor::<2, 6>::variable(0);
        splitter.judge(&[(x + x * x) * size; 6]).map(|split| size / split.excess)
    };
    let (once, twice) = (allowed(PROBE_SIZE)?, allowed(2.0 * PROBE_SIZE)?);
    (twice <= 1.5 * once).then_some(once)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::split::Ads;

    #[test]
    fn probing_finds_the_tolerance_of_a_splitter() {
        assert!((tolerance_of(&Ads::new([0.02])).unwrap() - 0.02).abs() < 1e-9);
        assert!((tolerance_of(&Scaled([4.0; 6], Ads::new([0.02]))).unwrap() - 0.005).abs() < 1e-9);
    }
}
