//! Answers on their way to the listener and to the files.

use std::io::Write;
use std::path::PathBuf;

use super::answer::{Answer, ELEMENT_COLUMNS, Orbit};
use super::error::JobError;
use super::messages::{Expected, Messages};
use super::output::Output;
use super::paths::Claims;
use super::run::Listener;
use super::text::Figures;
use crate::astro::State;
use crate::dynamics::Model;
use crate::io::write::{AtomicFile, STATE_COLUMNS, csv_row, text_cell};
use crate::io::{FileError, SetWriter, StoredSet};
use crate::report::{Plot, Report};

/// A page stays small enough to open: later results get no plots.
const MAX_PLOTTED: usize = 40;

/// An answer, with what the files need of it.
#[derive(Clone)]
pub(super) struct Solved {
    pub answer: Answer,
    /// What its orbit moves under, if an ephemeris is wanted.
    pub model: Option<Model>,
    pub samples: Vec<State>,
    pub plots: Vec<Plot>,
}

impl From<Answer> for Solved {
    fn from(answer: Answer) -> Self {
        Self { answer, model: None, samples: Vec::new(), plots: Vec::new() }
    }
}

/// Which of those are worth making.
#[derive(Clone, Copy)]
pub(super) struct Wants {
    pub set: bool,
    pub model: bool,
    pub samples: usize,
    pub seed: u64,
    pub plots: bool,
}

impl Wants {
    pub fn new(output: &Output, listener: &dyn Listener) -> Self {
        Self {
            set: output.save.is_some() || listener.wants_sets(),
            model: output.oem.is_some() || output.omm.is_some() || output.tle.is_some(),
            samples: output.samples.as_ref().map_or(0, |_| output.sample_count),
            seed: output.seed,
            plots: output.report.is_some(),
        }
    }

    /// For the answer with this index.
    pub fn at(self, index: usize) -> Self {
        Self { plots: self.plots && index < MAX_PLOTTED, ..self }
    }
}

pub(super) struct Writer<'a> {
    messages: Messages<'a>,
    listener: &'a dyn Listener,
    sets: Option<SetWriter>,
    csv: Option<AtomicFile>,
    samples: Option<AtomicFile>,
    report: Option<(AtomicFile, Report)>,
    has_sets: bool,
    is_complete: bool,
}

fn result_columns() -> Vec<String> {
    let names = STATE_COLUMNS.into_iter().chain(ELEMENT_COLUMNS);
    let bounded = names.flat_map(|name| [name.into(), format!("{name}_lower"), format!("{name}_upper")]);
    ["tracks", "status", "message", "epoch"].map(String::from).into_iter().chain(bounded).collect()
}

fn table(path: Option<&PathBuf>, header: Vec<String>) -> Result<Option<AtomicFile>, FileError> {
    let mut file = path.map(AtomicFile::create).transpose()?;
    file.iter_mut().try_for_each(|file| file.write_with(|out| csv_row(out, &header)))?;
    Ok(file)
}

impl<'a> Writer<'a> {
    /// Opens the files before any work, so that a bad path costs no time.
    pub fn begin(
        output: &'a Output,
        claims: Claims,
        listener: &'a dyn Listener,
        job: &str,
        expected: &Expected,
    ) -> Result<Self, JobError> {
        let messages = Messages::begin(output, claims, expected)?;
        let sample_columns = ["tracks", "epoch"].into_iter().chain(STATE_COLUMNS).map(String::from).collect();
        let report = output.report.as_ref().map(AtomicFile::create).transpose()?;
        Ok(Self {
            messages,
            listener,
            sets: output.save.as_ref().map(SetWriter::create).transpose()?,
            csv: table(output.csv.as_ref(), result_columns())?,
            samples: table(output.samples.as_ref(), sample_columns)?,
            report: report.map(|file| (file, Report::new(&format!("orbitset {job}")))),
            has_sets: false,
            is_complete: true,
        })
    }

    /// The listener comes first, so that a file that fails loses no answer.
    pub fn add(&mut self, batch: Vec<Solved>) -> Result<(), JobError> {
        let parts = batch.into_iter().map(|Solved { mut answer, model, samples, plots }| {
            answer.set = answer.set.take().map(|set| set.with_object(answer.object.clone()));
            let tle = self.messages.element_set(&mut answer, model.as_ref());
            (answer, (model, tle, samples, plots))
        });
        let (answers, extras): (Vec<_>, Vec<_>) = parts.unzip();
        self.listener.answers(&answers)?;
        for (answer, (model, tle, samples, plots)) in answers.iter().zip(extras) {
            self.is_complete &= answer.is_ok();
            if let Some((file, set)) = self.sets.as_mut().zip(answer.set.as_ref()) {
                file.write(set)?;
                self.has_sets = true;
            }
            if let Some((_, report)) = &mut self.report {
                let text = Figures(answer).to_string();
                let (heading, figures) = text.split_once('\n').unwrap_or_default();
                report.section(heading, &answer.warnings, &plots, figures);
            }
            self.add_rows(answer, &samples)?;
            for problem in self.messages.add(answer, model.as_ref(), tle)? {
                self.is_complete = false;
                self.listener.note("failed", &problem);
            }
        }
        Ok(())
    }

    fn add_rows(&mut self, answer: &Answer, samples: &[State]) -> Result<(), FileError> {
        let (orbit, tracks) = (answer.orbit(), || text_cell(&answer.tracks.join(" ")));
        if let Some(file) = &mut self.csv {
            let message = answer.reason.iter().chain(&answer.warnings).cloned().collect::<Vec<_>>().join("; ");
            let numbers = orbit.into_iter().flat_map(Orbit::columns).flat_map(|(_, x)| [x.value, x.lower, x.upper]);
            let mut cells = vec![tracks(), answer.status.into(), text_cell(&message)];
            cells.extend(orbit.map(|orbit| orbit.epoch.to_string()).into_iter().chain(numbers.map(|x| x.to_string())));
            if orbit.is_none() {
                cells.resize(result_columns().len(), String::new());
            }
            file.write_with(|out| csv_row(out, cells))?;
        }
        let Some((file, orbit)) = self.samples.as_mut().zip(orbit) else { return Ok(()) };
        let row = |out: &mut dyn Write, state: &State| {
            csv_row(out, [tracks(), orbit.epoch.to_string()].into_iter().chain(state.to_array().map(|x| x.to_string())))
        };
        file.write_with(|out| samples.iter().try_for_each(|state| row(out, state)))
    }

    /// Stores a set that is no answer's.
    pub fn keep(&mut self, set: &StoredSet) -> Result<(), FileError> {
        self.has_sets = true;
        self.sets.as_mut().map_or(Ok(()), |file| file.write(set))
    }

    /// Adds to the report a picture of the whole job.
    pub fn overview(&mut self, heading: &str, plot: impl FnOnce() -> Plot) {
        if let Some((_, report)) = &mut self.report {
            report.section(heading, &[], &[plot()], "");
        }
    }

    /// Puts the files in place, and says whether everything was solved and written.
    pub fn finish(self) -> Result<bool, JobError> {
        // With nothing to store, an earlier file of that name is worth more than an empty one.
        self.sets.filter(|_| self.has_sets).map(SetWriter::finish).transpose()?;
        [self.csv, self.samples].into_iter().flatten().try_for_each(AtomicFile::finish)?;
        self.messages.finish()?;
        self.report.map(|(file, report)| file.finish_with(|out| write!(out, "{report}"))).transpose()?;
        Ok(self.is_complete)
    }
}
