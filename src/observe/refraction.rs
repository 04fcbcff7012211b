//! How far the air lifts a direction.

use super::Weather;
use crate::taylor::Real;

/// Below this elevation, deg, refraction grows no further.
const LOWEST: f64 = -1.0;

/// Saemundsson's formula for light, scaled to the site's height. Both it and the true elevation are in rad.
pub(super) fn of_light<T: Real>(elevation: T, height_m: f64) -> T {
    let degrees = (elevation * 1.0_f64.to_degrees()).max(T::from(LOWEST));
    let from_zenith = (-degrees - (degrees + 5.11).recip() * 10.3 + 90.0) * 1.0_f64.to_radians();
    from_zenith.tan() * ((1.02_f64 / 60.0).to_radians() * (-height_m / 8400.0).exp())
}

/// Ulich's (1981) for radio waves, with the refractivity of ITU-R P.453.
#[inline(never)]
pub(super) fn of_radio<T: Real>(elevation: T, weather: &Weather) -> T {
    let (kelvin, elevation) = (weather.temperature_k, elevation.max(LOWEST.to_radians().into()));
    let refractivity = 77.6e-6 / kelvin * (weather.pressure_hpa + 4810.0 * weather.vapour_hpa() / kelvin);
    let (sin, cos) = elevation.sin_cos();
    cos * refractivity / (sin + (-elevation + 87.5_f64.to_radians()).tan() * 0.001_75)
}
