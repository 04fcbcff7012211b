//! The header of a CSV file of observations, and the row of units that may follow it.

use super::Sink;
use super::cells::AngleUnit;
use crate::io::columns::{
    AIR, AIR_REMOVED, ASTROMETRIC, AT_TRANSMISSION, AZ, COLUMNS, INTERVAL, OBJECT, RA, RANGE, RATE, SIGMA_ANGLE,
    SIGMA_CLOCK, SIGMA_TIME, SIGNAL_FROM, SITE,
};
use crate::io::delimited::{DELIMITERS, plain_name};
use crate::io::error::{Fault, nearest, quoted};
use crate::io::spelling::is_missing;

/// Columns that are known only by these very names, since files have many like them.
const EXACT: [(&str, Role); 12] = [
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
];
/// Each unit as columns end in it, and its other spellings.
const UNITS: [(&str, &[&str]); 12] = [
    ("deg", &["degree", "degrees", "degs"]),
    ("km", &["kilometre", "kilometres", "kilometer", "kilometers"]),
    ("m", &["metre", "metres", "meter", "meters"]),
    ("km_s", &["km_sec", "km_s_1", "kms_1", "kmps", "km_per_s"]),
    ("m_s", &["m_sec", "m_s_1", "ms_1", "mps", "m_per_s"]),
    ("arcsec", &["as", "asec", "arcsecs", "arcsecond", "arcseconds"]),
    ("s", &["sec", "secs", "second", "seconds"]),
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
    Angle(usize, AngleUnit),
    /// With the number of its units in one of the standard column's.
    Ranging(usize, f64),
    Sigma(usize),
    SigmaAngle,
    SigmaTime,
    SigmaClock,
    Site(usize),
    Interval,
    Astrometric,
    AtTransmission,
    SignalFrom,
    /// One of the names in [`AIR`].
    Air(usize),
    AirRemoved,
    /// One of the names in [`OBJECT`].
    Object(usize),
}

impl Role {
    fn is_number(self) -> bool {
        use Role::*;
        matches!(self, Angle(..) | Ranging(..) | Sigma(_) | SigmaAngle | SigmaTime | SigmaClock | Site(_) | Interval)
    }

    fn clashes(self, other: Self) -> bool {
        match (self, other) {
            (Self::Angle(a, _) | Self::Ranging(a, _), Self::Angle(b, _) | Self::Ranging(b, _)) => a == b,
            (Self::Time { .. }, Self::Time { .. }) => true,
            _ => self == other,
        }
    }
}

fn known_columns() -> Vec<(&'static str, Role)> {
    use AngleUnit::{Customary, Degrees, Hours, NamedDegrees};
    let (time, mjd) = (Role::Time { is_mjd: false }, Role::Time { is_mjd: true });
    let groups: [(&[&'static str], Role); 20] = [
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
        (&[SIGMA_CLOCK], Role::SigmaClock),
        (&[INTERVAL], Role::Interval),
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
pub(super) fn find(head: &str) -> Option<(usize, u8)> {
    let known = known_columns();
    let score = |line: &str, delimiter: u8| {
        // These two may have their units in the next row.
        let is_known = |name: &String| {
            ["range", "range_rate"].contains(&name.as_str()) || known.iter().any(|(known, _)| known == name)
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

/// What each column holds.
pub(super) fn roles(cells: &[&str], units: Option<&[String]>, sink: &mut Sink) -> Result<Vec<Option<Role>>, Fault> {
    let (known, mut roles) = (known_columns(), Vec::<Option<Role>>::new());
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
            let is_measurement =
                ["range", "sigma", "doppler", "ra_", "dec_", "az_", "el_"].iter().any(|start| name.starts_with(start));
            if is_measurement || (edits <= 1 && name.len() > 4) {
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
