//! The threads that a job runs on, and who hears from it.

use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;

use super::answer::Answer;
use super::error::{JobError, count};
use super::record::Record;
use crate::Runner;
use crate::io::{StoredSet, reserve};
use crate::runner::AnyRunner;

/// Order-6 polynomials through SGP4 or the integrator need several megabytes.
const STACK_BYTES: usize = 64 << 20;
/// The address space that a thread needs: its stack, the arena that the C library gives it, and room to work.
const ROOM_BYTES: usize = 4 * STACK_BYTES;
/// More threads than this would reserve over 64 GB for their stacks.
const MAX_THREADS: usize = 1024;
/// Results are held back, to keep their order, this many a thread at a time.
const BATCH: usize = 512;
/// One thread waits for no other, and short batches keep its memory warm.
const LONE_BATCH: usize = 32;

/// Hears from a job as it runs, on the job's own threads. `()` ignores everything.
///
/// If a method unwinds, no further task is begun, no file is finished, and the unwinding goes on from the job's caller.
pub trait Listener: Sync {
    /// The next answers, in the order of the input.
    ///
    /// # Errors
    /// Any error ends the job, as a [`JobError::System`]. The default never fails.
    fn answers(&self, answers: &[Answer]) -> io::Result<()> {
        let _ = answers;
        Ok(())
    }

    /// Something beside the answers. `kind` is `note`, `warning`, `refused` or `failed`.
    fn note(&self, kind: &str, message: &str) {
        let _ = (kind, message);
    }

    /// So many of the tasks of one stage are done.
    fn progress(&self, done: usize, total: usize) {
        let _ = (done, total);
    }

    /// The [records](Record) of the answers that were just given, if it [wants them](Self::wants_records).
    fn records(&self, records: Vec<Record>) {
        let _ = records;
    }

    /// The sets of [`Associate::catalogue`](super::Associate::catalogue) that no answer updates. A file that is to
    /// replace the catalogue needs them too: see [`Export::sets`](super::Export::sets).
    fn untouched(&self, sets: Vec<StoredSet>) {
        let _ = sets;
    }

    /// Whether it keeps the answers, to write their files later.
    fn wants_records(&self) -> bool {
        false
    }

    /// Whether each answer should hold its [`set`](Answer::set), which may be megabytes.
    fn wants_sets(&self) -> bool {
        false
    }
}

impl Listener for () {}

/// Threads with large stacks, and a listener. Results do not depend on the number of threads.
pub struct Workers<'a> {
    pool: Arc<rayon::ThreadPool>,
    pub(super) listener: &'a dyn Listener,
}

impl<'a> Workers<'a> {
    /// So many threads, or else one a core; fewer if a limit on memory leaves no room for them.
    ///
    /// # Errors
    /// If that is none or over 1,024, or they cannot be started.
    pub fn new(threads: Option<usize>, listener: &'a dyn Listener) -> Result<Self, JobError> {
        threads.map_or(Ok(()), |threads| count("threads", threads, 1, MAX_THREADS))?;
        let by_default = || std::env::var("RAYON_NUM_THREADS").ok()?.parse().ok().filter(|&count| count > 0);
        let wanted =
            threads.or_else(by_default).unwrap_or_else(|| std::thread::available_parallelism().map_or(1, Into::into));
        // Batch systems limit the address space, and threads that took all of it would leave none for the work.
        let threads = (0..wanted.min(MAX_THREADS)).map_while(|_| reserve(ROOM_BYTES)).collect::<Vec<_>>().len().max(1);
        if threads < wanted {
            listener.note("note", &format!("the limit on memory leaves room for {threads} threads, and not {wanted}"));
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build();
        let refusal = |cause| {
            io::Error::other(format!("{threads} threads cannot be started: {cause}; ask for fewer with --threads"))
        };
        Ok(Self { pool: Arc::new(pool.map_err(refusal)?), listener })
    }

    /// Runs a job on these threads, and keeps all that it says.
    pub(super) fn collect(&self, job: &(impl Job + ?Sized), wants_sets: bool) -> Result<Outcome, JobError> {
        let collector = Collector { outcome: Mutex::default(), wants_sets };
        let is_complete = job.run_on(&Workers { pool: self.pool.clone(), listener: &collector })?;
        Ok(Outcome { is_complete, ..collector.outcome.into_inner().unwrap_or_else(PoisonError::into_inner) })
    }

    /// Does some work on one of the threads.
    pub(super) fn install<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        self.pool.install(Box::new(work) as Box<dyn FnOnce() -> R + Send>)
    }

