//! Reads stored sets. A damaged one is left out, and does not stop the others.

use std::path::Path;

use serde::{Deserialize, Deserializer, de};
use serde_json::Value;

use super::line::{Counts, FIRST_CHECKED, FORMAT, Line, NEWEST, Opening};
use super::set::{Header, StoredSet};
use crate::io::budget::Budget;
use crate::io::error::{Fault, FileError, LeftOut, quoted};
use crate::io::text::Lines;

const CUT_SHORT: &str = "the file of orbit sets is cut short";
const MISSING: &str = "lines are missing from the file of orbit sets";

impl StoredSet {
    /// Every set of a file.
    ///
    /// # Errors
    /// If the file cannot be read, is not one of orbit sets, is damaged or cut short, or has the format of a newer
    /// release. A job leaves out a damaged set, and takes the others.
    pub fn read(path: impl AsRef<Path>) -> Result<Vec<Self>, FileError> {
        Lines::open(path.as_ref()).and_then(every_set).map_err(|fault| fault.in_file(path.as_ref()))
    }

    /// From the bytes of a file that holds just one set, packed by gzip or not.
    pub(crate) fn unpack(bytes: &[u8]) -> Result<Self, FileError> {
        let only = |sets: Vec<Self>| <[Self; 1]>::try_from(sets).map_err(|_| Fault::from("expected one orbit set"));
        let read = Lines::new(bytes).and_then(every_set).and_then(only);
        read.map(|[only]| only).map_err(|fault| fault.in_file(Path::new("the set")))
    }
}

impl<'de> Deserialize<'de> for StoredSet {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::unpack(String::deserialize(deserializer)?.as_bytes()).map_err(de::Error::custom)
    }
}

/// Whether a file starts as one of sets, however soon it is cut short.
#[cfg(feature = "job")]
pub(in crate::io) fn holds_sets(lines: &Lines) -> bool {
    const START: &str = "{\"format\"";
    let start: String = lines.head.chars().filter(char::is_ascii_graphic).take(START.len()).collect();
    !start.is_empty() && START.starts_with(&start)
}

fn version(text: &str) -> Result<u32, String> {
    match serde_json::from_str::<Opening>(text).ok().filter(|opening| opening.format == FORMAT) {
        Some(Opening { version: version @ 1..=NEWEST, .. }) => Ok(version),
        Some(Opening { version, .. }) => Err(format!(
            "the file has format version {version}, and this orbitset reads 1 to {NEWEST}: a newer release wrote it"
        )),
        None => Err("this is not a file of orbit sets, as `--save` writes, or it is cut short".into()),
    }
}

/// A key of `given`, at any depth, that is not in `known`.
fn unknown_key<'a>(given: &'a Value, known: &Value) -> Option<&'a str> {
    match (given, known) {
        (Value::Object(given), Value::Object(known)) => given
            .iter()
            .find_map(|(key, own)| known.get(key).map_or(Some(key.as_str()), |known| unknown_key(own, known))),
        (Value::Array(given), Value::Array(known)) => given.iter().zip(known).find_map(|(a, b)| unknown_key(a, b)),
        _ => None,
    }
}

/// Refuses a line that has a key which was passed over in reading it, and so is missing when it is written again.
fn check_keys(text: &str, line: &Line<Header>) -> Result<(), String> {
    if serde_json::to_string(line).is_ok_and(|again| again == text) {
        return Ok(());
    }
    let (given, known) =
        (serde_json::from_str(text).unwrap_or_default(), serde_json::to_value(line).unwrap_or_default());
    unknown_key(&given, &known).map_or(Ok(()), |key| {
        Err(format!(
            "the orbit set has the key {}, which is not known: it is damaged, or of a newer release",
            quoted(key)
        ))
    })
}

/// Where in a file the reader is.
#[derive(Default)]
enum Place {
    #[default]
    Between,
    /// With the checksum of the set's lines so far.
    Within(Box<StoredSet>, crc32fast::Hasher),
    /// In a set that is left out.
    Damaged,
    Ended,
}

#[derive(Default)]
struct Reader {
    is_checked: bool,
    place: Place,
    sets: Vec<StoredSet>,
    left_out: LeftOut,
}

impl Reader {
    fn leave_out(&mut self, fault: Fault) {
        if !matches!(std::mem::replace(&mut self.place, Place::Damaged), Place::Damaged) {
            self.left_out.add(fault);
        }
    }

    /// Ends any set, at a line with this number which may give its checksum.
    fn close(&mut self, number: usize, checksum: Option<u32>) {
        let Place::Within(set, sum) = std::mem::take(&mut self.place) else { return };
        let cause = match checksum {
            Some(stated) if stated != sum.finalize() => "the orbit set is damaged: its checksum is wrong",
            None if self.is_checked => "the orbit set is damaged: it has no checksum",
            _ if set.family().any(|own| own.patches.is_empty()) => MISSING,
            _ => return self.sets.push(*set),
        };
        self.left_out.add(Fault::from(cause).on_line(number));
    }

