//! The IOD lines of amateur satellite observers.

use super::{Belonging, Record, Sink};
use crate::astro::Epoch;
use crate::astro::equinox::{JD_2000, precession};
use crate::astro::vector::{direction, spherical_angles};
use crate::io::error::Fault;
use crate::io::fixed::Fixed;
use crate::io::identity::{Identity, designator};
use crate::io::text::Lines;
use crate::observe::Quantity;

/// In these ranges observers and analysts number objects themselves, and one number may serve several.
const OWN_NUMBERS: [std::ops::Range<u32>; 2] = [70_000..100_000, 270_000..u32::MAX];

pub(super) fn is_record(line: &str) -> bool {
    let line = Fixed::new(line);
    line.has_digits(24..=31)
        && line.text(17..=20).len() == 4
        && [16, 21, 23].iter().all(|&column| line.at(column) == ' ')
}

/// An angle from `start` on: whole units, then parts, each with its digits and how many of it make
/// one of the part before.
fn angle(line: &Fixed, start: usize, whole_digits: usize, parts: &[(usize, u32)]) -> Result<f64, Fault> {
    let (mut column, mut unit) = (start + whole_digits, 1.0);
    let mut angle = f64::from(line.digits(start..=column - 1)?);
    for &(digits, count) in parts {
        let (columns, part) = (column..=column + digits - 1, line.digits(column..=column + digits - 1)?);
        if part > count {
            return Err(line.fault(columns, format_args!("expected less than {count}")));
        }
        (column, unit) = (column + digits, unit / f64::from(count));
        angle += f64::from(part) * unit;
    }
    Ok(angle)
}

/// `MX` is M × 10^(X - 8).
fn uncertainty(line: &Fixed, column: usize) -> Option<f64> {
    let (mantissa, exponent) = (line.at(column).to_digit(10)?, line.at(column + 1).to_digit(10)?);
    format!("{mantissa}e{}", exponent as i32 - 8).parse().ok().filter(|&sigma| sigma > 0.0)
}

/// Mean right ascension and declination, in degrees, from the equinox of an epoch code to J2000.
fn to_j2000(line: &Fixed, epoch: Epoch, angles: [f64; 2]) -> Result<[f64; 2], Fault> {
    let besselian = |year: f64| <[f64; 2]>::from(sofars::cal::epb2jd(year)).iter().sum::<f64>();
    let equinox = match line.at(46) {
        '5' => return Ok(angles),
        '0' | ' ' => epoch.mjd() + 2_400_000.5,
        '1' => besselian(1855.0),
        '2' => besselian(1875.0),
        '3' => besselian(1900.0),
        '4' => besselian(1950.0),
        '6' => JD_2000 + 50.0 * 365.25,
        _ => return Err(line.fault(46..=46, "unknown epoch code")),
    };
    let of_equinox = direction(angles[0].to_radians(), angles[1].to_radians());
    let (ra, dec) = spherical_angles(&precession((JD_2000, equinox - JD_2000)).tr_mul(&of_equinox));
    Ok([ra.to_degrees().rem_euclid(360.0), dec.to_degrees()])
}

fn record(line: &Fixed) -> Result<Record<'_>, Fault> {
    const SECONDS: &[(usize, u32)] = &[(2, 60), (2, 60)];
    const MINUTES: &[(usize, u32)] = &[(2, 60), (2, 100)];
    const DECIMAL: &[(usize, u32)] = &[(4, 10_000)];
    let in_seconds = || angle(line, 48, 2, &[(2, 60), (2, 60), (1, 10)]).map(|hours| 15.0 * hours);
    let in_minutes = || angle(line, 48, 2, &[(2, 60), (3, 1000)]).map(|hours| 15.0 * hours);
    let (pair, longitude, parts, arcsec) = match line.at(45) {
        '1' => (Quantity::OPTICAL, in_seconds()?, SECONDS, 1.0),
        '2' => (Quantity::OPTICAL, in_minutes()?, MINUTES, 60.0),
        '3' => (Quantity::OPTICAL, in_minutes()?, DECIMAL, 3600.0),
        '4' => (Quantity::HORIZONTAL, angle(line, 48, 3, SECONDS)?, SECONDS, 1.0),
        '5' => (Quantity::HORIZONTAL, angle(line, 48, 3, MINUTES)?, MINUTES, 60.0),
        '6' => (Quantity::HORIZONTAL, angle(line, 48, 3, DECIMAL)?, DECIMAL, 3600.0),
        '7' => (Quantity::OPTICAL, in_seconds()?, DECIMAL, 3600.0),
        _ => return Err(line.fault(45..=45, "unknown angle format")),
    };
    if line.text(56..=61).is_empty() {
        return Err(line.fault(48..=61, "the second angle is missing"));
    }
    let (year, month, day) = (line.digits(24..=27)? as i32, line.digits(28..=29)?, line.digits(30..=31)?);
    let epoch = Epoch::from_utc(
        year,
        month,
        day,
        line.digits(32..=33)?,
        line.digits(34..=35)?,
        f64::from(line.digits(36..=40)?) / 1e3,
    );
    let epoch = epoch.map_err(|cause| line.fault(24..=40, cause))?;

    let angles = [longitude, line.sign(55)? * angle(line, 56, 2, parts)?];
    let (number, station) = (line.text(1..=5), line.text(17..=20));
    let mut record = Record::new(epoch, Belonging::Object(number), Some(station));
    let designator = designator(line.text(7..=15));
    record.object = Identity { designator, ..Identity::from_number(number).unwrap_or_default() };
    let launch = || line.text(7..=15).replace(' ', "").to_ascii_uppercase();
    record.scope = match record.object.number {
        Some(number) if !OWN_NUMBERS.iter().any(|own| own.contains(&number)) => String::new(),
        Some(_) => launch(),
        // Each observer makes up designators for the day's unknowns.
        None => format!("{} {station}", launch()),
    };
    let sigmas = [uncertainty(line, 63).map(|sigma| sigma * arcsec); 2];
    record.set_direction(pair, angles, sigmas)?;
    if pair == Quantity::OPTICAL {
        record.set_direction(Quantity::OPTICAL, to_j2000(line, epoch, angles)?, sigmas)?;
    }
    Ok(Record { sigma_time: uncertainty(line, 42), ..record })
}

pub(super) fn read(lines: Lines, sink: &mut Sink) -> Result<(), Fault> {
    let (mut positionless, mut other, mut has_equatorial) = (0, 0, false);
    lines.for_each(|number, text| {
        let line = Fixed::new(text);
        if !is_record(text) {
            // Titles and element sets are common; a long run of digits is a record out of its columns.
            if text.split(|c: char| !c.is_ascii_digit()).any(|digits| digits.len() >= 15) && !text.starts_with("2 ") {
                sink.refuse(number, "this looks like an IOD line whose fields are not in their columns");
            } else {
                other += usize::from(!text.trim().is_empty());
            }
        } else if line.text(48..=61).is_empty() {
            positionless += 1;
        } else {
            match record(&line) {
                Ok(record) => {
                    has_equatorial |= record.values.has_any(&Quantity::OPTICAL);
                    sink.push(number, &record)?;
                }
                Err(fault) => sink.refuse(number, fault),
            }
        }
        Ok(())
    })?;
    if has_equatorial {
        sink.remark("IOD lines do not say whether they hold the stars' aberration, of up to 20.5 arcsec: it is modelled only with the sensor's aberration = true");
    }
    if positionless + other > 0 {
        sink.remark(format_args!(
            "{positionless} IOD lines have no position, and {other} other lines are no IOD lines"
        ));
    }
    Ok(())
}
