//! The answers of a kept catalogue: where a track went, an object's history, and a look that is planned.

use std::fmt::{self, Display, Formatter};

use serde::Serialize;

use super::findings::ManoeuvreReport;
use super::orbit_body::Orbit;
use super::table::number;
use crate::astro::constants::EARTH_RADIUS;
use crate::astro::{Epoch, State};

/// An object of a catalogue.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ObjectBody {
    /// Its latest orbit.
    #[serde(flatten)]
    pub orbit: Orbit,
    /// Those of an imported set.
    pub rivals: Vec<Orbit>,
    /// Its last time tag; `None` if it has no track.
    pub last_seen: Option<Epoch>,
    /// Whether it has stayed unseen where it should have been seen.
    pub lost: bool,
    /// Whether it is retired.
    pub retired: bool,
    /// Its burns, in time order.
    pub manoeuvres: Vec<ManoeuvreReport>,
    /// Only from `show`.
    #[serde(flatten)]
    pub history: Option<History>,
}

/// What became of a track or of an imported orbit. The answer's `object` says whose it is.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Placement {
    /// For a track: `known` or `new`, as its object is; `waiting`; or `repeated`, if the catalogue had it. For an orbit:
    /// `new`; `replaced`, if it takes the place of an older one; or `kept`, if the catalogue's own is no older.
    pub outcome: &'static str,
    /// Why a track has no object.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub waits_because: Option<String>,
}

/// One of an object's tracks.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TrackRecord {
    /// Its name.
    pub track: String,
    /// Its first time tag.
    pub start: Epoch,
    /// Its last.
    pub end: Epoch,
    /// The sensor of its first observation.
    pub sensor: String,
}

/// One of the orbits that an object has had.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct OrbitRecord {
    /// When it holds.
    pub epoch: Epoch,
    /// The GCRF position and velocity, km and km/s.
    pub state: [f64; 6],
    /// Whether it was imported, and not fitted here.
    pub imported: bool,
}

/// What has happened to an object.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct History {
    /// In time order.
    pub observed: Vec<TrackRecord>,
    /// In time order.
    pub orbits: Vec<OrbitRecord>,
    /// The numbers of the entries that were merged into it.
    pub merged: Vec<u32>,
}

/// One look of a schedule.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PlannedLook {
    /// The sensor that is to make it.
    pub sensor: String,
    /// When its slot begins.
    pub start: Epoch,
    /// When that ends.
    pub end: Epoch,
    /// The middle, for which the direction is given.
    pub time: Epoch,
    /// As the sensor would read it.
    pub ra_deg: f64,
    /// The same.
    pub dec_deg: f64,
    /// The same.
    pub az_deg: f64,
    /// The same.
    pub el_deg: f64,
    /// Three sigmas of that direction, without the schedule's earlier looks.
    pub radius_deg: f64,
    /// The information that it is expected to give, after the looks of a higher priority.
    pub gain_bits: f64,
    /// Its place in the order of gain, from 1.
    pub priority: usize,
}

/// A time to the minute.
pub(super) fn minute(time: Epoch) -> String {
    format!("{:.16}", time.to_string())
}

impl Display for Placement {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(self.outcome)?;
        self.waits_because.iter().try_for_each(|reason| write!(f, ": {}", reason.replace(char::is_control, "?")))
    }
}

impl Display for History {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for TrackRecord { track, start, end, sensor } in &self.observed {
            writeln!(
                f,
                "  {}  track {} by {}, {:.0} s",
                minute(*start),
                track.escape_debug(),
                sensor.escape_debug(),
                *end - *start
            )?;
        }
        for OrbitRecord { epoch, state, imported } in &self.orbits {
            let (state, kind) = (State::from(*state), if *imported { "imported" } else { "fitted" });
            let (minutes, perigee) =
                (state.period().unwrap_or(f64::INFINITY) / 60.0, state.perigee_radius() - EARTH_RADIUS);
            writeln!(
                f,
                "  {}  orbit {kind}: {} min, perigee at {} km",
                minute(*epoch),
                number(minutes, 3),
                number(perigee, 1)
            )?;
        }
        self.merged.iter().try_for_each(|number| writeln!(f, "  {number} was merged into it"))
    }
}

impl Display for PlannedLook {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { ra_deg, dec_deg, az_deg, el_deg, radius_deg, gain_bits, priority, .. } = self;
        write!(f, "ra {ra_deg:8.4}  dec {dec_deg:8.4}  az {az_deg:5.1}  el {el_deg:4.1}  ")?;
        write!(f, "within {} deg  {gain_bits:4.1} bits  priority {priority}", number(*radius_deg, 4))
    }
}
