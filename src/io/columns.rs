//! The columns of observation files, and the checks on their numbers. Those of measurements are in [`QUANTITIES`].

use std::ops::{Index, IndexMut, RangeInclusive};
use std::time::Duration;

use crate::observe::{Description, QUANTITIES, Quantity};

/// The sigma that serves every angle.
pub(super) const SIGMA_ANGLE: &str = "sigma_angle_arcsec";
pub(super) const SIGMA_TIME: &str = "sigma_time_s";
pub(super) const SIGMA_CLOCK: &str = "sigma_clock_s";
pub(super) const INTERVAL: &str = "doppler_interval_s";
/// The nominal frequency, and the rate at which it is ramped.
pub(super) const CARRIER: [&str; 2] = ["carrier_hz", "carrier_rate_hz_s"];
pub(super) const ASTROMETRIC: &str = "astrometric";
pub(super) const AT_TRANSMISSION: &str = "tag_at_transmission";
/// The station that transmitted, or [`FROM_OBJECT`].
pub(super) const SIGNAL_FROM: &str = "signal_from";
pub(super) const FROM_OBJECT: &str = "object";
/// An object's name, catalogue number and international designator.
pub(super) const OBJECT: [&str; 3] = ["object", "norad_id", "cospar_id"];
pub(super) const SITE: [&str; 3] = ["lat_deg", "lon_deg", "height_m"];

/// The GCRF state of an observer in orbit.
pub(super) const OBSERVER: [&str; 6] =
    ["observer_x_km", "observer_y_km", "observer_z_km", "observer_vx_km_s", "observer_vy_km_s", "observer_vz_km_s"];
pub(super) const TO_CENTRE_OF_MASS: &str = "to_centre_of_mass";
/// No site is higher, m. A row's own place that is, is in orbit.
pub(super) const HIGHEST_SITE: f64 = 1e5;
/// km/s. Nothing bound to the Sun passes the Earth at over 73, and a satellite's speed in m/s is more.
pub(super) const MAX_SPEED: f64 = 100.0;

/// The air at the sensor, and then the signal's wavelength; each with the values that it can have.
pub(super) const AIR: [(&str, RangeInclusive<f64>); 4] = [
    ("pressure_hpa", 300.0..=1150.0),
    ("temperature_k", 180.0..=340.0),
    ("humidity_percent", 0.0..=105.0),
    ("wavelength_nm", 300.0..=2200.0),
];
pub(super) const WAVELENGTH: usize = 3;
/// That of nearly every laser station, nm.
pub(super) const USUAL_WAVELENGTH: f64 = 532.0;
pub(super) const AIR_REMOVED: &str = "troposphere_removed";

/// One `T` for each built-in quantity. Only those may index it.
#[derive(Clone, Copy, Debug)]
pub(super) struct ByQuantity<T>([T; QUANTITIES.len()]);

impl<T> ByQuantity<T> {
    pub fn from_fn(mut make: impl FnMut(&'static Description) -> T) -> Self {
        Self(std::array::from_fn(|k| make(&QUANTITIES[k])))
    }

    pub fn iter(&self) -> impl Iterator<Item = (&'static Description, &T)> + Clone {
        QUANTITIES.iter().zip(&self.0)
    }

    #[inline]
    fn place(quantity: Quantity) -> usize {
        QUANTITIES.iter().position(|row| row.quantity == quantity).expect("readers name only built-in quantities")
    }
}

impl<T> ByQuantity<Option<T>> {
    pub fn is_empty(&self) -> bool {
        self.0.iter().all(Option::is_none)
    }

    pub fn has_any(&self, quantities: &[Quantity]) -> bool {
        quantities.iter().any(|&quantity| self[quantity].is_some())
    }
}

impl<T: Default> Default for ByQuantity<T> {
    fn default() -> Self {
        Self::from_fn(|_| T::default())
    }
}

impl<T> Index<Quantity> for ByQuantity<T> {
    type Output = T;

    fn index(&self, quantity: Quantity) -> &T {
        &self.0[Self::place(quantity)]
    }
}

impl<T> IndexMut<Quantity> for ByQuantity<T> {
    fn index_mut(&mut self, quantity: Quantity) -> &mut T {
        &mut self.0[Self::place(quantity)]
    }
}

/// The quantity in the CSV column of this name, and the column's unit in km, s and rad.
///
/// ```
/// use orbitset::{io::column, observe::Quantity};
///
/// assert_eq!(column("range_km"), Some((Quantity::Range, 1.0)));
/// ```
pub fn column(name: &str) -> Option<(Quantity, f64)> {
    QUANTITIES.iter().find(|row| row.column == name).map(|row| (row.quantity, row.unit.size))
}

/// Why a number, in the unit of its column, cannot be a value of a quantity.
pub(super) fn check_value(quantity: Quantity, value: f64) -> Result<f64, String> {
    match quantity.description().filter(|row| !row.limits.contains(&value)) {
        Some(row) => Err(format!("the {} {value} is not {}", row.name, row.expected)),
        None => Ok(value),
    }
}

pub(super) fn check_carrier(hz: f64) -> Result<f64, String> {
    check_value(Quantity::Frequency, hz)
        .map_err(|_| format!("a carrier of {hz} Hz is no radio frequency: check its unit"))
}

pub(super) fn check_sigma(sigma: f64) -> Result<f64, String> {
    if sigma > 0.0 && sigma.is_finite() {
        Ok(sigma)
    } else {
        Err(format!("a sigma must be positive, not {sigma}; leave it out if it is unknown"))
    }
}

/// Why a number cannot be part `k` of the [`AIR`].
pub(super) fn check_air(k: usize, value: f64) -> Result<f64, String> {
    let (name, range) = &AIR[k];
    if range.contains(&value) {
        Ok(value)
    } else {
        Err(format!("{name} = {value} is not from {} to {}: check its unit", range.start(), range.end()))
    }
}

/// An interval of Doppler integration, from its seconds.
pub(super) fn check_interval(seconds: f64) -> Result<Duration, String> {
    /// Over a longer one, J2 alone misses the mean rate of a low orbit by centimetres a second.
    const LONGEST: f64 = 1800.0;
    if seconds > 0.0 && seconds <= LONGEST {
        Ok(Duration::from_secs_f64(seconds))
    } else {
        Err(format!("{seconds} s is not between 0 and {LONGEST}"))
    }
}

/// Why a number cannot be part `k` of a [`SITE`].
pub(super) fn check_site(k: usize, value: f64) -> Result<f64, String> {
    let (limit, hint) = [
        (90.0, "are latitude and longitude swapped?"),
        (360.0, "it is in degrees east"),
        (HIGHEST_SITE, "it is in metres"),
    ][k];
    if value.abs() <= limit { Ok(value) } else { Err(format!("{} = {value} is not within ±{limit}: {hint}", SITE[k])) }
}

/// The same for a row's own place, which may be in orbit.
pub(super) fn check_own_site(k: usize, value: f64) -> Result<f64, String> {
    let is_in_orbit = k == 2 && (HIGHEST_SITE..crate::astro::constants::AU * 1e3).contains(&value);
    if is_in_orbit { Ok(value) } else { check_site(k, value) }
}
