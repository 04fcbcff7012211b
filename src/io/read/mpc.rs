//! The Minor Planet Center's 80-column lines.

use std::ops::RangeInclusive;

use super::record::rounding_sigma;
use super::{Belonging, Record, Sink};
use crate::astro::Epoch;
use crate::astro::constants::{AU, DAY};
use crate::io::columns::check_own_site;
use crate::io::error::Fault;
use crate::io::fixed::Fixed;
use crate::io::identity::{Identity, designator};
use crate::io::place::OwnPlace;
use crate::io::text::Lines;
use crate::observe::Quantity;

const HEADERS: [&str; 12] = ["COD", "CON", "OBS", "MEA", "TEL", "NET", "ACK", "AC2", "COM", "BND", "NUM", "#"];
/// The kinds that have a second line, in lower case: roving, from space and radar, each as sent in or as converted.
const PAIRED: &str = "VWSTRQ";

pub(super) fn is_record(line: &str) -> bool {
    let line = Fixed::new(line);
    line.has_digits(16..=19)
        && line.has_digits(21..=22)
        && line.has_digits(24..=25)
        && [20, 23, 26].map(|column| line.at(column)) == [' ', ' ', '.']
}

/// An angle of whole units, minutes and seconds, of which the last that is given may have decimals;
/// and the step of its last digit.
fn sexagesimal(line: &Fixed, columns: RangeInclusive<usize>) -> Result<(f64, f64), Fault> {
    let text = line.text(columns.clone());
    let parts = text.split_whitespace().map(|part| part.parse().ok().filter(|x: &f64| (0.0..=90.0).contains(x)));
    let parts = parts
        .collect::<Option<Vec<_>>>()
        .filter(|parts| (2..=3).contains(&parts.len()) && parts[1..].iter().all(|&x| x <= 60.0))
        .ok_or_else(|| line.fault(columns, "expected an angle such as 09 14 47.01"))?;
    let decimals = text.split_once('.').map_or(0, |(_, digits)| digits.len());
    let step = 60_f64.powi(1 - parts.len() as i32) / 10_f64.powi(decimals as i32);
    Ok((parts.iter().rev().fold(0.0, |sum, part| part + sum / 60.0), step))
}

/// The object's name, what that says of it, and whether it is only the observer's own.
fn name(line: &Fixed) -> (&str, Identity, bool) {
    let (number, temporary, whole) = (line.text(1..=5), line.text(6..=12), line.text(1..=12));
    // A packed provisional designation, such as K20Q04A.
    let is_packed = "IJK".contains(line.at(6)) && line.has_digits(7..=8) && temporary.len() == 7;
    let object = Identity::from_name(whole);
    match designator(temporary.trim_start_matches('U')) {
        _ if object.designator.is_some() => (whole, object, false),
        // As in an element set: 25544U98067A.
        designator @ Some(_) if line.has_digits(1..=5) => {
            (whole, Identity { designator, ..Identity::from_name(number) }, false)
        }
        // Without the designator, a letter and four digits are a minor planet's packed number.
        designator @ Some(_) if line.has_digits(2..=5) && !is_packed => {
            (whole, Identity { designator, ..Identity::from_number(number).unwrap_or_default() }, false)
        }
        _ if is_packed && line.has_digits(2..=5) => (number, Identity::from_label(number), false),
        _ if number.is_empty() => (whole, Identity::from_label(whole), !is_packed),
        _ if temporary.is_empty() => (whole, object.clone(), object.is_unknown()),
        _ => (whole, Identity::from_label(whole), false),
    }
}

/// Where a second line puts a roving observer, or one in space.
fn place(first: &Fixed, second: &Fixed) -> Result<OwnPlace, Fault> {
    if [1..=12, 16..=32].into_iter().any(|columns| first.text(columns.clone()) != second.text(columns)) {
        return Err("an observer's second line must repeat the name and the time of the first".into());
    }
    if "VW".contains(first.at(15)) {
        let part = |k, columns| Ok::<_, Fault>(check_own_site(k, second.number(columns)?)?);
        return Ok(OwnPlace::Geodetic([part(0, 46..=55)?, part(1, 35..=44)?, part(2, 57..=61)?]));
    }
    let unit = match second.at(33) {
        '1' => 1.0,
        '2' => AU,
        _ => return Err(second.fault(33..=33, "expected 1 for km or 2 for au")),
    };
    // Some writers use the blank after a number for one more digit.
    let position = [second.number(35..=46)?, second.number(47..=58)?, second.number(59..=70)?].map(|x| x * unit);
    Ok(OwnPlace::geocentric(position, None)?)
}

