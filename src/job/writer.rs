//! Answers on their way to the listener and to the files.

use std::collections::HashSet;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use super::answer::{Answer, ELEMENT_COLUMNS, Orbit};
use super::error::JobError;
use super::output::Output;
use super::run::Listener;
use super::text::Figures;
use crate::Warning;
use crate::astro::constants::DAY;
use crate::astro::{Epoch, State};
use crate::dynamics::{Dynamics, Model};
use crate::io::write::{self, AtomicFile, STATE_COLUMNS, csv_row, text_cell};
use crate::io::{FileError, SetWriter, Tle};
use crate::report::{Plot, Report};

const UNIX_EPOCH_MJD: f64 = 40_587.0;
/// A page stays small enough to open: later results get no plots.
const MAX_PLOTTED: usize = 40;
/// The name line of an element set has room for this many characters beside its rms.
const TLE_NAME: usize = 10;
/// Published element sets are good to a few km. One that misses by more km than this, rms, gets a warning.
const POOR_TLE: f64 = 10.0;

/// An element set and its rms miss in km, or why there is none.
type FittedTle = Result<(Tle, f64), String>;

/// An answer, with what the files need of it.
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
            model: output.oem.is_some() || output.tle.is_some(),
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
    output: &'a Output,
    listener: &'a dyn Listener,
    sets: Option<SetWriter>,
    csv: Option<AtomicFile>,
    tle: Option<AtomicFile>,
    samples: Option<AtomicFile>,
    report: Option<(AtomicFile, Report)>,
    names: HashSet<PathBuf>,
    has_sets: bool,
    is_complete: bool,
}

fn now() -> Epoch {
    let seconds = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
    Epoch::from_mjd(UNIX_EPOCH_MJD + seconds as f64 / DAY).unwrap_or(Epoch::J2000)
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
    /// Opens the files for so many orbits before any work, so that a bad path costs no time.
    pub fn begin(output: &'a Output, listener: &'a dyn Listener, job: &str, orbits: usize) -> Result<Self, JobError> {
        output.check_names(orbits)?;
        let sample_columns = ["tracks", "epoch"].into_iter().chain(STATE_COLUMNS).map(String::from).collect();
        let report = output.report.as_ref().map(AtomicFile::create).transpose()?;
        Ok(Self {
            output,
            listener,
            sets: output.save.as_ref().map(SetWriter::create).transpose()?,
            csv: table(output.csv.as_ref(), result_columns())?,
            tle: output.tle.as_ref().map(AtomicFile::create).transpose()?,
            samples: table(output.samples.as_ref(), sample_columns)?,
            report: report.map(|file| (file, Report::new(&format!("orbitset {job}")))),
            names: HashSet::new(),
            has_sets: false,
            is_complete: true,
        })
    }

    /// The listener comes first, so that a file that fails loses no answer.
    pub fn add(&mut self, batch: Vec<Solved>) -> Result<(), JobError> {
        let parts = batch.into_iter().map(|Solved { mut answer, model, samples, plots }| {
            let tle = self.element_set(&mut answer, model.as_ref());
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
            answer.orbit().map_or(Ok(()), |orbit| self.add_messages(answer, orbit, model.as_ref(), tle))?;
        }
        Ok(())
    }

    /// The element set of an answer, if one is wanted. Other programs drop the name line that gives its
    /// miss, so a large one is also a warning.
    fn element_set(&self, answer: &mut Answer, model: Option<&Model>) -> Option<FittedTle> {
        let (orbit, model) = answer.orbit().zip(model).filter(|_| self.tle.is_some())?;
        let fitted = Tle::fit(model, &orbit.state.into(), orbit.epoch, self.output.seconds());
        fitted.iter().filter(|(_, rms)| *rms > POOR_TLE).for_each(|(_, rms)| answer.warn(&Warning::PoorTle(*rms)));
        Some(fitted.map_err(|cause| cause.to_string()))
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

    /// Begins one orbit's own file. A track's name cannot lead out of the folder.
    fn own_file(&mut self, pattern: &Path, track: &str) -> Result<AtomicFile, FileError> {
        let safe = track.replace(|c: char| !(c.is_alphanumeric() || c == '-'), "_");
        let path = PathBuf::from(pattern.to_string_lossy().replace("{}", &safe));
        if self.names.insert(path.clone()) {
            AtomicFile::create(path)
        } else {
            Err(FileError::new(path, "two results would be written to this file"))
        }
    }

    fn add_messages(
        &mut self,
        answer: &Answer,
        orbit: &Orbit,
        model: Option<&Model>,
        tle: Option<FittedTle>,
    ) -> Result<(), FileError> {
        let (output, epoch, state) = (self.output, orbit.epoch, State::from(orbit.state));
        let (name, warnings) = (answer.tracks.first().map_or("orbit", String::as_str), &answer.warnings);
        if let Some(pattern) = &output.opm {
            self.own_file(pattern, name)?
                .finish_with(|out| write::opm(out, name, warnings, now(), (epoch, &state), &orbit.covariance.into()))?;
        }
        let mut problems = Vec::new();
        if let Some((pattern, model)) = output.oem.as_ref().zip(model) {
            let steps = (output.seconds() / output.step) as usize;
            let epochs: Vec<_> = (0..=steps).map(|k| epoch + k as f64 * output.step).collect();
            let mut states = vec![(epoch, state); epochs.len()];
            match model.trajectory(&state, epoch, &epochs, &mut |k, state| states[k] = (epochs[k], *state)) {
                Ok(()) => {
                    self.own_file(pattern, name)?.finish_with(|out| write::oem(out, name, warnings, now(), &states))?
                }
                Err(cause) => problems.push(format!("no OEM: {cause}")),
            }
        }
        if let Some((file, tle)) = self.tle.as_mut().zip(tle) {
            let name: String = name.chars().filter(char::is_ascii_graphic).take(TLE_NAME).collect();
            match tle {
                Ok((set, rms)) => file.write_with(|out| writeln!(out, "0 {name} RMS {:.0} M\n{set}", rms * 1e3))?,
                Err(cause) => problems.push(format!("no TLE: {cause}")),
            }
        }
        self.is_complete &= problems.is_empty();
        for problem in problems {
            self.listener.note("failed", &format!("track {}: {problem}", name.escape_debug()));
        }
        Ok(())
    }

    /// Puts the files in place, and says whether everything was solved and written.
    pub fn finish(self) -> Result<bool, JobError> {
        // With nothing to store, an earlier file of that name is worth more than an empty one.
        self.sets.filter(|_| self.has_sets).map(SetWriter::finish).transpose()?;
        [self.csv, self.tle, self.samples].into_iter().flatten().try_for_each(AtomicFile::finish)?;
        self.report.map(|(file, report)| file.finish_with(|out| write!(out, "{report}"))).transpose()?;
        Ok(self.is_complete)
    }
}
