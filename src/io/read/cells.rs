//! Numbers, angles and times as people and spreadsheets write them.

use crate::astro::Epoch;
use crate::io::error::quoted;
use crate::io::spelling::is_missing;
use crate::io::write::FORMULA_STARTS;

/// Below this, a number in a `time` column could as well be a spreadsheet's day count.
const FIRST_PLAIN_MJD: f64 = 50_000.0;

/// One cell of a table of observations.
#[derive(Clone, Copy)]
pub(super) enum Cell<'a> {
    /// Of a file, where a spreadsheet's conventions hold.
    Written(&'a str),
    /// Of a table in memory, where a name is just what it says.
    Text(&'a str),
    /// The same. NaN is no value.
    Number(f64),
}

impl<'a> Cell<'a> {
    /// `None` if it holds a number.
    pub fn text(self) -> Option<&'a str> {
        match self {
            Self::Written(text) | Self::Text(text) => Some(text),
            Self::Number(number) => number.is_nan().then_some(""),
        }
    }

    pub fn is_missing(self) -> bool {
        self.text().is_some_and(is_missing)
    }

    /// As a name: in a file, without the apostrophe that keeps a spreadsheet from running it as a formula.
    pub fn name(self) -> &'a str {
        match self {
            Self::Written(text) => {
                text.strip_prefix('\'').filter(|rest| rest.starts_with(FORMULA_STARTS)).unwrap_or(text)
            }
            other => other.text().unwrap_or_default(),
        }
    }

    /// Its number, for which `parse` reads any text.
    pub fn number(self, parse: impl FnOnce(&str) -> Result<f64, String>) -> Result<f64, String> {
        match self {
            Self::Written(text) | Self::Text(text) => parse(text),
            Self::Number(number) if number.is_finite() => Ok(number),
            Self::Number(number) => Err(format!("{number} is not a finite number; give NaN if there is no value")),
        }
    }
}

/// Reads the numbers of one table, which all have the same decimal mark.
#[derive(Default)]
pub(super) struct Numbers {
    mark: Option<char>,
}

impl Numbers {
    fn use_mark(&mut self, mark: char, text: &str) -> Result<(), String> {
        let known = *self.mark.get_or_insert(mark);
        if known == mark {
            return Ok(());
        }
        Err(format!(
            "{} has '{mark}' where other numbers have '{known}' as the decimal mark: use one mark, and no thousands separator",
            quoted(text)
        ))
    }

    pub fn number(&mut self, text: &str) -> Result<f64, String> {
        if let Some(number) = text.parse().ok().filter(|x: &f64| x.is_finite()) {
            if self.mark != Some('.') && text.contains('.') {
                self.use_mark('.', text)?;
            }
            return Ok(number);
        }
        let mut plain = text.replace(['−', '–'], "-");
        let mark = plain.rfind(['.', ',']).map(|at| (at, if plain[at..].starts_with('.') { '.' } else { ',' }));
        let (whole, fraction) = plain.split_at(mark.map_or(plain.len(), |(at, _)| at));
        let mut groups = whole.split(|c| Some(c) != mark.map(|(_, mark)| mark) && ".,'’ \u{a0}\u{202f}".contains(c));
        let first = groups.next().unwrap_or_default();
        if groups.clone().all(|group| group.len() == 3) {
            plain = [first].into_iter().chain(groups).collect::<String>() + &fraction.replace(',', ".");
        }
        let number = plain.parse().ok().filter(|x: &f64| x.is_finite());
        let number = number.ok_or_else(|| {
            format!("{} is not a finite number; leave the cell empty if there is no value", quoted(text))
        })?;
        mark.map_or(Ok(()), |(_, mark)| self.use_mark(mark, text)).map(|()| number)
    }

    /// An angle in degrees.
    pub fn angle(&mut self, cell: Cell, unit: AngleUnit) -> Result<f64, String> {
        let angle = cell.number(|text| self.written_angle(text, unit))?;
        Ok(if matches!(cell, Cell::Number(_)) { angle * unit.degrees() } else { angle })
    }

