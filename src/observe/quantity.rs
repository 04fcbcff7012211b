//! What can be measured, and the one table of each built-in quantity's names, units and typical errors.
//!
//! A new quantity needs a variant, a row of [`QUANTITIES`] and its formula in `sensor::formulas`. The CSV columns, the
//! keys of the sensor file, the JSON and the tables of results follow from the row.

use std::f64::consts::PI;
use std::ops::RangeInclusive;

use crate::astro::constants::ARCSEC;

/// What a number measures. Angles are in rad, ranges in km, rates in km/s and frequencies in Hz.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Quantity {
    /// Topocentric, in GCRF axes.
    RightAscension,
    /// Topocentric, in GCRF axes.
    Declination,
    /// From north through east.
    Azimuth,
    /// Above the geodetic horizon.
    Elevation,
    /// Half the round trip; for a bistatic radar, the sum of both legs.
    Range,
    /// The rate of the range, positive when receding.
    RangeRate,
    /// The received frequency of a radio signal, with its Doppler shift.
    Frequency,
    /// A quantity of a user's own sensor, under a number of the user's choice.
    Other(u8),
    /// The same, for an angle that runs through whole turns.
    OtherAngle(u8),
}

/// A unit of files and results.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Unit {
    /// What a column or a key ends in.
    pub suffix: &'static str,
    /// As people write it.
    pub symbol: &'static str,
    /// In km, s and rad.
    pub size: f64,
}

const DEGREES: Unit = Unit { suffix: "deg", symbol: "deg", size: PI / 180.0 };
const ARCSECONDS: Unit = Unit { suffix: "arcsec", symbol: "arcsec", size: ARCSEC };
const KILOMETRES: Unit = Unit { suffix: "km", symbol: "km", size: 1.0 };
const METRES: Unit = Unit { suffix: "m", symbol: "m", size: 1e-3 };
const KILOMETRES_A_SECOND: Unit = Unit { suffix: "km_s", symbol: "km/s", size: 1.0 };
const METRES_A_SECOND: Unit = Unit { suffix: "m_s", symbol: "m/s", size: 1e-3 };
const HERTZ: Unit = Unit { suffix: "hz", symbol: "Hz", size: 1.0 };

/// One built-in quantity.
#[derive(Debug)]
#[cfg_attr(not(feature = "job"), allow(dead_code, reason = "files and jobs read the other fields"))]
pub(crate) struct Description {
    pub quantity: Quantity,
    /// In a sentence.
    pub name: &'static str,
    /// In the JSON of a residual.
    pub key: &'static str,
    /// Of its values, in CSV and in the JSON of a prediction.
    pub column: &'static str,
    /// In CSV and in the sensor file.
    pub sigma_key: &'static str,
    /// In the sensor file, and in the name of an estimate.
    pub bias_key: &'static str,
    /// Of its values.
    pub unit: Unit,
    /// Of its sigmas, biases and residuals.
    pub error_unit: Unit,
    /// Whether differences are taken modulo a turn.
    pub wraps: bool,
    /// The values that a file may give, in `unit`.
    pub limits: RangeInclusive<f64>,
    /// Completes "the value is not" for any other.
    pub expected: &'static str,
    /// The noise of a coarse sensor, in km, s and rad.
    pub coarse_sigma: f64,
    /// The prior sigma of a bias for which the sensor states none, in km, s and rad.
    pub bias_sigma: f64,
}

/// The row of an angle.
macro_rules! angle {
    ($quantity:ident, $name:literal, $key:literal, wraps: $wraps:literal) => {
        Description {
            quantity: Quantity::$quantity,
            name: $name,
            key: $key,
            column: concat!($key, "_deg"),
            sigma_key: concat!("sigma_", $key, "_arcsec"),
            bias_key: concat!("bias_", $key, "_arcsec"),
            unit: DEGREES,
            error_unit: ARCSECONDS,
            wraps: $wraps,
            limits: if $wraps { -360.0..=360.0 } else { -90.0..=90.0 },
            expected: if $wraps { "within 360 deg" } else { "within 90 deg: are the two angles swapped?" },
            coarse_sigma: 180.0 * ARCSEC,
            // A mount that was never calibrated may be 0.2° off.
            bias_sigma: 720.0 * ARCSEC,
        }
    };
}

