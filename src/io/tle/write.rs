//! An element set as text.

use std::f64::consts::TAU;
use std::fmt;

use super::{Tle, checksum};
use crate::astro::Epoch;
use crate::astro::constants::DAY;
use crate::io::identity::{TEN_THOUSANDS, UNCATALOGUED, designator};

/// A number as a sign, five digits after an implied point, and an exponent.
fn implied_point(number: f64) -> String {
    let text = format!("{:.4e}", number.abs());
    let parts = text
        .split_once('e')
        .and_then(|(digits, exponent)| Some((digits.replace('.', ""), exponent.parse::<i32>().ok()? + 1)));
    match parts.filter(|(_, exponent)| number != 0.0 && exponent.abs() < 10) {
        Some((digits, exponent)) => {
            format!("{}{digits}{exponent:+}", if number < 0.0 { '-' } else { ' ' })
        }
        None => " 00000+0".into(),
    }
}

impl Tle {
    /// The inclination, the node, the perigee and the anomaly, as the lines hold them.
    pub(in crate::io) fn degrees(&self) -> [f64; 4] {
        let elements = &self.elements;
        [elements.inclination, elements.node, elements.perigee, elements.mean_anomaly]
            .map(|angle| ((angle.to_degrees() * 1e4).round().rem_euclid(360e4) / 1e4).abs())
    }

    pub(in crate::io) fn revolutions_a_day(&self) -> f64 {
        self.elements.mean_motion * DAY / TAU
    }

    /// The line before the two, with as much of the name as fits beside an rms miss in km.
    #[cfg(feature = "job")]
    pub(crate) fn name_line(&self, rms: f64) -> String {
        const WIDTH: usize = 24;
        let miss = format!("{}{:.0} M", super::MISS, rms * 1e3);
        let name = self.name.iter().flat_map(|name| name.chars()).filter(|&c| c == ' ' || c.is_ascii_graphic());
        let name: String = name.take(WIDTH.saturating_sub(miss.len())).collect();
        format!("0 {}{miss}", name.trim())
    }
}

impl fmt::Display for Tle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let number = match TEN_THOUSANDS.get(self.number as usize / 10_000) {
            Some(&first) => format!("{}{:04}", char::from(first), self.number % 10_000),
            None => UNCATALOGUED.to_string(),
        };
        let launch = self.designator.as_deref().and_then(designator).map(|long| long[2..].replace('-', ""));
        let year = self.epoch.date().0;
        let day = self.epoch.mjd() - Epoch::from_utc(year, 1, 1, 0, 0, 0.0).map_or(0.0, Epoch::mjd) + 1.0;
        let [inclination, node, perigee, anomaly] = self.degrees();
        let (eccentricity, motion) = ((self.elements.eccentricity * 1e7).round(), self.revolutions_a_day());
        let first = format!(
            "1 {number}U {:8} {:02}{day:012.8}  .00000000  00000+0 {} 0  999",
            launch.unwrap_or_default(),
            year % 100,
            implied_point(self.bstar)
        );
        let second = format!(
            "2 {number} {inclination:8.4} {node:8.4} {eccentricity:07.0} {perigee:8.4} {anomaly:8.4} {motion:11.8}    0"
        );
        write!(f, "{first}{}\n{second}{}", checksum(&first), checksum(&second))
    }
}
