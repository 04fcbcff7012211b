//! Answers on standard output, and notes and progress on standard error.

use std::fmt::Display;
use std::io::{self, Write};

use crate::job::{Answer, Job, JobError, Listener, Workers};
use indicatif::{ProgressBar, ProgressStyle};
use rayon::prelude::*;

/// Whether everything was solved.
pub type Outcome = Result<bool, JobError>;

/// Writes a line to standard error, if that is still open.
pub fn tell(kind: &str, message: impl Display) {
    let _ = writeln!(io::stderr(), "{kind}: {message}");
}

/// Writes to standard output. A closed pipe is no error: files that were asked for still get written.
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut out = io::BufWriter::with_capacity(1 << 16, io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(io::Error::other(format!("standard output: {error}")))
        }
        _ => Ok(()),
    }
}

pub struct Console {
    threads: Option<usize>,
    json: bool,
    /// Whether a file goes to standard output. The tables then go to standard error.
    is_taken: bool,
    /// Whether a fit's table counts the domains of its chain.
    pub counts_domains: bool,
    /// It shows only on a terminal.
    bar: ProgressBar,
}

impl Console {
    pub fn new(threads: Option<usize>, is_taken: bool) -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} {eta}");
        let bar = style.map_or_else(|_| ProgressBar::hidden(), |style| ProgressBar::new(0).with_style(style));
        Self { threads, json: false, is_taken, counts_domains: false, bar }
    }

    pub fn workers(&self) -> Result<Workers<'_>, JobError> {
        Workers::new(self.threads, self)
    }

    /// Prints a job's answers, as JSON lines or as tables.
    pub fn run(self, json: bool, job: &dyn Job) -> Outcome {
        if json && self.is_taken {
            return Err(JobError::Options("--json and a file named - cannot both have standard output".into()));
        }
        job.run_on(&Self { json, ..self }.workers()?)
    }
}

impl Listener for Console {
    fn answers(&self, answers: &[Answer]) -> io::Result<()> {
        let render = |answer: &Answer| match (self.json, self.counts_domains) {
            (true, _) => serde_json::to_string(answer),
            (false, true) => Ok(format!("{answer:#}")),
            (false, false) if answer.is_row() => Ok(answer.to_string().trim_end().into()),
            (false, false) => Ok(answer.to_string()),
        };
        let texts = answers.par_iter().map(render).collect::<Result<Vec<_>, _>>()?;
        let write = |out: &mut dyn Write| texts.iter().try_for_each(|text| writeln!(out, "{text}"));
        self.bar.suspend(|| if self.is_taken { write(&mut io::stderr().lock()).or(Ok(())) } else { print(write) })
    }

    fn note(&self, kind: &str, message: &str) {
        self.bar.suspend(|| tell(kind, message));
    }

    fn progress(&self, done: usize, total: usize) {
        if self.bar.is_hidden() || total < 2 {
            return;
        }
        if done == 1 {
            self.bar.set_length(total as u64);
            self.bar.reset();
        }
        if done < total { self.bar.set_position(done as u64) } else { self.bar.finish_and_clear() }
    }
}
