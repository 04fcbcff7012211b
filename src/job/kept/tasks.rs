//! Runs a task on a catalogue, and hands on its answers and its files.

use std::path::Path;

use super::add::placed;
use super::desk::{Desk, Failure};
use super::list::Listed;
use super::page::page;
use super::settings::{CatalogueJob, CatalogueTask};
use crate::Runner;
use crate::catalogue::{Status, Store};
use crate::io::write::{AtomicFile, STANDARD};
use crate::job::answer::Answer;
use crate::job::error::{JobError, require};
use crate::job::messages::Expected;
use crate::job::orbit_reader::OrbitReader;
use crate::job::output::Output;
use crate::job::run::{Job, Workers};
use crate::job::writer::{Solved, Wants, Writer};

/// What a task gives.
enum Product {
    /// Lines, and the summary of a night.
    Lines(Vec<Solved>, Vec<String>),
    Objects(Vec<Listed>),
}

impl Desk<'_> {
    fn objects(&self, has_history: bool) -> Result<Vec<Listed>, Failure> {
        let store = Store::read(&self.job.file)?;
        let objects =
            if let CatalogueTask::ListRetired = self.job.task { store.objects(true)? } else { self.chosen(&store)? };
        Ok(Listed::read(&store, objects, has_history)?)
    }

    fn perform(&self) -> Result<Product, Failure> {
        let lines = |lines| Product::Lines(lines, Vec::new());
        Ok(match &self.job.task {
            CatalogueTask::Add => self.add().map(|(lines, summary)| Product::Lines(lines, summary))?,
            CatalogueTask::Import => lines(self.import()?),
            CatalogueTask::Plan(schedule) => lines(self.plan(schedule)?),
            CatalogueTask::ListWaiting => {
                let all = Store::read(&self.job.file)?.summaries(None)?.into_iter();
                lines(all.map(|own| Answer::new(vec![own.name], &[], placed("waiting", None)).into()).collect())
            }
            CatalogueTask::List | CatalogueTask::ListRetired => Product::Objects(self.objects(false)?),
            CatalogueTask::Show => Product::Objects(self.objects(true)?),
            CatalogueTask::Rename(name) => Product::Objects(self.rename(name)?),
            CatalogueTask::Merge => Product::Objects(self.merge()?),
            CatalogueTask::Retire => Product::Objects(self.set_status(Status::Retired)?),
            CatalogueTask::Restore => Product::Objects(self.set_status(Status::Active)?),
        })
    }

    /// Writes the report on the objects that were listed, or else on all.
    fn report(&self, file: AtomicFile, summary: &[String], listed: Option<Vec<Listed>>) -> Result<(), Failure> {
        let store = Store::read(&self.job.file)?;
        let listed = listed.map_or_else(|| Listed::read(&store, store.objects(false)?, false), Ok)?;
        let waiting: Vec<_> = store.summaries(None)?.into_iter().map(|own| own.first).collect();
        drop(store);
        let line = |k: usize| Ok((&listed[k], self.line(&listed[k], Wants::new(&Output::default(), &()))?.answer));
        let objects = self.workers.map(listed.len(), line).into_iter().collect::<Result<Vec<_>, JobError>>()?;
        let title = format!("orbitset catalogue {}", self.job.file.file_name().unwrap_or_default().display());
        Ok(file
            .finish_with(|out| write!(out, "{}", page(&title, summary, &objects, &waiting)))
            .map_err(JobError::from)?)
    }

    fn run(&self) -> Result<bool, Failure> {
        let CatalogueJob { file, task, input, orbits, physics, output, .. } = self.job;
        let gives_orbits = matches!(task, CatalogueTask::List | CatalogueTask::ListRetired | CatalogueTask::Show);
        let others = Output { csv: None, ..output.clone() };
        require(gives_orbits || !others.has_orbits(), "only `export` writes files of orbits")?;
        // The catalogue may not be there yet, so it is claimed as an output.
        let mut claims = input.check_output(output, physics.paths().chain(orbits))?;
        require(file != Path::new(STANDARD), "a catalogue is a file, and cannot be standard input or output")?;
        claims.reserve(file)?;
        if !gives_orbits && !matches!(task, CatalogueTask::ListWaiting | CatalogueTask::Plan(_)) {
            AtomicFile::check_writable(file).map_err(JobError::from)?;
        }
        let report = output.report.as_ref().map(AtomicFile::create).transpose().map_err(JobError::from)?;
        output.csv.iter().try_for_each(|own| AtomicFile::create(own).map(drop)).map_err(JobError::from)?;

        let product = self.perform()?;
        let (output, listener) = (Output { report: None, ..output.clone() }, self.workers.listener);
        let stems: Vec<_> = match &product {
            Product::Objects(all) => all.iter().map(|own| own.kept.number.to_string()).collect(),
            Product::Lines(..) => Vec::new(),
        };
        let expected = Expected::of_stems(stems.iter().map(String::as_str));
        let mut writer = Writer::begin((&output, claims), self.world, listener, "catalogue", &expected)?;
        let (summary, listed) = match product {
            Product::Lines(lines, summary) => {
                writer.add(lines)?;
                summary.iter().for_each(|own| self.note(own));
                (summary, None)
            }
            Product::Objects(all) => {
                let line = |k: usize| self.line(&all[k], Wants::new(&output, listener).at(k));
                self.workers
                    .in_order(all.len(), line, |batch| writer.add(batch.into_iter().collect::<Result<_, _>>()?))?;
                (Vec::new(), Some(all))
            }
        };
        let is_complete = writer.finish()?;
        report.map_or(Ok(()), |file| self.report(file, &summary, listed))?;
        Ok(is_complete && self.reader.is_whole())
    }
}

impl Job for CatalogueJob {
    fn run_on(&self, workers: &Workers) -> Result<bool, JobError> {
        workers.install(|| {
            let world = self.physics.load()?;
            world.require_earth("a kept catalogue")?;
            let sensors = self.input.read_sensors(&world.earth)?;
            let reader = OrbitReader::new(&world, workers.listener);
            Desk { job: self, workers, world: &world, sensors: &sensors, reader: &reader }.run().map_err(|failure| {
                match failure {
                    Failure::Store(cause) => cause.in_file(&self.file).into(),
                    Failure::Job(cause) => cause,
                }
            })
        })
    }
}
