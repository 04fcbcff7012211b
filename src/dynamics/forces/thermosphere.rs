//! The density of the upper air, kg/m³.

use std::sync::LazyLock;

use nalgebra::Vector3;
use nrlmsise00::{Input, MagneticActivity, Model};

use super::{Environment, SpaceWeather};
use crate::astro::constants::{DAY, EARTH_FLATTENING, EARTH_RADIUS};
use crate::astro::vector::{along, dot, norm, values};
use crate::astro::{Epoch, Site};
use crate::dynamics::data::harris_priester::DENSITIES;
use crate::taylor::Real;

/// The sine and cosine of 30°, by which the day's densest air lies east of the Sun.
const BULGE_LAG: (f64, f64) = (0.5, 0.866_025_403_784_438_6);
/// Above this height, km, NRLMSISE-00 gives a drag under a thousandth of the radiation pressure.
const HIGHEST: f64 = 2500.0;
/// The scale height is taken over this much height, km.
const RISE: f64 = 0.01;

/// By night and by day, the slope of the logarithm of the mean density above each height, 1/km.
static FALLS: LazyLock<[[f64; 2]; DENSITIES.len() - 1]> = LazyLock::new(|| {
    std::array::from_fn(|band| {
        let (below, above) = (DENSITIES[band], DENSITIES[band + 1]);
        [1, 2].map(|k| (above[k] / below[k]).ln() / (above[0] - below[0]))
    })
});

/// Every height of the table is a multiple of this, km.
const BAND_STEP: usize = 10;
/// For each such multiple, the next row of the table above it; at most the last. A search would take a tenth of a step.
static BANDS: [u8; 101] = {
    let (mut bands, mut k, mut row) = ([1; _], 0, 1);
    while k < bands.len() {
        if row + 1 < DENSITIES.len() && DENSITIES[row][0] <= (k * BAND_STEP) as f64 {
            row += 1;
        }
        bands[k] = row as u8;
        k += 1;
    }
    bands
};

/// The WGS84 height to 1 mm, from the radius, its inverse, and the distance from the equator's plane. It is the series in the
/// flattening (Long 1975), with one more term.
#[inline]
fn height<T: Real>((radius, inverse): (T, T), z: T) -> T {
    const F: f64 = EARTH_FLATTENING;
    let (sin_squared, ratio) = ((z * inverse) * (z * inverse), inverse * (2.0 * EARTH_RADIUS));
    let third = (-sin_squared * 2.0 + 1.0) * (ratio * (ratio - 1.0)) - sin_squared * 0.5;
    let higher = (ratio - 0.5 + third * F) * ((-sin_squared + 1.0) * F);
    radius - EARTH_RADIUS + (higher + 1.0) * (sin_squared * (F * EARTH_RADIUS))
}

/// Harris and Priester's, for mean solar activity; `None` above the air. If that `is_high`, it goes on beyond their table
/// with the last scale height.
#[inline]
pub(super) fn mean_density<T: Real>(environment: &Environment, r: &Vector3<T>, is_high: bool) -> Option<T> {
    let (pole, square) = (environment.earth.pole(), dot(r, r));
    let top = if is_high { HIGHEST } else { DENSITIES[DENSITIES.len() - 1][0] };
    (square.value() < (EARTH_RADIUS + top).powi(2)).then_some(())?;
    let radius = square.sqrt();
    let inverse = radius * square.recip();
    let height = height((radius, inverse), along(r, &pole)).max(DENSITIES[0][0].into());
    (height.value() < top).then_some(())?;
    let band = usize::from(BANDS[(height.value() as u32 as usize / BAND_STEP).min(BANDS.len() - 1)]) - 1;
    let ([base, night, day], falls) = (DENSITIES[band], FALLS[band]);
    let (night, day) = (((height - base) * falls[0]).exp() * night, ((height - base) * falls[1]).exp() * day);

    let (sun, (sin, cos)) = (environment.sun, BULGE_LAG);
    let bulge = sun * cos + pole.cross(&sun) * sin + pole * (pole.dot(&sun) * (1.0 - cos));
    let half_angle_cos_squared = along(r, &bulge) * inverse * (0.5 / sun.norm()) + 0.5;
    Some(night + (day - night) * half_angle_cos_squared.powi(2))
}

/// NRLMSISE-00's; `None` above the air. A polynomial follows the height alone, by the scale height at its centre.
pub(super) fn actual_density<T: Real>(weather: &SpaceWeather, environment: &Environment, r: &Vector3<T>) -> Option<T> {
    // Below the mean atmosphere's lowest height the density is held, as there.
    let radius = norm(r);
    let height = height((radius, radius.recip()), along(r, &environment.earth.pole())).max(DENSITIES[0][0].into());
    (height.value() < HIGHEST).then_some(())?;
    let below = Site::from_itrf(environment.earth.to_itrf * values(r));
    let at = |km: f64| weather.density(environment.epoch, below.lat_deg(), below.lon_deg(), km).unwrap_or(f64::NAN);
    let density = at(height.value());
    let slope = if T::ORDER == 0 { 0.0 } else { (at(height.value() + RISE) / density).ln() / RISE };
    Some((height.with_value(0.0) * slope).exp() * density)
}

impl SpaceWeather {
    /// The density that NRLMSISE-00 (Picone et al. 2002) gives for drag at a geodetic place, kg/m³, with anomalous
    /// oxygen and the three-hour ap. It is made for heights up to 1,000 km, and errs by 15 to 30 %. `None` outside
    /// the table.
    pub fn density(&self, epoch: Epoch, lat_deg: f64, lon_deg: f64, height_km: f64) -> Option<f64> {
        static MODEL: LazyLock<Model> = LazyLock::new(Model::new);
        let (activity, mjd) = (self.at(epoch)?, epoch.mjd());
        let new_year = Epoch::from_utc(epoch.date().0, 1, 1, 0, 0, 0.0).ok()?.mjd().round();
        let (day, seconds) = ((mjd - new_year) as i32 + 1, mjd.fract() * DAY);
        let ap = MagneticActivity::History { ap: activity.ap };
        let input = Input::consistent(day, seconds, height_km, lat_deg, lon_deg, activity.mean_flux, activity.flux, ap);
        Some(MODEL.gtd7d(&input).total_mass)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_height_is_the_geodetic_one() {
        let unturned = crate::astro::EarthFrame { to_itrf: nalgebra::Matrix3::identity(), spin: Vector3::zeros() };
        for (latitude, km) in (-18..=18).flat_map(|k| [100.0, 400.0, 2500.0].map(|km| (5.0 * f64::from(k), km))) {
            let place = Site::geodetic(latitude, 10.0, 1e3 * km).state(&unturned).position;
            assert!((height((place.norm(), place.norm().recip()), place.z) - km).abs() < 1e-6, "{latitude}°");
        }
    }
}
