//! Observations as CSV.

use super::cells::{AngleUnit, Numbers};
use super::{Belonging, Record, Sink};
use crate::io::columns::{
    AZ, COLUMNS, RA, RANGE, RATE, SIGMA_ANGLE, SIGMA_TIME, SITE, check_sigma, check_site, check_value,
};
use crate::io::delimited::{DELIMITERS, has_quote, plain_name, with_cells};
use crate::io::error::{Fault, nearest, quoted};
use crate::io::text::Lines;

/// A quoted cell may hold line ends; one that runs on for longer was never closed.
const MAX_QUOTED: usize = 1 << 16;

/// What a column holds.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Time {
        is_mjd: bool,
    },
    Date,
    Track,
    Sensor,
    Angle(usize, AngleUnit),
    /// With the number of its units in one of the standard column's.
    Ranging(usize, f64),
    Sigma(usize),
    SigmaAngle,
    SigmaTime,
    Site(usize),
}

fn known_columns() -> Vec<(&'static str, Role)> {
    use AngleUnit::{Customary, Degrees, Hours, NamedDegrees};
    let (time, mjd) = (Role::Time { is_mjd: false }, Role::Time { is_mjd: true });
    let groups: [(&[&'static str], Role); 18] = [
        (&["time", "time_utc", "utc", "epoch", "timestamp", "datetime", "jd"], time),
        (&["mjd", "time_mjd", "mjd_utc"], mjd),
        (&["date"], Role::Date),
        (&["track", "track_id"], Role::Track),
        (&["sensor", "station"], Role::Sensor),
        (&["ra_deg"], Role::Angle(RA, NamedDegrees)),
        (&["ra_dms"], Role::Angle(RA, Degrees)),
        (&["ra"], Role::Angle(RA, Customary)),
        (&["ra_hms", "ra_h", "ra_hours"], Role::Angle(RA, Hours)),
        (&["dec_deg", "dec", "dec_dms"], Role::Angle(RA + 1, Degrees)),
        (&["az_deg", "az", "az_dms", "azimuth", "azimuth_deg"], Role::Angle(AZ, Degrees)),
        (&["el_deg", "el", "el_dms", "elevation", "elevation_deg"], Role::Angle(AZ + 1, Degrees)),
        (&["range_km"], Role::Ranging(RANGE, 1.0)),
        (&["range_m"], Role::Ranging(RANGE, 1e3)),
        (&["range_rate_km_s"], Role::Ranging(RATE, 1.0)),
        (&["range_rate_m_s"], Role::Ranging(RATE, 1e3)),
        (&[SIGMA_ANGLE.0], Role::SigmaAngle),
        (&[SIGMA_TIME], Role::SigmaTime),
    ];
    let sigmas = COLUMNS.iter().enumerate().map(|(k, column)| (column.sigma.0, Role::Sigma(k)));
    let site = SITE.into_iter().enumerate().map(|(k, name)| (name, Role::Site(k)));
    groups
        .iter()
        .flat_map(|&(names, role)| names.iter().map(move |&name| (name, role)))
        .chain(sigmas)
        .chain(site)
        .collect()
}

/// The line that names the columns, from 1, and the delimiter.
pub(super) fn find_header(head: &str) -> Option<(usize, u8)> {
    let known = known_columns();
    let score = |line: &str, delimiter: u8| {
        let roles = line
            .split(char::from(delimiter))
            .filter_map(|cell| known.iter().find(|(name, _)| *name == plain_name(cell)));
        roles.count()
    };
    let best = |line| {
        DELIMITERS.into_iter().map(|delimiter| (score(line, delimiter), delimiter)).max_by_key(|&(score, _)| score)
    };
    head.lines().take(200).enumerate().find_map(|(index, line)| {
        best(line).filter(|&(score, _)| score >= 2).map(|(_, delimiter)| (index + 1, delimiter))
    })
}

struct Table {
    names: Vec<String>,
    roles: Vec<Option<Role>>,
    /// How many columns there are up to the last with a name.
    named: usize,
    date_column: Option<usize>,
    numbers: Numbers,
}

impl Table {
    fn new(cells: &[&str], sink: &mut Sink) -> Result<Self, Fault> {
        let (known, names) = (known_columns(), cells.iter().map(|cell| plain_name(cell)).collect::<Vec<_>>());
        let mut roles: Vec<Option<Role>> = Vec::new();
        for (index, name) in names.iter().enumerate() {
            let role = known.iter().find(|(known, _)| known == name).map(|&(_, role)| role);
            let clashes = |other: &Option<Role>| match (role, *other) {
                (Some(Role::Angle(a, _) | Role::Ranging(a, _)), Some(Role::Angle(b, _) | Role::Ranging(b, _))) => {
                    a == b
                }
                (Some(Role::Time { .. }), Some(Role::Time { .. })) => true,
                _ => role.is_some() && role == *other,
            };
            if let Some(earlier) = roles.iter().position(clashes) {
                return Err(Fault::at_column(
                    index + 1,
                    format!("{} holds the same as column {}", quoted(cells[index]), earlier + 1),
                ));
            }
            if role.is_none() && !name.is_empty() {
                let (edits, nearest) = nearest(name, known.iter().map(|&(name, _)| name)).unwrap_or_default();
                let is_measurement = ["range", "sigma", "doppler", "ra_", "dec_", "az_", "el_"]
                    .iter()
                    .any(|start| name.starts_with(start));
                if is_measurement || (edits <= 1 && name.len() > 4) {
                    return Err(Fault::at_column(
                        index + 1,
                        format!(
                            "unknown column {}: did you mean {nearest}? A name must give the unit",
                            quoted(cells[index])
                        ),
                    ));
                }
                sink.remark(format_args!("the column {} is not used", quoted(cells[index])));
            }
            roles.push(role);
        }
        if !roles.iter().any(|role| matches!(role, Some(Role::Time { .. }))) {
            return Err("there is no `time` column".into());
        }
        let named = names.iter().rposition(|name| !name.is_empty()).map_or(0, |k| k + 1);
        let date_column = roles.iter().position(|&role| role == Some(Role::Date));
        Ok(Self { names, roles, named, date_column, numbers: Numbers::default() })
    }

    /// `None` for a row without a measurement.
    fn record<'a>(&mut self, cells: &[&'a str]) -> Result<Option<Record<'a>>, Fault> {
        let (used, named) = (cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |k| k + 1), self.named);
        if used > self.names.len() || cells.len() < named {
            let hint =
                if used > named { "decimal commas need another delimiter, or quotes" } else { "is the row cut short?" };
            return Err(Fault::at_column(
                used.min(named) + 1,
                format!("the row has {} cells and the header {named}: {hint}", cells.len()),
            ));
        }
        let (mut record, mut site, mut any_angle) =
            (Record::new(crate::astro::Epoch::J2000, Belonging::Object(""), None), [None; 3], None);
        let date = self.date_column.and_then(|column| cells.get(column));
        for (index, (&cell, role)) in cells.iter().zip(&self.roles).enumerate() {
            let numbers = &mut self.numbers;
            let outcome = match *role {
                Some(Role::Time { is_mjd }) => {
                    match date.filter(|_| cell.get(..3).is_some_and(|start| start.contains(':'))) {
                        Some(date) => numbers.time(&format!("{date} {cell}"), is_mjd),
                        None => numbers.time(cell, is_mjd),
                    }
                    .map(|epoch| record.epoch = epoch)
                }
                Some(Role::Track) if cell.is_empty() => Err("the cell is empty".into()),
                None | Some(Role::Date) => Ok(()),
                _ if cell.is_empty() => Ok(()),
                Some(Role::Track) => {
                    record.belonging = Belonging::Track(as_text(cell));
                    Ok(())
                }
                Some(Role::Sensor) => {
                    record.sensor = Some(as_text(cell));
                    Ok(())
                }
                Some(Role::Angle(k, unit)) => {
                    numbers.angle(cell, unit).and_then(|x| check_value(k, x)).map(|x| record.values[k] = Some(x))
                }
                Some(Role::Ranging(k, units)) => {
                    numbers.number(cell).and_then(|x| check_value(k, x / units)).map(|x| record.values[k] = Some(x))
                }
                Some(Role::Sigma(k)) => numbers.number(cell).and_then(check_sigma).map(|x| record.sigmas[k] = Some(x)),
                Some(Role::SigmaAngle) => numbers.number(cell).and_then(check_sigma).map(|x| any_angle = Some(x)),
                Some(Role::SigmaTime) => {
                    numbers.number(cell).and_then(check_sigma).map(|x| record.sigma_time = Some(x))
                }
                Some(Role::Site(k)) => numbers.number(cell).and_then(|x| check_site(k, x)).map(|x| site[k] = Some(x)),
            };
            outcome.map_err(|cause| Fault::at_column(index + 1, format!("{}: {cause}", self.names[index])))?;
        }
        record.sigmas[..RANGE].iter_mut().for_each(|sigma| *sigma = sigma.or(any_angle));
        record.site = match site {
            [Some(lat), Some(lon), Some(height)] => Some([lat, lon, height]),
            [None, None, None] => None,
            _ => return Err("a site needs all of lat_deg, lon_deg and height_m".into()),
        };
        Ok(record.values.iter().any(Option::is_some).then_some(record))
    }
}

