//! What one sensor measured at one instant, and what it would read of an orbit.

use smallvec::SmallVec;

use super::{Measurement, Observer, Offset, Quantity, Sighting};
use crate::astro::{Epoch, State};
use crate::taylor::Real;

/// What one sensor measured at one instant. `O` is often a reference or an `Arc`.
///
/// ```
/// use orbitset::prelude::*;
///
/// let radar = GroundSensor::new(Site::geodetic(44.0, 5.5, 180.0));
/// let seen = Observation::new(Epoch::J2000, &radar)
///     .with(Quantity::Azimuth, 1.2, 70.0 * ARCSEC)
///     .with(Quantity::Elevation, 0.6, 70.0 * ARCSEC)
///     .with(Quantity::Range, 950.0, 0.02);
/// assert_eq!(seen.get(Quantity::Range).unwrap().sigma(), Some(0.02));
/// assert!((seen.sighting().unwrap().distance.unwrap() - 950.0).abs() < 0.1);
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Observation<O> {
    /// The time tag.
    pub epoch: Epoch,
    /// The sensor.
    pub observer: O,
    measurements: SmallVec<[Measurement; 3]>,
}

impl<O> Observation<O> {
    /// An instant with no measurement yet.
    pub fn new(epoch: Epoch, observer: O) -> Self {
        Self { epoch, observer, measurements: SmallVec::new() }
    }

    /// With one more measurement: its value, and its standard deviation or `None`.
    #[must_use]
    pub fn with(mut self, quantity: Quantity, value: f64, sigma: impl Into<Option<f64>>) -> Self {
        self.extend([Measurement::new(quantity, value, sigma)]);
        self
    }

    /// The measurements.
    pub fn measurements(&self) -> &[Measurement] {
        &self.measurements
    }

    /// The measurements, to change them.
    pub fn measurements_mut(&mut self) -> &mut [Measurement] {
        &mut self.measurements
    }

    /// The measurement of a quantity.
    pub fn get(&self, quantity: Quantity) -> Option<&Measurement> {
        Measurement::find(&self.measurements, quantity)
    }

    /// The same observation, with a reference to its sensor.
    pub fn by_ref(&self) -> Observation<&O> {
        self.with_observer(&self.observer)
    }

    pub(crate) fn with_observer<B>(&self, observer: B) -> Observation<B> {
        Observation { epoch: self.epoch, observer, measurements: self.measurements.clone() }
    }

    /// Drops the measurements that `keep` refuses.
    pub fn retain(&mut self, keep: impl Fn(&Measurement) -> bool) {
        self.measurements.retain(|measurement| keep(measurement));
    }
}

impl<O> Extend<Measurement> for Observation<O> {
    fn extend<I: IntoIterator<Item = Measurement>>(&mut self, measurements: I) {
        self.measurements.extend(measurements);
    }
}

impl<O: Observer> Observation<O> {
    /// The clock, a bias in each thing that was measured, and the sensor's constants.
    pub(crate) fn offsets(&self) -> impl Iterator<Item = Offset> + '_ {
        let biases = self.measurements.iter().map(|m| Offset::Bias(m.quantity));
        [Offset::Clock].into_iter().chain(biases).chain((0..self.observer.constants().len()).map(Offset::Constant))
    }

    /// The line of sight, if the measurements give one.
    pub fn sighting(&self) -> Option<Sighting> {
        self.observer.sighting(self.epoch, &self.measurements)
    }
}

/// Visits what a sensor would read for each measurement, without allocating.
#[inline]
pub(crate) fn predict<T: Real>(
    observer: &impl Observer,
    epoch: Epoch,
    measurements: &[Measurement],
    state: &State<T>,
    mut visit: impl FnMut(&Measurement, &T),
) {
    const AT_ONCE: usize = 4;
    for chunk in measurements.chunks(AT_ONCE) {
        let quantities: [_; AT_ONCE] = std::array::from_fn(|k| chunk[k.min(chunk.len() - 1)].quantity);
        let mut values = [T::zero(); AT_ONCE];
        observer.measure(epoch, state, &quantities[..chunk.len()], &mut values[..chunk.len()]);
        chunk.iter().zip(&values).for_each(|(measurement, value)| visit(measurement, value));
    }
}
