//! From some files to tracks.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::completion::{Completion, Row};
use super::error::{Fault, FileError};
use super::grouping::{Gathered, Groups};
use super::named::NamedTrack;
use super::read::{self, Notes, Record, Station, TdmConventions, Unusable};
use super::text::Lines;
use super::{ObservationTable, Sensors, carriers, write};
use crate::astro::Epoch;

/// By default a track ends at a longer gap than this, s: longer than any within a low pass.
pub(crate) const GAP: f64 = 1200.0;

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
///
/// ```
/// use orbitset::io::{Loader, Sensors};
///
/// let loader = Loader::new(Sensors::read("examples/data/sensors.toml")?);
/// let observations = loader.load(&["examples/data/passes.csv"])?;
/// let names: Vec<_> = observations.tracks.iter().map(|named| named.id.as_str()).collect();
/// assert_eq!(names, ["optical", "range", "doppler"]);
/// assert!(observations.notes.refusals.is_empty() && observations.tracks[0].track.has_sigmas());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Loader {
    sensors: Sensors,
    gap: f64,
    tdm: TdmConventions,
    texts: Texts,
    tables: Tables,
    takes_blank_files: bool,
}

/// Texts that stand for the files of their names.
pub(crate) type Texts = BTreeMap<PathBuf, Arc<str>>;
/// Tables that do.
pub(crate) type Tables = BTreeMap<PathBuf, Arc<ObservationTable>>;

