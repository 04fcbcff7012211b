//! What a prediction is asked for, and what it gives.

use crate::Warning;
use crate::astro::{Coordinates, State};
use crate::dynamics::Dynamics;
use crate::set::OrbitSet;
use crate::split::{Ads, Limits, Splitter};
use crate::taylor::{Shape, Supported};

/// The default error of the polynomials, km: far below any field of view.
pub(crate) const TOLERANCE: f64 = 0.1;

/// A set that has been carried to another time.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Prediction<const ORDER: usize = 4>
where
    Shape<ORDER, 6>: Supported,
{
    /// In the same six variables as before.
    pub set: OrbitSet<ORDER>,
    /// Empty if the set can be taken at face value.
    pub warnings: Vec<Warning>,
}

/// Carries orbit sets through time, and tests later tracks against them.
///
/// [`Multifidelity`](crate::dynamics::Multifidelity) is the dynamics to use over hours or days.
#[derive(Clone, Debug)]
pub struct Predictor<D, S = Ads> {
    pub(super) dynamics: D,
    pub(super) splitter: S,
    pub(super) limits: Limits,
    pub(super) noise_density: f64,
}

impl<D: Dynamics> Predictor<D> {
    /// With no process noise, and splitting to an error of 100 m.
    pub fn new(dynamics: D) -> Self {
        Self { dynamics, splitter: Ads::new([TOLERANCE]), limits: Limits::default(), noise_density: 0.0 }
    }
}

impl<D: Dynamics, S: Splitter> Predictor<D, S> {
    /// With another rule for splitting. It sees six components that are all lengths: the
    /// equinoctial elements times the semi-major axis, in km.
    pub fn splitter<New: Splitter>(self, splitter: New) -> Predictor<D, New> {
        Predictor { dynamics: self.dynamics, splitter, limits: self.limits, noise_density: self.noise_density }
    }

    /// With other limits on splitting.
    #[must_use]
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// With white noise in each component of the acceleration, for forces that the dynamics lack.
    /// `density` is the root of its power spectral density, in km/s^1.5: the velocity walks by
    /// `density sqrt(t)`.
    #[must_use]
    pub fn process_noise(self, density: f64) -> Self {
        Self { noise_density: density, ..self }
    }

    /// The coordinates in which a set stays most nearly linear.
    pub(super) fn coordinates(&self, near: &State) -> Coordinates {
        let is_bound = self.dynamics.orbits_earth() && near.period().is_some();
        if is_bound { Coordinates::alternate_equinoctial(near) } else { Coordinates::Cartesian }
    }
}
