//! From the records of some files to tracks.

use std::collections::{HashMap, HashSet};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::columns::COLUMNS;
use super::error::FileError;
use super::named::NamedTrack;
use super::read::{self, Belonging, Notes, Record, TdmConventions};
use super::text::Lines;
use super::{Sensors, write};
use crate::Warning;
use crate::astro::{Epoch, Site};
use crate::observe::{GroundSensor, Measurement, Observation, Track};

/// By default a track ends at a longer gap than this, s: longer than any within a low pass.
pub(crate) const GAP: f64 = 1200.0;

type Row = Observation<Arc<GroundSensor>>;

/// What some files hold.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Observations {
    /// In the order in which they first appear.
    pub tracks: Vec<NamedTrack>,
    /// What was chosen and what was refused.
    pub notes: Notes,
}

/// Reads observation files of any known format, told by their content.
#[derive(Clone, Debug)]
pub struct Loader {
    sensors: Sensors,
    gap: f64,
    tdm: TdmConventions,
}

/// Rows by track or by object, in the order of first appearance.
struct Groups<R> {
    /// The name, the file if the name is a track's, and the rows.
    groups: Vec<(String, Option<usize>, Vec<R>)>,
    index: HashMap<(String, Option<usize>), usize>,
    last: usize,
}

impl<R> Groups<R> {
    fn push(&mut self, belonging: Belonging, file: usize, row: R) {
        let (name, file) = match belonging {
            Belonging::Track(name) => (name, Some(file)),
            Belonging::Object(name) => (name, None),
        };
        if self.groups.get(self.last).is_none_or(|last| (last.0.as_str(), last.1) != (name, file)) {
            let is_newest = self.last + 1 == self.groups.len();
            let next = *self.index.entry((name.into(), file)).or_insert(self.groups.len());
            if next == self.groups.len() {
                // Most files hold one track after another, and spare room would add up.
                let finished = self.groups.last_mut().filter(|_| is_newest).map(|last| &mut last.2);
                let likely = finished.map_or(0, |rows| {
                    rows.shrink_to_fit();
                    rows.len()
                });
                self.groups.push((name.into(), file, Vec::with_capacity(likely)));
            }
            self.last = next;
        }
        self.groups[self.last].2.push(row);
    }

    /// Named tracks in time order. A name that is taken gets its file's in front.
    fn into_tracks(self, paths: &[PathBuf], gap: f64, epoch: impl Fn(&R) -> Epoch) -> Vec<(String, Vec<R>)> {
        let (mut tracks, mut taken) = (Vec::new(), HashSet::new());
        for (name, file, mut rows) in self.groups {
            rows.sort_by_key(&epoch);
            let mut add = |mut id: String, rows| {
                while !taken.insert(id.clone()) {
                    id = format!("{}:{id}", file.map_or("object".into(), |file| paths[file].display().to_string()));
                }
                tracks.push((id, rows));
            };
            if file.is_some() {
                add(name, rows);
                continue;
            }
            let lengths: Vec<_> = rows.chunk_by(|a, b| epoch(b) - epoch(a) <= gap).map(<[R]>::len).collect();
            let mut rows = rows.into_iter();
            for (number, length) in (1..).zip(lengths) {
                add(
                    if name.is_empty() { format!("{number}") } else { format!("{name}-{number}") },
                    rows.by_ref().take(length).collect(),
                );
            }
        }
        tracks
    }
}

impl Loader {
    /// With these sensors, and tracks that end at a gap of 20 minutes.
    pub fn new(sensors: Sensors) -> Self {
        Self { sensors, gap: GAP, tdm: TdmConventions::default() }
    }

    /// Where a file names no tracks, one ends at a gap of more than this many seconds.
    #[must_use]
    pub fn gap(self, seconds: f64) -> Self {
        Self { gap: seconds, ..self }
    }

    /// Conventions for every TDM, ahead of those in the sensor file.
    #[must_use]
    pub fn tdm(self, tdm: TdmConventions) -> Self {
        Self { tdm, ..self }
    }

    /// Reads files; `-` is standard input.
    pub fn load(&self, paths: &[impl AsRef<Path>]) -> Result<Observations, FileError> {
        self.load_from(paths, None)
    }

    /// Reads the bytes of one file. `name` is for messages.
    pub fn load_bytes(&self, bytes: &[u8], name: impl AsRef<Path>) -> Result<Observations, FileError> {
        self.load_from(&[name], Some(bytes))
    }

    /// Writes the observations of some files as CSV. This needs no sensors.
    pub fn convert(
        &self,
        paths: &[impl AsRef<Path>],
        out: &mut impl Write,
    ) -> Result<std::io::Result<Notes>, FileError> {
        let (tracks, notes) =
            self.group(paths, None, |row: &write::Row| row.epoch, &mut |record| Ok(write::Row::from(record)))?;
        Ok(write::rows(&tracks, out).map(|()| notes))
    }

