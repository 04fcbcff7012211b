//! Observations as CSV.

use super::cells::{Numbers, flag};
use super::header::{Role, roles, units};
use super::{Belonging, Record, Sink};
use crate::io::columns::{ByQuantity, FROM_OBJECT, check_air, check_interval, check_sigma, check_site, check_value};
use crate::io::delimited::{has_quote, plain_name, with_cells};
use crate::io::error::Fault;
use crate::io::identity::{Identity, designator};
use crate::io::spelling::is_missing;
use crate::io::text::Lines;

/// A quoted cell may hold line ends; one that runs on for longer was never closed.
const MAX_QUOTED: usize = 1 << 16;

struct Table {
    names: Vec<String>,
    roles: Vec<Option<Role>>,
    /// How many columns there are up to the last with a name.
    named: usize,
    date_column: Option<usize>,
    numbers: Numbers,
    has_wrong_air: bool,
}

impl Table {
    fn new(cells: &[&str], units: Option<&[String]>, sink: &mut Sink) -> Result<Self, Fault> {
        let (names, roles) =
            (cells.iter().map(|cell| plain_name(cell)).collect::<Vec<_>>(), roles(cells, units, sink)?);
        let named = names.iter().rposition(|name| !name.is_empty()).map_or(0, |k| k + 1);
        let date_column = roles.iter().position(|&role| role == Some(Role::Date));
        Ok(Self { names, roles, named, date_column, numbers: Numbers::default(), has_wrong_air: false })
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
        let (date, mut names) = (self.date_column.and_then(|column| cells.get(column)), [""; 3]);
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
                Some(Role::Track) if is_missing(cell) => Err("the cell is empty".into()),
                None | Some(Role::Date) => Ok(()),
                // The sensor file may have a sensor called NA.
                Some(Role::Sensor) if !cell.is_empty() => {
                    record.sensor = Some(as_text(cell));
                    Ok(())
                }
                Some(Role::Sensor) => Ok(()),
                _ if is_missing(cell) => Ok(()),
                Some(Role::Track) => {
                    record.belonging = Belonging::Track(as_text(cell));
                    Ok(())
                }
                Some(Role::Angle(k, unit)) => {
                    numbers.angle(cell, unit).and_then(|x| check_value(k, x)).map(|x| record.values[k] = Some(x))
                }
                Some(Role::Value(k, units)) => {
                    numbers.number(cell).and_then(|x| check_value(k, x / units)).map(|x| record.values[k] = Some(x))
                }
                Some(Role::Sigma(k)) => numbers.number(cell).and_then(check_sigma).map(|x| record.sigmas[k] = Some(x)),
                Some(Role::SigmaAngle) => numbers.number(cell).and_then(check_sigma).map(|x| any_angle = Some(x)),
                Some(Role::SigmaTime) => {
                    numbers.number(cell).and_then(check_sigma).map(|x| record.sigma_time = Some(x))
                }
                Some(Role::SigmaClock) => {
                    numbers.number(cell).and_then(check_sigma).map(|x| record.caution.sigma_clock = Some(x))
                }
                Some(Role::Interval) => {
                    numbers.number(cell).and_then(check_interval).map(|x| record.setup.signal.interval = Some(x))
                }
                Some(Role::Air(k)) => {
                    record.setup.air.values[k] = numbers.number(cell).and_then(|x| check_air(k, x)).ok();
                    self.has_wrong_air |= record.setup.air.values[k].is_none();
                    Ok(())
                }
                Some(Role::AirRemoved) => flag(cell).map(|yes| record.setup.air.is_removed = yes),
                Some(Role::Astrometric) => flag(cell).map(|yes| record.setup.is_astrometric = yes),
                Some(Role::AtTransmission) => flag(cell).map(|yes| record.setup.signal.is_tagged_at_transmission = yes),
                Some(Role::SignalFrom) => {
                    record.setup.signal.is_one_way = cell == FROM_OBJECT;
                    record.setup.transmitter = (cell != FROM_OBJECT).then(|| as_text(cell).into());
                    Ok(())
                }
                Some(Role::Object(k)) => {
                    names[k] = as_text(cell);
                    Ok(())
                }
                Some(Role::Site(k)) => numbers.number(cell).and_then(|x| check_site(k, x)).map(|x| site[k] = Some(x)),
            };
            outcome.map_err(|cause| Fault::at_column(index + 1, format!("{}: {cause}", self.names[index])))?;
        }
        record.sigmas =
            ByQuantity::from_fn(|row| record.sigmas[row.quantity].or(any_angle.filter(|_| row.quantity.is_angle())));
        if names.iter().any(|name| !name.is_empty()) {
            identify(&mut record, names);
        }
        record.site = match site {
            [Some(lat), Some(lon), Some(height)] => Some([lat, lon, height]),
            [None, None, None] => None,
            _ => return Err("a site needs all of lat_deg, lon_deg and height_m".into()),
        };
        Ok((!record.values.is_empty()).then_some(record))
    }
}

/// Gives a record the cells of the columns that name its object. Where no track is named, they tell tracks apart.
fn identify<'a>(record: &mut Record<'a>, [name, number, launch]: [&'a str; 3]) {
    // A column of whole numbers with gaps comes from pandas with decimals.
    let number = number.strip_suffix(".0").unwrap_or(number);
    let named = Identity::from_label(name);
    record.object = Identity {
        number: Identity::from_name(number).number,
        designator: designator(launch).or(named.designator),
        name: named.name,
    };
    if let Belonging::Object(_) = record.belonging {
        let label = [name, number, launch].into_iter().find(|name| !name.is_empty()).unwrap_or_default();
        (record.belonging, record.scope) = (Belonging::Object(label), format!("{number} {launch}").trim().into());
        record.keep_spelling();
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
    let names = std::mem::take(&mut line);
    let is_blank = |line: &str| line.bytes().all(|byte| byte == delimiter || byte.is_ascii_whitespace());
    while lines.read(&mut line)? && is_blank(&line) {}
    let unit_row = with_cells(&line, delimiter, |cells| Ok(units(cells))).unwrap_or_default();
    let table = with_cells(&names, delimiter, |cells| Table::new(cells, unit_row.as_deref(), sink));
    let (mut table, mut is_read) = (table.map_err(|fault| fault.on_line(header))?, unit_row.is_none());
    while std::mem::take(&mut is_read) || lines.read(&mut line)? {
        let number = lines.number;
        while has_quote(&line) && is_open(&line, delimiter) {
            if line.len() > MAX_QUOTED || !lines.read(&mut more)? {
                return Err(Fault::from("a quote is never closed").on_line(number));
            }
            line = format!("{line} {more}");
        }
        let outcome = with_cells(&line, delimiter, |cells| {
            if cells.iter().all(|cell| is_missing(cell)) {
                return Ok(());
            }
            match table.record(cells) {
                Ok(Some(record)) => return sink.push(&record),
                Ok(None) => unmeasured += 1,
                // A comment, or the header and its units again where two files were joined.
                Err(_) if cells[0].starts_with('#') && cells.len() < table.names.len() => {}
                Err(_) if cells.iter().map(|cell| plain_name(cell)).eq(table.names.iter().cloned()) => {}
                Err(_) if unit_row.is_some() && units(cells) == unit_row => {}
                Err(fault) => return Err(fault),
            }
            Ok(())
        });
        outcome.map_err(|fault| fault.on_line(number))?;
    }
    if table.has_wrong_air {
        sink.remark("weather or wavelengths that are out of range are not used: check their units");
    }
    if unmeasured > 0 {
        sink.remark(format_args!("{unmeasured} rows hold no measurement"));
    }
    Ok(())
}
