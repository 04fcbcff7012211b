//! The catalogue's objects, their orbits over time, and their burns.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use nalgebra::Vector3;
use rusqlite::{Row, params};

use super::file::{Store, StoreError};
use crate::Warning;
use crate::astro::{Burn, Epoch};
use crate::catalogue::entry::{Entry, KnownOrbit};
use crate::dynamics::MeanElements;
use crate::fit::Manoeuvre;
use crate::identify::ElementSet;
use crate::io::{Identity, StoredSet};
use crate::taylor::Interval;

/// The numbers that are given to new objects. The public catalogue leaves these to analysts: the first have five digits,
/// and the others fit a TLE in Alpha-5. Beyond them no TLE can hold a number.
const NUMBERS: [RangeInclusive<u32>; 2] = [80_001..=99_998, 270_000..=u32::MAX];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Status {
    Active,
    Retired,
    /// It is part of the object with this number.
    Merged(u32),
    /// Its tracks proved to be of other objects.
    Dissolved,
}

/// An object as it is stored.
#[derive(Clone)]
pub(crate) struct Kept {
    pub number: u32,
    /// Its `tracks` are empty until they are read.
    pub entry: Entry,
    pub status: Status,
    /// The start of its window's first track.
    pub window_start: Option<Epoch>,
    /// The rows of its orbit and its prior, each with that orbit's epoch and nominal state.
    rows: Vec<(i64, Epoch, [f64; 6])>,
}

/// One of the orbits that an object has had.
pub(crate) struct PastOrbit {
    pub epoch: Epoch,
    pub state: [f64; 6],
    pub is_imported: bool,
}

impl Kept {
    /// One that is not stored yet. The entry has the number.
    pub fn new(entry: Entry) -> Self {
        let number = entry.object.number.unwrap_or_default();
        Self { number, entry, status: Status::Active, window_start: None, rows: Vec::new() }
    }

    /// The same object, changed.
    pub fn with(&self, entry: Entry, status: Status, window_start: Option<Epoch>) -> Self {
        Self { number: self.number, entry, status, window_start, rows: self.rows.clone() }
    }
}

fn names(row: &Row) -> Result<Identity, StoreError> {
    Ok(Identity { name: row.get("name")?, number: row.get("number")?, designator: row.get("designator")? })
}

impl Store {
    fn orbit(&self, id: i64) -> Result<KnownOrbit, StoreError> {
        let read = |row: &Row| match row.get::<_, Option<String>>(1)? {
            Some(text) => {
                let [mean_motion, eccentricity, inclination, node, perigee, mean_anomaly, bstar] =
                    serde_json::from_str(&text)?;
                let elements = MeanElements { mean_motion, eccentricity, inclination, node, perigee, mean_anomaly };
                Ok(KnownOrbit::Elements(vec![ElementSet { epoch: row.get(0)?, elements, bstar }]))
            }
            None => Ok(KnownOrbit::Set(Box::new(
                StoredSet::unpack(&row.get::<_, Vec<u8>>(2)?).map_err(StoreError::damaged)?,
            ))),
        };
        let mut found = self.rows(("SELECT epoch, elements, orbit_set FROM orbits WHERE id = ?", [id]), read)?;
        found.pop().ok_or(StoreError::damaged("an orbit is missing"))
    }

    fn insert_orbit(&self, number: u32, orbit: &KnownOrbit, is_imported: bool) -> Result<i64, StoreError> {
        let (elements, set) = match orbit {
            KnownOrbit::Set(set) => (None, Some(set.pack().map_err(|cause| cause.to_string())?)),
            KnownOrbit::Elements(all) => {
                let numbers = |&ElementSet { elements: own, bstar, .. }: &ElementSet| {
                    [own.mean_motion, own.eccentricity, own.inclination, own.node, own.perigee, own.mean_anomaly, bstar]
                };
                (Some(serde_json::to_string(&all.last().map(numbers))?), None)
            }
        };
        let state = serde_json::to_string(&orbit.nominal().to_array())?;
        let values = params![number, orbit.epoch(), state, is_imported, elements, set];
        self.run(
            "INSERT INTO orbits (object, epoch, state, is_imported, elements, orbit_set) VALUES (?, ?, ?, ?, ?, ?)",
            values,
        )
    }