/// Every built-in quantity, in the order in which files and tables give them.
pub(crate) const QUANTITIES: &[Description] = &[
    angle!(RightAscension, "right ascension", "ra", wraps: true),
    angle!(Declination, "declination", "dec", wraps: false),
    angle!(Azimuth, "azimuth", "az", wraps: true),
    angle!(Elevation, "elevation", "el", wraps: false),
    Description {
        quantity: Quantity::Range,
        name: "range",
        key: "range",
        column: "range_km",
        sigma_key: "sigma_range_m",
        bias_key: "bias_range_m",
        unit: KILOMETRES,
        error_unit: METRES,
        wraps: false,
        limits: f64::MIN_POSITIVE..=1e7,
        expected: "between 0 and 10 million km: check its unit",
        coarse_sigma: 0.1,
        // A transponder's delay may be left in.
        bias_sigma: 20.0,
    },
    Description {
        quantity: Quantity::RangeRate,
        name: "range rate",
        key: "range_rate",
        column: "range_rate_km_s",
        sigma_key: "sigma_range_rate_m_s",
        bias_key: "bias_range_rate_m_s",
        unit: KILOMETRES_A_SECOND,
        error_unit: METRES_A_SECOND,
        wraps: false,
        limits: -1e5..=1e5,
        expected: "a possible speed",
        coarse_sigma: 0.01,
        // Of a radar, which knows its own frequency.
        bias_sigma: 0.01,
    },
    Description {
        quantity: Quantity::Frequency,
        name: "frequency",
        key: "frequency",
        column: "frequency_hz",
        sigma_key: "sigma_frequency_hz",
        bias_key: "bias_frequency_hz",
        unit: HERTZ,
        error_unit: HERTZ,
        wraps: false,
        limits: 1e6..=1e15,
        expected: "1 MHz or more: give the whole received frequency in Hz, not its shift",
        coarse_sigma: 100.0,
        // Of a two-way link, which is timed by the station's own oscillator.
        bias_sigma: 100.0,
    },
];

impl Quantity {
    /// What a telescope measures.
    pub const OPTICAL: [Self; 2] = [Self::RightAscension, Self::Declination];
    /// What a range radar measures.
    pub const RANGE_RADAR: [Self; 3] = [Self::Azimuth, Self::Elevation, Self::Range];
    /// What a Doppler radar measures.
    pub const DOPPLER_RADAR: [Self; 3] = [Self::Azimuth, Self::Elevation, Self::RangeRate];
    /// The direction in a site's own axes.
    pub(crate) const HORIZONTAL: [Self; 2] = [Self::Azimuth, Self::Elevation];
    /// The longitudes and latitudes that make a direction.
    pub(crate) const PAIRS: [[Self; 2]; 2] = [Self::OPTICAL, Self::HORIZONTAL];

    /// Its row of the table; `None` for a user's own.
    #[inline]
    pub(crate) fn description(self) -> Option<&'static Description> {
        QUANTITIES.iter().find(|row| row.quantity == self)
    }

    /// Whether differences are taken modulo a turn.
    #[inline]
    pub fn wraps(self) -> bool {
        self.description().map_or(matches!(self, Self::OtherAngle(_)), |row| row.wraps)
    }

    /// Whether it is measured in rad.
    pub fn is_angle(self) -> bool {
        self.description().map_or(self.wraps(), |row| row.unit == DEGREES)
    }

    /// Its name in a sentence.
    pub fn name(self) -> &'static str {
        self.description().map_or("custom quantity", |row| row.name)
    }

    /// The noise of a coarse sensor, from which a missing sigma is estimated. Of a user's own quantities, only an angle
    /// has one.
    pub(crate) fn coarse_sigma(self) -> Option<f64> {
        Some(self.or_any_angle().description()?.coarse_sigma)
    }

    /// The prior sigma of a bias for which the sensor states none. The same holds for a user's own.
    #[cfg(feature = "job")]
    pub(crate) fn bias_sigma(self) -> Option<f64> {
        Some(self.or_any_angle().description()?.bias_sigma)
    }

    /// A user's own angle takes the typical errors of a built-in one.
    fn or_any_angle(self) -> Self {
        if matches!(self, Self::OtherAngle(_)) { Self::Azimuth } else { self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_row_is_found_and_its_keys_give_its_units() {
        for row in QUANTITIES {
            let (key, unit, of_errors) = (row.key, row.unit.suffix, row.error_unit.suffix);
            assert_eq!(row.quantity.description().map(|found| found.key), Some(key));
            assert_eq!(row.column, format!("{key}_{unit}"));
            assert_eq!(
                [row.sigma_key, row.bias_key],
                ["sigma", "bias"].map(|kind| format!("{kind}_{key}_{of_errors}"))
            );
        }
    }

    #[test]
    fn of_a_users_quantities_only_an_angle_wraps_and_has_a_coarse_sigma() {
        let facts = |quantity: Quantity| (quantity.is_angle(), quantity.wraps(), quantity.coarse_sigma());
        assert_eq!(facts(Quantity::OtherAngle(3)), (true, true, Some(180.0 * ARCSEC)));
        assert_eq!(facts(Quantity::Other(3)), (false, false, None));
        assert_eq!(facts(Quantity::Elevation), (true, false, Some(180.0 * ARCSEC)));
        assert_eq!(facts(Quantity::Range), (false, false, Some(0.1)));
        assert_eq!(facts(Quantity::RangeRate), (false, false, Some(0.01)));
    }
}