    /// The same from a decimal, or from up to three sexagesimal parts.
    fn written_angle(&mut self, text: &str, unit: AngleUnit) -> Result<f64, String> {
        let is_separator = |c: char| c.is_whitespace() || ":hHdDmMsS°º'′’\"″”".contains(c);
        if text.bytes().fold(true, |plain, byte| plain & matches!(byte, b'+'..=b'9')) || !text.contains(is_separator) {
            return Ok(self.number(text)? * unit.degrees());
        }
        // The sign belongs to the whole angle, also when the degrees are zero.
        let unsigned = text.trim_start_matches(['+', '-', '−', '–']);
        let sign = if unsigned.len() < text.len() && !text.starts_with('+') { -1.0 } else { 1.0 };
        let parts = unsigned.split(is_separator).filter(|part| !part.is_empty()).map(|part| self.number(part));
        let parts = parts.collect::<Result<Vec<_>, _>>().unwrap_or_default();
        let are_valid = parts.iter().skip(1).all(|part| (0.0..60.0).contains(part))
            && parts.iter().rev().skip(1).all(|part| part.fract() == 0.0);
        if !(1..=3).contains(&parts.len()) || !are_valid || parts[0] < 0.0 {
            return Err(format!("{} is not an angle such as 12.5 or -12 30 00.0", quoted(text)));
        }
        let in_hours = match (text.contains(['h', 'H']), text.contains(['d', 'D', '°', 'º']), unit) {
            (true, _, AngleUnit::Degrees) => {
                return Err(format!("{} is in hours, which only a right ascension can be", quoted(text)));
            }
            (true, _, _) => true,
            (_, true, _) | (_, _, AngleUnit::Degrees) => false,
            (_, _, AngleUnit::NamedDegrees) if parts[0] >= 24.0 => false,
            (_, _, AngleUnit::NamedDegrees) => {
                return Err(format!("{} may be hours or degrees: name the column ra_hms or ra_dms", quoted(text)));
            }
            _ => true,
        };
        Ok(sign * parts.iter().rev().fold(0.0, |sum, part| part + sum / 60.0) * if in_hours { 15.0 } else { 1.0 })
    }

    /// ISO 8601, MATLAB's `23-Jan-2022 12:00:00`, a Modified Julian Date, or a Julian Date.
    pub fn time(&mut self, text: &str, is_named_mjd: bool) -> Result<Epoch, String> {
        let iso = |text: &str| text.parse().map_err(|cause| format!("{}: {cause}", quoted(text)));
        if text.bytes().any(|byte| byte == b':') {
            return iso(text).or_else(|cause| numbered_month(text).map_or(Err(cause), |text| iso(&text)));
        }
        let text = text.trim_start_matches("MJD").trim().replace(',', ".");
        let Some(days) = text.parse::<f64>().ok().filter(|days| days.is_finite()) else {
            return iso(&text);
        };
        if days < FIRST_PLAIN_MJD && !is_named_mjd {
            return Err(format!(
                "{days} may be an MJD or a spreadsheet's day count: write ISO times, or name the column mjd"
            ));
        }
        // A whole Julian Date in one `f64` would lose 40 µs.
        let fraction = text
            .split_once('.')
            .and_then(|(_, digits)| format!("0.{digits}").parse::<f64>().ok())
            .filter(|f| (f - days.fract()).abs() < 1e-8);
        let mjd = if days > 2e6 { days.trunc() - 2_400_000.5 + fraction.unwrap_or(days.fract()) } else { days };
        Epoch::from_mjd(mjd).map_err(|cause| format!("{days} as a Julian Date: {cause}"))
    }
}

/// A time whose date is as in `23-Jan-2022`, in ISO 8601.
fn numbered_month(text: &str) -> Option<String> {
    const MONTHS: [&str; 12] = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
    let (date, time) = text.split_once(' ')?;
    let [day, month, year] = date.split('-').collect::<Vec<_>>()[..] else { return None };
    let month = MONTHS.iter().position(|name| name.eq_ignore_ascii_case(month))? + 1;
    Some(if day.len() == 4 { format!("{day}-{month}-{year} {time}") } else { format!("{year}-{month}-{day} {time}") })
}

pub(super) fn flag(text: &str) -> Result<bool, String> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "yes" | "1" | "1.0" => Ok(true),
        "false" | "no" | "0" | "0.0" => Ok(false),
        _ => Err(format!("{} is neither true nor false", quoted(text))),
    }
}

/// What a column's name says of an angle's unit.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum AngleUnit {
    Degrees,
    Hours,
    /// A right ascension in `ra_deg`: sexagesimal values are as often hours as not.
    NamedDegrees,
    /// A right ascension without a unit: degrees if decimal, hours if sexagesimal.
    Customary,
}

impl AngleUnit {
    /// How many degrees the unit of a decimal is.
    fn degrees(self) -> f64 {
        if self == Self::Hours { 15.0 } else { 1.0 }
    }
}
