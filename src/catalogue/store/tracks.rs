//! The catalogue's tracks and their sensors.

use std::collections::{HashMap, HashSet, hash_map};
use std::sync::Arc;

use rusqlite::{Row, params};
use serde::{Deserialize, Serialize};

use super::file::{Store, StoreError};
use crate::Warning;
use crate::astro::Epoch;
use crate::io::{Identity, NamedTrack, Sensors};
use crate::observe::{GroundSensor, Observation, Quantity, SensorSettings};

const COLUMNS: &str = "SELECT id, object, name, notes, observations FROM tracks";

/// A time tag, a sensor's id, and each quantity with its value and any sigma.
type StoredObservation = (Epoch, i64, Vec<(String, f64, Option<f64>)>);

/// What a track's file said beside its observations.
#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Notes {
    #[serde(skip_serializing_if = "Identity::is_unknown")]
    object: Identity,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<Doubt>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    assumptions: Vec<Doubt>,
}

/// The warnings that a file can give a track.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Doubt {
    RepeatedTime(Epoch),
    LeapSecond(Epoch),
    UncertainClock(f64),
    Degraded,
    Other(String),
}

impl From<&Warning> for Doubt {
    fn from(warning: &Warning) -> Self {
        match *warning {
            Warning::RepeatedTime(epoch) => Self::RepeatedTime(epoch),
            Warning::LeapSecond(epoch) => Self::LeapSecond(epoch),
            Warning::UncertainClock(seconds) => Self::UncertainClock(seconds),
            Warning::Degraded => Self::Degraded,
            _ => Self::Other(warning.to_string()),
        }
    }
}

impl From<Doubt> for Warning {
    fn from(doubt: Doubt) -> Self {
        match doubt {
            Doubt::RepeatedTime(epoch) => Self::RepeatedTime(epoch),
            Doubt::LeapSecond(epoch) => Self::LeapSecond(epoch),
            Doubt::UncertainClock(seconds) => Self::UncertainClock(seconds),
            Doubt::Degraded => Self::Degraded,
            Doubt::Other(text) => Self::Other(text),
        }
    }
}

/// A track without its observations.
pub(crate) struct TrackSummary {
    pub name: String,
    pub first: Epoch,
    pub last: Epoch,
    pub sensor: String,
}

/// The tracks that are in memory.
pub(crate) struct Shelf<'a> {
    pub tracks: Vec<NamedTrack>,
    /// Each one's row, unless it is new, and the object that this row names.
    pub rows: Vec<(Option<i64>, Option<u32>)>,
    places: HashMap<i64, usize>,
    sensors: HashMap<i64, Arc<GroundSensor>>,
    /// The job's sensors, which have the Earth's orientation and any formula of a user's.
    given: &'a Sensors,
}

/// What makes two measurements the same one: the time tag, the sensor's name, the quantity and the value's bits.
type Mark = (Epoch, String, Quantity, u64);

fn marks(seen: &Observation<Arc<GroundSensor>>) -> impl Iterator<Item = Mark> {
    seen.measurements().iter().map(|own| (seen.epoch, seen.observer.name().into(), own.quantity, own.value.to_bits()))
}

fn span(named: &NamedTrack) -> Option<[Epoch; 2]> {
    Some([named.track.start()?, named.track.end()?])
}

impl<'a> Shelf<'a> {
    pub fn new(given: &'a Sensors) -> Self {
        let (tracks, rows, places, sensors) = Default::default();
        Self { tracks, rows, places, sensors, given }
    }

    fn sensor(&mut self, store: &Store, id: i64) -> Result<Arc<GroundSensor>, StoreError> {
        if let Some(known) = self.sensors.get(&id) {
            return Ok(known.clone());
        }
        let sensor = Arc::new(store.sensor(id, self.given)?);
        self.sensors.insert(id, sensor.clone());
        Ok(sensor)
    }

