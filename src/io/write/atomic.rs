//! Files that appear whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::io::FileError;

/// A file that is written beside its destination, and takes its place on [`finish`](Self::finish).
/// If it is dropped before, the destination stays as it was. A device or a pipe is written directly.
#[derive(Debug)]
pub struct AtomicFile {
    destination: PathBuf,
    writer: BufWriter<File>,
    temporary: Option<TempPath>,
}

impl AtomicFile {
    /// Begins a file.
    pub fn create(path: impl AsRef<Path>) -> Result<Self, FileError> {
        Self::open(path.as_ref()).map_err(|error| unwritable(path.as_ref(), &error))
    }

    fn open(path: &Path) -> io::Result<Self> {
        let existing = path.metadata().ok();
        if existing.as_ref().is_some_and(|about| !about.is_file()) {
            return Ok(Self { destination: path.into(), writer: BufWriter::new(File::create(path)?), temporary: None });
        }
        // Through a link, the file that it points to is replaced.
        let destination = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let folder = destination.parent().unwrap_or(Path::new("."));
        folder.metadata()?;
        let (file, temporary) =
            tempfile::Builder::new().prefix(".orbitset").make_in(folder, |path| File::create_new(path))?.into_parts();
        existing.map_or(Ok(()), |about| file.set_permissions(about.permissions()))?;
        Ok(Self { destination, writer: BufWriter::new(file), temporary: Some(temporary) })
    }

    /// Adds to the file; an error names it.
    pub fn write_with(&mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), FileError> {
        write(&mut self.writer).map_err(|error| unwritable(&self.destination, &error))
    }

    /// Whether [`finish_with_start`](Self::finish_with_start) can go back, as in a pipe it cannot.
    pub(crate) fn can_rewind(&self) -> bool {
        self.temporary.is_some()
    }

    /// Writes over the first bytes, and puts the file in place.
    pub(crate) fn finish_with_start(mut self, start: &[u8]) -> Result<(), FileError> {
        self.writer.rewind().map_err(|error| unwritable(&self.destination, &error))?;
        self.finish_with(|out| out.write_all(start))
    }

    /// Puts the file in place.
    pub fn finish(mut self) -> Result<(), FileError> {
        let outcome = self.writer.flush().and_then(|()| match self.temporary.take() {
            Some(temporary) => {
                self.writer.get_ref().sync_all().and_then(|()| Ok(temporary.persist(&self.destination)?))
            }
            None => Ok(()),
        });
        outcome.map_err(|error| unwritable(&self.destination, &error))
    }

    /// Adds the rest of the file, and puts it in place.
    pub fn finish_with(mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), FileError> {
        self.write_with(write)?;
        self.finish()
    }
}

fn unwritable(path: &Path, error: &io::Error) -> FileError {
    FileError::new(path, format_args!("cannot be written: {error}"))
}
