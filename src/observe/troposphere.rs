//! The delay of a signal in the neutral air.

use std::f64::consts::TAU;

use super::weather::{FREEZING, Weather};
use crate::astro::constants::{DAY, YEAR};
use crate::astro::{Epoch, Site};
use crate::taylor::Real;

/// Below the elevation with this sine, 2°, the mapping functions fail, and the delay grows no further.
const LOWEST_SINE: f64 = 0.0349;
/// FCULa's three coefficients, each as a constant and its slopes by the temperature in °C, the cosine of the
/// latitude, and the height in m (IERS Conventions 2010, Table 9.1).
const OPTICAL: [[f64; 4]; 3] = [
    [12_100.8e-7, 1729.5e-9, 319.1e-7, -1847.8e-11],
    [30_496.5e-7, 234.6e-8, -103.5e-6, -185.6e-10],
    [6877.7e-5, 197.2e-7, -345.8e-5, 106.0e-9],
];
/// Niell's (1996) three coefficients at the latitudes 15°, 30°, 45°, 60° and 75°: the dry air's means, their yearly
/// amplitudes, and the vapour's.
#[rustfmt::skip]
const RADIO: [[[f64; 5]; 3]; 3] = [
    [
        [1.276_993_4e-3, 1.268_323_0e-3, 1.246_539_7e-3, 1.219_604_9e-3, 1.204_599_6e-3],
        [2.915_369_5e-3, 2.915_229_9e-3, 2.928_844_5e-3, 2.902_256_5e-3, 2.902_491_2e-3],
        [62.610_505e-3, 62.837_393e-3, 63.721_774e-3, 63.824_265e-3, 64.258_455e-3],
    ],
    [
        [0.0, 1.270_962_6e-5, 2.652_366_2e-5, 3.400_045_2e-5, 4.120_219_1e-5],
        [0.0, 2.141_497_9e-5, 3.016_077_9e-5, 7.256_272_2e-5, 11.723_375e-5],
        [0.0, 9.012_840_0e-5, 4.349_703_7e-5, 84.795_348e-5, 170.372_06e-5],
    ],
    [
        [5.802_189_7e-4, 5.679_484_7e-4, 5.811_801_9e-4, 5.972_754_2e-4, 6.164_169_3e-4],
        [1.427_526_8e-3, 1.513_862_5e-3, 1.457_275_2e-3, 1.500_742_8e-3, 1.759_908_2e-3],
        [4.347_296_1e-2, 4.672_951_0e-2, 4.390_893_1e-2, 4.462_698_2e-2, 5.473_603_8e-2],
    ],
];
/// Those of his correction for each km of the site's height.
const RADIO_BY_HEIGHT: [f64; 3] = [2.53e-5, 5.49e-3, 1.14e-3];
/// His year starts in the depth of the northern winter, on 28 January: this many days after J2000.
const MIDWINTER: f64 = 26.5;

/// A model of the delay in the neutral air. Both hold above 3° of elevation, for an object above the air.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Troposphere {
    /// Saastamoinen's (1972) zenith delays and Niell's (1996) mapping, up to 30 GHz. The vapour's part, about 0.1 m
    /// at the zenith, is known from the ground only to a third of itself.
    Radio,
    /// Mendes and Pavlis's (2004) zenith delay and the FCULa mapping (IERS Conventions 2010, section 9.1), for 355 to
    /// 1,064 nm. With the measured pressure it is good to 1 cm at 10°.
    Optical {
        /// Of the laser.
        wavelength_nm: f64,
    },
}

/// The delay at one site and instant, as a function of the elevation.
#[derive(Clone, Copy)]
pub(super) struct Delay {
    /// Lengths in km, each with the coefficients of its mapping function.
    parts: [(f64, [f64; 3]); 3],
    /// A further length, which a flat Earth's mapping applies to.
    flat: f64,
}

/// Marini's continued fraction, scaled to 1 at the zenith.
fn mapping<T: Real>(sine: T, [a, b, c]: [f64; 3]) -> T {
    (sine + (sine + (sine + c).recip() * b).recip() * a).recip() * (1.0 + a / (1.0 + b / (1.0 + c)))
}

impl Delay {
    pub fn at<T: Real>(&self, sine: T) -> T {
        let sine = sine.max(LOWEST_SINE.into());
        let parts = self.parts.iter().filter(|(length, _)| *length != 0.0);
        parts.fold(sine.recip() * self.flat, |sum, &(length, coefficients)| sum + mapping(sine, coefficients) * length)
    }
}

impl Troposphere {
    /// The delay of one way, km, to an object at this true elevation, rad.
    pub fn delay<T: Real>(&self, site: &Site, weather: &Weather, epoch: Epoch, elevation: T) -> T {
        self.over(site, weather, epoch).at(elevation.sin())
    }

    pub(super) fn over(&self, site: &Site, weather: &Weather, epoch: Epoch) -> Delay {
        let (latitude, height_m) = (site.lat_deg().to_radians(), site.height_m());
        let (pressure, vapour) = (weather.pressure_hpa, weather.vapour_hpa());
        // Gravity at the centre of the column of air, over its mean.
        let gravity = 1.0 - 0.002_66 * (2.0 * latitude).cos() - 0.28e-6 * height_m;
        if let Self::Optical { wavelength_nm } = *self {
            let (dry, wet) = dispersion(wavelength_nm);
            let zenith = (2.416_579e-6 * dry * pressure + 1e-7 * (5.316 * wet - 3.759 * dry) * vapour) / gravity;
            let celsius = weather.temperature_k - FREEZING;
            let coefficients = OPTICAL.map(|[a, b, c, d]| a + b * celsius + c * latitude.cos() + d * height_m);
            return Delay { parts: [(zenith, coefficients), Default::default(), Default::default()], flat: 0.0 };
        }
        let (dry, wet) = (2.2768e-6 * pressure / gravity, 2.277e-6 * (1255.0 / weather.temperature_k + 0.05) * vapour);
        let place = (site.lat_deg().abs() / 15.0 - 1.0).clamp(0.0, 4.0);
        let row = (place as usize).min(3);
        let [means, swings, of_vapour] =
            RADIO.map(|table| table.map(|own| own[row] + (own[row + 1] - own[row]) * (place - row as f64)));
        let winter = (TAU * (epoch - Epoch::J2000 - MIDWINTER * DAY) / YEAR).cos() * latitude.signum();
        let (of_dry, raised) = (std::array::from_fn(|k| means[k] - swings[k] * winter), dry * height_m / 1e3);
        Delay { parts: [(dry, of_dry), (wet, of_vapour), (-raised, RADIO_BY_HEIGHT)], flat: raised }
    }
}

/// Of dry air with 375 ppm of carbon dioxide, and of water vapour (IERS Conventions 2010, Eqs. 9.5 and 9.8).
fn dispersion(wavelength_nm: f64) -> (f64, f64) {
    let square = (1e3 / wavelength_nm).powi(2);
    let line = |strength: f64, centre: f64| strength * (centre + square) / (centre - square).powi(2);
    let dry = 0.01 * (line(19_990.975, 238.0185) + line(579.551_74, 57.362)) * (1.0 + 0.534e-6 * (375.0 - 450.0));
    let wet = 295.235 + square * (3.0 * 2.6422 + square * (5.0 * -0.032_380 + square * 7.0 * 0.004_028));
    (dry, 0.003_101 * wet)
}
