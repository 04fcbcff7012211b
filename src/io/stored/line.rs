//! The JSON lines of a file of sets.

use std::io::{self, Read, Write};

use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::Compression;
use flate2::bufread::ZlibDecoder;
use flate2::write::ZlibEncoder;
use serde::{Deserialize, Serialize};

use super::set::{StoredPatch, StoredSet};
use crate::split::{Cut, Quality};

pub(super) const FORMAT: &str = "orbitset";
/// The format that is written. Each only adds to the one before, so one reader serves all.
pub(super) const NEWEST: u32 = 5;
/// From this format on, each set ends in its checksum, and a key that is not known is refused.
pub(super) const FIRST_CHECKED: u32 = 5;

#[derive(Serialize, Deserialize)]
pub(super) struct Opening {
    pub format: String,
    pub version: u32,
}

/// What the file holds, which its last line repeats.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Counts {
    pub sets: usize,
    pub patches: usize,
    #[serde(default)]
    pub rivals: usize,
}

impl Counts {
    pub fn add(&mut self, set: &StoredSet) {
        (self.sets, self.rivals) = (self.sets + 1, self.rivals + set.rivals.len());
        self.patches += set.family().map(|own| own.patches.len()).sum::<usize>();
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Line<H> {
    Set(H),
    Rival(H),
    /// Of formats 1 to 4.
    #[serde(skip_serializing)]
    Patch(Box<StoredPatch>),
    Packed(PackedPatch),
    /// The CRC-32 of a set's lines, without their ends.
    Checksum(u32),
    End(Counts),
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct PackedPatch {
    /// Each one's variable, parts and index.
    cuts: Vec<(u16, u8, u8)>,
    quality: Quality,
    /// Little-endian doubles, packed by zlib, in Base64.
    coefficients: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    misses: Vec<[f64; 6]>,
}

impl PackedPatch {
    pub fn new(patch: &StoredPatch) -> io::Result<Self> {
        let bytes: Vec<_> = patch.coefficients.iter().flatten().flat_map(|own| own.to_le_bytes()).collect();
        // Digits do not compress, so the time is spent only where there are many zeros.
        let has_zeros = 4 * bytes.iter().filter(|&&byte| byte == 0).count() > bytes.len();
        let mut packer =
            ZlibEncoder::new(Vec::new(), if has_zeros { Compression::new(3) } else { Compression::none() });
        packer.write_all(&bytes)?;
        Ok(Self {
            cuts: patch.cuts.history().iter().map(|cut| (cut.variable, cut.parts, cut.index)).collect(),
            quality: patch.quality,
            coefficients: BASE64_STANDARD.encode(packer.finish()?),
            misses: patch.misses.clone(),
        })
    }

    /// `None` unless it holds six polynomials of so many finite coefficients.
    pub fn unpack(self, terms: usize) -> Option<StoredPatch> {
        let (packed, length) = (BASE64_STANDARD.decode(self.coefficients).ok()?, 6 * terms * size_of::<f64>());
        let mut bytes = Vec::new();
        ZlibDecoder::new(&packed[..])
            .take(length as u64 + 1)
            .read_to_end(&mut bytes)
            .ok()
            .filter(|&own| own == length)?;
        let mut numbers = bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes);
        numbers.clone().all(f64::is_finite).then_some(())?;
        let cuts: Vec<_> =
            self.cuts.into_iter().map(|(variable, parts, index)| Cut { variable, parts, index }).collect();
        Some(StoredPatch {
            cuts: cuts.try_into().ok()?,
            quality: self.quality,
            coefficients: std::array::from_fn(|_| numbers.by_ref().take(terms).collect()),
            misses: self.misses,
        })
    }
}
