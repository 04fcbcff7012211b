//! Atmospheric drag (Montenbruck and Gill, *Satellite Orbits*, section 3.5).

use nalgebra::Vector3;

use super::{Environment, Force};
use crate::astro::State;
use crate::astro::constants::{EARTH_ECCENTRICITY_SQUARED, EARTH_RADIUS};
use crate::astro::vector::{along, dot, norm, rotate, scaled};
use crate::dynamics::data::harris_priester::DENSITIES;
use crate::taylor::Real;

/// The sine and cosine of 30°, by which the day's densest air lies east of the Sun.
const BULGE_LAG: (f64, f64) = (0.5, 0.866_025_403_784_438_6);

/// Drag in a Harris-Priester atmosphere for mean solar activity, which turns with the Earth.
///
/// There is no air above 1000 km. Below 100 km the density of that height is held, so this is no
/// model of re-entry.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Drag {
    ballistic_m2_kg: f64,
}

impl Drag {
    /// For an object with this drag coefficient and area.
    pub fn new(cd: f64, area_to_mass_m2_kg: f64) -> Self {
        Self { ballistic_m2_kg: cd * area_to_mass_m2_kg }
    }
}

/// The WGS84 height. It is stationary in the latitude, so a first estimate of that gives 1 mm.
fn height<T: Real>(square: T, z: T) -> T {
    let (polar, squash) = (z * z, square.sqrt().recip() * (-EARTH_ECCENTRICITY_SQUARED * EARTH_RADIUS) + 1.0);
    let equatorial = (square - polar) * squash;
    let normal_squared = equatorial * squash + polar;
    (equatorial + polar) / normal_squared.sqrt()
        - (polar / normal_squared * -EARTH_ECCENTRICITY_SQUARED + 1.0).sqrt() * EARTH_RADIUS
}

impl Force for Drag {
    fn acceleration<T: Real>(&self, environment: &Environment, state: &State<T>) -> Vector3<T> {
        let (r, pole) = (&state.position, environment.earth.pole());
        let square = dot(r, r);
        let height = height(square, along(r, &pole)).max(DENSITIES[0][0].into());
        let band = DENSITIES.partition_point(|row| row[0] <= height.value()).max(1);
        let (below, Some(above)) = (DENSITIES[band - 1], DENSITIES.get(band)) else {
            return Vector3::zeros();
        };
        let fraction = (height - below[0]) / (above[0] - below[0]);
        let [night, day] = [1, 2].map(|k| (fraction * (above[k] / below[k]).ln()).exp() * below[k]);

        let (sun, (sin, cos)) = (environment.sun.normalize(), BULGE_LAG);
        let bulge = sun * cos + pole.cross(&sun) * sin + pole * (pole.dot(&sun) * (1.0 - cos));
        let half_angle_cos_squared = (along(r, &bulge) / square.sqrt() + 1.0) / 2.0;
        let density = night + (day - night) * half_angle_cos_squared.powi(2);

        let airspeed = state.velocity - rotate(&environment.earth.spin.cross_matrix(), r);
        scaled(&airspeed, &(density * norm(&airspeed) * (-0.5e3 * self.ballistic_m2_kg)))
    }
}