fn record(line: &Fixed, place: Option<OwnPlace>) -> Result<Record<'_>, Fault> {
    let midnight =
        Epoch::from_utc(line.digits(16..=19)? as i32, line.digits(21..=22)?, line.digits(24..=25)?, 0, 0, 0.0);
    let epoch = midnight.map_err(|cause| line.fault(16..=32, cause))? + f64::from(line.digits(27..=32)?) * 1e-6 * DAY;
    let ((name, object, is_own), station) = (name(line), line.text(78..=80));
    let mut record = Record::new(epoch, Belonging::Object(name), Some(station).filter(|code| !code.is_empty()));
    let ((hours, hours_step), (degrees, degrees_step)) = (sexagesimal(line, 33..=44)?, sexagesimal(line, 46..=56)?);
    record.set_direction(Quantity::OPTICAL, [15.0 * hours, line.sign(45)? * degrees], [None; 2])?;
    record.rounding = [15.0 * hours_step, degrees_step].map(|step| rounding_sigma(3600.0 * step));
    record.sigma_time = Some(rounding_sigma(DAY / 10_f64.powi(line.text(27..=32).len() as i32)));
    record.setup.is_astrometric = true;
    (record.object, record.scope) = (object, if is_own { station.into() } else { String::new() });
    record.keep_spelling();
    Ok(Record { place, ..record })
}

/// Sends the observation of one line, or of two. Column 15 says which kind it is.
fn send(number: usize, line: &Fixed, second: Option<&Fixed>, sink: &mut Sink) -> Result<(), Fault> {
    let outcome = match (line.at(15), second) {
        ('X' | 'x', _) => {
            sink.withdraw();
            return Ok(());
        }
        ('V' | 'W' | 'S' | 'T', Some(second)) => place(line, second).and_then(|place| record(line, Some(place))),
        ('V' | 'W', None) => Err("a roving observer's line (type V or W) lacks its second line".into()),
        // By itself, a T is from a transit circle.
        ('S', None) => Err("an observation from space (type S) lacks its second line".into()),
        ('R' | 'Q', _) => Err("a radar observation (type R or Q) is not read".into()),
        ('O', _) => Err("an offset (type O) is not read".into()),
        ('H', _) => Err("a geocentric position (type H) is not read".into()),
        (kind, _) if PAIRED.contains(kind.to_ascii_uppercase()) && kind.is_ascii_lowercase() => {
            Err(format!("a second line (type {kind}) lacks its first line").into())
        }
        _ => record(line, None),
    };
    outcome.map_err(|fault| sink.refuse(number, fault)).map_or(Ok(()), |record| sink.push(number, &record))
}

pub(super) fn read(lines: Lines, sink: &mut Sink) -> Result<(), Fault> {
    let mut waiting: Option<(usize, Fixed)> = None;
    lines.for_each(|number, text| {
        if text.trim().is_empty() {
            return Ok(());
        }
        let line = Fixed::new(text);
        if let Some((first_number, first)) = waiting.take() {
            let second = Some(&line).filter(|line| is_record(text) && line.at(15) == first.at(15).to_ascii_lowercase());
            send(first_number, &first, second, sink)?;
            if second.is_some() {
                return Ok(());
            }
        }
        match is_record(text) {
            true if PAIRED.contains(line.at(15)) => waiting = Some((number, line)),
            true => send(number, &line, None, sink)?,
            false if HEADERS.iter().any(|header| text.starts_with(header)) => {}
            false => sink.refuse(number, "this is no 80-column line and no header line"),
        }
        Ok(())
    })?;
    waiting.map_or(Ok(()), |(number, line)| send(number, &line, None, sink))
}
