//! Stored sets as JSON lines.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::set::{Header, StoredPatch, StoredSet};
use crate::io::error::{Fault, FileError};
use crate::io::text::Lines;
use crate::io::write::AtomicFile;

const FORMAT: &str = "orbitset";
/// Each format only adds to the one before, so one reader serves all.
const NEWEST: u32 = 3;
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
    pub fn read(path: impl AsRef<Path>) -> Result<Vec<Self>, FileError> {
        Lines::open(path.as_ref()).and_then(from_lines).map_err(|fault| fault.in_file(path.as_ref()))
    }

    /// Whether a file starts as one of sets.
    #[cfg(feature = "job")]
    pub(crate) fn is_in(path: &Path) -> bool {
        let start = |lines: Lines| lines.head.chars().filter(char::is_ascii_graphic).take(9).eq("{\"format\"".chars());
        Lines::open(path).is_ok_and(start)
    }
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

fn from_lines(lines: Lines) -> Result<Vec<StoredSet>, Fault> {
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

/// Writes sets to a file one by one. The file appears, whole, only on [`finish`](Self::finish). It
/// has the oldest format that holds them all.
#[derive(Debug)]
pub struct SetWriter {
    file: AtomicFile,
    sets: usize,
    rivals: usize,
    patches: usize,
    format: u32,
}

fn opening(version: u32) -> String {
    serde_json::to_string(&Opening { format: FORMAT.into(), version }).unwrap_or_default() + "\n"
}

impl SetWriter {
    /// Begins a file.
    pub fn create(path: impl AsRef<Path>) -> Result<Self, FileError> {
        let mut file = AtomicFile::create(path)?;
        file.write_with(|out| out.write_all(opening(NEWEST).as_bytes()))?;
        Ok(Self { file, sets: 0, rivals: 0, patches: 0, format: 1 })
    }

    fn line(&mut self, content: &Line<&Header, &StoredPatch>) -> Result<(), FileError> {
        self.file.write_with(|out| {
            serde_json::to_writer(&mut *out, content).map_err(Into::into).and_then(|()| out.write_all(b"\n"))
        })
    }

    /// Adds a set.
    pub fn write(&mut self, set: &StoredSet) -> Result<(), FileError> {
        (self.sets, self.rivals) = (self.sets + 1, self.rivals + set.rivals.len());
        self.format = self.format.max(set.format());
        for (k, member) in set.family().enumerate() {
            self.patches += member.patches.len();
            self.line(&if k == 0 { Line::Set(&member.header) } else { Line::Rival(&member.header) })?;
            member.patches.iter().try_for_each(|patch| self.line(&Line::Patch(patch)))?;
        }
        Ok(())
    }

    /// Ends the file, and puts it in place.
    pub fn finish(mut self) -> Result<(), FileError> {
        self.line(&Line::End { sets: self.sets, patches: self.patches, rivals: self.rivals })?;
        self.file.finish_with_start(opening(self.format).as_bytes())
    }
}