    fn burns(&self, number: u32) -> Result<Vec<Manoeuvre>, StoreError> {
        self.rows(("SELECT * FROM manoeuvres WHERE object = ? ORDER BY time", [number]), |row| {
            Ok(Manoeuvre {
                burn: Burn::new(
                    row.get("time")?,
                    Vector3::new(row.get("outward_km_s")?, row.get("forward_km_s")?, row.get("normal_km_s")?),
                ),
                window: [row.get("earliest")?, row.get("latest")?],
                size: Interval { lower: row.get("lower_km_s")?, upper: row.get("upper_km_s")? },
            })
        })
    }

    fn kept(&self, row: &Row) -> Result<Kept, StoreError> {
        let (number, id, of_prior): (u32, i64, Option<i64>) =
            (row.get("number")?, row.get("orbit")?, row.get("prior")?);
        let orbit = self.orbit(id)?;
        let prior = of_prior.map(|own| if own == id { Ok(orbit.clone()) } else { self.orbit(own) }).transpose()?;
        let mark = |(id, orbit): (i64, &KnownOrbit)| (id, orbit.epoch(), orbit.nominal().to_array());
        let rows = [(id, &orbit)].into_iter().chain(of_prior.zip(prior.as_ref())).map(mark).collect();
        let entry = Entry {
            has_given_number: row.get("has_given_number")?,
            prior,
            has_earlier: row.get("has_earlier")?,
            burns: self.burns(number)?,
            unexplained: row.get("unexplained")?,
            twin: row.get("twin")?,
            watch: serde_json::from_str(&row.get::<_, String>("watch")?)?,
            ..Entry::new(names(row)?, orbit)
        };
        Ok(Kept { number, entry, status: status(row)?, window_start: row.get("window_start")?, rows })
    }

    /// The objects that are active, or else those that are retired, by number.
    pub fn objects(&self, are_retired: bool) -> Result<Vec<Kept>, StoreError> {
        let status = if are_retired { "retired" } else { "active" };
        self.rows(("SELECT * FROM objects WHERE status = ? ORDER BY number", [status]), |row| self.kept(row))
    }

    /// The doubts about an object that are not its orbit's own.
    pub fn doubts(&self, entry: &Entry) -> Result<Vec<Warning>, StoreError> {
        let twin = entry.twin.map(|number| self.object(number)).transpose()?.flatten();
        let twin = twin.filter(|own| own.status == Status::Active).map(|own| Warning::Twin(own.entry.name()));
        let doubts =
            [entry.watch.days_lost().map(Warning::Lost), entry.unexplained.map(Warning::UnexplainedTrack), twin];
        Ok(doubts.into_iter().flatten().collect())
    }

    /// The active objects that are wanted, with those doubts among the warnings of their sets. No other set is unpacked.
    pub fn doubted_entries(&self, is_wanted: &dyn Fn(&Identity) -> bool) -> Result<Vec<Entry>, StoreError> {
        let doubted = |Kept { mut entry, .. }| {
            let doubts = self.doubts(&entry)?;
            if let KnownOrbit::Set(set) = entry.orbit {
                entry.orbit = KnownOrbit::Set(Box::new(set.with_warnings(&doubts)));
            }
            Ok(entry)
        };
        let wanted = |row: &Row| is_wanted(&names(row)?).then(|| self.kept(row)).transpose();
        let all = self.rows(("SELECT * FROM objects WHERE status = 'active' ORDER BY number", []), wanted)?;
        all.into_iter().flatten().map(doubted).collect()
    }

    /// The object with a number, whatever has become of it.
    pub fn object(&self, number: u32) -> Result<Option<Kept>, StoreError> {
        Ok(self.rows(("SELECT * FROM objects WHERE number = ?", [number]), |row| self.kept(row))?.pop())
    }

    pub fn names(&self, number: u32) -> Result<Identity, StoreError> {
        Ok(self
            .rows(("SELECT number, name, designator FROM objects WHERE number = ?", [number]), names)?
            .pop()
            .unwrap_or_default())
    }

    /// The object that has had this very orbit.
    pub fn holder_of(&self, orbit: &KnownOrbit) -> Result<Option<u32>, StoreError> {
        let values = params![orbit.epoch(), serde_json::to_string(&orbit.nominal().to_array())?];
        Ok(self.rows(("SELECT object FROM orbits WHERE epoch = ? AND state = ?", values), |row| Ok(row.get(0)?))?.pop())
    }

    /// The numbers of the active or retired objects with a name or designator, in any case.
    pub fn called(&self, name: &str) -> Result<Vec<u32>, StoreError> {
        let query = "SELECT number FROM objects WHERE status IN ('active', 'retired') \
            AND (name = ?1 COLLATE NOCASE OR designator = ?1 COLLATE NOCASE) ORDER BY number";
        self.rows((query, [name]), |row| Ok(row.get(0)?))
    }