    /// The place of the track in a row of [`COLUMNS`], which is read unless it has been.
    fn take(&mut self, store: &Store, row: &Row) -> Result<usize, StoreError> {
        let id = row.get(0)?;
        if let Some(&place) = self.places.get(&id) {
            return Ok(place);
        }
        let Notes { object, warnings, assumptions } = serde_json::from_str(&row.get::<_, String>(3)?)?;
        let observation = |(epoch, sensor, measurements): StoredObservation| {
            let empty = Observation::new(epoch, self.sensor(store, sensor)?);
            measurements.iter().try_fold(empty, |seen, (name, value, sigma)| {
                let quantity =
                    Quantity::from_stored_name(name).ok_or(StoreError::damaged("a quantity is not known"))?;
                Ok(seen.with(quantity, *value, *sigma))
            })
        };
        let observations: Vec<StoredObservation> = serde_json::from_str(&row.get::<_, String>(4)?)?;
        let track = observations.into_iter().map(observation).collect::<Result<_, StoreError>>()?;
        let [warnings, assumptions] = [warnings, assumptions].map(|all| all.into_iter().map(Into::into).collect());
        let named = NamedTrack { object, warnings, assumptions, ..NamedTrack::new(row.get::<_, String>(2)?, track) };
        span(&named).ok_or(StoreError::damaged("a track is empty"))?;
        self.places.insert(id, self.tracks.len());
        self.rows.push((Some(id), row.get(1)?));
        self.tracks.push(named);
        Ok(self.tracks.len() - 1)
    }

    fn select(
        &mut self,
        store: &Store,
        condition: &str,
        values: impl rusqlite::Params,
    ) -> Result<Vec<usize>, StoreError> {
        store.rows((&format!("{COLUMNS} WHERE {condition} ORDER BY first, id"), values), |row| self.take(store, row))
    }

    /// The places of an object's tracks from a time on.
    pub fn of_object(&mut self, store: &Store, number: u32, from: Epoch) -> Result<Vec<usize>, StoreError> {
        self.select(store, "object = ? AND first >= ?", params![number, from])
    }

    /// Those of the tracks that have no object, and start between two times.
    pub fn waiting(&mut self, store: &Store, [first, last]: [Epoch; 2]) -> Result<Vec<usize>, StoreError> {
        self.select(store, "object IS NULL AND first BETWEEN ? AND ?", [first, last])
    }

    /// Takes in some tracks, less the measurements that the catalogue has. Gives the place of each; for one that has
    /// nothing new, that of the track which it repeats. A name that is taken gets the track's time after it.
    pub fn add(&mut self, store: &Store, tracks: &[NamedTrack]) -> Result<Vec<Option<usize>>, StoreError> {
        let spans = tracks.iter().filter_map(span).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        let Some([first, last]) = spans else { return Ok(vec![None; tracks.len()]) };
        let (mut known, mut names) = (HashMap::new(), HashSet::new());
        for place in
            self.select(store, "id IN (SELECT id FROM tracks WHERE last >= ? AND first <= ?)", [first, last])?
        {
            known.extend(self.tracks[place].track.observations().iter().flat_map(marks).map(|mark| (mark, place)));
        }
        let add = |named: &NamedTrack| {
            let all = named.track.observations();
            let is_new = |seen: &&Observation<_>| marks(seen).any(|mark| !known.contains_key(&mark));
            let mut own = NamedTrack { track: all.iter().filter(is_new).cloned().collect(), ..named.clone() };
            let Some(start) = own.track.start() else {
                return Ok(all.iter().flat_map(marks).next().and_then(|mark| known.get(&mark).copied()));
            };
            for count in 1.. {
                let is_stored = !store.rows(("SELECT 1 FROM tracks WHERE name = ?", [&own.id]), |_| Ok(()))?.is_empty();
                if !is_stored && names.insert(own.id.clone()) {
                    break;
                }
                let time = format!("{:.19}", start.to_string());
                own.id =
                    if count == 1 { format!("{}@{time}", named.id) } else { format!("{}@{time}-{count}", named.id) };
            }
            known.extend(own.track.observations().iter().flat_map(marks).map(|mark| (mark, self.tracks.len())));
            self.rows.push((None, None));
            self.tracks.push(own);
            Ok(Some(self.tracks.len() - 1))
        };
        tracks.iter().map(add).collect()
    }

    /// Stores the new tracks, and each track's object where that has changed.
    pub fn save(&self, store: &Store, objects: &[Option<u32>]) -> Result<(), StoreError> {
        let mut ids = HashMap::new();
        for ((named, &(row, before)), object) in self.tracks.iter().zip(&self.rows).zip(objects) {
            match row {
                Some(_) if before == *object => {}
                Some(id) => _ = store.run("UPDATE tracks SET object = ? WHERE id = ?", params![object, id])?,
                None => store.insert_track(named, *object, &mut ids)?,
            }
        }
        Ok(())
    }
}

