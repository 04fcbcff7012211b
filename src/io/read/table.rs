//! Observations as CSV, and the rows of any table.

use smallvec::SmallVec;

use super::cells::{Cell, Numbers, flag};
use super::header::{Role, roles, units};
use super::{Belonging, Record, Sink};
use crate::io::columns::{
    ByQuantity, FROM_OBJECT, check_air, check_carrier, check_interval, check_own_site, check_sigma, check_value,
};
use crate::io::delimited::{has_quote, plain_name, with_cells};
use crate::io::error::{Fault, quoted};
use crate::io::identity::{Identity, designator};
use crate::io::place::OwnPlace;
use crate::io::text::Lines;
use crate::observe::{Carrier, Quantity};

/// A quoted cell may hold line ends; one that runs on for longer was never closed.
const MAX_QUOTED: usize = 1 << 16;

/// Whether the sensor that a row names, or else the only one, measures a quantity.
pub(in crate::io) type Measures<'a> = &'a dyn Fn(Option<&str>, Quantity) -> bool;

/// A column of a quantity of a user's own formula, or of its sigmas.
pub(super) struct OwnColumn {
    pub index: usize,
    pub name: String,
    pub quantity: Quantity,
    pub is_sigma: bool,
    /// What it holds in the rows of other sensors, if files know its name too.
    pub otherwise: Option<Role>,
}

/// Turns rows into records.
pub(super) struct Table {
    names: Vec<String>,
    roles: Vec<Option<Role>>,
    unit_row: Option<Vec<String>>,
    own_columns: Vec<OwnColumn>,
    /// How many columns there are up to the last with a name.
    named: usize,
    date_column: Option<usize>,
    sensor_column: Option<usize>,
    numbers: Numbers,
    has_wrong_air: bool,
    has_wrong_number: bool,
    unmeasured_rows: usize,
}

impl OwnColumn {
    fn role(&self) -> Role {
        if self.is_sigma { Role::OwnSigma(self.quantity) } else { Role::OwnValue(self.quantity) }
    }
}

impl Table {
    pub fn new(
        header: &[&str],
        unit_row: Option<Vec<String>>,
        own_columns: Vec<OwnColumn>,
        sink: &mut Sink,
    ) -> Result<Self, Fault> {
        let (mut names, mut standard) =
            (header.iter().map(|cell| plain_name(cell)).collect::<Vec<_>>(), header.to_vec());
        for own in &own_columns {
            (names[own.index], standard[own.index]) = (own.name.clone(), "");
        }
        let roles = roles(&standard, unit_row.as_deref(), sink)?;
        Ok(Self {
            named: names.iter().rposition(|name| !name.is_empty()).map_or(0, |k| k + 1),
            date_column: roles.iter().position(|&role| role == Some(Role::Date)),
            sensor_column: roles.iter().position(|&role| role == Some(Role::Sensor)),
            names,
            roles,
            unit_row,
            own_columns,
            numbers: Numbers::default(),
            has_wrong_air: false,
            has_wrong_number: false,
            unmeasured_rows: 0,
        })
    }

    pub fn roles(&self) -> &[Option<Role>] {
        &self.roles
    }

    /// Decides what each [`OwnColumn`] holds in one row, by whether the row's sensor `measures` its quantity.
    fn assign_own_columns(&mut self, cells: &[Cell], measures: Measures) -> Result<(), Fault> {
        let sensor =
            self.sensor_column.and_then(|column| Some(cells.get(column)?.name())).filter(|name| !name.is_empty());
        for own in &self.own_columns {
            let is_used = !cells[own.index].is_missing();
            let role = if is_used && measures(sensor, own.quantity) { Some(own.role()) } else { own.otherwise };
            if is_used && role.is_none() && !own.is_sigma {
                let whose = sensor.map_or("the row's sensor".into(), |name| format!("the sensor {}", quoted(name)));
                return Err(Fault::at_column(own.index + 1, format!("{whose} has no formula that gives {}", own.name)));
            }
            self.roles[own.index] = role;
        }
        Ok(())
    }

    /// Sends a row's record on, unless the row is blank or holds no data.
    pub fn take(&mut self, line: usize, cells: &[Cell], measures: Measures, sink: &mut Sink) -> Result<(), Fault> {
        if cells.iter().all(|cell| cell.is_missing()) {
            return Ok(());
        }
        match self.assign_own_columns(cells, measures).and_then(|()| self.record(cells)) {
            Ok(Some(record)) => return sink.push(line, &record),
            Ok(None) => self.unmeasured_rows += 1,
            Err(_) if self.is_aside(cells) => {}
            Err(fault) => return Err(fault),
        }
        Ok(())
    }

    /// Whether a row is a comment, or the header or its units again where two files were joined.
    fn is_aside(&self, cells: &[Cell]) -> bool {
        let Some(texts) = cells.iter().map(|cell| cell.text()).collect::<Option<Vec<_>>>() else { return false };
        (texts[0].starts_with('#') && texts.len() < self.names.len())
            || texts.iter().map(|text| plain_name(text)).eq(self.names.iter().cloned())
            || (self.unit_row.is_some() && units(&texts) == self.unit_row)
    }