    #[allow(clippy::type_complexity)]
    fn group<R>(
        &self,
        paths: &[impl AsRef<Path>],
        bytes: Option<&[u8]>,
        epoch: impl Fn(&R) -> Epoch,
        row: &mut dyn FnMut(&Record) -> Result<R, String>,
    ) -> Result<(Vec<(String, Vec<R>)>, Notes), FileError> {
        let conventions = |sensor: &str| {
            let (given, own) = (self.tdm, self.sensors.entry(Some(sensor)).map(|entry| entry.tdm).unwrap_or_default());
            TdmConventions {
                range: given.range.or(own.range),
                doppler: given.doppler.or(own.doppler),
                doppler_sign: given.doppler_sign.or(own.doppler_sign),
            }
        };
        let paths: Vec<PathBuf> = paths.iter().map(|path| path.as_ref().into()).collect();
        let (mut groups, mut notes) = (Groups { groups: Vec::new(), index: HashMap::new(), last: 0 }, Notes::default());
        for (file, path) in paths.iter().enumerate() {
            let mut take = |record: &Record| row(record).map(|row| groups.push(record.belonging, file, row));
            let lines = bytes.map_or_else(|| Lines::open(path), Lines::new).map_err(|fault| fault.in_file(path))?;
            let guessed_encoding = lines.guessed_encoding.clone();
            read::read(lines, path, &conventions, &mut notes, &mut take).map_err(|fault| fault.in_file(path))?;
            if guessed_encoding.get() {
                notes.remarks.push(format!(
                    "{}: is not UTF-8, and is read as Windows-1252; if names look wrong, save it as UTF-8",
                    path.display()
                ));
            }
        }
        Ok((groups.into_tracks(&paths, self.gap, epoch), notes))
    }

    fn load_from(&self, paths: &[impl AsRef<Path>], bytes: Option<&[u8]>) -> Result<Observations, FileError> {
        let mut known = KnownSensors::default();
        let mut sigma_times = HashMap::new();
        let (tracks, mut notes) = self.group(paths, bytes, |row: &Row| row.epoch, &mut |record| {
            let (sensor, sigmas) = known.find(&self.sensors, record)?;
            let mut row = Observation::new(record.epoch, sensor.clone());
            for (k, column) in COLUMNS.iter().enumerate() {
                let Some(value) = record.values[k] else { continue };
                let sigma = record.sigmas[k].map(|sigma| sigma * column.sigma.1).or(sigmas[k]);
                row.extend([Measurement::new(column.quantity, value * column.value.1, sigma)]);
            }
            sigma_times.extend(record.sigma_time.map(|sigma| (instant_key(&row), sigma)));
            Ok(row)
        })?;
        let mut repeated = 0;
        let tracks = tracks.into_iter().map(|(id, mut rows)| {
            let count = rows.len();
            let warnings = drop_repeats(&mut rows).map(Warning::RepeatedTime).into_iter().collect();
            repeated += count - rows.len();
            let mut track: Track<_> = rows.into_iter().collect();
            if !sigma_times.is_empty() {
                track = track.with_time_errors(|row| sigma_times.get(&instant_key(row)).copied().unwrap_or(0.0));
            }
            NamedTrack { warnings, ..NamedTrack::new(id, track) }
        });
        let tracks: Vec<_> = tracks.collect();
        if repeated > 0 {
            notes.remarks.push(format!("{repeated} rows that repeat another are dropped"));
        }
        if let Some(first) = tracks.iter().find(|named| !named.track.has_sigmas()) {
            notes.remarks.push(format!(
                "missing sigmas, as in track {}, are estimated from the residuals",
                first.id.escape_debug()
            ));
        }
        Ok(Observations { tracks, notes })
    }
}

fn instant_key(row: &Row) -> (Epoch, *const GroundSensor) {
    (row.epoch, Arc::as_ptr(&row.observer))
}

/// Drops exact repeats, and finds an instant at which one sensor has two values of one quantity.
fn drop_repeats(rows: &mut Vec<Row>) -> Option<Epoch> {
    if rows.windows(2).all(|pair| pair[0].epoch != pair[1].epoch) {
        return None;
    }
    let (mut seen, mut measured, mut clash) = (HashSet::new(), HashSet::new(), None);
    rows.retain(|row| {
        let values: Vec<_> = row.measurements().iter().map(|m| (m.quantity, m.value.to_bits())).collect();
        let is_new = seen.insert((instant_key(row), values));
        if is_new && !row.measurements().iter().all(|m| measured.insert((instant_key(row), m.quantity))) {
            clash = clash.or(Some(row.epoch));
        }
        is_new
    });
    clash
}

type SensorKey = (Option<String>, Option<[u64; 3]>);
type SensorAndSigmas = (Arc<GroundSensor>, [Option<f64>; 6]);

/// One shared sensor for each name and site.
#[derive(Default)]
struct KnownSensors {
    all: HashMap<SensorKey, SensorAndSigmas>,
    last: Option<(SensorKey, SensorAndSigmas)>,
}

impl KnownSensors {
    fn find(&mut self, sensors: &Sensors, record: &Record) -> Result<&SensorAndSigmas, String> {
        let site_bits = record.site.map(|site| site.map(f64::to_bits));
        let last = match self.last.take() {
            Some(last) if (last.0.0.as_deref(), last.0.1) == (record.sensor, site_bits) => last,
            _ => {
                let key = (record.sensor.map(String::from), site_bits);
                if !self.all.contains_key(&key) {
                    let sensor = sensors.sensor_at(
                        record.sensor,
                        record.site.map(|[lat, lon, height]| Site::geodetic(lat, lon, height)),
                    )?;
                    self.all.insert(
                        key.clone(),
                        (Arc::new(sensor), sensors.entry(record.sensor).map_or([None; 6], |entry| entry.sigmas)),
                    );
                }
                (key.clone(), self.all[&key].clone())
            }
        };
        Ok(&self.last.insert(last).1)
    }
}
