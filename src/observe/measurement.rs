//! Measured numbers.

use super::Quantity;
use crate::astro::constants::LIGHT_SPEED;
use crate::astro::wrap_near;
use crate::taylor::Real;

/// One measured number, with Gaussian noise.
#[derive(Clone, Copy, Debug)]
pub struct Measurement {
    /// What it measures.
    pub quantity: Quantity,
    /// In the quantity's unit.
    pub value: f64,
    /// NaN if not stated, which keeps an observation a quarter smaller than an `Option` would.
    sigma: f64,
}

impl Measurement {
    /// A value and its standard deviation, if that is known.
    pub fn new(quantity: Quantity, value: f64, sigma: impl Into<Option<f64>>) -> Self {
        Self { quantity, value, sigma: sigma.into().unwrap_or(f64::NAN) }
    }

    /// The standard deviation, of the number as written: an angle has no cosine factor.
    pub fn sigma(&self) -> Option<f64> {
        (!self.sigma.is_nan()).then_some(self.sigma)
    }

    /// `predicted - value`; for an angle that wraps, the short way round.
    #[inline]
    pub fn miss<T: Real>(&self, predicted: T) -> T {
        let miss = predicted - self.value;
        if self.quantity.wraps() { wrap_near(miss, 0.0) } else { miss }
    }

    /// For a range rate or a frequency, how much it changes with one km/s along one leg of the signal's path.
    pub(crate) fn doppler_scale(&self) -> Option<f64> {
        match self.quantity {
            Quantity::RangeRate => Some(1.0),
            Quantity::Frequency => Some(self.value / LIGHT_SPEED),
            _ => None,
        }
    }

    pub(crate) fn find(measurements: &[Self], quantity: Quantity) -> Option<&Self> {
        measurements.iter().find(|measurement| measurement.quantity == quantity)
    }
}

impl PartialEq for Measurement {
    fn eq(&self, other: &Self) -> bool {
        (self.quantity, self.value, self.sigma()) == (other.quantity, other.value, other.sigma())
    }
}