impl Store {
    fn sensor(&self, id: i64, given: &Sensors) -> Result<GroundSensor, StoreError> {
        let read = |row: &Row| Ok(serde_json::from_str::<SensorSettings>(&row.get::<_, String>(0)?)?);
        let settings = self.rows(("SELECT settings FROM sensors WHERE id = ?", [id]), read)?.pop();
        let settings = settings.ok_or(StoreError::damaged("a sensor is missing"))?;
        if !settings.has_formula {
            return settings.sensor(given.earth()).ok_or(StoreError::damaged("a quantity is not known"));
        }
        let sensor = given.sensor(Some(&settings.name)).ok().filter(|own| own.custom().is_some());
        Ok(sensor.ok_or_else(|| {
            format!("the sensor {:?} has a formula of the user's own, which is needed again", settings.name)
        })?)
    }

    /// `ids` has the rows of the sensors that have been stored, by their addresses.
    fn insert_track(
        &self,
        named: &NamedTrack,
        object: Option<u32>,
        ids: &mut HashMap<(*const GroundSensor, Option<Epoch>), i64>,
    ) -> Result<(), StoreError> {
        let mut observations = Vec::<StoredObservation>::new();
        for seen in named.track.observations() {
            // A sensor in orbit is stored anew for each instant.
            let address = (Arc::as_ptr(&seen.observer), seen.observer.platform_state(seen.epoch).map(|_| seen.epoch));
            if let hash_map::Entry::Vacant(slot) = ids.entry(address) {
                let settings = serde_json::to_string(&SensorSettings::new(&seen.observer, seen.epoch))?;
                self.run(
                    "INSERT OR IGNORE INTO sensors (name, settings) VALUES (?, ?)",
                    params![seen.observer.name(), settings],
                )?;
                let found = self
                    .rows(("SELECT id FROM sensors WHERE settings = ?", [settings]), |row| Ok(row.get::<_, i64>(0)?))?;
                slot.insert(*found.first().ok_or(StoreError::damaged("a sensor is missing"))?);
            }
            let measurements =
                seen.measurements().iter().map(|own| (own.quantity.stored_name(), own.value, own.sigma()));
            observations.push((seen.epoch, ids[&address], measurements.collect()));
        }
        let [warnings, assumptions] =
            [&named.warnings, &named.assumptions].map(|all| all.iter().map(Into::into).collect());
        let notes = serde_json::to_string(&Notes { object: named.object.clone(), warnings, assumptions })?;
        let (Some(first), Some(last)) = (observations.first(), observations.last()) else { return Ok(()) };
        let values = params![named.id, first.0, last.0, object, first.1, notes, serde_json::to_string(&observations)?];
        self.run(
            "INSERT INTO tracks (name, first, last, object, sensor, notes, observations) VALUES (?, ?, ?, ?, ?, ?, ?)",
            values,
        )
        .map(drop)
    }

    /// All the tracks of an object, or with `None` all that have none, in time order.
    pub fn summaries(&self, object: Option<u32>) -> Result<Vec<TrackSummary>, StoreError> {
        let query = "SELECT t.name, first, last, s.name FROM tracks t JOIN sensors s ON s.id = sensor WHERE object IS ? ORDER BY first, t.id";
        self.rows((query, [object]), |row| {
            Ok(TrackSummary { name: row.get(0)?, first: row.get(1)?, last: row.get(2)?, sensor: row.get(3)? })
        })
    }

    /// The last time tag of all.
    pub fn latest(&self) -> Result<Option<Epoch>, StoreError> {
        Ok(self.rows(("SELECT max(last) FROM tracks", []), |row| Ok(row.get::<_, Option<Epoch>>(0)?))?.pop().flatten())
    }

    /// The place on a shelf of each sensor's latest track, in the order of their names.
    pub fn latest_of_sensors(&self, shelf: &mut Shelf) -> Result<Vec<usize>, StoreError> {
        let latest =
            "SELECT t.id, max(last) FROM tracks t JOIN sensors s ON s.id = sensor GROUP BY s.name ORDER BY s.name";
        let ids = self.rows((latest, []), |row| Ok(row.get::<_, i64>(0)?))?;
        Ok(ids.into_iter().map(|id| shelf.select(self, "id = ?", [id])).collect::<Result<Vec<_>, _>>()?.concat())
    }
}
