//! The Doppler curves of the radio amateurs' toolkit strf, as in its `.dat` files.
//!
//! A line holds the MJD in UTC, the received frequency in Hz, the signal's strength and the number of the site. For an
//! echo, the number of the transmitter's site follows.

use std::ops::Range;

use super::cells::Numbers;
use super::{Belonging, Record, Sink};
use crate::astro::Epoch;
use crate::io::columns::check_value;
use crate::io::error::{Fault, quoted};
use crate::io::text::Lines;
use crate::observe::Quantity::Frequency;

/// The MJDs from 1957 to 2132.
const DAYS: Range<f64> = 36_000.0..100_000.0;
const FIELDS: &str = "expected the MJD, the frequency in Hz, the strength and the site's number";

/// What a line says.
struct Point {
    epoch: Epoch,
    hz: f64,
    receiver: String,
    transmitter: Option<String>,
}

/// The fields of a line. A spreadsheet may have put its delimiters and quotes between them.
fn fields(line: &str) -> Vec<&str> {
    let line = line.split('#').next().unwrap_or_default();
    let has_commas = line.contains('.') && line.matches(',').count() >= 3 && !line.contains(['\t', ';']);
    let is_between = |c: char| c.is_whitespace() || c == ';' || c == '"' || (has_commas && c == ',');
    line.split(is_between).filter(|field| !field.is_empty()).collect()
}

fn is_mjd(field: &str) -> bool {
    field.contains(['.', ',']) && field.replace(',', ".").parse().is_ok_and(|mjd| DAYS.contains(&mjd))
}

pub(super) fn is_record(line: &str) -> bool {
    matches!(fields(line)[..], [time, hz, _, ..] if is_mjd(time) && hz.starts_with(|c: char| c.is_ascii_digit()))
}

/// A site's number with four digits, as lists of sites have it.
fn site(field: &str) -> Result<String, String> {
    let number = field.parse().ok().filter(|own: &f64| own.fract() == 0.0 && (0.0..1e5).contains(own));
    number.map(|number| format!("{:04}", number as u32)).ok_or_else(|| format!("{} is no site's number", quoted(field)))
}

fn point(fields: &[&str], numbers: &mut Numbers) -> Result<Point, String> {
    let (time, hz, receiver, transmitter) = match *fields {
        [time, hz, _, receiver] if is_mjd(time) => (time, hz, receiver, None),
        [time, hz, _, receiver, transmitter] if is_mjd(time) => (time, hz, receiver, Some(transmitter)),
        _ => return Err(FIELDS.into()),
    };
    Ok(Point {
        epoch: numbers.time(time, true)?,
        hz: check_value(Frequency, numbers.number(hz)?)?,
        receiver: site(receiver)?,
        // A zero stands for none.
        transmitter: transmitter.map(site).transpose()?.filter(|own| own != "0000"),
    })
}

pub(super) fn read(lines: Lines, sink: &mut Sink) -> Result<(), Fault> {
    let (name, mut numbers, mut others) = (sink.stem(), Numbers::default(), 0);
    lines.for_each(|number, line| {
        let fields = fields(line);
        match point(&fields, &mut numbers) {
            Ok(Point { epoch, hz, receiver, transmitter }) => {
                let mut record = Record::new(epoch, Belonging::Local(&name), Some(&receiver));
                (record.values[Frequency], record.scope) = (Some(hz), receiver.clone());
                record.setup.signal.is_coherent = transmitter.is_some();
                record.setup.transmitter = transmitter.map(Into::into);
                sink.push(number, &record)?;
            }
            // A line with an MJD or a frequency was meant as a point. Any other is a title.
            Err(cause)
                if fields
                    .iter()
                    .any(|own| is_mjd(own) || own.parse().is_ok_and(|hz| check_value(Frequency, hz).is_ok())) =>
            {
                sink.refuse(number, cause);
            }
            Err(_) => others += usize::from(!fields.is_empty()),
        }
        Ok(())
    })?;
    if others > 0 {
        sink.remark(format_args!("{others} lines are no points of a Doppler curve"));
    }
    Ok(())
}
