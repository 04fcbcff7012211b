//! A measured direction, as a place on the sky and a distance.

use std::f64::consts::FRAC_PI_2;

use nalgebra::{Matrix3, Vector3};

use crate::astro::vector::{along, direction, norm, offset};
use crate::astro::{Epoch, State};
use crate::estimate::Dual;
use crate::observe::{AnyObservation, Observer, Quantity};
use crate::taylor::{Real, map};

/// The centre stays this many sigmas from the pole of the angles, where they have no expansion.
const POLE_GAP: f64 = 0.3;
/// Near that pole a longitude says next to nothing of a direction's error: the box is at least this
/// share as wide as it is high.
const LEAST_ASPECT: f64 = 0.05;
/// The line is fitted to the sensor's own model at this distance, km, in this many steps.
const FITTED_AT: f64 = 1e4;
const FITTING_STEPS: usize = 3;
/// Moves the first step's start off the pole, km.
const NUDGE: Vector3<f64> = Vector3::new(1e-3, 2e-3, 3e-3);

/// A sensor that reads how far east and north of one measured direction an object appears, from -1
/// to 1 over the box, and its distance. Unlike the angles, these are regular at the zenith.
pub(super) struct Sight<'a, H: Real> {
    observation: &'a AnyObservation<'a, H>,
    angles: [Quantity; 2],
    /// East and north in the frame of the angles, each over the box's half-width.
    axes: [Vector3<f64>; 2],
    pub origin: Vector3<f64>,
    /// In the GCRF: the unit vector to the box's centre, and how it moves towards two sides.
    pub line: Vector3<f64>,
    spread: [Vector3<f64>; 2],
}

impl<'a, H: Real> Sight<'a, H> {
    /// With a box of `sigmas` each way; `None` if the observation has no direction.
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
            spread: Default::default(),
        };
        // A sighting leaves out refraction and aberration.
        let mut position = sighting.at(FITTED_AT) + NUDGE;
        for _ in 0..FITTING_STEPS {
            let read = sight.read(&Dual::variables(State { position, ..State::default() }.to_array()).into());
            let inverse = map::invert_matrix(&Matrix3::from_fn(|k, v| read[k].gradient()[v])).ok()?;
            position -= inverse * Vector3::new(read[0].value(), read[1].value(), 0.0);
            sight.spread = [0, 1].map(|k| inverse.column(k) / FITTED_AT);
        }
        sight.line = (position - sight.origin).normalize();
        Some(sight)
    }

    pub fn epoch(&self) -> Epoch {
        self.observation.epoch
    }

    pub fn read<T: Real>(&self, state: &State<T>) -> [T; 3] {
        let mut angles = [T::zero(); 2];
        self.observation.observer.measure(self.epoch(), state, &self.angles, &mut angles);
        let seen = direction(angles[0], angles[1]);
        [along(&seen, &self.axes[0]), along(&seen, &self.axes[1]), norm(&offset(&state.position, &-self.origin))]
    }

    /// The position with these readings, but for light time.
    pub fn position<T: Real>(&self, [east, north, distance]: [T; 3]) -> Vector3<T> {
        Vector3::from_fn(|k, _| {
            (east * self.spread[0][k] + north * self.spread[1][k] + self.line[k]) * distance + self.origin[k]
        })
    }

    /// The distance within which the line is nearer to the Earth's centre than `radius`.
    pub fn distance_to(&self, radius: f64) -> f64 {
        let (outward, depth) = (self.origin.dot(&self.line), radius * radius - self.origin.norm_squared());
        if depth > 0.0 { (outward * outward + depth).sqrt() - outward } else { 0.0 }
    }
}

/// The quantities are always the three of [`Sight::read`].
impl<H: Real> Observer for Sight<'_, H> {
    fn measure<T: Real>(&self, _: Epoch, state: &State<T>, _: &[Quantity], values: &mut [T]) {
        values.iter_mut().zip(self.read(state)).for_each(|(value, read)| *value = read);
    }
}
