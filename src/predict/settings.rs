//! What a prediction is asked for, and what it gives.

use super::scaled::tolerance_of;
use crate::Warning;
use crate::dynamics::{AnyDynamics, Dynamics, Jitter};
use crate::set::OrbitSet;
use crate::split::{Ads, AnySplitter, Limits, Splitter};
use crate::taylor::{Shape, Supported, Taylor};

/// The default tolerance of the polynomials, km: far below any field of view.
pub(crate) const TOLERANCE: f64 = 0.1;

/// A set that has been carried to another time.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Prediction<const ORDER: usize = 4>
where
    Shape<ORDER, 6>: Supported,
{
    /// The set, as polynomials in the same six variables as before.
    pub set: OrbitSet<ORDER>,
    /// Empty if the set can be taken at face value.
    pub warnings: Vec<Warning>,
}

/// Carries orbit sets through time, and tests later tracks against them.
///
/// [`Multifidelity`](crate::dynamics::Multifidelity) is the dynamics to use over hours or days. Dynamics without [exact
/// derivatives](Dynamics::has_exact_derivatives), such as that, propagate only a few single orbits. The polynomials
/// come from an analytical stand-in (two-body motion, with J2 if the dynamics have it), plus what those orbits show it
/// to lack across the set: see [`model_tolerance`](Self::model_tolerance).
///
/// ```
/// use nalgebra::{Matrix6, Vector6};
/// use orbitset::prelude::*;
///
/// let mean = State::from([7000.0, 0.0, 0.0, 0.0, 6.0, 4.6]);
/// let variances = Vector6::new(1e-2, 1e-2, 1e-2, 1e-8, 1e-8, 1e-8);
/// let set: OrbitSet = OrbitSet::from_gaussian(Epoch::J2000, &mean, &Matrix6::from_diagonal(&variances)).unwrap();
///
/// // An hour later, the set still holds an orbit from near its corner.
/// let later = Epoch::J2000 + 3600.0;
/// let prediction = Predictor::new(Kepler).propagate(&set, later)?;
/// let orbit = Kepler.propagate(&set.state_at(&[0.9; 6]).unwrap(), Epoch::J2000, later)?;
/// assert!(prediction.warnings.is_empty());
/// assert!(prediction.set.bounds().iter().zip(orbit.to_array()).all(|(bounds, x)| bounds.contains(x)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Predictor<D, S = Ads> {
    pub(crate) dynamics: D,
    pub(super) splitter: S,
    pub(super) limits: Limits,
    pub(super) noise_density: f64,
    /// Nature's white noise, which takes the place of that density on an orbit that the stand-in follows.
    pub(super) jitter: Option<Jitter>,
    model_tolerance: Option<f64>,
    /// Whether patches are measured against single orbits.
    pub(super) is_measured: bool,
}

pub(super) type AnyPredictor<'a, const O: usize> =
    Predictor<AnyDynamics<'a, Taylor<O, 6>>, AnySplitter<'a, Taylor<O, 6>>>;

impl<D: Dynamics> Predictor<D> {
    /// With no process noise, and splitting to an error of 100 m.
    pub fn new(dynamics: D) -> Self {
        Self {
            dynamics,
            splitter: Ads::new([TOLERANCE]),
            limits: Limits::default(),
            noise_density: 0.0,
            jitter: None,
            model_tolerance: None,
            is_measured: true,
        }
    }
}

impl<D: Dynamics, S: Splitter> Predictor<D, S> {
    /// With another rule for splitting. It sees six components that are all lengths: the
    /// equinoctial elements times the semi-major axis, in km.
    pub fn splitter<New: Splitter>(self, splitter: New) -> Predictor<D, New> {
        let Self { dynamics, limits, noise_density, jitter, model_tolerance, is_measured, .. } = self;
        Predictor { dynamics, splitter, limits, noise_density, jitter, model_tolerance, is_measured }
    }

    /// With the polynomials required to match the dynamics to within this many km, in the six lengths that the
    /// [splitter](Self::splitter) sees. Where they cannot, the bounds are widened by their error, with a warning.
    ///
    /// By default it is the splitter's own tolerance. [`Loads`](crate::split::Loads) has none, and then takes the
    /// derivatives of the dynamics as they are, about the centre of each domain, as Fossà et al. do. Those may know
    /// nothing of drag, and the error that is measured then widens the bounds.
    #[must_use]
    pub fn model_tolerance(self, km: f64) -> Self {
        Self { model_tolerance: Some(km), ..self }
    }

    /// The tolerance of the polynomials against the dynamics, km; `None` if neither the caller nor the splitter sets
    /// one.
    pub(super) fn allowed_error(&self) -> Option<f64> {
        self.model_tolerance.or_else(|| tolerance_of(&self.splitter))
    }

    /// With its types erased, so that it is compiled once for each order.
    pub(super) fn erased<const O: usize>(&self) -> AnyPredictor<'_, O>
    where
        Shape<O, 6>: Supported,
    {
        let Self { limits, noise_density, jitter, model_tolerance, is_measured, .. } = *self;
        Predictor {
            dynamics: (&self.dynamics).into(),
            splitter: AnySplitter(&self.splitter),
            limits,
            noise_density,
            jitter,
            model_tolerance,
            is_measured,
        }
    }

    /// Trusts the splitter's estimates, as published. It is only for a set that gives no bounds.
    pub(crate) fn unmeasured(self) -> Self {
        Self { is_measured: false, ..self }
    }

    #[cfg(feature = "job")]
    pub(crate) fn jitter(self, jitter: Option<Jitter>) -> Self {
        Self { jitter, ..self }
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
}
