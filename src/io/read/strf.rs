//! The Doppler curves of the radio amateurs' toolkit strf, as in its `.dat` files.
//!
//! A line holds the MJD in UTC, the received frequency in Hz, the signal's strength and the number of the site. For an
//! echo, the number of the transmitter's site follows.

use std::ops::Range;

use super::cells::Numbers;
use super::{Belonging, Record, Sink};
use crate::io::columns::check_value;
use crate::io::error::{Fault, quoted};
use crate::io::text::Lines;
use crate::observe::Quantity::Frequency;

/// The MJDs from 1957 to 2132. A line that starts with another number is no record.
const DAYS: Range<f64> = 36_000.0..100_000.0;
const FIELDS: &str = "expected the MJD, the frequency in Hz, the strength and the site's number";

/// Whether a line starts with an MJD that has a fraction.
fn is_dated(line: &str) -> bool {
    let first = line.split_whitespace().next().unwrap_or_default().replace(',', ".");
    first.contains('.') && first.parse().is_ok_and(|mjd| DAYS.contains(&mjd))
}

pub(super) fn is_record(line: &str) -> bool {
    is_dated(line) && line.split_whitespace().nth(3).is_some_and(|word| site(word).is_ok())
}

/// A site's number with four digits, as lists of sites have it.
fn site(word: &str) -> Result<String, String> {
    word.parse::<u16>()
        .map(|number| format!("{number:04}"))
        .map_err(|_| format!("{} is no site's number", quoted(word)))
}

fn send(line: &str, name: &str, numbers: &mut Numbers, sink: &mut Sink) -> Result<Result<(), Fault>, String> {
    let words: Vec<_> = line.split_whitespace().take_while(|word| !word.starts_with('#')).collect();
    let (time, hz, receiver, source) = match words[..] {
        [time, hz, _, receiver] => (time, hz, site(receiver)?, None),
        // A zero stands for no transmitter.
        [time, hz, _, receiver, source] => (time, hz, site(receiver)?, Some(site(source)?).filter(|own| own != "0000")),
        _ => return Err(FIELDS.into()),
    };
    let mut record = Record::new(numbers.time(time, true)?, Belonging::Local(name), Some(&receiver));
    record.values[Frequency] = Some(check_value(Frequency, numbers.number(hz)?)?);
    (record.scope, record.setup.signal.is_coherent) = (receiver.clone(), source.is_some());
    record.setup.transmitter = source.map(Into::into);
    Ok(sink.push(&record))
}

pub(super) fn read(lines: Lines, sink: &mut Sink) -> Result<(), Fault> {
    let (name, mut numbers, mut others) = (sink.stem(), Numbers::default(), 0);
    lines.for_each(|number, line| {
        let line = line.trim();
        if is_dated(line) {
            return send(line, &name, &mut numbers, sink).unwrap_or_else(|cause| {
                sink.refuse(number, cause);
                Ok(())
            });
        } else if line.starts_with(|c: char| c.is_ascii_digit()) {
            sink.refuse(number, FIELDS);
        } else {
            others += usize::from(!line.is_empty() && !line.starts_with('#'));
        }
        Ok(())
    })?;
    if others > 0 {
        sink.remark(format_args!("{others} lines are no points of a Doppler curve"));
    }
    Ok(())
}
