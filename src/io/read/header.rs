//! The header of a CSV file of observations, and the row of units that may follow it.

use super::Sink;
use super::cells::AngleUnit;
use crate::io::columns::{
    AIR, AIR_REMOVED, ASTROMETRIC, AT_TRANSMISSION, CARRIER, INTERVAL, OBJECT, OBSERVER, SIGMA_ANGLE, SIGMA_CLOCK,
    SIGMA_TIME, SIGNAL_FROM, SITE, TO_CENTRE_OF_MASS,
};
use crate::io::delimited::{DELIMITERS, plain_name};
use crate::io::error::{Fault, nearest, quoted};
use crate::io::spelling::is_missing;
use crate::observe::{QUANTITIES, Quantity};

/// Columns that are known only by these very names, since files have many like them.
const EXACT: [(&str, Role); 13] = [
    (OBJECT[0], Role::Object(0)),
    (OBJECT[1], Role::Object(1)),
    ("norad_cat_id", Role::Object(1)),
    (OBJECT[2], Role::Object(2)),
    (ASTROMETRIC, Role::Astrometric),
    (AT_TRANSMISSION, Role::AtTransmission),
    (SIGNAL_FROM, Role::SignalFrom),
    (AIR[0].0, Role::Air(0)),
    (AIR[1].0, Role::Air(1)),
    (AIR[2].0, Role::Air(2)),
    (AIR[3].0, Role::Air(3)),
    (AIR_REMOVED, Role::AirRemoved),
    (TO_CENTRE_OF_MASS, Role::ToCentreOfMass),
];
/// Each unit as columns end in it, and its other spellings.
const UNITS: [(&str, &[&str]); 16] = [
    ("deg", &["degree", "degrees", "degs"]),
    ("km", &["kilometre", "kilometres", "kilometer", "kilometers"]),
    ("m", &["metre", "metres", "meter", "meters"]),
    ("km_s", &["km_sec", "km_s_1", "kms_1", "kmps", "km_per_s"]),
    ("m_s", &["m_sec", "m_s_1", "ms_1", "mps", "m_per_s"]),
    ("arcsec", &["as", "asec", "arcsecs", "arcsecond", "arcseconds"]),
    ("s", &["sec", "secs", "second", "seconds"]),
    ("hz", &["hertz"]),
    ("khz", &[]),
    ("mhz", &[]),
    ("ghz", &[]),
    ("h", &["hr", "hour", "hours", "hourangle"]),
    ("hms", &["h_m_s", "hh_mm_ss"]),
    ("dms", &["d_m_s", "dd_mm_ss"]),
    ("rad", &["radian", "radians"]),
    ("utc", &[]),
];
/// Under a column of times, these say that it is not in UTC.
const OTHER_TIMES: [&str; 9] = ["tai", "tt", "tdb", "gps", "gpst", "ut1", "local", "lt", "s"];

/// What a column holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Time {
        is_mjd: bool,
    },
    Date,
    Track,
    Sensor,
    Angle(Quantity, AngleUnit),
    /// A measurement that is no angle, with the number of its units in one of the standard column's.
    Value(Quantity, f64),
    Sigma(Quantity),
    /// A value of a quantity of a user's own formula, which only a table in memory can hold.
    OwnValue(Quantity),
    OwnSigma(Quantity),
    SigmaAngle,
    SigmaTime,
    SigmaClock,
    Site(usize),
    /// One of the names in [`OBSERVER`].
    Observer(usize),
    Interval,
    /// One of the names in [`CARRIER`].
    Carrier(usize),
    Astrometric,
    AtTransmission,
    SignalFrom,
    /// One of the names in [`AIR`].
    Air(usize),
    AirRemoved,
    ToCentreOfMass,
    /// One of the names in [`OBJECT`].
    Object(usize),
}

impl Role {
    pub fn is_number(self) -> bool {
        use Role::*;
        matches!(self, Angle(..) | Value(..) | Sigma(_) | SigmaAngle | SigmaTime | SigmaClock | Site(_) | Interval)
            || matches!(self, OwnValue(_) | OwnSigma(_) | Carrier(_) | Observer(_))
    }

    fn clashes(self, other: Self) -> bool {
        match (self, other) {
            (Self::Angle(a, _) | Self::Value(a, _), Self::Angle(b, _) | Self::Value(b, _)) => a == b,
            (Self::Time { .. }, Self::Time { .. }) => true,
            _ => self == other,
        }
    }
}

