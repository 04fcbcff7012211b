//! Splitting on coordinates that have different units.

use crate::astro::{Coordinates, State};
use crate::split::{Split, Splitter};
use crate::taylor::Polynomial;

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
            let (axis, motion) = (near.inverse_axis().recip(), coordinates.of(near)[0]);
            std::array::from_fn(|k| if k == 0 { axis / motion } else { axis })
        };
        Self(factors, splitter)
    }
}
