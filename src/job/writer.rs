//! Answers on their way to the listener and to the files.

use super::answer::Answer;
use super::error::JobError;
use super::files::Files;
use super::messages::{Expected, Remark, doubt_of};
use super::output::Output;
use super::paths::Claims;
use super::physics::World;
use super::record::{Extras, Nominal, Record};
use super::rtn::RtnErrors;
use super::run::Listener;
use crate::astro::CentralBody;
use crate::io::{FileError, StoredSet};
use crate::report::Plot;

/// A page stays small enough to open: later results get no plots.
pub(super) const MAX_PLOTTED: usize = 40;

/// An answer, with what the files need of it.
#[derive(Clone)]
pub(super) struct Solved {
    pub answer: Answer,
    pub extras: Extras,
}

impl From<Answer> for Solved {
    fn from(answer: Answer) -> Self {
        Self { answer, extras: Extras::default() }
    }
}

impl Solved {
    pub fn with_plots(answer: Answer, plots: Vec<Plot>) -> Self {
        Self { extras: Extras { plots, ..Extras::default() }, ..answer.into() }
    }
}

/// Which of those are worth making.
#[derive(Clone, Copy)]
pub(super) struct Wants {
    pub set: bool,
    pub region: bool,
    /// Those that cost little, and cannot be drawn later from the set.
    pub plots: bool,
    pub has_report: bool,
}

impl Wants {
    pub const SET: Self = Self { set: true, region: false, plots: false, has_report: false };

    pub fn new(output: &Output, listener: &dyn Listener) -> Self {
        let (has_records, has_report) = (listener.wants_records(), output.report.is_some());
        // Samples are drawn from the set as they are written.
        let has_region = has_records || output.samples.is_some();
        Self {
            set: output.save.is_some() || listener.wants_sets() || has_region,
            region: has_region,
            plots: has_report || has_records,
            has_report,
        }
    }

    /// For the answer with this index.
    pub fn at(self, index: usize) -> Self {
        self.plotted_if(index < MAX_PLOTTED)
    }

    pub fn plotted_if(self, is_plotted: bool) -> Self {
        Self { plots: self.plots && is_plotted, ..self }
    }

    pub fn all_plots(self) -> bool {
        self.plots && self.has_report
    }
}

pub(super) struct Writer<'a> {
    files: Files<'a>,
    listener: &'a dyn Listener,
    centre: Option<CentralBody>,
    /// Whether errors are wanted in each orbit's own axes.
    rtn: bool,
    has_files: bool,
    is_complete: bool,
}

impl<'a> Writer<'a> {
    pub fn begin(
        (output, claims): (&'a Output, Claims),
        world: &'a World,
        listener: &'a dyn Listener,
        job: &str,
        expected: &Expected,
    ) -> Result<Self, JobError> {
        let files = Files::begin((output, claims), world, &format!("orbitset {job}"), expected)?;
        let has_files = output.has_orbits() || output.report.is_some();
        Ok(Self { files, listener, centre: world.settings.centre(), rtn: output.rtn, has_files, is_complete: true })
    }

    /// The listener comes first, so that a file that fails loses no answer.
    pub fn add(&mut self, batch: Vec<Solved>) -> Result<(), JobError> {
        let parts = batch.into_iter().map(|Solved { mut answer, extras }| {
            answer.set = answer.set.take().map(|set| set.with_object(answer.object.clone()));
            answer.body.iter_mut().for_each(|body| body.refer_to(self.centre));
            answer.rtn = answer
                .orbit()
                .filter(|_| self.rtn)
                .map(|orbit| RtnErrors::new(&orbit.state.into(), &orbit.covariance.into()));
            let tle = self.files.messages.element_set(answer.orbit().map(Nominal::of), &extras);
            tle.iter().filter_map(doubt_of).for_each(|doubt| answer.warn(&doubt));
            self.is_complete &= answer.is_ok();
            (answer, (extras, tle))
        });
        let (answers, rest): (Vec<_>, Vec<_>) = parts.unzip();
        self.listener.answers(&answers)?;
        let (wants_records, mut records) = (self.listener.wants_records(), Vec::new());
        let is_recorded = self.has_files || wants_records;
        for (answer, (extras, tle)) in answers.into_iter().zip(rest).filter(|_| is_recorded) {
            let record = Record::new(answer, extras);
            self.files.report().into_iter().for_each(|report| record.add_to(report, false));
            let remarks = self.files.add(&record, tle)?;
            self.tell(remarks);
            records.extend(wants_records.then_some(record));
        }
        self.listener.records(records);
        Ok(())
    }

    fn tell(&mut self, remarks: impl IntoIterator<Item = Remark>) {
        for remark in remarks {
            self.is_complete &= remark.tell(self.listener);
        }
    }

    /// Stores sets that are no answer's.
    pub fn keep(&mut self, sets: Vec<StoredSet>) -> Result<(), FileError> {
        for set in &sets {
            let remark = self.files.keep(set)?;
            self.tell(remark);
        }
        self.listener.untouched(sets);
        Ok(())
    }

    /// Adds to the report a picture of the whole job.
    pub fn overview(&mut self, heading: &str, plot: impl FnOnce() -> Plot) {
        if let Some(report) = self.files.report() {
            report.section(heading, &[], &[plot()], "");
        }
    }

    /// Puts the files in place, and says whether everything was solved and written.
    pub fn finish(self) -> Result<bool, JobError> {
        Ok(self.files.finish().map(|()| self.is_complete)?)
    }
}
