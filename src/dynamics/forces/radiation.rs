//! Solar radiation pressure (Montenbruck and Gill, *Satellite Orbits*, section 3.4).

use std::f64::consts::PI;

use nalgebra::Vector3;

use super::{Environment, Force};
use crate::astro::State;
use crate::astro::constants::{AU, EARTH_RADIUS};
use crate::astro::vector::{dot, norm, offset, scaled, values};
use crate::taylor::Real;

const PRESSURE_AT_AU_N_M2: f64 = 4.56e-6;
const SUN_RADIUS: f64 = 695_700.0;
/// The penumbra is within this many km, and this many more for each km behind the Earth, of the shadow's cylinder. The
/// Sun's apparent radius is at most 0.0048 rad.
const PENUMBRA_MARGIN: f64 = 1.0;
const PENUMBRA_SLOPE: f64 = 0.005;

/// Sunlight on a sphere, with the conical shadow and penumbra of a spherical Earth.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RadiationPressure {
    effective_area_m2_kg: f64,
}

impl RadiationPressure {
    /// For an object with this radiation coefficient and area.
    pub fn new(cr: f64, area_to_mass_m2_kg: f64) -> Self {
        Self { effective_area_m2_kg: cr * area_to_mass_m2_kg }
    }
}

/// The share of the Sun's disc that the Earth's leaves free, from their apparent radii and the
/// angle between their centres (Eqs. 3.92 to 3.94).
fn lit_share<T: Real>(sun: T, earth: T, apart: T) -> T {
    if apart >= sun + earth {
        T::one()
    } else if apart <= earth - sun {
        T::zero()
    } else if apart <= sun - earth {
        -(earth / sun).powi(2) + 1.0
    } else {
        let x = (apart * apart + sun * sun - earth * earth) / (apart * 2.0);
        let y = (sun * sun - x * x).max(f64::MIN_POSITIVE.into()).sqrt();
        let hidden = sun * sun * y.atan2(x) + earth * earth * y.atan2(apart - x) - apart * y;
        -hidden / (sun * sun * PI) + 1.0
    }
}

/// The share of the Sun that is seen from `r`, given the line from the Sun to there and its length.
/// `None` well clear of the shadow, where it is whole.
#[inline]
pub(crate) fn sunlight<T: Real>(r: &Vector3<T>, from_sun: &Vector3<T>, distance: T) -> Option<T> {
    let behind = dot(r, from_sun);
    // The object's distance from the shadow's axis, against the penumbra's half-width there. It spares three angles.
    (behind.value() > 0.0).then_some(())?;
    let depth = behind.value() / distance.value();
    let (aside_squared, blur) = (values(r).norm_squared() - depth * depth, depth * PENUMBRA_SLOPE + PENUMBRA_MARGIN);
    (aside_squared < (EARTH_RADIUS + blur).powi(2)).then(|| {
        if blur < EARTH_RADIUS && aside_squared < (EARTH_RADIUS - blur).powi(2) {
            return T::zero();
        }
        let radius = norm(r);
        let [sun, earth] =
            [(distance, SUN_RADIUS), (radius, EARTH_RADIUS)].map(|(d, size)| (d.recip() * size).min(T::one()).asin());
        lit_share(sun, earth, (behind / (radius * distance)).min((1.0 - f64::EPSILON).into()).acos())
    })
}

impl Force for RadiationPressure {
    /// A step goes as far as the penumbra, and then half way through it.
    #[inline]
    fn longest_step(&self, environment: &Environment, State { position, velocity }: &State) -> f64 {
        if self.effective_area_m2_kg == 0.0 || position.dot(&environment.sun) >= 0.0 {
            return f64::INFINITY;
        }
        let axis = environment.sun * -environment.sun.norm().recip();
        let depth = position.dot(&axis);
        let (aside, blur) = (position - axis * depth, depth * PENUMBRA_SLOPE + PENUMBRA_MARGIN);
        let distance = aside.norm();
        ((distance - EARTH_RADIUS).abs() - blur).max(blur) * distance / velocity.dot(&aside).abs()
    }

    fn acceleration<T: Real>(&self, environment: &Environment, state: &State<T>) -> Vector3<T> {
        let from_sun = offset(&state.position, &-environment.sun);
        let distance = norm(&from_sun);
        let mut strength = distance.powi(-3) * (PRESSURE_AT_AU_N_M2 * AU * AU * self.effective_area_m2_kg / 1e3);
        if let Some(share) = sunlight(&state.position, &from_sun, distance) {
            strength *= share;
        }
        scaled(&from_sun, &strength)
    }
}