fn known_columns() -> Vec<(&'static str, Role)> {
    use AngleUnit::{Customary, Degrees, Hours, NamedDegrees};
    use Quantity::{Azimuth, Declination, Elevation, Frequency, Range, RangeRate, RightAscension};
    let (time, mjd) = (Role::Time { is_mjd: false }, Role::Time { is_mjd: true });
    let groups: [(&[&'static str], Role); 23] = [
        (&["time", "time_utc", "utc", "epoch", "timestamp", "datetime", "jd"], time),
        (&["mjd", "time_mjd", "mjd_utc"], mjd),
        (&["date"], Role::Date),
        (&["track", "track_id"], Role::Track),
        (&["sensor", "station"], Role::Sensor),
        (&["ra_dms"], Role::Angle(RightAscension, Degrees)),
        (&["ra"], Role::Angle(RightAscension, Customary)),
        (&["ra_hms", "ra_h", "ra_hours"], Role::Angle(RightAscension, Hours)),
        (&["dec", "dec_dms"], Role::Angle(Declination, Degrees)),
        (&["az", "az_dms", "azimuth", "azimuth_deg"], Role::Angle(Azimuth, Degrees)),
        (&["el", "el_dms", "elevation", "elevation_deg"], Role::Angle(Elevation, Degrees)),
        (&["range_m"], Role::Value(Range, 1e3)),
        (&["range_rate_m_s"], Role::Value(RangeRate, 1e3)),
        (&["freq_hz"], Role::Value(Frequency, 1.0)),
        (&["frequency_khz", "freq_khz"], Role::Value(Frequency, 1e-3)),
        (&["frequency_mhz", "freq_mhz"], Role::Value(Frequency, 1e-6)),
        (&["frequency_ghz", "freq_ghz"], Role::Value(Frequency, 1e-9)),
        (&[CARRIER[0]], Role::Carrier(0)),
        (&[CARRIER[1]], Role::Carrier(1)),
        (&[SIGMA_ANGLE], Role::SigmaAngle),
        (&[SIGMA_TIME], Role::SigmaTime),
        (&[SIGMA_CLOCK], Role::SigmaClock),
        (&[INTERVAL], Role::Interval),
    ];
    let values = QUANTITIES.iter().map(|row| match row.quantity {
        RightAscension => (row.column, Role::Angle(RightAscension, NamedDegrees)),
        angle if angle.is_angle() => (row.column, Role::Angle(angle, Degrees)),
        other => (row.column, Role::Value(other, 1.0)),
    });
    let others = groups.iter().flat_map(|&(names, role)| names.iter().map(move |&name| (name, role)));
    let sigmas = QUANTITIES.iter().map(|row| (row.sigma_key, Role::Sigma(row.quantity)));
    let site = SITE.into_iter().enumerate().map(|(k, name)| (name, Role::Site(k)));
    let observer = OBSERVER.into_iter().enumerate().map(|(k, name)| (name, Role::Observer(k)));
    values.chain(others).chain(sigmas).chain(site).chain(observer).collect()
}

/// The line that names the columns, from 1, and the delimiter.
pub(super) fn find(head: &str) -> Option<(usize, u8)> {
    let known = known_columns();
    let score = |line: &str, delimiter: u8| {
        // A measurement may have its unit in the next row.
        let is_known = |name: &String| {
            QUANTITIES.iter().any(|row| row.key == name) || known.iter().any(|(known, _)| known == name)
        };
        line.split(char::from(delimiter)).map(plain_name).filter(is_known).count()
    };
    let best = |line| {
        DELIMITERS.into_iter().map(|delimiter| (score(line, delimiter), delimiter)).max_by_key(|&(score, _)| score)
    };
    head.lines().take(200).enumerate().find_map(|(index, line)| {
        best(line).filter(|&(score, _)| score >= 2).map(|(_, delimiter)| (index + 1, delimiter))
    })
}

/// A cell of a row of units, as columns end in it; empty if it gives none.
fn unit(cell: &str) -> String {
    let plain = plain_name(&cell.replace('°', "deg").replace(['"', '″'], "arcsec").replace("⁻¹", "-1"));
    // pandas calls an empty level of a header "Unnamed".
    if is_missing(cell) || plain.starts_with("unnamed") {
        return String::new();
    }
    UNITS.iter().find(|(_, others)| others.contains(&plain.as_str())).map_or(plain, |(unit, _)| (*unit).into())
}

/// The units of a row that has some, or only dashes, and no number.
pub(super) fn units(cells: &[&str]) -> Option<Vec<String>> {
    let is_number = |cell: &&str| cell.trim_start_matches(['+', '-', '.']).starts_with(|c: char| c.is_ascii_digit());
    let units: Vec<_> = cells.iter().map(|cell| unit(cell)).collect();
    let has_unit = units.iter().any(|unit| UNITS.iter().any(|(known, _)| known == unit));
    let is_dashes = cells.iter().all(|cell| cell.chars().all(|c| "-–—:[]()".contains(c)));
    ((has_unit || is_dashes) && !cells.iter().any(|cell| is_number(cell) && *cell != "1")).then_some(units)
}

/// What a column holds, by its name and the unit under that.
fn role(name: &str, unit: &str, known: &[(&str, Role)]) -> Result<Option<Role>, String> {
    let find = |name: &str| known.iter().chain(&EXACT).find(|(known, _)| *known == name).map(|&(_, role)| role);
    let (own, joined) = (find(name), find(&format!("{name}_{unit}")));
    let stem = name.strip_suffix(unit).filter(|stem| stem.ends_with('_'));
    // The rate's unit ends as a time's does.
    let agrees = unit.is_empty() || stem.is_some_and(|stem| !stem.ends_with("_km_") && !stem.ends_with("_m_"));
    match own {
        Some(Role::Time { .. }) if unit.split('_').any(|word| OTHER_TIMES.contains(&word)) => {
            Err(format!("times in {} are not read: give them in UTC", quoted(unit)))
        }
        Some(Role::Time { .. }) | None => Ok(joined.or(own)),
        Some(Role::Angle(_, AngleUnit::Degrees)) if ["deg", "dms"].contains(&unit) => Ok(own),
        Some(Role::Angle(_, AngleUnit::Hours)) if ["h", "hms"].contains(&unit) => Ok(own),
        Some(role) if agrees || !role.is_number() => Ok(own),
        Some(_) => joined.map(Some).ok_or_else(|| {
            format!("{name} cannot be in {}, as the row of units says: convert it, or rename it", quoted(unit))
        }),
    }
}

/// What a column of this name holds in a file with no row of units.
pub(super) fn known_role(name: &str) -> Option<Role> {
    role(&plain_name(name), "", &known_columns()).ok().flatten()
}

/// What each column holds.
pub(super) fn roles(cells: &[&str], units: Option<&[String]>, sink: &mut Sink) -> Result<Vec<Option<Role>>, Fault> {
    let (known, mut roles) = (known_columns(), Vec::<Option<Role>>::new());
    let is_other = |role: Role| matches!(role, Role::Angle(..) | Role::Value(Quantity::Range | Quantity::RangeRate, _));
    let has_others = cells.iter().filter_map(|cell| known_role(cell)).any(is_other);
    for (index, cell) in cells.iter().enumerate() {
        let (name, fault) = (plain_name(cell), |cause: String| Fault::at_column(index + 1, cause));
        let role =
            role(&name, units.and_then(|units| units.get(index)).map_or("", String::as_str), &known).map_err(fault)?;
        // Of several columns for one of the object's names, the last that is filled counts.
        let sole = role.filter(|role| !matches!(role, Role::Object(_)));
        if let Some(earlier) =
            sole.and_then(|role| roles.iter().position(|other| other.is_some_and(|o| role.clashes(o))))
        {
            return Err(fault(format!("{} holds the same as column {}", quoted(cell), earlier + 1)));
        }
        if role.is_none() && !name.is_empty() {
            let (edits, nearest) = nearest(&name, known.iter().map(|&(name, _)| name)).unwrap_or_default();
            let is_measurement = ["range", "sigma", "doppler", "observer_x", "observer_vx"]
                .iter()
                .any(|start| name.starts_with(start))
                || QUANTITIES.iter().any(|row| name.strip_prefix(row.key).is_some_and(|rest| rest.starts_with('_')));
            // Beside a radar's measurements, such a column tells of its band.
            let is_of_band = has_others && ["freq", "carrier"].iter().any(|start| name.starts_with(start));
            if !is_of_band && (is_measurement || (edits <= 1 && name.len() > 4)) {
                let advice = format!("did you mean {nearest}? A name must give the unit");
                return Err(fault(format!("unknown column {}: {advice}", quoted(cell))));
            }
            sink.remark(format_args!("the column {} is not used", quoted(cell)));
        }
        roles.push(role);
    }
    if roles.iter().any(|role| matches!(role, Some(Role::Time { .. }))) {
        Ok(roles)
    } else {
        Err("there is no `time` column".into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_of_units_can_give_those_of_every_quantity() {
        for own in QUANTITIES.iter().flat_map(|row| [row.unit, row.error_unit]) {
            assert_eq!(units(&[own.symbol]), Some(vec![own.suffix.to_owned()]));
        }
    }
}
