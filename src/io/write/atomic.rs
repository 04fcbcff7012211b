//! Files that appear whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::SpooledTempFile;

use super::{draft, stream};
use crate::io::FileError;

/// So many bytes for a stream wait in memory, and more in a temporary file.
const HELD: usize = 64 << 20;

#[derive(Debug)]
enum Draft {
    /// In the folder of the file that it will replace.
    Beside(BufWriter<File>),
    /// Held back, so that it comes in one piece among whatever else the stream gets.
    Held(BufWriter<SpooledTempFile>, File),
}

/// A file that is written beside its destination, and takes its place on [`finish`](Self::finish).
/// If it is dropped before, or the process is stopped, the destination stays as it was and no draft is left. A device, a
/// pipe or an open descriptor such as `/dev/stdout` is not replaced but added to, and `-` is standard output.
///
/// ```
/// use orbitset::io::write::AtomicFile;
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("result.txt");
/// let mut file = AtomicFile::create(&path)?;
/// file.write_with(|out| write!(out, "whole"))?;
/// assert!(!path.exists());
/// file.finish()?;
/// assert_eq!(std::fs::read_to_string(&path)?, "whole");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct AtomicFile {
    destination: PathBuf,
    draft: Draft,
}

impl AtomicFile {
    /// Begins a file.
    ///
    /// # Errors
    /// If `path` is a folder or is write-protected, if no file can be made in its folder, or if it is a device or pipe that cannot be opened.
    pub fn create(path: impl AsRef<Path>) -> Result<Self, FileError> {
        Self::open(path.as_ref()).map_err(|error| unwritable(path.as_ref(), &error))
    }

    fn open(path: &Path) -> io::Result<Self> {
        if stream::is_stream(path) {
            let draft = Draft::Held(BufWriter::new(SpooledTempFile::new(HELD)), stream::open(path)?);
            return Ok(Self { destination: path.into(), draft });
        }
        let destination = resolve(path)?;
        refuse_protected(&destination)?;
        Ok(Self { draft: Draft::Beside(BufWriter::new(draft::begin(&destination)?)), destination })
    }

    /// The one name of the file that a path would write, however that is spelt.
    #[cfg(feature = "job")]
    pub(crate) fn destination_of(path: &Path) -> Result<PathBuf, FileError> {
        resolve(path).map_err(|error| unwritable(path, &error))
    }

    /// Fails if a path names a write-protected file.
    #[cfg(feature = "job")]
    pub(crate) fn check_writable(path: &Path) -> Result<(), FileError> {
        refuse_protected(path).map_err(|error| unwritable(path, &error))
    }

    /// Adds to the file.
    ///
    /// # Errors
    /// That of `write`, with the file's name.
    pub fn write_with(&mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), FileError> {
        let writer: &mut dyn Write = match &mut self.draft {
            Draft::Beside(writer) => writer,
            Draft::Held(writer, _) => writer,
        };
        write(writer).map_err(|error| unwritable(&self.destination, &error))
    }

    /// Puts the file in place.
    ///
    /// # Errors
    /// If the rest cannot be written, or the file cannot take the destination's place.
    pub fn finish(self) -> Result<(), FileError> {
        let put = || match self.draft {
            Draft::Beside(writer) => draft::finish(writer.into_inner()?, &self.destination),
            Draft::Held(writer, mut stream) => {
                let mut held = writer.into_inner()?;
                match held.rewind().and_then(|()| io::copy(&mut held, &mut stream)) {
                    // Its reader has had enough, as `head` has.
                    Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
                    other => other.map(drop),
                }
            }
        };
        put().map_err(|error| unwritable(&self.destination, &error))
    }

    /// Adds the rest of the file, and puts it in place.
    ///
    /// # Errors
    /// As [`write_with`](Self::write_with) and [`finish`](Self::finish).
    pub fn finish_with(mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), FileError> {
        self.write_with(write)?;
        self.finish()
    }
}

/// Through a link, it is the file that the link points to.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    let whole = std::path::absolute(path)?;
    match whole.parent().zip(whole.file_name()) {
        Some((folder, name)) if !path.is_dir() => {
            path.canonicalize().or_else(|_| Ok(folder.canonicalize()?.join(name)))
        }
        _ => Err(io::ErrorKind::IsADirectory.into()),
    }
}

/// Renaming needs only the right to write to the folder, so the file's own is checked. The superuser heeds it too.
fn refuse_protected(path: &Path) -> io::Result<()> {
    let is_denied =
        || File::options().write(true).open(path).is_err_and(|error| error.kind() == io::ErrorKind::PermissionDenied);
    if path.metadata().is_ok_and(|about| about.is_file() && (about.permissions().readonly() || is_denied())) {
        return Err(io::Error::new(io::ErrorKind::PermissionDenied, "it is write-protected"));
    }
    Ok(())
}

fn unwritable(path: &Path, error: &io::Error) -> FileError {
    let name = if path == Path::new(stream::STANDARD) { Path::new("standard output") } else { path };
    FileError::new(name, format_args!("cannot be written: {error}"))
}
