//! Writes stored sets, each only once it has been read back.

use std::io;
use std::path::{Path, PathBuf};

use serde::{Serialize, Serializer, ser};

use super::line::{Counts, FORMAT, Line, NEWEST, Opening, PackedPatch};
use super::read;
use super::set::{Header, StoredSet};
use crate::io::error::FileError;
use crate::io::write::AtomicFile;

fn line(content: &impl Serialize) -> io::Result<String> {
    Ok(serde_json::to_string(content)? + "\n")
}

fn opening() -> io::Result<String> {
    line(&Opening { format: FORMAT.into(), version: NEWEST })
}

fn end(counts: Counts) -> io::Result<String> {
    line(&Line::<&Header>::End(counts))
}

impl StoredSet {
    /// Its lines, up to its checksum. Fails if they could not be read again.
    fn lines(&self) -> io::Result<String> {
        let mut text = String::new();
        for (k, member) in self.family().enumerate() {
            text += &line(&if k == 0 { Line::Set(&member.header) } else { Line::Rival(&member.header) })?;
            for patch in &member.patches {
                text += &line(&Line::<&Header>::Packed(PackedPatch::new(patch)?))?;
            }
        }
        let mut sum = crc32fast::Hasher::new();
        text.lines().for_each(|own| sum.update(own.as_bytes()));
        text += &line(&Line::<&Header>::Checksum(sum.finalize()))?;
        read::check(&text).map_err(|cause| io::Error::other(format!("the set cannot be stored: {cause}")))?;
        Ok(text)
    }

    /// A whole file that holds just this set.
    fn alone(&self) -> io::Result<String> {
        let mut counts = Counts::default();
        counts.add(self);
        Ok([opening()?, self.lines()?, end(counts)?].concat())
    }

    /// That file, packed by gzip.
    #[cfg(feature = "catalogue")]
    pub(crate) fn pack(&self) -> io::Result<Vec<u8>> {
        use std::io::Write;

        let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        packer.write_all(self.alone()?.as_bytes()).and_then(|()| packer.finish())
    }
}

/// As the text of a file that holds just this set.
impl Serialize for StoredSet {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.alone().map_err(ser::Error::custom)?)
    }
}

/// Writes sets to a file one by one. The file appears, whole, only on [`finish`](Self::finish).
#[derive(Debug)]
pub struct SetWriter {
    path: PathBuf,
    file: AtomicFile,
    counts: Counts,
}

impl SetWriter {
    /// Begins a file.
    ///
    /// # Errors
    /// If it is write-protected, or its folder cannot be written to.
    pub fn create(path: impl AsRef<Path>) -> Result<Self, FileError> {
        let mut file = AtomicFile::create(&path)?;
        file.write_with(|out| out.write_all(opening()?.as_bytes()))?;
        Ok(Self { path: path.as_ref().into(), file, counts: Counts::default() })
    }

    /// Adds a set.
    ///
    /// # Errors
    /// If it cannot be written; or if it could not be read again, as with a number that is not finite. The file then
    /// lacks only that set.
    pub fn write(&mut self, set: &StoredSet) -> Result<(), FileError> {
        self.write_if_sound(set)?.map_err(|cause| FileError::new(&self.path, cause))
    }

    /// The inner error is the set's own.
    pub(crate) fn write_if_sound(&mut self, set: &StoredSet) -> Result<io::Result<()>, FileError> {
        let text = match set.lines() {
            Ok(text) => text,
            Err(cause) => return Ok(Err(cause)),
        };
        self.counts.add(set);
        self.file.write_with(|out| out.write_all(text.as_bytes())).map(Ok)
    }

    #[cfg(feature = "job")]
    pub(crate) fn is_empty(&self) -> bool {
        self.counts.sets == 0
    }

    /// Ends the file, and puts it in place.
    ///
    /// # Errors
    /// If it cannot be written or moved. An earlier file of that name then stays.
    pub fn finish(self) -> Result<(), FileError> {
        self.file.finish_with(|out| out.write_all(end(self.counts)?.as_bytes()))
    }
}
