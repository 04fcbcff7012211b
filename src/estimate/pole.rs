//! Directions at the zenith or the celestial pole, where both angles are singular.
//!
//! There the two residuals are taken in the plane that touches the sky at the measured direction.

use std::f64::consts::FRAC_PI_2;

use nalgebra::Vector3;

use crate::astro::vector::{along, direction, offset};
use crate::astro::{Epoch, State};
use crate::observe::{Observation, Observer, Quantity};
use crate::taylor::Real;

/// A direction is at its pole within this many sigmas, and this many rad: half a degree.
const AT_POLE: (f64, f64) = (20.0, 0.009);
/// Within this many sigmas of the pole, the angles' derivatives lose too many digits to rounding.
const SINGULAR: f64 = 0.3;
/// They are then taken beside it: the object is moved by the first of these shares of its distance, and
/// by so many times more, until it is clear.
const ASIDE: (f64, f64) = (1e-10, 2.0);

/// A measured direction at its pole.
#[derive(Clone, Copy)]
pub(super) struct PolarDirection {
    /// Its longitude and latitude.
    pub pair: [Quantity; 2],
    /// Each way on the sky, rad.
    pub sigma: f64,
    longitude: Option<f64>,
    latitude: f64,
}

impl PolarDirection {
    #[inline]
    pub fn of<O>(observation: &Observation<O>) -> Option<Self> {
        observation.measurements().iter().find_map(|latitude| {
            let distance = Some(FRAC_PI_2 - latitude.value.abs()).filter(|distance| distance.abs() < AT_POLE.1)?;
            let pair = Quantity::PAIRS.into_iter().find(|pair| pair[1] == latitude.quantity)?;
            let sigma = latitude.sigma().filter(|sigma| distance < AT_POLE.0 * sigma)?;
            let longitude = observation.get(pair[0]);
            let across = longitude.map_or(Some(0.0), |own| own.sigma())? * distance.abs();
            Some(Self {
                pair,
                sigma: sigma.max(across),
                longitude: longitude.map(|m| m.value),
                latitude: latitude.value,
            })
        })
    }

    /// Predicted less measured, on the sky: along the longitude, and along the latitude.
    pub fn misses<T: Real>(&self, observer: &impl Observer, epoch: Epoch, state: &State<T>) -> [T; 2] {
        let centre = state.value();
        let is_clear = |shift: &Vector3<f64>| {
            let [_, latitude] = self.angles(observer, epoch, &State { position: centre.position + shift, ..centre });
            latitude.cos().abs() > SINGULAR * self.sigma
        };
        let shares = std::iter::successors(Some(ASIDE.0), |share| Some(share * ASIDE.1).filter(|&share| share < 1.0));
        let mut shifts = [0.0].into_iter().chain(shares).map(|share| Vector3::repeat(share * centre.position.norm()));
        let shift = shifts.find(is_clear).unwrap_or_default();
        let beside = State { position: offset(&state.position, &shift), velocity: state.velocity };
        let (misses, values) =
            (self.project(self.angles(observer, epoch, &beside)), self.project(self.angles(observer, epoch, &centre)));
        [0, 1].map(|k| misses[k].with_value(values[k]))
    }

    fn angles<T: Real>(&self, observer: &impl Observer, epoch: Epoch, state: &State<T>) -> [T; 2] {
        let mut angles = [T::zero(); 2];
        observer.measure(epoch, state, &self.pair, &mut angles);
        angles
    }

    fn project<T: Real>(&self, [longitude, latitude]: [T; 2]) -> [T; 2] {
        let Some(own) = self.longitude else {
            // A latitude alone is a circle about the pole, and the square of its radius is smooth.
            let (radius, own) = (latitude.cos(), self.latitude.cos());
            return [T::zero(), (radius * radius - own * own) * (-0.5 * self.latitude.signum() / own.max(self.sigma))];
        };
        // Stereographic, so that the opposite direction is no match.
        let line = direction(longitude, latitude);
        let scale = (along(&line, &direction(own, self.latitude)) + 1.0).recip() * 2.0;
        [direction(own + FRAC_PI_2, 0.0), direction(own, self.latitude + FRAC_PI_2)]
            .map(|axis| along(&line, &axis) * scale)
    }
}
