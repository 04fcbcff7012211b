//! Synthetic observations.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::RangeInclusive;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{GroundSensor, Measurement, Observation, Observer, Quantity, Track, predict};
use crate::astro::{Epoch, State};
use crate::dynamics::{Dynamics, DynamicsError};

/// A receiver sees nothing below this elevation, rad, whatever its transmitter lights.
const HORIZON: f64 = -PI / 180.0;
/// A survey of more instants than this is refused: sixteen years at the default cadence.
pub(crate) const MAX_INSTANTS: usize = 100_000_000;
/// A survey propagates to this many instants at a time, which bounds its memory.
const BATCH: usize = 1 << 16;

/// A seeded source of random numbers, the same on every machine.
#[derive(Clone, Debug)]
pub struct Noise(ChaCha8Rng);

impl Noise {
    /// The source with this seed.
    pub fn seeded(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    /// An independent source under the same seed. One stream a job keeps results the same however
    /// jobs are shared among threads.
    #[must_use]
    pub fn stream(&self, index: u64) -> Self {
        let mut rng = ChaCha8Rng::from_seed(self.0.get_seed());
        rng.set_stream(index);
        Self(rng)
    }

    /// A number from 0 to 1.
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    /// A number from the unit Gaussian.
    pub fn gaussian(&mut self) -> f64 {
        self.0.sample(rand_distr::StandardNormal)
    }
}

impl<O: Observer + Clone> Track<O> {
    /// What a sensor reads, without noise, of an object that has `state` at `epoch`. Each quantity
    /// comes with the sigma that the track is to state.
    pub fn simulate(
        dynamics: &impl Dynamics,
        state: &State,
        epoch: Epoch,
        observer: O,
        epochs: &[Epoch],
        sigmas: &[(Quantity, f64)],
    ) -> Result<Self, DynamicsError> {
        let mut observations = Vec::with_capacity(epochs.len());
        dynamics.trajectory(state, epoch, epochs, &mut |k, state| {
            observations.push(observe(observer.clone(), epochs[k], state, sigmas))
        })?;
        Ok(observations.into_iter().collect())
    }

    /// The track with its sigmas multiplied by `factor`, and Gaussian noise of that size added.
    #[must_use]
    pub fn with_noise(&self, factor: f64, noise: &mut Noise) -> Self {
        let mut disturb = |mut observation: Observation<O>| {
            for m in observation.measurements_mut() {
                let sigma = m.sigma().map(|sigma| sigma * factor);
                *m = Measurement::new(m.quantity, m.value + sigma.unwrap_or(0.0) * noise.gaussian(), sigma);
            }
            normalise(observation.measurements_mut());
            observation
        };
        self.observations().iter().cloned().map(&mut disturb).collect()
    }
}

/// Brings longitudes between 0 and 2π. A latitude past the pole stops there.
fn normalise(measurements: &mut [Measurement]) {
    for m in measurements.iter_mut().filter(|m| m.quantity.is_angle()) {
        m.value = if m.quantity.wraps() { m.value.rem_euclid(TAU) } else { m.value.clamp(-FRAC_PI_2, FRAC_PI_2) };
    }
}

fn observe<O: Observer>(observer: O, epoch: Epoch, state: &State, sigmas: &[(Quantity, f64)]) -> Observation<O> {
    let mut measurements: Vec<_> =
        sigmas.iter().map(|&(quantity, sigma)| Measurement::new(quantity, 0.0, sigma)).collect();
    let mut values = Vec::new();
    predict(&observer, epoch, &measurements, state, |_, &value| values.push(value));
    measurements.iter_mut().zip(values).for_each(|(measurement, value)| measurement.value = value);
    normalise(&mut measurements);
    let mut observation = Observation::new(epoch, observer);
    observation.extend(measurements);
    observation
}

/// The part of the sky that a sensor covers; for a bistatic radar, that its transmitter lights.
#[derive(Clone, Debug, PartialEq)]
pub struct FieldOfView {
    azimuth_deg: RangeInclusive<f64>,
    elevation_deg: RangeInclusive<f64>,
}

impl FieldOfView {
    /// Azimuths run clockwise from the first to the second, through north if need be.
    pub fn new(azimuth_deg: RangeInclusive<f64>, elevation_deg: RangeInclusive<f64>) -> Self {
        Self { azimuth_deg, elevation_deg }
    }

    fn contains(&self, (azimuth, elevation): (f64, f64)) -> bool {
        let (from, to) = (*self.azimuth_deg.start(), *self.azimuth_deg.end());
        let width = if to >= from { to - from } else { to - from + 360.0 };
        (azimuth.to_degrees() - from).rem_euclid(360.0) <= width && self.elevation_deg.contains(&elevation.to_degrees())
    }
}

/// Everything above 10°.
impl Default for FieldOfView {
    fn default() -> Self {
        Self::new(0.0..=360.0, 10.0..=90.0)
    }
}

/// How a ground sensor watches the sky.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Survey {
    /// Where it looks.
    pub field: FieldOfView,
    /// The seconds between instants.
    pub cadence: f64,
    /// A pass with fewer instants is not seen.
    pub min_instants: usize,
    /// A pass is followed for no more instants than this.
    pub max_instants: usize,
}

/// The default field, every 5 s, for 4 instants or more.
impl Default for Survey {
    fn default() -> Self {
        Self { field: FieldOfView::default(), cadence: 5.0, min_instants: 4, max_instants: usize::MAX }
    }
}

impl Survey {
    /// The instants of each unbroken stay in the field, of an object that has `state` at `epoch`.
    /// If the orbit decays, the passes before that. Sunlight and daylight are not considered.
    ///
    /// A reversed window, or a cadence that is not positive, has no passes. More than 100 million
    /// instants are an error.
    pub fn passes(
        &self,
        sensor: &GroundSensor,
        dynamics: &impl Dynamics,
        state: &State,
        epoch: Epoch,
        window: RangeInclusive<Epoch>,
    ) -> Result<Vec<Vec<Epoch>>, DynamicsError> {
        let count =
            if self.cadence > 0.0 { ((*window.end() - *window.start()) / self.cadence + 1.0) as usize } else { 0 };
        if count > MAX_INSTANTS {
            return Err(DynamicsError::Unsupported(
                "the survey's window over its cadence is more than 100 million instants",
            ));
        }
        let instant = |k: usize| *window.start() + k as f64 * self.cadence;
        let (mut seen, mut from) = (Vec::new(), (*state, epoch));
        for first in (0..count).step_by(BATCH) {
            let (epochs, start): (Vec<_>, _) = ((first..count.min(first + BATCH)).map(instant).collect(), from);
            let outcome = dynamics.trajectory(&start.0, start.1, &epochs, &mut |k, state| {
                let (at, position) = (epochs[k], &state.position);
                if self.field.contains(sensor.pointing(at, position))
                    && sensor.receiver_elevation(at, position) > HORIZON
                {
                    seen.push(first + k);
                }
                if k + 1 == epochs.len() {
                    from = (*state, at);
                }
            });
            match outcome {
                Err(DynamicsError::Decayed(_)) => break,
                other => other?,
            }
        }
        seen.sort_unstable();
        let passes = seen.chunk_by(|a, b| a + 1 == *b).filter(|pass| pass.len() >= self.min_instants);
        Ok(passes.map(|pass| pass.iter().take(self.max_instants).map(|&k| instant(k)).collect()).collect())
    }
}
