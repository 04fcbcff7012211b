//! Directions at the zenith or the celestial pole, where both angles are singular.
//!
//! There the two angles have no Taylor expansion. So the residuals are taken in the plane tangent to the sky at the
//! measured direction, with one sigma for both axes: the latitude's, or the longitude's on the sky if that is larger.

use std::f64::consts::FRAC_PI_2;

use nalgebra::Vector3;

use crate::astro::vector::{along, direction, offset};
use crate::astro::{Epoch, State};
use crate::observe::{Observation, Observer, Quantity};
use crate::taylor::Real;

/// A direction counts as polar if it is within both these distances of the pole. The angle is half a degree.
const AT_POLE: PolarCap = PolarCap { sigmas: 20.0, rad: 0.009 };

struct PolarCap {
    sigmas: f64,
    rad: f64,
}

/// Within this many sigmas of the pole, the angles' derivatives lose too many digits to rounding.
const SINGULAR: f64 = 0.3;
/// Closer than [`SINGULAR`], derivatives are taken at a displaced position. The displacement starts at the fraction
/// `first` of the object's radius, and is multiplied by `growth` until the direction is clear of the pole.
const ASIDE: Displacement = Displacement { first: 1e-10, growth: 2.0 };

struct Displacement {
    first: f64,
    growth: f64,
}

/// A measured direction near the pole of its angles.
#[derive(Clone, Copy)]
pub(super) struct PolarDirection {
    /// The quantities that are its longitude and latitude, such as azimuth and elevation.
    pub pair: [Quantity; 2],
    /// Sigma along each axis of the tangent plane, rad.
    pub sigma: f64,
    longitude: Option<f64>,
    latitude: f64,
}

impl PolarDirection {
    #[inline]
    pub fn of<O>(observation: &Observation<O>) -> Option<Self> {
        observation.measurements().iter().find_map(|latitude| {
            let distance = Some(FRAC_PI_2 - latitude.value.abs()).filter(|distance| distance.abs() < AT_POLE.rad)?;
            let pair = Quantity::PAIRS.into_iter().find(|pair| pair[1] == latitude.quantity)?;
            let sigma = latitude.sigma().filter(|sigma| distance < AT_POLE.sigmas * sigma)?;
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

    /// Predicted less measured direction in the tangent plane, rad: along the longitude, and along the latitude.
    pub fn misses<T: Real>(&self, observer: &impl Observer, epoch: Epoch, state: &State<T>) -> [T; 2] {
        let centre = state.value();
        let is_clear = |shift: &Vector3<f64>| {
            let [_, latitude] = self.angles(observer, epoch, &State { position: centre.position + shift, ..centre });
            latitude.cos().abs() > SINGULAR * self.sigma
        };
        let shares =
            std::iter::successors(Some(ASIDE.first), |share| Some(share * ASIDE.growth).filter(|&share| share < 1.0));
        let mut shifts = [0.0].into_iter().chain(shares).map(|share| Vector3::repeat(share * centre.position.norm()));
        let shift = shifts.find(is_clear).unwrap_or_default();
        let beside = State { position: offset(&state.position, &shift), velocity: state.velocity };
        let (misses, values) =
            (self.project(self.angles(observer, epoch, &beside)), self.project(self.angles(observer, epoch, &centre)));
        [0, 1].map(|k| misses[k].with_value(values[k]))
    }

    /// The predicted longitude and latitude.
    fn angles<T: Real>(&self, observer: &impl Observer, epoch: Epoch, state: &State<T>) -> [T; 2] {
        let mut angles = [T::zero(); 2];
        observer.measure(epoch, state, &self.pair, &mut angles);
        angles
    }

    /// A direction's coordinates in the tangent plane, whose origin is the measured direction.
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
