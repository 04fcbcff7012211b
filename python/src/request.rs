//! A command line, and what Python holds in memory, as one job.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use orbitset::command::{self, Request};
use orbitset::io::{ObservationTable, Sensors, StoredSet};
use orbitset::job::{Guess, Input, Orbits, Output, Physics};
use pyo3::prelude::*;

use crate::callbacks::{Callback, Fault};
use crate::errors::{of_job, refusal};
use crate::plugins::{MotionSpec, SensorSpec, quantity};
use crate::set::Set;
use crate::table::Columns;

/// Stands in the arguments for a file that the parser requires, where the data are in memory.
pub const IN_MEMORY: &str = "<memory>";

#[derive(FromPyObject)]
pub struct Attachments {
    /// Observations, by the names that the arguments give them.
    tables: Vec<(PathBuf, Columns)>,
    /// The columns of the quantities that no file format has.
    pub others: Vec<String>,
    sensors_toml: String,
    sensors: Vec<SensorSpec>,
    motion: MotionSpec,
    /// Those to predict, or the catalogue's.
    sets: Vec<Py<Set>>,
    /// Those of a close approach: a group for each argument that is in memory.
    orbits: Vec<Vec<Py<Set>>>,
    guesses: Vec<Py<Set>>,
    guesser: Option<Py<PyAny>>,
    prior: Option<Py<Set>>,
    splitter: Option<Py<PyAny>>,
}

pub fn stored(sets: &[Py<Set>]) -> Vec<StoredSet> {
    sets.iter().map(|set| set.get().0.clone()).collect()
}

fn is_file(path: &PathBuf) -> bool {
    path != Path::new(IN_MEMORY)
}

/// The dynamics and the output of the arguments of a fit.
pub fn physics_and_output(arguments: Vec<OsString>, motion: &MotionSpec) -> PyResult<(Physics, Output)> {
    let (Request::Fit(mut fit), _) = command::parse(arguments).map_err(of_job)? else {
        return Err(refusal("expected the arguments of a fit"));
    };
    motion.add_to(&mut fit.physics, false)?;
    Ok((fit.physics, fit.output))
}

impl Attachments {
    /// Completes the physics, and gives the sensors.
    fn sensors(&self, physics: &mut Physics) -> PyResult<Sensors> {
        let tables = self.motion.add_to(physics, !self.sensors.is_empty())?;
        if self.sensors_toml.is_empty() {
            return Ok(Sensors::default());
        }
        // The lines of the text are ours, and would tell the user nothing.
        let sensors =
            Sensors::parse(&self.sensors_toml, "").map_err(|error| refusal(format!("sensors: {}", error.cause)))?;
        let sensors = sensors.earth_orientation(tables.0.clone());
        self.sensors.iter().try_fold(sensors, |sensors, spec| spec.add_to(sensors, &self.others, &tables))
    }

    fn complete(&mut self, input: &mut Input, physics: &mut Physics) -> PyResult<()> {
        for (name, columns) in std::mem::take(&mut self.tables) {
            let mut table = ObservationTable::default();
            table.columns = columns.into_iter().map(|(name, column)| (name, column.0)).collect();
            let own_quantity = |name: &String| Ok((name.clone(), quantity(name, &self.others)?.0));
            table.own_quantities = self.others.iter().map(own_quantity).collect::<PyResult<_>>()?;
            input.tables.insert(name, Arc::new(table));
        }
        input.more_sensors = self.sensors(physics)?;
        Ok(())
    }

    /// The job of some arguments, and its number of threads. `fault` gets what its Python functions raise.
    pub fn request(mut self, arguments: Vec<OsString>, fault: &Fault) -> PyResult<(Request, Option<usize>)> {
        let (mut request, threads) = command::parse(arguments).map_err(of_job)?;
        let guess = (!self.guesses.is_empty()).then(|| Guess::Sets(stored(&self.guesses)));
        let guesser = self.guesser.take().map(|own| Callback::new(own, fault).into_guesser(self.others.clone()));
        let guess = guesser.map(Guess::Custom).or(guess);
        let splitter = self.splitter.take().map(|own| Callback::new(own, fault).into_splitter());
        match &mut request {
            Request::Iod(job) => {
                self.complete(&mut job.input, &mut job.physics)?;
                (job.guess, job.custom_splitter) = (guess.or(job.guess.take()), splitter);
            }
            Request::Fit(job) => {
                self.complete(&mut job.input, &mut job.physics)?;
                (job.guess, job.prior_set) = (guess.or(job.guess.take()), stored(self.prior.as_slice()).pop());
            }
            Request::Predict(job) => {
                self.complete(&mut job.input, &mut job.physics)?;
                (job.file, job.sets) = (job.file.take().filter(is_file), stored(&self.sets));
                job.custom_splitter = splitter;
            }
            Request::Identify(job) => {
                self.complete(&mut job.input, &mut job.physics)?;
                job.catalogue.retain(is_file);
                job.sets = stored(&self.sets);
            }
            Request::Associate(job) => {
                self.complete(&mut job.input, &mut job.physics)?;
                job.catalogue.retain(is_file);
                job.sets = stored(&self.sets);
            }
            Request::Catalogue(job) => {
                self.complete(&mut job.input, &mut job.physics)?;
                job.orbits.retain(is_file);
                job.sets = stored(&self.sets);
            }
            Request::Approach(job) => {
                self.sensors(&mut job.physics)?;
                let is_in_memory = |own: &&mut Orbits| matches!(own, Orbits::File(path) if !is_file(path));
                let places = job.orbits.iter_mut().chain(&mut job.catalogue).filter(is_in_memory);
                for (place, sets) in places.zip(self.orbits.iter().chain([&self.sets])) {
                    *place = Orbits::Sets(stored(sets));
                }
            }
            Request::Convert(input) => self.complete(input, &mut Physics::default())?,
            Request::Simulate(job) => {
                job.sensors = Some(job.sensors.clone()).filter(is_file).unwrap_or_default();
                job.more_sensors = self.sensors(&mut job.physics)?;
            }
            _ => return Err(refusal("this job is not offered in Python")),
        }
        Ok((request, threads))
    }
}
