//! The columns of the two lines, counted from 1 (Spacetrack Report 3).

use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use super::{Tle, check_ephemeris_type, checksum};
use crate::astro::constants::DAY;
use crate::astro::{Epoch, TimeError};
use crate::dynamics::MeanElements;
use crate::io::error::{Fault, quoted};
use crate::io::identity::{TEN_THOUSANDS, designator, full_year};

/// The last column, which holds the checksum.
pub(super) const WIDTH: usize = 69;
/// The columns of each line that are blank, and those that hold a point. They show a shift, which a
/// checksum does not.
pub(super) const LAYOUT: [(&[usize], &[usize]); 2] =
    [(&[2, 9, 18, 33, 44, 53, 62, 64], &[24]), (&[2, 8, 17, 26, 34, 43, 52], &[12, 21, 38, 47, 55])];

/// One line, in ASCII and of full width.
struct Card(String);

impl Card {
    fn new(line: &str, index: usize) -> Result<Self, Fault> {
        let line = line.trim().replace('\u{a0}', " ");
        if !line.starts_with(["1 ", "2 "][index]) {
            return Err(format!("expected line {} of an element set, not {}", index + 1, quoted(&line)).into());
        }
        // Notes may follow, after a blank.
        let columns: String = line.chars().chain(std::iter::repeat(' ')).take(WIDTH + 1).collect();
        let (blanks, points) = LAYOUT[index];
        let is_wrong = |&(column, c): &(usize, char)| match c {
            _ if points.contains(&column) => c != '.',
            _ if blanks.contains(&column) || column > WIDTH => c != ' ',
            _ => !(c == ' ' || c.is_ascii_graphic()),
        };
        if let Some((column, c)) = (1..).zip(columns.chars()).find(is_wrong) {
            let cause = format!("{c:?} is out of place: the line is cut short, or its columns have shifted");
            return Err(Fault::at_column(column, cause));
        }
        let (card, sum) = (Self(columns.clone()), checksum(&columns[..WIDTH - 1]));
        match card.text(WIDTH..=WIDTH) {
            digit if digit == sum.to_string() => Ok(card),
            "" => Err(Fault::at_column(WIDTH, "each line of an element set ends in its checksum, a digit")),
            other => Err(Fault::at_column(WIDTH, format!("the checksum is {other}, but the line's digits give {sum}"))),
        }
    }

    fn text(&self, columns: RangeInclusive<usize>) -> &str {
        self.0[columns.start() - 1..*columns.end()].trim()
    }

    fn field<T>(
        &self,
        columns: RangeInclusive<usize>,
        name: &str,
        read: impl Fn(&str) -> Option<T>,
    ) -> Result<T, Fault> {
        let (first, text) = (*columns.start(), &self.0[columns.start() - 1..*columns.end()]);
        read(text).ok_or_else(|| Fault::at_column(first, format!("{} is no {name}", quoted(text))))
    }
}

/// On a Fortran card a blank is a zero.
fn whole(text: &str) -> Option<u32> {
    text.trim_start().chars().try_fold(0, |number, c| Some(10 * number + c.to_digit(10)?))
}

fn decimal(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|_| !text.contains(char::is_alphabetic))
}

fn catalogue_number(text: &str) -> Option<u32> {
    let first = TEN_THOUSANDS.iter().position(|own| own.eq_ignore_ascii_case(&text.as_bytes()[0]));
    first.map_or_else(|| whole(text), |first| Some(first as u32 * 10_000 + whole(&text[1..])?))
}

/// A sign, digits after an implied point, and an exponent. One of two digits takes the sign's column.
fn implied_point(text: &str) -> Option<f64> {
    let (digits, exponent) = text.split_at(if text[5..].starts_with('-') { 5 } else { 6 });
    let (sign, digits) = if digits.starts_with(['-', '+', ' ']) { digits.split_at(1) } else { ("", digits) };
    let exponent = if exponent.trim().is_empty() { "0" } else { exponent.trim() };
    let digits = digits.replace(' ', "0");
    whole(&digits).filter(|_| digits.len() <= 5)?;
    format!("{}0.{digits}e{exponent}", sign.trim()).parse().ok()
}

fn epoch(text: &str) -> Option<Result<Epoch, TimeError>> {
    let (year, day) = (full_year(whole(&text[..2])?), decimal(&text[2..]).filter(|day| (0.0..367.0).contains(day))?);
    let midnight = |new_year: Epoch| Epoch::from_mjd(new_year.mjd() + day.floor() - 1.0);
    Some(Epoch::from_utc(year as i32, 1, 1, 0, 0, 0.0).and_then(midnight).map(|midnight| midnight + day.fract() * DAY))
}

/// Neither derivative of the mean motion enters SGP4.
fn first_line(card: &Card, elements: MeanElements) -> Result<Tle, Fault> {
    check_ephemeris_type(card.field(63..=63, "ephemeris type", whole)?.into())
        .map_err(|cause| Fault::at_column(63, cause))?;
    let epoch = card.field(19..=32, "epoch", epoch)?.map_err(|cause| Fault::at_column(19, cause))?;
    Ok(Tle {
        number: card.field(3..=7, "catalogue number", catalogue_number)?,
        designator: designator(card.text(10..=17)),
        ..Tle::new(epoch, elements, card.field(54..=61, "B*", implied_point)?)
    })
}

fn second_line(card: &Card) -> Result<(u32, MeanElements), Fault> {
    let angle = |columns, name| card.field(columns, name, decimal).map(f64::to_radians);
    let elements = MeanElements {
        inclination: angle(9..=16, "inclination")?,
        node: angle(18..=25, "node")?,
        eccentricity: f64::from(card.field(27..=33, "eccentricity", whole)?) / 1e7,
        perigee: angle(35..=42, "argument of perigee")?,
        mean_anomaly: angle(44..=51, "mean anomaly")?,
        mean_motion: card.field(53..=63, "mean motion", decimal)? * TAU / DAY,
    };
    Ok((card.field(3..=7, "catalogue number", catalogue_number)?, elements))
}

/// A fault comes with the index of its line.
pub(super) fn set(first: &str, second: &str) -> Result<Tle, (usize, Fault)> {
    let first = Card::new(first, 0).map_err(|fault| (0, fault))?;
    let (number, elements) = Card::new(second, 1).and_then(|card| second_line(&card)).map_err(|fault| (1, fault))?;
    let set = first_line(&first, elements).map_err(|fault| (0, fault))?;
    if set.number != number {
        return Err((1, Fault::at_column(3, format!("line 1 is of object {}, and line 2 of {number}", set.number))));
    }
    Ok(set)
}

impl Tle {
    /// Reads the two lines.
    ///
    /// # Errors
    /// A sentence for the user, if a column or a checksum is wrong, the lines are of two objects, or the set is of
    /// another theory than SGP4.
    pub fn parse(first: &str, second: &str) -> Result<Self, String> {
        set(first, second).map_err(|(_, fault)| fault.into_cause())
    }
}
