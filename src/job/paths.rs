//! No output of a job takes the place of an input, or of another output.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::error::JobError;
use crate::io::write::{AtomicFile, is_stream};

/// The files that a job uses, each with whether it is only added to.
pub(super) struct Claims(HashMap<PathBuf, bool>);

impl Claims {
    pub fn new<'a>(
        inputs: impl IntoIterator<Item = &'a PathBuf>,
        outputs: impl IntoIterator<Item = &'a PathBuf>,
    ) -> Result<Self, JobError> {
        // A shell may have put a file behind standard input.
        let real = |path: &PathBuf| if path == Path::new("-") { Path::new("/dev/stdin") } else { path }.canonicalize();
        let mut claims = Self(inputs.into_iter().flat_map(real).map(|path| (path, false)).collect());
        outputs.into_iter().try_for_each(|path| claims.add(path))?;
        Ok(claims)
    }

    pub fn add(&mut self, output: &Path) -> Result<(), JobError> {
        let is_added_to = is_stream(output);
        if is_added_to && output.metadata().is_ok_and(|about| !about.is_file()) {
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
