//! Splitting on coordinates that have different units.

use crate::astro::{Coordinates, State};
use crate::split::{Split, Splitter};
use crate::taylor::{Polynomial, Taylor};

/// A splitter that sees each component times a factor.
pub(crate) struct Scaled<S>(pub [f64; 6], pub S);

impl<S: Splitter> Splitter for Scaled<S> {
    fn judge<P: Polynomial>(&self, map: &[P]) -> Option<Split> {
        self.1.judge(&std::array::from_fn::<_, 6, _>(|k| map[k] * self.0[k]))
    }
}

impl<S> Scaled<S> {
    /// Turns coordinates into lengths: equinoctial elements times the size of the orbit, the mean
    /// motion as a share of its own size; and velocities over the angular rate.
    pub(crate) fn to_lengths(coordinates: Coordinates, near: &State, splitter: S) -> Self {
        let factors = if coordinates == Coordinates::Cartesian {
            let time = Some(near.position.norm() / near.velocity.norm()).filter(|time| time.is_normal());
            std::array::from_fn(|k| if k < 3 { 1.0 } else { time.unwrap_or(1.0) })
        } else {
            let (axis, motion) = (coordinates.body().as_earth(near).inverse_axis().recip(), coordinates.of(near)[0]);
            std::array::from_fn(|k| if k == 0 { axis / motion } else { axis })
        };
        Self(factors, splitter)
    }
}

/// The error that a splitter allows. `None` if its verdict does not depend on size, as that of LOADS does not.
pub(super) fn tolerance_of(splitter: &impl Splitter) -> Option<f64> {
    /// Larger than any tolerance, km.
    const HUGE: f64 = 1e12;
    // Every order of this map has the same size, which is then its error too.
    let allowed = |size: f64| {
        let x = Taylor::<2, 6>::variable(0);
        splitter.judge(&[(x + x * x) * size; 6]).map(|split| size / split.excess)
    };
    let (once, twice) = (allowed(HUGE)?, allowed(2.0 * HUGE)?);
    (twice <= 1.5 * once).then_some(once)
}