    /// Takes a line of a set, and says how many bytes that holds.
    fn add(&mut self, text: &str, line: Line<Header>) -> Result<usize, String> {
        if self.is_checked && matches!(line, Line::Set(_) | Line::Rival(_)) {
            check_keys(text, &line)?;
        }
        let bytes = match (line, &mut self.place) {
            (Line::Set(header), place) => {
                *place = Place::Within(StoredSet::begin(header)?.into(), crc32fast::Hasher::new());
                size_of::<StoredSet>()
            }
            (Line::Rival(header), Place::Within(set, _)) => {
                set.rivals.push(StoredSet::begin(header)?);
                size_of::<StoredSet>()
            }
            (Line::Patch(patch), Place::Within(set, _)) => set.last_member().add(*patch)?,
            (Line::Packed(patch), Place::Within(set, _)) => {
                let member = set.last_member();
                let patch = member.terms().and_then(|terms| patch.unpack(terms));
                member.add(patch.ok_or_else(|| member.misfit_of_patch())?)?
            }
            _ => return Err("the orbit set is damaged: its first line is missing".into()),
        };
        if let Place::Within(_, sum) = &mut self.place {
            sum.update(text.as_bytes());
        }
        Ok(bytes)
    }

    fn end(&mut self, stated: Counts) -> Result<(), Fault> {
        let mut found = Counts::default();
        self.sets.iter().for_each(|set| found.add(set));
        self.place = Place::Ended;
        if found == stated || !self.left_out.is_empty() { Ok(()) } else { Err(MISSING.into()) }
    }
}

/// The sound sets of a file, and the others.
fn read(lines: Lines) -> Result<(Vec<StoredSet>, LeftOut), Fault> {
    /// Parsed, a number or a name takes at most about this many times its text.
    const GROWTH: usize = 8;
    let (mut reader, mut budget) = (Reader::default(), Budget::default());
    lines.for_each(|number, text| {
        let text = text.trim();
        if number == 1 {
            reader.is_checked = version(text)? >= FIRST_CHECKED;
            return Ok(());
        }
        if text.is_empty() {
            return Ok(());
        }
        if matches!(reader.place, Place::Ended) {
            return Err("there is more after the end".into());
        }
        match serde_json::from_str(text) {
            Ok(Line::Checksum(stated)) => reader.close(number, Some(stated)),
            Ok(Line::End(counts)) => {
                reader.close(number, None);
                reader.end(counts)?;
            }
            Ok(line) => {
                if matches!(line, Line::Set(_)) {
                    reader.close(number, None);
                }
                let of_text = if matches!(line, Line::Set(_) | Line::Rival(_)) { GROWTH * text.len() } else { 0 };
                match reader.add(text, line) {
                    Ok(bytes) => budget.keep(bytes + of_text)?,
                    Err(cause) => reader.leave_out(Fault::from(cause).on_line(number)),
                }
            }
            Err(error) => {
                reader.leave_out(Fault::at_column(error.column(), "the orbit set is damaged").on_line(number))
            }
        }
        Ok(())
    })?;
    match reader.place {
        Place::Ended => Ok((reader.sets, reader.left_out)),
        _ => Err(format!("{CUT_SHORT}, or its last line is damaged").into()),
    }
}

fn every_set(lines: Lines) -> Result<Vec<StoredSet>, Fault> {
    let (sets, left_out) = read(lines)?;
    left_out.into_first().map_or(Ok(sets), Err)
}

/// The sound sets of a file, and a word on any others. It fails if there are only others.
#[cfg(feature = "job")]
pub(in crate::io) fn sets_from_lines(lines: Lines) -> Result<(Vec<StoredSet>, Option<Fault>), Fault> {
    let (sets, left_out) = read(lines)?;
    left_out.beside(sets.len(), "orbit set").map(|others| (sets, others))
}

/// Why the lines of one set, up to its checksum, could not be read again.
pub(super) fn check(text: &str) -> Result<(), String> {
    let mut reader = Reader { is_checked: true, ..Reader::default() };
    for line in text.lines() {
        if line.len() >= crate::io::text::MAX_LINE - 1 {
            return Err("one of its lines would be longer than the limit".into());
        }
        match serde_json::from_str(line).map_err(|_| "one of its numbers is not finite, or its year is after 2199")? {
            Line::Checksum(stated) => reader.close(0, Some(stated)),
            parsed => _ = reader.add(line, parsed)?,
        }
    }
    if reader.sets.is_empty() { Err("it has no patch".into()) } else { Ok(()) }
}
