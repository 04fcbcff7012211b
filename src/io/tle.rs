//! Two-line element sets: reading them, fitting one to an orbit, and writing it.

use std::f64::consts::TAU;
use std::fmt;
use std::path::Path;

use nalgebra::{DMatrix, DVector};
use sgp4::chrono::{Datelike, Timelike};

use super::error::{Fault, FileError};
use super::text::Lines;
use crate::astro::constants::DAY;
use crate::astro::{Epoch, State};
use crate::dynamics::{Dynamics, DynamicsError, MeanElements, Sgp4};
use crate::estimate::Linear;
use crate::estimate::Settings;
use crate::iod::IodError;

const FIT_POINTS: usize = 96;
/// The number that by custom stands for any object that has none.
pub(super) const UNCATALOGUED: u32 = 99_999;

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

    /// The set, number 99999, that best follows an orbit for `seconds` after its epoch, and the
    /// root mean square of its miss in km, as written. B* is fitted where drag shows.
    pub fn fit(dynamics: &impl Dynamics, state: &State, epoch: Epoch, seconds: f64) -> Result<(Self, f64), IodError> {
        let epochs: Vec<_> = (0..FIT_POINTS).map(|k| epoch + seconds * k as f64 / (FIT_POINTS - 1) as f64).collect();
        let mut truth = vec![State::default(); FIT_POINTS];
        dynamics.trajectory(state, epoch, &epochs, &mut |k, state| truth[k] = *state)?;
        let misses = |set: &Self| {
            let each = epochs
                .iter()
                .zip(&truth)
                .map(|(&at, truth)| Ok(<[f64; 3]>::from(set.state(at)?.position - truth.position)));
            Ok::<_, IodError>(DVector::from_row_slice(each.collect::<Result<Vec<_>, IodError>>()?.as_flattened()))
        };
        // The lines hold the epoch to 1e-8 of a day, in which a low orbit moves 7 m.
        let written = Epoch::from_mjd(epoch.mjd().floor()).map_err(|_| IodError::NoOrbit)?
            + (epoch.mjd().fract() * 1e8).floor() * 1e-8 * DAY;
        let MeanElements { mean_motion, eccentricity: e, inclination, node, perigee, mean_anomaly } =
            Sgp4::default().mean_elements(state, epoch)?;
        let start =
            [mean_motion.ln(), e * perigee.cos(), e * perigee.sin(), inclination, node, perigee + mean_anomaly, 0.0];
        let set_at = |x: &DVector<f64>| {
            let (perigee, inclination) = (x[2].atan2(x[1]), x[3].clamp(0.0, TAU / 2.0));
            let elements = MeanElements {
                mean_motion: x[0].exp(),
                eccentricity: x[1].hypot(x[2]),
                inclination,
                node: x[4],
                perigee,
                mean_anomaly: x[5] - perigee,
            };
            Self { number: UNCATALOGUED, epoch: written, elements, bstar: x[6] * 1e2 }
        };
        // In metres, with a prior that holds B* near zero when the air is too thin to tell.
        let priors = DVector::from_fn(7, |k, _| if k == 6 { 1e6 } else { 0.0 });
        let found = Settings::FINE.minimise(DVector::from_row_slice(&start), &mut |x| {
            let (residuals, mut jacobian) = (misses(&set_at(x))? * 1e3, DMatrix::zeros(3 * FIT_POINTS, 7));
            for k in 0..7 {
                let mut nudged = x.clone();
                nudged[k] += 1e-8;
                jacobian.set_column(k, &((misses(&set_at(&nudged))? * 1e3 - &residuals) / 1e-8));
            }
            Ok(Linear { residuals, jacobian }.with_priors(&priors, x))
        })?;
        let text = set_at(&found.point).to_string();
        let rounded = text.split_once('\n').and_then(|(first, second)| Self::parse(first, second).ok());
        let rounded = rounded
            .filter(|set| (set.epoch - epoch).abs() < 2.0)
            .ok_or(IodError::Needs("an orbit and a date that two lines can hold"))?;
        let rms = misses(&rounded)?.norm() / (FIT_POINTS as f64).sqrt();
        Ok((rounded, rms))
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
