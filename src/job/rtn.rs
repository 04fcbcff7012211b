//! An orbit's errors in its own axes: radial, along the track, and normal to its plane.

use std::fmt::{self, Display, Formatter};

use nalgebra::Matrix6;
use serde::Serialize;

use super::table::{Table, number};
use crate::astro::State;
use crate::io::radial_to_gcrf;

/// The errors of a state along its position (R), across that in the direction of motion (T), and along its angular
/// momentum (N). The axes do not turn, as in a CCSDS message.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RtnErrors {
    /// The standard deviations of the position.
    pub sigma_km: [f64; 3],
    /// Those of the velocity.
    pub sigma_km_s: [f64; 3],
    /// Of both.
    pub covariance: [[f64; 6]; 6],
}

impl RtnErrors {
    pub(super) fn new(state: &State, covariance: &Matrix6<f64>) -> Self {
        let axes = radial_to_gcrf(state);
        let turned = axes.transpose() * covariance * axes;
        // Rounding may leave a variance of zero just below it.
        let sigmas = |first: usize| [0, 1, 2].map(|k| turned[(first + k, first + k)].abs().sqrt());
        Self { sigma_km: sigmas(0), sigma_km_s: sigmas(3), covariance: turned.into() }
    }
}

impl Display for RtnErrors {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut table = Table::new(["sigma", "radial", "along-track", "normal"]);
        for (name, sigmas, decimals) in [("position (m)", self.sigma_km, 2), ("velocity (m/s)", self.sigma_km_s, 5)] {
            table.add([name.to_owned()].into_iter().chain(sigmas.map(|sigma| number(1e3 * sigma, decimals))));
        }
        table.fmt(f)
    }
}
