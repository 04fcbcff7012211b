//! Observations of one object.

use std::borrow::Cow;
use std::collections::HashMap;

use super::{Measurement, Observation, Observer, Offset, Quantity, predict};
use crate::Warning;
use crate::astro::{Epoch, State};
use crate::dynamics::{Dynamics, DynamicsError};
use crate::sorting::Sorting;

/// The residual of one measurement: measured less predicted.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Residual {
    /// The index of its track among those given.
    pub track: usize,
    /// Its time tag.
    pub epoch: Epoch,
    /// What it measures.
    pub quantity: Quantity,
    /// In the quantity's unit.
    pub value: f64,
    /// The same, in sigmas.
    pub sigmas: f64,
    /// Whether its instant was rejected.
    pub is_outlier: bool,
}

/// Observations that are taken to be of one object, in time order. Sensors and quantities may mix.
///
/// ```
/// use orbitset::prelude::*;
///
/// let telescope = GroundSensor::new(Site::geodetic(28.3, -16.5, 2390.0));
/// let seen = |seconds: f64, ra_deg: f64, dec_deg: f64| {
///     Observation::new(Epoch::J2000 + seconds, &telescope)
///         .with(Quantity::RightAscension, ra_deg.to_radians(), ARCSEC)
///         .with(Quantity::Declination, dec_deg.to_radians(), ARCSEC)
/// };
/// let track = Track::from_iter([seen(60.0, 260.25, -4.7), seen(0.0, 260.0, -4.7), seen(120.0, 260.5, -4.7)]);
/// assert_eq!((track.start(), track.duration()), (Some(Epoch::J2000), 120.0));
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Track<O> {
    observations: Vec<Observation<O>>,
}

/// Sorts the observations by time, and drops those that measure nothing.
impl<O> FromIterator<Observation<O>> for Track<O> {
    fn from_iter<I: IntoIterator<Item = Observation<O>>>(observations: I) -> Self {
        let mut observations: Vec<_> = observations.into_iter().filter(|o| !o.measurements().is_empty()).collect();
        observations.order_by_key(|observation| observation.epoch);
        observations.shrink_to_fit();
        Self { observations }
    }
}

impl<O> IntoIterator for Track<O> {
    type Item = Observation<O>;
    type IntoIter = std::vec::IntoIter<Observation<O>>;

    fn into_iter(self) -> Self::IntoIter {
        self.observations.into_iter()
    }
}

impl<O> Track<O> {
    /// The observations.
    pub fn observations(&self) -> &[Observation<O>] {
        &self.observations
    }

    pub(super) fn with_observers<'a, B>(&'a self, mut change: impl FnMut(&'a O) -> B) -> Track<B> {
        Track { observations: self.observations.iter().map(|own| own.with_observer(change(&own.observer))).collect() }
    }

    /// The first time tag.
    pub fn start(&self) -> Option<Epoch> {
        self.observations.first().map(|observation| observation.epoch)
    }

    /// The last time tag.
    pub(crate) fn end(&self) -> Option<Epoch> {
        self.observations().last().map(|own| own.epoch)
    }

    /// The seconds from the first time tag to the last.
    pub fn duration(&self) -> f64 {
        self.observations.last().zip(self.start()).map_or(0.0, |(last, start)| last.epoch - start)
    }

    /// Whether every measurement has a standard deviation.
    pub fn has_sigmas(&self) -> bool {
        self.observations.iter().flat_map(Observation::measurements).all(|m| m.sigma().is_some())
    }