    pub fn finish(self, sink: &mut Sink) {
        if self.has_wrong_air {
            sink.remark("weather or wavelengths that are out of range are not used: check their units");
        }
        if self.has_wrong_number {
            sink.remark("some cells of norad_id hold no catalogue number, and only tell their objects apart");
        }
        if self.unmeasured_rows > 0 {
            sink.remark(format_args!("{} rows hold no measurement", self.unmeasured_rows));
        }
    }

    /// `None` for a row without a measurement.
    fn record<'a>(&mut self, cells: &[Cell<'a>]) -> Result<Option<Record<'a>>, Fault> {
        let (used, named) = (cells.iter().rposition(|cell| cell.text() != Some("")).map_or(0, |k| k + 1), self.named);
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
        let (date, mut names) = (self.date_column.and_then(|column| cells.get(column)?.text()), [""; 3]);
        let (mut own_sigmas, mut carrier, mut ramp, mut observer) = (Vec::new(), None, None, [None; 6]);
        for (index, (&cell, role)) in cells.iter().zip(&self.roles).enumerate() {
            let (numbers, text) = (&mut self.numbers, cell.text().unwrap_or_default());
            let mut number = || cell.number(|text| numbers.number(text));
            let outcome = match *role {
                Some(Role::Time { is_mjd }) => {
                    match date.filter(|_| text.get(..3).is_some_and(|start| start.contains(':'))) {
                        Some(date) => numbers.time(&format!("{} {text}", without_midnight(date)), is_mjd),
                        None => numbers.time(text, is_mjd),
                    }
                    .map(|epoch| record.epoch = epoch)
                }
                // A file cannot tell a track called NA from a missing one.
                Some(Role::Track) if text.is_empty() || (matches!(cell, Cell::Written(_)) && cell.is_missing()) => {
                    Err("the cell is empty".into())
                }
                Some(Role::Track) => {
                    record.belonging = Belonging::Track(cell.name());
                    Ok(())
                }
                None | Some(Role::Date) => Ok(()),
                // The sensor file may have a sensor called NA.
                Some(Role::Sensor) => {
                    record.sensor = (!text.is_empty()).then(|| cell.name());
                    Ok(())
                }
                _ if cell.is_missing() => Ok(()),
                Some(Role::Angle(k, unit)) => {
                    numbers.angle(cell, unit).and_then(|x| check_value(k, x)).map(|x| record.values[k] = Some(x))
                }
                Some(Role::Value(k, units)) => {
                    number().and_then(|x| check_value(k, x / units)).map(|x| record.values[k] = Some(x))
                }
                Some(Role::Sigma(k)) => number().and_then(check_sigma).map(|x| record.sigmas[k] = Some(x)),
                Some(Role::OwnValue(k)) => number().map(|x| record.own_values.push((k, x, None))),
                Some(Role::OwnSigma(k)) => number().and_then(check_sigma).map(|x| own_sigmas.push((k, x))),
                Some(Role::SigmaAngle) => number().and_then(check_sigma).map(|x| any_angle = Some(x)),
                Some(Role::SigmaTime) => number().and_then(check_sigma).map(|x| record.sigma_time = Some(x)),
                Some(Role::SigmaClock) => number().and_then(check_sigma).map(|x| record.caution.sigma_clock = Some(x)),
                Some(Role::Interval) => {
                    number().and_then(check_interval).map(|x| record.setup.signal.interval = Some(x))
                }
                Some(Role::Carrier(0)) => number().and_then(check_carrier).map(|x| carrier = Some(x)),
                Some(Role::Carrier(_)) => number().map(|x| ramp = Some(x)),
                Some(Role::Air(k)) => {
                    record.setup.air.values[k] = number().and_then(|x| check_air(k, x)).ok();
                    self.has_wrong_air |= record.setup.air.values[k].is_none();
                    Ok(())
                }
                Some(Role::AirRemoved) => flag(text).map(|yes| record.setup.air.is_removed = yes),
                Some(Role::ToCentreOfMass) => flag(text).map(|yes| record.setup.is_to_centre_of_mass = yes),
                Some(Role::Astrometric) => flag(text).map(|yes| record.setup.is_astrometric = yes),
                Some(Role::AtTransmission) => flag(text).map(|yes| record.setup.signal.is_tagged_at_transmission = yes),
                Some(Role::SignalFrom) => {
                    record.setup.signal.is_one_way = text == FROM_OBJECT;
                    record.setup.transmitter = (text != FROM_OBJECT).then(|| cell.name().into());
                    Ok(())
                }
                Some(Role::Object(k)) => {
                    names[k] = cell.name();
                    Ok(())
                }
                Some(Role::Site(k)) => number().and_then(|x| check_own_site(k, x)).map(|x| site[k] = Some(x)),
                Some(Role::Observer(k)) => number().map(|x| observer[k] = Some(x)),
            };
            outcome.map_err(|cause| Fault::at_column(index + 1, format!("{}: {cause}", self.names[index])))?;
        }
        record.sigmas =
            ByQuantity::from_fn(|row| record.sigmas[row.quantity].or(any_angle.filter(|_| row.quantity.is_angle())));
        for (quantity, _, sigma) in &mut record.own_values {
            *sigma = own_sigmas.iter().find(|own| own.0 == *quantity).map(|own| own.1);
        }
        if record.values[Quantity::Frequency].is_some() {
            if ramp.is_some() && carrier.is_none() {
                return Err("carrier_rate_hz_s needs carrier_hz in the same row".into());
            }
            record.setup.signal.carrier = carrier.map(|hz| Carrier { hz, ramp: ramp.unwrap_or(0.0) });
            record.setup.signal.is_coherent = record.setup.transmitter.is_some();
        }
        if names.iter().any(|name| !name.is_empty()) {
            self.has_wrong_number |= !identify(&mut record, names);
        }
        record.place = place(site, observer)?;
        Ok((!record.values.is_empty() || !record.own_values.is_empty()).then_some(record))
    }
}