    /// The numbers that have been merged into an object.
    pub fn aliases(&self, number: u32) -> Result<Vec<u32>, StoreError> {
        let query = "SELECT number FROM objects WHERE status = 'merged' AND merged_into = ? ORDER BY number";
        self.rows((query, [number]), |row| Ok(row.get(0)?))
    }

    pub fn history(&self, number: u32) -> Result<Vec<PastOrbit>, StoreError> {
        self.rows(
            ("SELECT epoch, state, is_imported FROM orbits WHERE object = ? ORDER BY epoch, id", [number]),
            |row| {
                Ok(PastOrbit {
                    epoch: row.get(0)?,
                    state: serde_json::from_str(&row.get::<_, String>(1)?)?,
                    is_imported: row.get(2)?,
                })
            },
        )
    }

    /// Gives out numbers that no object has ever had.
    pub fn free_numbers(&self) -> Result<impl FnMut() -> u32 + use<>, StoreError> {
        let taken =
            self.rows(("SELECT number FROM objects WHERE number >= ?", [NUMBERS[0].start()]), |row| Ok(row.get(0)?))?;
        let taken: HashSet<u32> = taken.into_iter().collect();
        let mut free = NUMBERS.into_iter().flatten().filter(move |own| !taken.contains(own));
        Ok(move || free.next().unwrap_or(u32::MAX))
    }

    /// Stores an object. Its orbit gets a new row unless it has one. One that is merged hands on its tracks, its orbits
    /// and its aliases.
    pub fn save(&self, Kept { number, entry, status, window_start, rows }: &Kept) -> Result<(), StoreError> {
        let is_same =
            |own: &KnownOrbit, epoch: Epoch, state: [f64; 6]| own.epoch() == epoch && own.nominal().to_array() == state;
        let row_of = |orbit: &KnownOrbit, is_imported: bool| match rows.iter().find(|own| is_same(orbit, own.1, own.2))
        {
            Some(own) => Ok(own.0),
            None => self.insert_orbit(*number, orbit, is_imported),
        };
        let prior = entry.prior.as_ref().map(|own| row_of(own, true)).transpose()?;
        let is_prior =
            entry.prior.as_ref().is_some_and(|own| is_same(own, entry.orbit.epoch(), entry.orbit.nominal().to_array()));
        let orbit = prior.filter(|_| is_prior).map_or_else(|| row_of(&entry.orbit, false), Ok)?;
        let (word, merged_into) = match *status {
            Status::Active => ("active", None),
            Status::Retired => ("retired", None),
            Status::Merged(into) => ("merged", Some(into)),
            Status::Dissolved => ("dissolved", None),
        };
        let (Identity { name, designator, .. }, watch) = (&entry.object, serde_json::to_string(&entry.watch)?);
        let Entry { has_given_number, has_earlier, unexplained, twin, .. } = entry;
        self.run(
            "INSERT INTO objects VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13) ON CONFLICT DO UPDATE SET \
            (name, designator, has_given_number, status, merged_into, orbit, prior, window_start, has_earlier, unexplained, twin, watch) \
            = (?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13)",
            params![number, name, designator, has_given_number, word, merged_into, orbit, prior, window_start, has_earlier, unexplained, twin, watch],
        )?;
        self.run("DELETE FROM manoeuvres WHERE object = ?", params![number])?;
        for Manoeuvre { burn: Burn { epoch, delta_v }, window, size } in
            entry.burns.iter().filter(|_| merged_into.is_none())
        {
            let values =
                params![number, epoch, window[0], window[1], delta_v.x, delta_v.y, delta_v.z, size.lower, size.upper];
            self.run("INSERT INTO manoeuvres VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", values)?;
        }
        let Some(into) = merged_into else { return Ok(()) };
        let moves = [
            "UPDATE tracks SET object = ?2 WHERE object = ?1",
            "UPDATE orbits SET object = ?2 WHERE object = ?1",
            "UPDATE objects SET merged_into = ?2 WHERE status = 'merged' AND merged_into = ?1",
        ];
        moves.into_iter().try_for_each(|statement| self.run(statement, params![number, into]).map(drop))
    }
}

fn status(row: &Row) -> Result<Status, StoreError> {
    Ok(match row.get::<_, String>("status")?.as_str() {
        "active" => Status::Active,
        "retired" => Status::Retired,
        "merged" => Status::Merged(row.get("merged_into")?),
        _ => Status::Dissolved,
    })
}
