//! Where a job's observations come from.

use std::collections::BTreeMap;
use std::io::Write;
use std::ops::Range;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use super::error::{JobError, positive};
use super::output::Output;
use super::paths::Claims;
use super::reach::without_strays;
use super::run::Listener;
use crate::astro::EarthOrientation;
use crate::io::{GAP, Loader, NamedTrack, Notes, ObservationTable, Observations, Sensors, TdmConventions};

/// Observations, from files or from memory.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Input {
    /// Files of any known format; `-` is standard input.
    pub files: Vec<PathBuf>,
    /// Texts that are read in place of the files of their names.
    pub texts: BTreeMap<PathBuf, Arc<str>>,
    /// Tables that are read in place of the files of their names.
    pub tables: BTreeMap<PathBuf, Arc<ObservationTable>>,
    /// Tracks that follow those of the files.
    pub tracks: Vec<NamedTrack>,
    /// The sensors, as TOML or a list of sites; not needed if the observations carry their sites.
    pub sensors: Option<PathBuf>,
    /// Sensors beside those of the file.
    pub more_sensors: Sensors,
    /// Where a file names no tracks, one ends at a longer gap than this, s.
    pub gap: f64,
    /// What a TDM leaves open.
    pub tdm: TdmConventions,
}

impl Default for Input {
    fn default() -> Self {
        let (files, texts, tables, tracks, sensors, more_sensors, tdm) = Default::default();
        Self { files, texts, tables, tracks, sensors, more_sensors, gap: GAP, tdm }
    }
}

/// Those of any file, and some more.
pub(super) fn read_sensors(
    file: Option<&PathBuf>,
    more: &Sensors,
    earth: &EarthOrientation,
) -> Result<Sensors, JobError> {
    let read = file.map(Sensors::read).transpose()?.unwrap_or_default();
    Ok(read.and(more.clone()).map_err(JobError::Options)?.earth_orientation(earth.clone()))
}

fn trimmed(mut observations: Observations) -> Observations {
    for named in &mut observations.tracks {
        if let Some(shorter) = without_strays(std::slice::from_ref(named)).and_then(|mut all| all.pop()) {
            *named = shorter;
        }
    }
    observations
}

fn tell(notes: &Notes, listener: &dyn Listener) {
    notes.remarks.iter().for_each(|remark| listener.note("note", remark));
    notes.refusals.iter().for_each(|refusal| listener.note("refused", &refusal.to_string()));
}

impl Input {
    /// These files.
    pub fn new(files: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self { files: files.into_iter().map(Into::into).collect(), ..Self::default() }
    }

    /// With this file of sensors.
    #[must_use]
    pub fn sensors(self, file: impl Into<PathBuf>) -> Self {
        Self { sensors: Some(file.into()), ..self }
    }

    /// Writes the observations of the files as CSV, and says whether none was refused.
    ///
    /// # Errors
    /// If a file cannot be read, or `out` written.
    pub fn convert(&self, mut out: &mut dyn Write, listener: &dyn Listener) -> Result<bool, JobError> {
        let notes = self.loader(&EarthOrientation::default())?.convert(&self.files, &mut out)??;
        tell(&notes, listener);
        Ok(notes.refusals.is_empty())
    }

    /// The columns that [`convert`](Self::convert) writes. The listener hears what was refused.
    ///
    /// # Errors
    /// If a file cannot be read.
    pub fn tabulate(&self, listener: &dyn Listener) -> Result<ObservationTable, JobError> {
        let (table, notes) = self.loader(&EarthOrientation::default())?.tabulate(&self.files)?;
        tell(&notes, listener);
        Ok(table)
    }

    /// Checks a job's output, which must replace neither its own files, nor those that its sensors name, nor some `others`.
    pub(super) fn check_output<'a>(
        &'a self,
        output: &Output,
        others: impl IntoIterator<Item = &'a PathBuf>,
    ) -> Result<Claims, JobError> {
        // A pipe can be read but once.
        let file =
            self.sensors.as_ref().filter(|path| (output.has_orbits() || output.report.is_some()) && path.is_file());
        let sensors = file.and_then(|path| Sensors::read(path).ok()).unwrap_or_default();
        let named: Vec<PathBuf> = sensors.files().chain(self.more_sensors.files()).map(Into::into).collect();
        let given: Vec<_> = self.files.iter().chain(&self.sensors).chain(others).collect();
        output.check(given.into_iter().chain(&named))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.files.is_empty() && self.tracks.is_empty()
    }

    pub(super) fn read_sensors(&self, earth: &EarthOrientation) -> Result<Sensors, JobError> {
        read_sensors(self.sensors.as_ref(), &self.more_sensors, earth)
    }

    fn loader(&self, earth: &EarthOrientation) -> Result<Loader, JobError> {
        positive("gap", self.gap)?;
        Ok(Loader::new(self.read_sensors(earth)?)
            .gap(self.gap)
            .tdm(self.tdm)
            .in_memory(self.texts.clone(), self.tables.clone()))
    }

    /// Reads the files, and tells the listener what was chosen or refused. A row whose year is mistyped is left out.
    pub(super) fn load(&self, earth: &EarthOrientation, listener: &dyn Listener) -> Result<Observations, JobError> {
        self.load_whole(earth, listener).map(trimmed)
    }

    /// The same with such rows, for a fit, which lists them among its outliers.
    pub(super) fn load_whole(
        &self,
        earth: &EarthOrientation,
        listener: &dyn Listener,
    ) -> Result<Observations, JobError> {
        self.load_by(self.loader(earth)?, listener)
    }

    /// As [`load`](Self::load), where a file may hold no observation, as after a cloudy night.
    pub(super) fn load_any(&self, earth: &EarthOrientation, listener: &dyn Listener) -> Result<Observations, JobError> {
        self.load_by(self.loader(earth)?.taking_blank_files(), listener).map(trimmed)
    }

    fn load_by(&self, loader: Loader, listener: &dyn Listener) -> Result<Observations, JobError> {
        if self.is_empty() {
            return Err(JobError::options("the input has no file and no track"));
        }
        let mut observations = loader.load(&self.files)?;
        observations.tracks.extend_from_slice(&self.tracks);
        tell(&observations.notes, listener);
        Ok(observations)
    }
}

/// Part I of N of some work, as one block, so that the parts' outputs in order are the whole. It is
/// parsed from `I/N`; the default is the whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    pub(super) index: usize,
    pub(super) count: usize,
}

impl Default for Shard {
    fn default() -> Self {
        Self { index: 1, count: 1 }
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parts = text
            .split_once('/')
            .and_then(|(index, count)| Some((index.parse::<u32>().ok()?, count.parse::<u32>().ok()?)));
        let shard = parts.map(|(index, count)| Self { index: index as usize, count: count as usize });
        shard.filter(|shard| (1..=shard.count).contains(&shard.index)).ok_or("expected I/N with I from 1 to N")
    }
}

impl Shard {
    pub(super) fn of(self, len: usize) -> Range<usize> {
        (self.index - 1) * len / self.count..self.index * len / self.count
    }
}
