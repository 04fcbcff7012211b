//! Stored sets as JSON lines.

use std::io::{self, Write};
use std::path::Path;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use super::set::{Header, StoredPatch, StoredSet};
use crate::io::error::{Fault, FileError};
use crate::io::text::Lines;
use crate::io::write::AtomicFile;

const FORMAT: &str = "orbitset";
/// Each format only adds to the one before, so one reader serves all.
const NEWEST: u32 = 4;
const CUT_SHORT: &str = "the file of orbit sets is cut short";

#[derive(Serialize, Deserialize)]
struct Opening {
    format: String,
    version: u32,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Line<H, P> {
    Set(H),
    Rival(H),
    Patch(P),
    End {
        sets: usize,
        patches: usize,
        #[serde(default, skip_serializing_if = "num_traits::Zero::is_zero")]
        rivals: usize,
    },
}

impl StoredSet {
    /// Every set of a file.
    ///
    /// # Errors
    /// If the file cannot be read, is not one of orbit sets, is damaged or cut short, or has the format of a newer
    /// release.
    pub fn read(path: impl AsRef<Path>) -> Result<Vec<Self>, FileError> {
        Lines::open(path.as_ref()).and_then(sets_from_lines).map_err(|fault| fault.in_file(path.as_ref()))
    }
}

/// Whether a file starts as one of sets, however soon it is cut short.
#[cfg(feature = "job")]
pub(in crate::io) fn holds_sets(lines: &Lines) -> bool {
    const START: &str = "{\"format\"";
    let start: String = lines.head.chars().filter(char::is_ascii_graphic).take(START.len()).collect();
    !start.is_empty() && START.starts_with(&start)
}

fn check_opening(text: &str) -> Result<(), String> {
    match serde_json::from_str::<Opening>(text).ok().filter(|opening| opening.format == FORMAT) {
        Some(Opening { version: 1..=NEWEST, .. }) => Ok(()),
        Some(Opening { version, .. }) => Err(format!(
            "the file has format version {version}, and this orbitset reads 1 to {NEWEST}: a newer release wrote it"
        )),
        None => Err("this is not a file of orbit sets, as `--save` writes, or it is cut short".into()),
    }
}

pub(in crate::io) fn sets_from_lines(lines: Lines) -> Result<Vec<StoredSet>, Fault> {
    let (mut sets, mut is_whole) = (Vec::<StoredSet>::new(), false);
    let unreadable = |error: serde_json::Error| {
        if error.is_eof() { CUT_SHORT.into() } else { Fault::at_column(error.column(), "the orbit set is damaged") }
    };
    lines.for_each(|number, text| {
        if number == 1 {
            return Ok(check_opening(text)?);
        }
        if is_whole {
            return if text.trim().is_empty() { Ok(()) } else { Err("there is more after the end".into()) };
        }
        match serde_json::from_str::<Line<Header, StoredPatch>>(text).map_err(unreadable)? {
            Line::Set(header) => sets.push(StoredSet::begin(header)?),
            Line::Rival(header) => {
                sets.last_mut().ok_or("a rival comes before any set")?.rivals.push(StoredSet::begin(header)?);
            }
            Line::Patch(patch) => {
                let set = sets.last_mut().ok_or("a patch comes before any set")?;
                match set.rivals.last_mut() {
                    Some(rival) => rival.add(patch)?,
                    None => set.add(patch)?,
                }
            }
            Line::End { sets: count, patches, rivals } => {
                let sizes: Vec<_> = sets.iter().flat_map(StoredSet::family).map(|set| set.patches.len()).collect();
                is_whole = (count, rivals, patches) == (sets.len(), sizes.len() - sets.len(), sizes.iter().sum());
                if !is_whole || sizes.contains(&0) {
                    return Err("lines are missing from the file of orbit sets".into());
                }
            }
        }
        Ok(())
    })?;
    if is_whole { Ok(sets) } else { Err(CUT_SHORT.into()) }
}

/// What has been written, which the last line repeats.
#[derive(Debug, Default)]
struct Counts {
    sets: usize,
    rivals: usize,
    patches: usize,
}

fn opening(version: u32) -> String {
    serde_json::to_string(&Opening { format: FORMAT.into(), version }).unwrap_or_default() + "\n"
}

fn line(out: &mut dyn Write, content: &Line<&Header, &StoredPatch>) -> io::Result<()> {
    serde_json::to_writer(&mut *out, content)?;
    out.write_all(b"\n")
}

impl Counts {
    fn write(&mut self, out: &mut dyn Write, set: &StoredSet) -> io::Result<()> {
        (self.sets, self.rivals) = (self.sets + 1, self.rivals + set.rivals.len());
        for (k, member) in set.family().enumerate() {
            self.patches += member.patches.len();
            line(out, &if k == 0 { Line::Set(&member.header) } else { Line::Rival(&member.header) })?;
            member.patches.iter().try_for_each(|patch| line(out, &Line::Patch(patch)))?;
        }
        Ok(())
    }

