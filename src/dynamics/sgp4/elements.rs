//! SGP4's mean elements and their secular rates.

use std::f64::consts::TAU;

use super::constants::KE;
use crate::taylor::Real;

/// The mean elements of a two-line element set: of TEME, in rad and rad/s.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MeanElements<T = f64> {
    /// Kozai's mean motion.
    pub mean_motion: T,
    /// The eccentricity.
    pub eccentricity: T,
    /// The inclination.
    pub inclination: T,
    /// The right ascension of the ascending node.
    pub node: T,
    /// The argument of perigee.
    pub perigee: T,
    /// The mean anomaly.
    pub mean_anomaly: T,
}

/// Whether a mean motion in rad/min has a period of 225 minutes or more.
pub(super) fn is_deep_space(mean_motion: f64) -> bool {
    TAU / mean_motion >= 225.0
}

/// The semi-major axis of a mean motion.
pub(super) fn axis_of<T: Real>(mean_motion: T) -> T {
    (mean_motion / KE).powi(-2).cbrt()
}

/// Secular rates of the three angles.
#[derive(Clone, Copy)]
pub(super) struct Rates<T> {
    pub node: T,
    pub perigee: T,
    pub mean_anomaly: T,
}

impl<T: Real> Rates<T> {
    pub fn advance(&self, mean: &mut MeanElements<T>, t: f64) {
        mean.node.add_scaled(&self.node, t);
        mean.perigee.add_scaled(&self.perigee, t);
        mean.mean_anomaly.add_scaled(&self.mean_anomaly, t);
    }
}
