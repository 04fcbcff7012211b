//! No output of a job takes the place of an input, or of another output.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::error::JobError;
use crate::io::file_and_name;
use crate::io::write::{AtomicFile, STANDARD, is_stream};

/// The files that a job uses, each with whether it is only added to.
pub(super) struct Claims(HashMap<PathBuf, bool>);

impl Claims {
    pub fn new<'a, 'b>(
        inputs: impl IntoIterator<Item = &'a PathBuf>,
        outputs: impl IntoIterator<Item = &'b PathBuf>,
    ) -> Result<Self, JobError> {
        // A shell may have put a file behind standard input.
        let real = |path: &PathBuf| {
            if path == Path::new(STANDARD) { Path::new("/dev/stdin") } else { file_and_name(path).0 }.canonicalize()
        };
        let mut claims = Self(inputs.into_iter().flat_map(real).map(|path| (path, false)).collect());
        outputs.into_iter().try_for_each(|path| claims.add(path))?;
        Ok(claims)
    }

    /// Claims a file that will be written.
    pub fn add(&mut self, output: &Path) -> Result<(), JobError> {
        self.reserve(output)?;
        Ok(if is_stream(output) { Ok(()) } else { AtomicFile::check_writable(output) }?)
    }

    /// Claims one that may only be read.
    pub fn reserve(&mut self, output: &Path) -> Result<(), JobError> {
        let is_added_to = is_stream(output);
        let output = if output == Path::new(STANDARD) { Path::new("/dev/stdout") } else { output };
        if is_added_to && (cfg!(not(unix)) || output.metadata().is_ok_and(|about| !about.is_file())) {
            return Ok(());
        }
        let path = AtomicFile::destination_of(output)?;
        if is_added_to && !output.exists() {
            return Err(JobError::options(format_args!("{} is not open", output.display())));
        }
        if self.0.insert(path.clone(), is_added_to).is_some_and(|was_added_to| !(was_added_to && is_added_to)) {
            let advice = "is named twice, and would be overwritten: choose another name for the output";
            return Err(JobError::options(format_args!("{} {advice}", path.display())));
        }
        Ok(())
    }
}
