//! The built-in forces together.

use nalgebra::{Matrix3, Vector3};

use super::thermosphere::{actual_density, mean_density};
use super::{
    DailyDrag, Drag, Environment, Force, Geopotential, Oblateness, RadiationPressure, Relativity, SolidTides,
    SpaceWeather, SunAndMoon, ThirdBody,
};
use crate::astro::vector::add_along;
use crate::astro::{Epoch, State};
use crate::dynamics::DynamicsError;
use crate::taylor::Real;

/// The default degree of the gravity field.
pub(in crate::dynamics) const GRAVITY_DEGREE: usize = 16;
/// The default object, an intact satellite: its area in m²/kg, and its coefficients.
pub(in crate::dynamics) const AREA_TO_MASS: f64 = 0.01;
pub(in crate::dynamics) const CD: f64 = 2.2;
pub(in crate::dynamics) const CR: f64 = 1.3;
/// Beyond this distance, km, the gradient of the tides outweighs that of J2.
const TIDAL_RADIUS: f64 = 6e4;
/// Of the differences that give that gradient, km.
const TIDAL_STEP: f64 = 1.0;

/// The built-in forces, each of which can be changed or left out.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Perturbations {
    /// Degree and order 16 by default.
    pub gravity: Geopotential,
    /// On by default.
    pub sun_and_moon: Option<SunAndMoon>,
    /// One of the two, for where `sun_and_moon` is off. None by default.
    pub third_body: Option<ThirdBody>,
    /// By default Cd 2.2 and 0.01 m²/kg.
    pub drag: Option<Drag>,
    /// By default Cr 1.3 and 0.01 m²/kg.
    pub radiation: Option<RadiationPressure>,
    /// If given, the air is that of [NRLMSISE-00](SpaceWeather::density).
    pub space_weather: Option<SpaceWeather>,
    /// Whether the mean atmosphere goes on above 1,000 km, to 2,500 km. Off by default.
    pub high_air: bool,
    /// No change by default.
    pub daily_drag: DailyDrag,
    /// Off by default.
    pub tides: Option<SolidTides>,
    /// Off by default.
    pub relativity: Option<Relativity>,
}

impl Default for Perturbations {
    fn default() -> Self {
        Self::new(GRAVITY_DEGREE, AREA_TO_MASS, CD, CR)
    }
}

impl Perturbations {
    /// The default forces, with gravity to this degree, on an object with this area and these
    /// coefficients of drag and radiation pressure.
    pub fn new(gravity_degree: usize, area_to_mass_m2_kg: f64, cd: f64, cr: f64) -> Self {
        Self {
            gravity: Geopotential::new(gravity_degree),
            sun_and_moon: Some(SunAndMoon),
            third_body: None,
            drag: Some(Drag::new(cd, area_to_mass_m2_kg)),
            radiation: Some(RadiationPressure::new(cr, area_to_mass_m2_kg)),
            space_weather: None,
            high_air: false,
            daily_drag: DailyDrag::default(),
            tides: None,
            relativity: None,
        }
    }
}

impl Force for Perturbations {
    #[inline(never)]
    fn acceleration<T: Real>(&self, environment: &Environment, state: &State<T>) -> Vector3<T> {
        let drag = self.drag.map_or_else(Vector3::zeros, |drag| {
            let density = match &self.space_weather {
                Some(weather) => actual_density(weather, environment, &state.position),
                None => mean_density(environment, &state.position, self.high_air),
            };
            drag.in_air(density.map(|density| density * self.daily_drag.factor(environment.epoch)), environment, state)
        });
        self.gravity.acceleration(environment, state)
            + self.sun_and_moon.acceleration(environment, state)
            + drag
            + self.radiation.acceleration(environment, state)
            + ((self.tides, self.relativity), self.third_body).acceleration(environment, state)
    }

    fn longest_step(&self, environment: &Environment, state: &State) -> f64 {
        self.radiation.longest_step(environment, state)
    }

    fn has_exact_derivatives(&self) -> bool {
        self.space_weather.is_none()
    }