    /// With the error of each time tag, in seconds, added to the stated sigmas at the rate at which
    /// each quantity changes between its nearest other measurements.
    #[must_use]
    pub fn with_time_errors(mut self, sigma_time: impl Fn(&Observation<O>) -> f64) -> Self {
        let seconds: Vec<_> = self.observations.iter().map(sigma_time).collect();
        let mut series = HashMap::<Quantity, Vec<(usize, usize)>>::new();
        for (k, observation) in self.observations.iter().enumerate() {
            let places = observation.measurements().iter().enumerate();
            places.for_each(|(place, m)| series.entry(m.quantity).or_default().push((k, place)));
        }
        for own in series.values() {
            for (index, &(k, place)) in own.iter().enumerate() {
                let ends = [own[index.saturating_sub(1)], own[(index + 1).min(own.len() - 1)]];
                let [(start, early), (end, late)] =
                    ends.map(|(k, place)| (self.observations[k].epoch, self.observations[k].measurements()[place]));
                let rate = Some(early.miss(late.value) / (end - start)).filter(|rate| rate.is_finite()).unwrap_or(0.0);
                let m = &mut self.observations[k].measurements_mut()[place];
                *m = Measurement::new(m.quantity, m.value, m.sigma().map(|sigma| sigma.hypot(seconds[k] * rate)));
            }
        }
        self
    }

    /// With its sensors' stated offsets taken for noise, for rough fits that do not estimate them.
    pub(crate) fn loosened(&self) -> Cow<'_, Self>
    where
        O: Observer + Clone,
    {
        if self
            .observations
            .iter()
            .all(|seen| seen.offsets().all(|offset| seen.observer.offset_sigma(offset).is_none()))
        {
            return Cow::Borrowed(self);
        }
        let mut loose = self.clone().with_time_errors(|seen| seen.observer.offset_sigma(Offset::Clock).unwrap_or(0.0));
        for seen in &mut loose.observations {
            for place in 0..seen.measurements().len() {
                let m = seen.measurements()[place];
                let bias = seen.observer.offset_sigma(Offset::Bias(m.quantity)).unwrap_or(0.0);
                seen.measurements_mut()[place] =
                    Measurement::new(m.quantity, m.value, m.sigma().map(|sigma| sigma.hypot(bias)));
            }
        }
        Cow::Owned(loose)
    }

    /// Several tracks as one.
    pub fn join<'a>(tracks: impl IntoIterator<Item = &'a Self>) -> Self
    where
        O: Clone + 'a,
    {
        tracks.into_iter().flat_map(|track| track.observations.iter().cloned()).collect()
    }
}

impl<O: Observer> Track<O> {
    /// The residual of every measurement, for an object that has `state` at `epoch`. In sigmas it is
    /// NaN where none is stated.
    ///
    /// # Errors
    /// If the dynamics cannot carry the state to one of the time tags.
    pub fn residuals(
        &self,
        dynamics: &impl Dynamics,
        state: &State,
        epoch: Epoch,
    ) -> Result<Vec<Residual>, DynamicsError> {
        let (epochs, mut residuals): (Vec<_>, _) = (self.observations.iter().map(|o| o.epoch).collect(), Vec::new());
        dynamics.trajectory(state, epoch, &epochs, &mut |k, state| {
            let (observation, epoch) = (&self.observations[k], epochs[k]);
            predict(&observation.observer, epoch, observation.measurements(), state, |m, &predicted| {
                let (quantity, value) = (m.quantity, -m.miss(predicted));
                residuals.push(Residual {
                    track: 0,
                    epoch,
                    quantity,
                    value,
                    sigmas: value / m.sigma().unwrap_or(f64::NAN),
                    is_outlier: false,
                });
            });
        })?;
        residuals.order_by_key(|residual| residual.epoch);
        Ok(residuals)
    }

    /// What the sensors find suspect about the first, middle and last observations.
    ///
    /// ```
    /// use orbitset::Warning;
    /// use orbitset::prelude::*;
    ///
    /// let radar = GroundSensor::new(Site::geodetic(44.0, 5.5, 180.0));
    /// let in_metres = Observation::new(Epoch::J2000, &radar).with(Quantity::Range, 9_500_000.0, 20.0);
    /// assert!(matches!(Track::from_iter([in_metres]).doubts()[..], [Warning::HugeRange(_)]));
    /// ```
    pub fn doubts(&self) -> Vec<Warning> {
        let count = self.observations.len();
        let chosen = [0, count / 2, count.saturating_sub(1)].into_iter().filter_map(|k| self.observations.get(k));
        Warning::distinct(chosen.filter_map(|seen| seen.observer.doubt(seen.epoch, seen.measurements())))
    }
}
