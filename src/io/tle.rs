//! Two-line element sets: reading and writing them.

mod fit;

use std::f64::consts::TAU;
use std::fmt;
use std::path::Path;

use sgp4::chrono::{Datelike, Timelike};

use super::error::{Fault, FileError};
use super::text::Lines;
use crate::astro::constants::DAY;
use crate::astro::{Epoch, State};
use crate::dynamics::{DynamicsError, MeanElements, Sgp4};

/// A two-line element set. `Display` writes its two lines.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tle {
    /// The catalogue number.
    pub number: u32,
    /// When the elements hold.
    pub epoch: Epoch,
    /// SGP4's mean elements.
    pub elements: MeanElements,
    /// The drag term, in inverse Earth radii.
    pub bstar: f64,
}

impl Tle {
    /// The GCRF state at any time.
    pub fn state(&self, at: Epoch) -> Result<State, DynamicsError> {
        Sgp4::with_bstar(self.bstar).state(&self.elements, self.epoch, at)
    }

    /// Reads the two lines.
    pub fn parse(first: &str, second: &str) -> Result<Self, String> {
        Self::parse_with_type(first, second).map(|(set, _)| set)
    }

    fn parse_with_type(first: &str, second: &str) -> Result<(Self, u8), String> {
        // The parser takes the checksum's column for a digit without looking.
        if ![first, second].iter().all(|line| line.trim().ends_with(|c: char| c.is_ascii_digit())) {
            return Err("each line of an element set ends in its checksum, a digit".into());
        }
        let set = sgp4::Elements::from_tle(None, first.trim().as_bytes(), second.trim().as_bytes())
            .map_err(|error| error.to_string())?;
        let time = set.datetime;
        let second = f64::from(time.second()) + f64::from(time.nanosecond()) / 1e9;
        let epoch = Epoch::from_utc(time.year(), time.month(), time.day(), time.hour(), time.minute(), second)
            .map_err(|error| error.to_string())?;
        let elements = MeanElements {
            mean_motion: set.mean_motion * TAU / DAY,
            eccentricity: set.eccentricity,
            inclination: set.inclination.to_radians(),
            node: set.right_ascension.to_radians(),
            perigee: set.argument_of_perigee.to_radians(),
            mean_anomaly: set.mean_anomaly.to_radians(),
        };
        Ok((Self { number: set.norad_id as u32, epoch, elements, bstar: set.drag_term }, set.ephemeris_type))
    }

    /// Every set of a file, with or without name lines.
    pub fn read(path: impl AsRef<Path>) -> Result<Vec<Self>, FileError> {
        let sets = Lines::open(path.as_ref()).and_then(|lines| {
            let mut sets = Vec::new();
            Self::for_each(lines, |set, _| {
                sets.push(set);
                Ok(())
            })?;
            Ok(sets)
        });
        sets.map_err(|fault| fault.in_file(path.as_ref()))
    }

    /// Whether this looks like a set's line that starts with `number`.
    pub(super) fn is_line(line: &str, number: &str) -> bool {
        line.trim_start().starts_with(number) && line.len() > 40
    }

    /// Hands over each set, with its ephemeris type.
    pub(super) fn for_each(lines: Lines, mut take: impl FnMut(Self, u8) -> Result<(), Fault>) -> Result<(), Fault> {
        let (mut has_sets, mut first) = (false, None::<String>);
        lines.for_each(|_, line| {
            match first.take() {
                Some(waiting) if line.trim().is_empty() => first = Some(waiting),
                Some(first) => {
                    let (set, ephemeris_type) = Self::parse_with_type(&first, line)?;
                    has_sets = true;
                    take(set, ephemeris_type)?;
                }
                None if Self::is_line(line, "2 ") => {
                    return Err("line 2 of an element set comes without its line 1".into());
                }
                None => first = Self::is_line(line, "1 ").then(|| line.into()),
            }
            Ok(())
        })?;
        if has_sets && first.is_none() { Ok(()) } else { Err("expected whole two-line element sets".into()) }
    }
}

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

impl fmt::Display for Tle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (number, year, elements) = (self.number % 100_000, self.epoch.date().0, &self.elements);
        let day = self.epoch.mjd() - Epoch::from_utc(year, 1, 1, 0, 0, 0.0).map_or(0.0, Epoch::mjd) + 1.0;
        let degrees = |angle: f64| ((angle.to_degrees() * 1e4).round().rem_euclid(360e4) / 1e4).abs();
        let [inclination, node, perigee, anomaly] =
            [elements.inclination, elements.node, elements.perigee, elements.mean_anomaly].map(degrees);
        let (eccentricity, motion) = ((elements.eccentricity * 1e7).round(), elements.mean_motion * DAY / TAU);
        let first = format!(
            "1 {number:05}U          {:02}{day:012.8}  .00000000  00000+0 {} 0  999",
            year % 100,
            implied_point(self.bstar)
        );
        let second = format!(
            "2 {number:05} {inclination:8.4} {node:8.4} {eccentricity:07.0} {perigee:8.4} {anomaly:8.4} {motion:11.8}    0"
        );
        let checksum =
            |line: &str| line.chars().map(|c| c.to_digit(10).unwrap_or(u32::from(c == '-'))).sum::<u32>() % 10;
        write!(f, "{first}{}\n{second}{}", checksum(&first), checksum(&second))
    }
}