/// What is read in place of a file.
#[derive(Clone, Copy)]
enum InMemory<'a> {
    Bytes(&'a [u8]),
    Table(&'a ObservationTable),
}

impl Loader {
    /// With these sensors, and tracks that end at a gap of 20 minutes.
    pub fn new(sensors: Sensors) -> Self {
        Self {
            sensors,
            gap: GAP,
            tdm: TdmConventions::default(),
            texts: Texts::new(),
            tables: Tables::new(),
            takes_blank_files: false,
        }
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

    #[cfg(feature = "job")]
    pub(crate) fn in_memory(self, texts: Texts, tables: Tables) -> Self {
        Self { texts, tables, ..self }
    }

    /// With a remark, in place of an error, for a file that holds no observation.
    #[cfg(feature = "job")]
    pub(crate) fn taking_blank_files(self) -> Self {
        Self { takes_blank_files: true, ..self }
    }

    /// Reads files; `-` is standard input.
    ///
    /// # Errors
    /// If a file cannot be read, is of no known format, is malformed or has no usable measurement; if no observation's
    /// sensor has a site; or if one does not suit its own [formula](Sensors::with_formula). Measurements that are only
    /// passed over, as those of a sensor without a site beside others, are in [`Notes::refusals`].
    pub fn load(&self, paths: &[impl AsRef<Path>]) -> Result<Observations, FileError> {
        self.load_from(paths, None)
    }

    /// Reads the bytes of one file. `name` is for messages.
    ///
    /// # Errors
    /// As [`load`](Self::load).
    pub fn load_bytes(&self, bytes: &[u8], name: impl AsRef<Path>) -> Result<Observations, FileError> {
        self.load_from(&[name], Some(InMemory::Bytes(bytes)))
    }

    /// Reads a table in memory. `name` is for messages.
    ///
    /// # Errors
    /// As [`load`](Self::load), or if its columns differ in length.
    pub fn load_table(&self, table: &ObservationTable, name: impl AsRef<Path>) -> Result<Observations, FileError> {
        self.load_from(&[name], Some(InMemory::Table(table)))
    }

    /// Writes the observations of some files as CSV. This needs no sensors.
    ///
    /// # Errors
    /// The outer error is as for [`load`](Self::load), except that no sensor need be known. The inner one is that
    /// of `out`.
    pub fn convert(
        &self,
        paths: &[impl AsRef<Path>],
        out: &mut impl Write,
    ) -> Result<std::io::Result<Notes>, FileError> {
        let (tracks, notes) = self.rows(paths)?;
        Ok(write::rows(&tracks, out).map(|()| notes))
    }

    /// The columns that [`convert`](Self::convert) writes.
    #[cfg(feature = "job")]
    pub(crate) fn tabulate(&self, paths: &[PathBuf]) -> Result<(ObservationTable, Notes), FileError> {
        self.rows(paths).map(|(tracks, notes)| (write::table_of(&tracks), notes))
    }

    fn rows(&self, paths: &[impl AsRef<Path>]) -> Result<(Vec<Gathered<write::Row>>, Notes), FileError> {
        self.group(paths, None, |row: &write::Row| row.epoch, &mut |record| {
            let is_standard = record.own_values.is_empty();
            is_standard
                .then(|| record.into())
                .ok_or_else(|| String::from("no file format has a column for a quantity of your own").into())
        })
    }

    fn group<R>(
        &self,
        paths: &[impl AsRef<Path>],
        given: Option<InMemory>,
        epoch: impl Fn(&R) -> Epoch,
        row: &mut dyn FnMut(&Record) -> Result<R, Unusable>,
    ) -> Result<(Vec<Gathered<R>>, Notes), FileError> {
        let stations = |name: &str| {
            let station = self.sensors.station(name);
            Station { conventions: self.tdm.or(station.conventions), ..station }
        };
        let measures = |name: Option<&str>, quantity| {
            self.sensors.entry(name).is_some_and(|entry| entry.sensor.measures(quantity))
        };
        let paths: Vec<PathBuf> = paths.iter().map(|path| path.as_ref().into()).collect();
        let (mut groups, mut notes) = (Groups::new(), Notes::default());
        for (file, path) in paths.iter().enumerate() {
            let mut take = |record: &Record| Ok(groups.push(record, file, row(record)?)?);
            let excuse = |fault: Fault, notes: &mut Notes| {
                let remark = || FileError::new(path, "holds no observation").to_string();
                (self.takes_blank_files && fault.is_blank)
                    .then(|| notes.remarks.push(remark()))
                    .ok_or_else(|| fault.in_file(path))
            };
            let text = || Some(InMemory::Bytes(self.texts.get(path)?.as_bytes()));
            let lines = match given.or_else(text).or_else(|| Some(InMemory::Table(self.tables.get(path)?))) {
                Some(InMemory::Table(table)) => {
                    let outcome = read::read_table(table, path, &measures, &mut notes, &mut take);
                    outcome.or_else(|fault| excuse(fault, &mut notes))?;
                    continue;
                }
                Some(InMemory::Bytes(bytes)) => Lines::new(bytes),
                None => Lines::open(path),
            };
            let lines = lines.map_err(|fault| fault.in_file(path))?;
            let guessed_encoding = lines.guessed_encoding.clone();
            read::read(lines, path, &stations, &mut notes, &mut take).or_else(|fault| excuse(fault, &mut notes))?;
            if guessed_encoding.get() {
                notes.remarks.push(format!(
                    "{}: is not UTF-8, and is read as Windows-1252; if names look wrong, save it as UTF-8",
                    path.display()
                ));
            }
        }
        // With nothing else to use, a sensor without a site is the error.
        if let Some(first) = notes.refusals.first().filter(|_| groups.is_empty()) {
            return Err(first.clone());
        }
        match groups.drop_replaced(&epoch) {
            0 => {}
            count => notes
                .remarks
                .push(format!("{count} laser passes are left out, since a later data release replaces them")),
        }
        Ok((groups.into_tracks(&paths, self.gap, epoch), notes))
    }

    fn load_from(&self, paths: &[impl AsRef<Path>], given: Option<InMemory>) -> Result<Observations, FileError> {
        let mut completion = Completion::new(&self.sensors);
        let (tracks, mut notes) = self.group(paths, given, Row::epoch, &mut |record| completion.row(record))?;
        let files: Vec<_> = tracks.iter().map(|gathered| gathered.file).collect();
        let mut tracks: Vec<_> = tracks.into_iter().map(|gathered| completion.track(gathered)).collect();
        for (named, file) in tracks.iter().zip(files) {
            carriers::check(named).map_err(|cause| FileError::new(paths[file].as_ref(), cause))?;
        }
        notes.remarks.extend(carriers::drop_constant(&mut tracks));
        notes.remarks.extend(carriers::assume(&mut tracks));
        notes.remarks.extend(completion.remarks());
        if let Some(first) = tracks.iter().find(|named| !named.track.has_sigmas()) {
            notes.remarks.push(format!(
                "missing sigmas, as in track {}, are estimated from the residuals",
                first.id.escape_debug()
            ));
        }
        Ok(Observations { tracks, notes })
    }
}
