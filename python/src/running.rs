//! A job on a thread of its own. Python only waits for it, and so stays free for other threads and for Ctrl-C.

use std::ffi::OsString;
use std::panic::resume_unwind;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{io, mem, thread};

use orbitset::command::Request;
use orbitset::io::StoredSet;
use orbitset::job::{self, Answer, Export, Job, JobError, Listener, Simulation, Workers};
use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError};
use pyo3::prelude::*;

use crate::callbacks::Fault;
use crate::errors::of_job;
use crate::plugins::MotionSpec;
use crate::record::Record;
use crate::request::{Attachments, physics_and_output, stored};
use crate::set::Set;
use crate::table::{Columns, columns_of, columns_of_tracks};

/// As much as the command's main thread has.
const STACK_BYTES: usize = 8 << 20;

/// All that a job has said.
#[derive(Default, IntoPyObject)]
struct Said {
    /// Each answer as JSON and as a table for people.
    answers: Vec<(String, String)>,
    records: Vec<Record>,
    /// The sets of an association's catalogue that no answer updates.
    untouched: Vec<Set>,
    /// Each with its kind.
    notes: Vec<(String, String)>,
    /// Observations.
    table: Columns,
    /// For each simulated track: its name, its object, its first time tag and the true state then.
    truths: Vec<(String, String, String, [f64; 6])>,
}

#[derive(Default)]
struct Progress {
    said: Mutex<Said>,
    done_of_total: Mutex<(usize, usize)>,
    is_cancelled: AtomicBool,
}

fn locked<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Progress {
    /// Unwinding is what stops a job's other tasks, and removes its unfinished files. It prints nothing.
    fn stop_if_cancelled(&self) {
        if self.is_cancelled.load(Ordering::Relaxed) {
            resume_unwind(Box::new(()));
        }
    }

    fn keep_simulation(&self, simulation: &Simulation, others: &[String]) {
        let said = &mut *locked(&self.said);
        said.table = columns_of_tracks(&simulation.tracks, others);
        for (named, (object, state)) in simulation.tracks.iter().zip(&simulation.truths) {
            let start = named.track.start().unwrap_or(simulation.start);
            said.truths.push((named.id.clone(), object.clone(), start.to_string(), state.to_array()));
        }
    }

    /// `others` name the quantities that are not built in.
    fn run(&self, request: &Request, others: &[String], workers: &Workers) -> Result<bool, JobError> {
        match request {
            Request::Iod(job) => job.run_on(workers),
            Request::Fit(job) => job.run_on(workers),
            Request::Predict(job) => job.run_on(workers),
            Request::Identify(job) => job.run_on(workers),
            Request::Associate(job) => job.run_on(workers),
            Request::Catalogue(job) => job.run_on(workers),
            Request::Approach(job) => job.run_on(workers),
            Request::Convert(input) => {
                let table = input.tabulate(self)?;
                locked(&self.said).table = columns_of(table);
                Ok(true)
            }
            Request::Simulate(job) => {
                self.keep_simulation(&job.run_on(workers)?, others);
                Ok(true)
            }
            _ => Ok(false),
        }
    }
}

impl Listener for Progress {
    fn answers(&self, answers: &[Answer]) -> io::Result<()> {
        self.stop_if_cancelled();
        for answer in answers {
            let texts = (serde_json::to_string(answer)?, answer.to_string());
            locked(&self.said).answers.push(texts);
        }
        Ok(())
    }

    fn records(&self, records: Vec<job::Record>) {
        locked(&self.said).records.extend(records.into_iter().map(Record));
    }

    fn untouched(&self, sets: Vec<StoredSet>) {
        locked(&self.said).untouched.extend(sets.into_iter().map(Set));
    }

    fn wants_records(&self) -> bool {
        true
    }

    fn note(&self, kind: &str, message: &str) {
        locked(&self.said).notes.push((kind.into(), message.into()));
    }

    fn progress(&self, done: usize, total: usize) {
        *locked(&self.done_of_total) = (done, total);
        self.stop_if_cancelled();
    }
}

/// A job that has been started.
#[pyclass(frozen, module = "orbitset._native")]
pub struct Running {
    progress: Arc<Progress>,
    fault: Fault,
    outcome: Mutex<Receiver<Result<bool, JobError>>>,
}

impl Running {
    fn spawn(
        threads: Option<usize>,
        fault: Fault,
        work: impl FnOnce(&Progress, &Workers) -> Result<bool, JobError> + Send + 'static,
    ) -> PyResult<Self> {
        let ((sender, receiver), progress) = (mpsc::channel(), Arc::<Progress>::default());
        let own = progress.clone();
        let run = move || sender.send(Workers::new(threads, &*own).and_then(|workers| work(&own, &workers)));
        thread::Builder::new().name("orbitset".into()).stack_size(STACK_BYTES).spawn(run)?;
        Ok(Self { progress, fault, outcome: Mutex::new(receiver) })
    }
}

#[pymethods]
impl Running {
    /// Waits for up to so many milliseconds without the interpreter's lock, and says whether the job has ended. Raises
    /// its error.
    fn wait(&self, py: Python<'_>, milliseconds: u64) -> PyResult<bool> {
        match py.detach(|| locked(&self.outcome).recv_timeout(Duration::from_millis(milliseconds))) {
            Ok(outcome) => outcome.map(|_| true).map_err(of_job),
            Err(RecvTimeoutError::Timeout) => Ok(false),
            Err(_) if self.progress.is_cancelled.load(Ordering::Relaxed) => Ok(true),
            Err(_) => Err(self.fault.get().map_or_else(
                || PyRuntimeError::new_err("the job ended on a fault in orbitset: see the standard error"),
                |raised| raised.clone_ref(py),
            )),
        }
    }

    /// How many tasks of its present stage are done, and of how many.
    fn progress(&self) -> (usize, usize) {
        *locked(&self.progress.done_of_total)
    }

    /// It begins no further task, calls no further Python function, and finishes no file.
    fn cancel(&self) {
        self.progress.is_cancelled.store(true, Ordering::Relaxed);
        self.fault.get_or_init(|| PyKeyboardInterrupt::new_err(()));
    }

    /// Takes all that it has said.
    fn take(&self) -> Said {
        mem::take(&mut locked(&self.progress.said))
    }
}

/// Starts the job of a command line.
#[pyfunction]
pub fn start(arguments: Vec<OsString>, attachments: Attachments) -> PyResult<Running> {
    let (fault, others) = (Fault::default(), attachments.others.clone());
    let (request, threads) = attachments.request(arguments, &fault)?;
    Running::spawn(threads, fault, move |progress, workers| progress.run(&request, &others, workers))
}

/// Starts writing the files that the arguments of a fit name.
#[pyfunction]
pub fn export(
    arguments: Vec<OsString>,
    motion: MotionSpec,
    records: Vec<Py<Record>>,
    sets: Vec<Py<Set>>,
    inputs: Vec<PathBuf>,
) -> PyResult<Running> {
    let mut job = Export::default();
    (job.physics, job.output) = physics_and_output(arguments, &motion)?;
    (job.records, job.inputs) = (records.iter().map(|record| record.get().0.clone()).collect(), inputs);
    job.sets = stored(&sets);
    Running::spawn(Some(1), Fault::default(), move |_, workers| job.run_on(workers))
}