/// Gives a record the cells of the columns that name its object. Where no track is named, they tell tracks apart.
/// False if the cell for the catalogue number holds something else.
fn identify<'a>(record: &mut Record<'a>, [name, number, launch]: [&'a str; 3]) -> bool {
    // A column of whole numbers with gaps comes from pandas with decimals.
    let number = number.strip_suffix(".0").unwrap_or(number);
    let (named, numbered) = (Identity::from_label(name), Identity::from_number(number));
    record.object = Identity {
        number: numbered.as_ref().and_then(|own| own.number),
        designator: designator(launch).or(named.designator),
        name: named.name,
    };
    if let Belonging::Object(_) = record.belonging {
        let label = [name, number, launch].into_iter().find(|name| !name.is_empty()).unwrap_or_default();
        (record.belonging, record.scope) = (Belonging::Object(label), format!("{number} {launch}").trim().into());
        record.keep_spelling();
    }
    numbered.is_some()
}

/// A data frame holds a date as its midnight.
fn without_midnight(date: &str) -> &str {
    let is_midnight = |clock: &str| clock.trim_end_matches('Z').bytes().all(|byte| b"0:.".contains(&byte));
    date.split_once(['T', ' ']).filter(|(_, clock)| is_midnight(clock)).map_or(date, |(day, _)| day)
}

/// A row's own place, from its cells for a site and for an observer's state.
fn place(site: [Option<f64>; 3], state: [Option<f64>; 6]) -> Result<Option<OwnPlace>, String> {
    let all_or_none = |cells: &[Option<f64>], rule: &str| match *cells {
        [Some(a), Some(b), Some(c)] => Ok(Some([a, b, c])),
        [None, None, None] => Ok(None),
        _ => Err(rule.to_owned()),
    };
    let site = all_or_none(&site, "a site needs all of lat_deg, lon_deg and height_m")?;
    let position = all_or_none(&state[..3], "a position needs all of observer_x_km, observer_y_km and observer_z_km")?;
    let velocity =
        all_or_none(&state[3..], "a velocity needs all of observer_vx_km_s, observer_vy_km_s and observer_vz_km_s")?;
    match (site, position, velocity) {
        (None, Some(position), velocity) => OwnPlace::geocentric(position, velocity).map(Some),
        (site, None, None) => Ok(site.map(OwnPlace::Geodetic)),
        (Some(_), Some(_), _) => Err("the row has both a site and a position: give one".into()),
        (_, None, Some(_)) => Err("the observer's velocity needs its position, in observer_x_km and so on".into()),
    }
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
    let (mut line, mut more) = (String::new(), String::new());
    while lines.number < header && lines.read(&mut line)? {}
    let names = std::mem::take(&mut line);
    let is_blank = |line: &str| line.bytes().all(|byte| byte == delimiter || byte.is_ascii_whitespace());
    while lines.read(&mut line)? && is_blank(&line) {}
    let unit_row = with_cells(&line, delimiter, |cells| Ok(units(cells))).unwrap_or_default();
    let mut is_read = unit_row.is_none();
    let table = with_cells(&names, delimiter, |cells| Table::new(cells, unit_row, Vec::new(), sink));
    let mut table = table.map_err(|fault| fault.on_line(header))?;
    while std::mem::take(&mut is_read) || lines.read(&mut line)? {
        let number = lines.number;
        while has_quote(&line) && is_open(&line, delimiter) {
            if line.len() > MAX_QUOTED || !lines.read(&mut more)? {
                return Err(Fault::from("a quote is never closed").on_line(number));
            }
            line = format!("{line} {more}");
        }
        let outcome = with_cells(&line, delimiter, |texts| {
            table.take(
                number,
                &texts.iter().copied().map(Cell::Written).collect::<SmallVec<[_; 16]>>(),
                &|_, _| false,
                sink,
            )
        });
        outcome.map_err(|fault| fault.on_line(number))?;
    }
    table.finish(sink);
    Ok(())
}