    fn end(&self, out: &mut dyn Write) -> io::Result<()> {
        line(out, &Line::End { sets: self.sets, patches: self.patches, rivals: self.rivals })
    }
}

impl StoredSet {
    /// Writes a whole file that holds just this set.
    fn write_alone(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut counts = Counts::default();
        out.write_all(opening(self.format()).as_bytes())?;
        counts.write(out, self).and_then(|()| counts.end(out))
    }

    /// That file, packed by gzip.
    #[cfg(feature = "catalogue")]
    pub(crate) fn pack(&self) -> io::Result<Vec<u8>> {
        let (mut text, mut packer) =
            (Vec::new(), flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast()));
        self.write_alone(&mut text)?;
        packer.write_all(&text).and_then(|()| packer.finish())
    }

    /// From the bytes of a file that holds just one set, packed or not.
    pub(crate) fn unpack(bytes: &[u8]) -> Result<Self, FileError> {
        let only = |sets: Vec<Self>| <[Self; 1]>::try_from(sets).map_err(|_| Fault::from("expected one orbit set"));
        let read = Lines::new(bytes).and_then(sets_from_lines).and_then(only);
        read.map(|[only]| only).map_err(|fault| fault.in_file(Path::new("the set")))
    }
}

/// As the text of a file that holds just this set.
impl Serialize for StoredSet {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut text = Vec::new();
        self.write_alone(&mut text).map_err(ser::Error::custom)?;
        serializer.serialize_str(&String::from_utf8_lossy(&text))
    }
}

impl<'de> Deserialize<'de> for StoredSet {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::unpack(String::deserialize(deserializer)?.as_bytes()).map_err(de::Error::custom)
    }
}

/// Writes sets to a file one by one. The file appears, whole, only on [`finish`](Self::finish). It
/// has the oldest format that holds them all.
#[derive(Debug)]
pub struct SetWriter {
    file: AtomicFile,
    counts: Counts,
    format: u32,
}

impl SetWriter {
    /// Begins a file.
    ///
    /// # Errors
    /// If its folder cannot be written to.
    pub fn create(path: impl AsRef<Path>) -> Result<Self, FileError> {
        let mut file = AtomicFile::create(path)?;
        file.write_with(|out| out.write_all(opening(NEWEST).as_bytes()))?;
        Ok(Self { file, counts: Counts::default(), format: 1 })
    }

    /// Adds a set.
    ///
    /// # Errors
    /// If it cannot be written.
    pub fn write(&mut self, set: &StoredSet) -> Result<(), FileError> {
        self.format = self.format.max(set.format());
        self.file.write_with(|out| self.counts.write(out, set))
    }

    /// Ends the file, and puts it in place.
    ///
    /// # Errors
    /// If it cannot be written or moved. An earlier file of that name then stays.
    pub fn finish(mut self) -> Result<(), FileError> {
        self.file.write_with(|out| self.counts.end(out))?;
        self.file.finish_with_start(opening(self.format).as_bytes())
    }
}