    fn has_moon(&self) -> bool {
        self.sun_and_moon.is_some() || self.third_body.has_moon()
    }

    fn check(&self, epoch: Epoch) -> Result<(), DynamicsError> {
        self.space_weather.as_ref().map_or(Ok(()), |weather| weather.check(epoch))
    }
}

/// A force that includes J2, with its own value but the derivatives of J2 alone.
///
/// The centre of an expansion then follows the whole force, and the higher terms cost what J2
/// costs. Over one pass they are right to about one part in 10⁵. Beyond 60,000 km, where the Moon and
/// the Sun outweigh J2, it has all their derivatives too, and the whole force's first derivatives by the position.
#[derive(Clone, Debug)]
pub struct J2Partials<F>(pub F);

impl<F: Force> Force for J2Partials<F> {
    fn has_moon(&self) -> bool {
        self.0.has_moon()
    }

    fn has_exact_derivatives(&self) -> bool {
        false
    }

    fn check(&self, epoch: Epoch) -> Result<(), DynamicsError> {
        self.0.check(epoch)
    }

    fn breaks(&self, visit: &mut dyn FnMut(Epoch)) {
        self.0.breaks(visit);
    }

    fn longest_step(&self, environment: &Environment, state: &State) -> f64 {
        self.0.longest_step(environment, state)
    }

    fn acceleration<T: Real>(&self, environment: &Environment, state: &State<T>) -> Vector3<T> {
        let mut expansion = if T::ORDER == 0 { Vector3::zeros() } else { Oblateness.acceleration(environment, state) };
        let value = self.0.acceleration(environment, &state.value());
        self.complete(&mut expansion, (environment, state), value, |centre| {
            Oblateness.acceleration(environment, centre)
        });
        expansion
    }

    #[inline]
    fn write_total<T: Real>(&self, environment: &Environment, state: &State<T>, total: &mut Vector3<T>) {
        let value = total_of(&self.0, environment, &state.value());
        if T::ORDER > 0 {
            Oblateness.write_total(environment, state, total);
        }
        self.complete(total, (environment, state), value, |centre| total_of(&Oblateness, environment, centre));
    }
}

/// A force plus the central attraction.
#[inline(always)]
fn total_of(force: &impl Force, environment: &Environment, state: &State) -> Vector3<f64> {
    let mut total = Vector3::zeros();
    force.write_total(environment, state, &mut total);
    total
}

impl<F: Force> J2Partials<F> {
    /// Gives J2's expansion the whole force's `value`, and far out the gradient of the rest. `j2_value` is J2's share of
    /// that value: both include the central attraction, or neither does.
    #[inline]
    fn complete<T: Real>(
        &self,
        expansion: &mut Vector3<T>,
        (environment, state): (&Environment, &State<T>),
        value: Vector3<f64>,
        j2_value: impl FnOnce(&State) -> Vector3<f64>,
    ) {
        let centre = state.value();
        if T::ORDER > 0 && centre.position.norm() > TIDAL_RADIUS {
            let gradient = |force: &dyn Fn(&State) -> Vector3<f64>, own: Vector3<f64>| {
                let moved = |k| State { position: centre.position + Vector3::ith(k, TIDAL_STEP), ..centre };
                Matrix3::from_columns(&[0, 1, 2].map(|k| (force(&moved(k)) - own) / TIDAL_STEP))
            };
            let beyond_j2 =
                |at: &State| self.0.acceleration(environment, at) - Oblateness.acceleration(environment, at);
            let tides = |at: &State| SunAndMoon.acceleration(environment, at);
            let (mut rest, of_tides) =
                (gradient(&beyond_j2, value - j2_value(&centre)), gradient(&tides, tides(&centre)));
            // The force has the Sun and Moon if they explain its gradient.
            if (rest - of_tides).norm() < rest.norm() {
                rest -= of_tides;
                *expansion += SunAndMoon.acceleration(environment, state);
            }
            (0..3).for_each(|k| add_along(expansion, &rest.column(k).into(), &state.position[k]));
        }
        (0..3).for_each(|k| expansion[k].set_value(value[k]));
    }
}