    fn share<R: Send>(&self, tasks: Range<usize>, total: usize, task: &(impl Fn(usize) -> R + Sync)) -> Vec<R> {
        AnyRunner(&|count, task| self.for_each(count, task, (tasks.start, total)))
            .map(tasks.len(), |k| task(tasks.start + k))
    }

    /// Of `total` tasks, so many are `done` already.
    fn for_each(&self, count: usize, task: &(dyn Fn(usize) + Sync), (done, total): (usize, usize)) {
        let done = AtomicUsize::new(done);
        let tell = |()| self.listener.progress(done.fetch_add(1, Ordering::Relaxed) + 1, total);
        self.pool.install(|| (0..count).into_par_iter().with_max_len(1).panic_fuse().map(task).for_each(tell));
    }

    /// Does some tasks in parallel, and hands over their results in order, a batch at a time.
    pub(super) fn in_order<R: Send>(
        &self,
        count: usize,
        task: impl Fn(usize) -> R + Sync,
        mut take: impl FnMut(Vec<R>) -> Result<(), JobError>,
    ) -> Result<(), JobError> {
        let threads = self.pool.current_num_threads();
        let batch = if threads == 1 { LONE_BATCH } else { BATCH * threads };
        (0..count).step_by(batch).try_for_each(|first| take(self.share(first..count.min(first + batch), count, &task)))
    }
}

impl Runner for Workers<'_> {
    fn map<R: Send>(&self, count: usize, job: impl Fn(usize) -> R + Sync) -> Vec<R> {
        self.share(0..count, count, &job)
    }
}

/// All that a job said.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Outcome {
    /// In the order of the input.
    pub answers: Vec<Answer>,
    /// What was chosen or refused in reading, and which files could not be made.
    pub notes: Vec<String>,
    /// The sets of an association's catalogue that no answer updates.
    pub untouched: Vec<StoredSet>,
    /// Whether every answer is solved and every file written.
    pub is_complete: bool,
}

struct Collector {
    outcome: Mutex<Outcome>,
    wants_sets: bool,
}

impl Listener for Collector {
    fn answers(&self, answers: &[Answer]) -> io::Result<()> {
        self.outcome.lock().unwrap_or_else(PoisonError::into_inner).answers.extend_from_slice(answers);
        Ok(())
    }

    fn note(&self, kind: &str, message: &str) {
        self.outcome.lock().unwrap_or_else(PoisonError::into_inner).notes.push(format!("{kind}: {message}"));
    }

    fn untouched(&self, sets: Vec<StoredSet>) {
        self.outcome.lock().unwrap_or_else(PoisonError::into_inner).untouched.extend(sets);
    }

    fn wants_sets(&self) -> bool {
        self.wants_sets
    }
}

/// A job that gives [`Answer`]s.
pub trait Job {
    /// Hands the answers to the workers' listener as they come, and says whether all were solved
    /// and every file written.
    ///
    /// # Errors
    /// If an option or a file is unusable.
    fn run_on(&self, workers: &Workers) -> Result<bool, JobError>;

    /// Runs on all cores, and keeps the answers with their sets.
    ///
    /// # Errors
    /// As [`run_on`](Self::run_on).
    fn run(&self) -> Result<Outcome, JobError> {
        Workers::new(None, &())?.collect(self, true)
    }
}