/// A name without the apostrophe that keeps a spreadsheet from running it as a formula.
fn as_text(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| rest.starts_with(crate::io::write::FORMULA_STARTS)).unwrap_or(cell)
}

/// Whether a line ends inside a quoted cell. A quote opens one only at its start: `12'30"` is an angle.
fn is_open(line: &str, delimiter: u8) -> bool {
    let (mut open, mut previous) = (false, delimiter);
    for byte in line.bytes() {
        if byte == b'"' && (open || previous == delimiter || previous == b'"') {
            open = !open;
        }
        previous = byte;
    }
    open
}

pub(super) fn read(mut lines: Lines, (header, delimiter): (usize, u8), sink: &mut Sink) -> Result<(), Fault> {
    let (mut line, mut more, mut unmeasured) = (String::new(), String::new(), 0);
    while lines.number < header && lines.read(&mut line)? {}
    let mut table =
        with_cells(&line, delimiter, |cells| Table::new(cells, sink)).map_err(|fault| fault.on_line(header))?;
    while lines.read(&mut line)? {
        let number = lines.number;
        while has_quote(&line) && is_open(&line, delimiter) {
            if line.len() > MAX_QUOTED || !lines.read(&mut more)? {
                return Err(Fault::from("a quote is never closed").on_line(number));
            }
            line = format!("{line} {more}");
        }
        let outcome = with_cells(&line, delimiter, |cells| {
            if cells.iter().all(|cell| cell.is_empty()) {
                return Ok(());
            }
            match table.record(cells) {
                Ok(Some(record)) => return sink.push(&record),
                Ok(None) => unmeasured += 1,
                // A comment, or the header again where two files were joined.
                Err(_) if cells[0].starts_with('#') && cells.len() < table.names.len() => {}
                Err(_) if cells.iter().map(|cell| plain_name(cell)).eq(table.names.iter().cloned()) => {}
                Err(fault) => return Err(fault),
            }
            Ok(())
        });
        outcome.map_err(|fault| fault.on_line(number))?;
    }
    if unmeasured > 0 {
        sink.remark(format_args!("{unmeasured} rows hold no measurement"));
    }
    Ok(())
}
