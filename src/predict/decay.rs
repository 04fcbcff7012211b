//! Which orbits of a set come down before a time.
//!
//! Orbits are ranked by a measure of their lifetime, and the dynamics say where along that ranking decay ends.

use std::f64::consts::TAU;

use crate::astro::constants::EARTH_RADIUS;
use crate::astro::{Coordinates, State};

/// Of the air at the heights where orbits end, km.
const SCALE_HEIGHT: f64 = 40.0;
/// A lifetime goes about as the 7th power of the perigee's height, and as `(1 + a e / H)^1.5`.
const ECCENTRIC_POWER: f64 = 1.5 / 7.0;

/// The height of a circular orbit that lasts about as long as this one, km.
pub(super) fn endurance(mean: &State) -> f64 {
    let (axis, perigee) = (mean.inverse_axis().recip(), mean.perigee_radius());
    (perigee - EARTH_RADIUS) * (1.0 + (axis - perigee).max(0.0) / SCALE_HEIGHT).powf(ECCENTRIC_POWER)
}

/// Whether an orbit passes its perigee within some seconds, which may be negative.
pub(super) fn passes_perigee(state: &State, seconds: f64) -> bool {
    let [motion, f, g, _, _, longitude] = Coordinates::alternate_equinoctial(state).of(state);
    !(0.0..TAU).contains(&((longitude - g.atan2(f)).rem_euclid(TAU) + motion * seconds))
}

/// The endurances between which decay ends.
#[derive(Clone, Copy)]
pub(super) struct Brink {
    pub decayed: f64,
    pub survived: f64,
}

impl Brink {
    /// Halves a list of rising endurances up to `halvings` times; `None` if its first orbit survives.
    /// `survivor` is the endurance of an orbit that is known to.
    pub fn find(
        endurances: &[f64],
        survivor: Option<f64>,
        halvings: usize,
        mut survives: impl FnMut(usize) -> bool,
    ) -> Option<Self> {
        if endurances.is_empty() || survives(0) {
            return None;
        }
        let last = endurances.len() - 1;
        let (mut low, mut high, mut survived) = match survivor {
            Some(own) => (0, endurances.partition_point(|&other| other < own), own),
            None if survives(last) => (0, last, endurances[last]),
            None => (last, last, f64::INFINITY),
        };
        for _ in 0..halvings {
            match (low + high) / 2 {
                middle if middle == low => break,
                middle if survives(middle) => (high, survived) = (middle, endurances[middle]),
                middle => low = middle,
            }
        }
        Some(Self { decayed: endurances[low].min(survived), survived })
    }
}
