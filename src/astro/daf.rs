//! The container of SPICE's binary kernels, the Double precision Array File (NAIF, *DAF Required Reading*).
//!
//! Numbers are read as they are needed, since a kernel may have gigabytes.

use std::collections::HashSet;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

/// A word is a double, or two integers.
const WORD_BYTES: usize = 8;
const RECORD_WORDS: u64 = 128;
/// An SPK summary has two doubles and six integers, and follows three words that link the records.
const SUMMARY_WORDS: usize = 5;
const LINK_WORDS: usize = 3;
/// Planetary kernels have dozens.
const MAX_SEGMENTS: usize = 1_000_000;
pub(super) const DAMAGED: &str = "it is damaged or cut short";

/// What an SPK file says of one of its segments.
pub(super) struct Summary {
    /// The first and the last instant, in seconds from J2000.
    pub span: [f64; 2],
    pub target: i32,
    pub centre: i32,
    pub frame: i32,
    pub kind: i32,
    /// Its place in the file, in words from 0.
    pub words: Range<u64>,
}

pub(super) struct Daf {
    file: Mutex<File>,
    is_big_endian: bool,
}

impl Daf {
    /// An SPK file, and its segments in their order.
    pub fn open(path: &Path) -> Result<(Self, Vec<Summary>), String> {
        let file = File::open(path).map_err(|error| error.to_string())?;
        let words = file.metadata().map_err(|error| error.to_string())?.len() / WORD_BYTES as u64;
        let mut daf = Self { file: Mutex::new(file), is_big_endian: false };
        let header = daf.bytes(0, 12).filter(|header| header.starts_with(b"DAF/") || header.starts_with(b"NAIF/DAF"));
        let header = header.ok_or("it has no DAF/SPK header; a gzip or zip file must be unpacked first")?;
        // Old files do not name their byte order, but their summaries have two doubles all the same.
        daf.is_big_endian = daf.integer(&header[8..]) != 2;
        if &header[88..91] == b"VAX" {
            return Err("its numbers are not IEEE doubles; NAIF's toxfr and tobin convert them".into());
        }
        if [8, 12].map(|at| daf.integer(&header[at..])) != [2, 6]
            || ![b"DAF/SPK", b"NAIF/DA"].iter().any(|own| header.starts_with(*own))
        {
            return Err("it is a SPICE kernel of another kind".into());
        }
        let summaries =
            daf.summaries(daf.integer(&header[76..])).filter(|all| all.iter().all(|own| own.words.end <= words));
        Ok((daf, summaries.ok_or(DAMAGED)?))
    }

    /// So many doubles from a word on; `None` beyond the file's end.
    pub fn doubles(&self, first: u64, count: usize) -> Option<Vec<f64>> {
        Some(self.bytes(first, count)?.chunks(WORD_BYTES).map(|word| self.double(word)).collect())
    }

    fn bytes(&self, first_word: u64, words: usize) -> Option<Vec<u8>> {
        let (mut bytes, mut file) =
            (vec![0; words * WORD_BYTES], self.file.lock().unwrap_or_else(PoisonError::into_inner));
        file.seek(SeekFrom::Start(first_word * WORD_BYTES as u64)).and_then(|_| file.read_exact(&mut bytes)).ok()?;
        Some(bytes)
    }

    fn double(&self, bytes: &[u8]) -> f64 {
        let bytes = bytes.first_chunk().copied().unwrap_or_default();
        if self.is_big_endian { f64::from_be_bytes(bytes) } else { f64::from_le_bytes(bytes) }
    }

    fn integer(&self, bytes: &[u8]) -> i32 {
        let bytes = bytes.first_chunk().copied().unwrap_or_default();
        if self.is_big_endian { i32::from_be_bytes(bytes) } else { i32::from_le_bytes(bytes) }
    }

    /// Follows the chain of summary records, which count from 1. `None` if it is broken or runs in a circle.
    fn summaries(&self, mut record: i32) -> Option<Vec<Summary>> {
        let (mut all, mut seen) = (Vec::new(), HashSet::new());
        while record != 0 {
            (record > 0 && seen.insert(record) && all.len() < MAX_SEGMENTS).then_some(())?;
            let bytes = self.bytes((record - 1) as u64 * RECORD_WORDS, RECORD_WORDS as usize)?;
            let [next, _, count] = std::array::from_fn(|k| self.double(&bytes[k * WORD_BYTES..]));
            let mut slots = bytes[LINK_WORDS * WORD_BYTES..].chunks_exact(SUMMARY_WORDS * WORD_BYTES);
            for _ in 0..count as usize {
                let slot = slots.next()?;
                let span = [0, 1].map(|k| self.double(&slot[k * WORD_BYTES..]));
                let [target, centre, frame, kind, first, last] =
                    std::array::from_fn(|k| self.integer(&slot[2 * WORD_BYTES + 4 * k..]));
                (0 < first && first <= last).then_some(())?;
                all.push(Summary { span, target, centre, frame, kind, words: first as u64 - 1..last as u64 });
            }
            record = next as i32;
        }
        Some(all)
    }
}
