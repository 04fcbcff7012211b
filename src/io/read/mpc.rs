//! The Minor Planet Center's 80-column lines.

use super::fixed::Fixed;
use super::{Belonging, Record, Sink};
use crate::astro::Epoch;
use crate::astro::constants::DAY;
use crate::io::columns::{RA, check_site};
use crate::io::error::Fault;
use crate::io::text::Lines;

const HEADERS: [&str; 12] = ["COD", "CON", "OBS", "MEA", "TEL", "NET", "ACK", "AC2", "COM", "BND", "NUM", "#"];

pub(super) fn is_record(line: &str) -> bool {
    let line = Fixed::new(line);
    line.has_digits(16..=19)
        && line.has_digits(21..=22)
        && line.has_digits(24..=25)
        && [20, 23, 26].map(|column| line.at(column)) == [' ', ' ', '.']
}

/// Whole units, then minutes and seconds; the last that is given may have decimals.
fn sexagesimal(line: &Fixed, columns: std::ops::RangeInclusive<usize>) -> Result<f64, Fault> {
    let parts =
        line.text(columns.clone()).split(' ').map(|part| part.parse().ok().filter(|x: &f64| (0.0..=90.0).contains(x)));
    let parts = parts
        .collect::<Option<Vec<_>>>()
        .filter(|parts| (2..=3).contains(&parts.len()) && parts[1..].iter().all(|&x| x <= 60.0));
    parts
        .map(|parts| parts.iter().rev().fold(0.0, |sum, part| part + sum / 60.0))
        .ok_or_else(|| line.fault(columns, "expected an angle such as 09 14 47.01"))
}

fn record<'a>(line: &'a Fixed, site: Option<&Fixed>) -> Result<Record<'a>, Fault> {
    let midnight =
        Epoch::from_utc(line.digits(16..=19)? as i32, line.digits(21..=22)?, line.digits(24..=25)?, 0, 0, 0.0);
    let epoch = midnight.map_err(|cause| line.fault(16..=32, cause))? + f64::from(line.digits(27..=32)?) * 1e-6 * DAY;
    let object = Some(line.text(1..=5)).filter(|number| !number.is_empty()).unwrap_or(line.text(6..=12));
    let mut record =
        Record::new(epoch, Belonging::Object(object), Some(line.text(78..=80)).filter(|code| !code.is_empty()));
    record.set_direction(
        RA,
        [15.0 * sexagesimal(line, 33..=44)?, line.sign(45)? * sexagesimal(line, 46..=56)?],
        [None; 2],
    )?;
    // The time is rounded to its last digit, evenly.
    record.sigma_time = Some(DAY / 10_f64.powi(line.text(27..=32).len() as i32) / 12_f64.sqrt());
    if let Some(site) = site {
        record.site = Some([
            check_site(0, site.number(46..=55)?)?,
            check_site(1, site.number(35..=44)?)?,
            check_site(2, site.number(57..=61)?)?,
        ]);
    }
    Ok(record)
}

pub(super) fn read(lines: Lines, sink: &mut Sink) -> Result<(), Fault> {
    const LONE: &str = "a roving observer's two lines, V then v, must come together";
    let mut roving: Option<(usize, Fixed)> = None;
    lines.for_each(|number, text| {
        if text.trim().is_empty() {
            return Ok(());
        }
        let (line, first) = (Fixed::new(text), roving.take());
        let outcome = match (is_record(text).then(|| line.at(15)), &first) {
            (Some('v'), Some((_, first))) => record(first, Some(&line)),
            (kind, _) => {
                first.iter().for_each(|(number, _)| sink.refuse(*number, LONE));
                match kind {
                    None if HEADERS.iter().any(|header| text.starts_with(header)) => return Ok(()),
                    None => Err("this is no 80-column line and no header line".into()),
                    Some('s' | 'r') => return Ok(()),
                    Some('v') => Err(LONE.into()),
                    Some('S') => Err("an observation from space (type S) is not read".into()),
                    Some('R') => Err("a radar observation (type R) is not read".into()),
                    Some('O' | 'X' | 'x') => {
                        Err("an offset or a withdrawn observation (type O or X) is not read".into())
                    }
                    Some('V') => {
                        roving = Some((number, line));
                        return Ok(());
                    }
                    Some(_) => record(&line, None),
                }
            }
        };
        outcome.map_err(|fault| sink.refuse(number, fault)).map_or(Ok(()), |record| sink.push(&record))
    })?;
    roving.iter().for_each(|(number, _)| sink.refuse(*number, LONE));
    Ok(())
}
