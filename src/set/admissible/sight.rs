//! A measured direction as a pseudo-sensor, which reads two offsets on the sky and a range.

use std::f64::consts::FRAC_PI_2;

use nalgebra::{Matrix3, Vector3};

use crate::astro::vector::{along, direction, norm, offset};
use crate::astro::{Epoch, State};
use crate::estimate::Dual;
use crate::observe::{AnyObservation, Observer, Quantity};
use crate::taylor::{Real, map};

/// The box's centre is kept this many sigmas from the pole of the angles, where they have no expansion.
const POLE_GAP: f64 = 0.3;
/// Least ratio of the box's width to its height. Near the pole, the longitude's sigma says almost nothing about the
/// error on the sky.
const LEAST_ASPECT: f64 = 0.05;
/// Range at which the line of sight is fitted to the sensor's own model, km.
const FITTING_RANGE: f64 = 1e4;
/// Newton steps of that fit. The readings are nearly linear in the position, so these reach rounding error.
const FITTING_STEPS: usize = 3;
/// Offset of the fit's start, km, so that a line exactly through the pole does not start on it.
const START_OFFSET: Vector3<f64> = Vector3::new(1e-3, 2e-3, 3e-3);

/// A sensor that reads how far east and north of one measured direction an object appears, from -1 to 1 over the box of
/// that direction's errors, and the object's range. Unlike the angles, these are regular at the zenith.
pub(super) struct Sight<'a, H: Real> {
    observation: &'a AnyObservation<'a, H>,
    angles: [Quantity; 2],
    /// The unit vectors east and north in the frame of the angles, each divided by the box's half-width that way.
    axes: [Vector3<f64>; 2],
    /// The sensor's position in the GCRF, km.
    pub origin: Vector3<f64>,
    /// The unit vector to the box's centre, in the GCRF.
    pub line: Vector3<f64>,
    /// The derivatives of `line` by the east and north readings.
    tangents: [Vector3<f64>; 2],
}

impl<'a, H: Real> Sight<'a, H> {
    /// With a box of `sigmas` each way; `None` if the observation has no direction with sigmas.
    pub fn new(observation: &'a AnyObservation<'a, H>, sigmas: f64) -> Option<Self> {
        let both = |pair: &[Quantity; 2]| observation.get(pair[0]).zip(observation.get(pair[1]));
        let ((longitude, latitude), sighting) = Quantity::PAIRS.iter().find_map(both).zip(observation.sighting())?;
        let (gap, sigma) = (FRAC_PI_2 - latitude.value.abs(), latitude.sigma()?);
        let shift = if gap.abs() < POLE_GAP * sigma { POLE_GAP * sigma - gap } else { 0.0 };
        let (centre, height) = (latitude.value - shift.copysign(latitude.value), sigmas * sigma + shift);
        let width = (sigmas * longitude.sigma()? * (centre.cos().abs() + height)).max(LEAST_ASPECT * height);
        let mut sight = Self {
            observation,
            angles: [longitude.quantity, latitude.quantity],
            axes: [
                direction(longitude.value + FRAC_PI_2, 0.0) / width,
                direction(longitude.value, centre + FRAC_PI_2) / height,
            ],
            origin: sighting.origin.position,
            line: sighting.direction,
            tangents: Default::default(),
        };
        // A sighting leaves out refraction and aberration, so solve for the position that the sensor's model reads as
        // the box's centre.
        let mut position = sighting.at(FITTING_RANGE) + START_OFFSET;
        for _ in 0..FITTING_STEPS {
            let read = sight.read(&Dual::variables(State { position, ..State::default() }.to_array()).into());
            let inverse = map::invert_matrix(&Matrix3::from_fn(|k, v| read[k].gradient()[v])).ok()?;
            position -= inverse * Vector3::new(read[0].value(), read[1].value(), 0.0);
            sight.tangents = [0, 1].map(|k| inverse.column(k) / FITTING_RANGE);
        }
        sight.line = (position - sight.origin).normalize();
        Some(sight)
    }

    pub fn epoch(&self) -> Epoch {
        self.observation.epoch
    }

    /// The east and north offsets, and the range in km.
    pub fn read<T: Real>(&self, state: &State<T>) -> [T; 3] {
        let mut angles = [T::zero(); 2];
        self.observation.observer.measure(self.epoch(), state, &self.angles, &mut angles);
        let seen = direction(angles[0], angles[1]);
        [along(&seen, &self.axes[0]), along(&seen, &self.axes[1]), norm(&offset(&state.position, &-self.origin))]
    }

    /// The inverse of [`read`](Self::read), ignoring light time.
    pub fn position<T: Real>(&self, [east, north, distance]: [T; 3]) -> Vector3<T> {
        Vector3::from_fn(|k, _| {
            (east * self.tangents[0][k] + north * self.tangents[1][k] + self.line[k]) * distance + self.origin[k]
        })
    }

    /// The range at which the line leaves the geocentric sphere of `radius`; zero if the sensor is outside it.
    pub fn distance_to(&self, radius: f64) -> f64 {
        let (outward, depth) = (self.origin.dot(&self.line), radius * radius - self.origin.norm_squared());
        if depth > 0.0 { (outward * outward + depth).sqrt() - outward } else { 0.0 }
    }
}

/// Whatever quantities are asked for, the values are the three of [`Sight::read`].
impl<H: Real> Observer for Sight<'_, H> {
    fn measure<T: Real>(&self, _: Epoch, state: &State<T>, _: &[Quantity], values: &mut [T]) {
        values.iter_mut().zip(self.read(state)).for_each(|(value, read)| *value = read);
    }
}
