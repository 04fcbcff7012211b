//! The files of a job, which take one record after another.

use std::path::PathBuf;

use super::any_set::check_usable;
use super::error::JobError;
use super::messages::{Expected, FittedTle, Messages, Remark};
use super::orbit_body::ELEMENT_COLUMNS;
use super::output::Output;
use super::paths::Claims;
use super::physics::World;
use super::record::{Record, first_of};
use crate::io::write::{AtomicFile, STATE_COLUMNS, csv_row, text_cell};
use crate::io::{FileError, Identity, SetWriter, StoredSet};
use crate::report::Report;

const OBJECT_COLUMNS: [&str; 2] = ["object_number", "object_name"];

pub(super) struct Files<'a> {
    pub messages: Messages<'a>,
    output: &'a Output,
    world: &'a World,
    sets: Option<SetWriter>,
    csv: Option<AtomicFile>,
    samples: Option<AtomicFile>,
    report: Option<(AtomicFile, Report)>,
    has_samples: bool,
}

/// A result's first four, a value and two bounds for each component and element, and then the object's.
const COLUMNS: usize = 4 + 3 * (STATE_COLUMNS.len() + ELEMENT_COLUMNS.len()) + OBJECT_COLUMNS.len();

fn result_columns() -> Vec<String> {
    let names = STATE_COLUMNS.into_iter().chain(ELEMENT_COLUMNS);
    let bounded = names.flat_map(|name| [name.into(), format!("{name}_lower"), format!("{name}_upper")]);
    ["tracks", "status", "message", "epoch"]
        .map(String::from)
        .into_iter()
        .chain(bounded)
        .chain(OBJECT_COLUMNS.map(String::from))
        .collect()
}

fn table(path: Option<&PathBuf>, header: Vec<String>) -> Result<Option<AtomicFile>, FileError> {
    let mut file = path.map(AtomicFile::create).transpose()?;
    file.iter_mut().try_for_each(|file| file.write_with(|out| csv_row(out, &header)))?;
    Ok(file)
}

impl<'a> Files<'a> {
    /// Opens the files before any work, so that a bad path costs no time.
    pub fn begin(
        (output, claims): (&'a Output, Claims),
        world: &'a World,
        title: &str,
        expected: &Expected,
    ) -> Result<Self, JobError> {
        let messages = Messages::begin((output, claims), world, expected)?;
        let sample_columns = ["tracks", "epoch"].into_iter().chain(STATE_COLUMNS).map(String::from).collect();
        let report = output.report.as_ref().map(AtomicFile::create).transpose()?;
        Ok(Self {
            messages,
            output,
            world,
            sets: output.save.as_ref().map(SetWriter::create).transpose()?,
            csv: table(output.csv.as_ref(), result_columns())?,
            samples: table(output.samples.as_ref(), sample_columns)?,
            report: report.map(|file| (file, Report::new(title))),
            has_samples: false,
        })
    }

    /// Writes all but the report's section, and says what could not be made, or not in full.
    pub fn add(&mut self, record: &Record, tle: Option<FittedTle>) -> Result<Vec<Remark>, JobError> {
        let unstored = record.set().map(|set| self.keep(set)).transpose()?.flatten();
        self.add_rows(record)?;
        Ok(unstored.into_iter().chain(self.messages.add(record, tle)?).collect())
    }

    fn add_rows(&mut self, record: &Record) -> Result<(), JobError> {
        let (epoch, tracks) = (record.nominal.map(|own| own.epoch.to_string()), text_cell(&record.tracks.join(" ")));
        if let Some(file) = &mut self.csv {
            let message = record.reason.iter().chain(&record.warnings).cloned().collect::<Vec<_>>().join("; ");
            let status = if record.reason.is_some() { "failed" } else { "ok" };
            let mut cells = vec![tracks.clone(), status.into(), text_cell(&message)];
            cells.extend(epoch.iter().chain(&record.cells).cloned());
            cells.resize(COLUMNS - OBJECT_COLUMNS.len(), String::new());
            let Identity { number, name, designator } = &record.object;
            cells.push(number.map(|own| own.to_string()).unwrap_or_default());
            cells.push(text_cell(name.as_ref().or(designator.as_ref()).map_or("", String::as_str)));
            file.write_with(|out| csv_row(out, cells))?;
        }
        let Some((file, epoch)) = self.samples.as_mut().zip(epoch) else { return Ok(()) };
        record.for_each_sample(Some(self.world), (self.output.seed, self.output.sample_count), |state| {
            self.has_samples = true;
            let cells = [tracks.clone(), epoch.clone()].into_iter().chain(state.to_array().map(|x| x.to_string()));
            Ok(file.write_with(|out| csv_row(out, cells))?)
        })
    }

    /// Stores a set, or says why no job could read it again.
    pub fn keep(&mut self, set: &StoredSet) -> Result<Option<Remark>, FileError> {
        let Some(file) = &mut self.sets else { return Ok(None) };
        let cause = match check_usable(set) {
            Ok(()) => file.write_if_sound(set)?.err().map(|cause| cause.to_string()),
            Err(cause) => Some(format!("the set cannot be stored: {cause}")),
        };
        Ok(cause.map(|cause| Remark::new(first_of(set.tracks()), cause, true)))
    }

    pub fn report(&mut self) -> Option<&mut Report> {
        self.report.as_mut().map(|(_, report)| report)
    }

    /// Puts the files in place.
    pub fn finish(self) -> Result<(), FileError> {
        // With nothing to write, an earlier file of that name is worth more than an empty one.
        self.sets.filter(|file| !file.is_empty()).map(SetWriter::finish).transpose()?;
        [self.csv, self.samples.filter(|_| self.has_samples)].into_iter().flatten().try_for_each(AtomicFile::finish)?;
        self.messages.finish()?;
        self.report.map_or(Ok(()), |(file, report)| file.finish_with(|out| write!(out, "{report}")))
    }
}
