//! Orbit sets in a file. `docs/files.md` gives the format.

use std::path::Path;

use nalgebra::Matrix6;
use serde::{Deserialize, Serialize};

use super::error::{Fault, FileError};
use super::text::Lines;
use super::write::AtomicFile;
use crate::astro::{Coordinates, Epoch};
use crate::iod::OrbitSet;
use crate::set::Turn;
use crate::split::{Domain, Patch, Quality};
use crate::taylor::{Shape, Supported, Taylor};

const FORMAT: &str = "orbitset";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Opening {
    format: String,
    version: u32,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Line<H, P> {
    Set(H),
    Patch(P),
    End { sets: usize, patches: usize },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Header {
    tracks: Vec<String>,
    warnings: Vec<String>,
    epoch: Epoch,
    order: usize,
    coordinates: Coordinates,
    nominal: [f64; 6],
    /// By columns.
    noise_root: Option<[[f64; 6]; 6]>,
    /// By columns.
    #[serde(skip_serializing_if = "Option::is_none")]
    turn: Option<[[f64; 6]; 6]>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct StoredPatch {
    cuts: Domain<6>,
    quality: Quality,
    coefficients: [Vec<f64>; 6],
}

/// An orbit set of any order, with the tracks that it came from and the warnings that it had.
#[derive(Clone, Debug, PartialEq)]
pub struct StoredSet {
    header: Header,
    patches: Vec<StoredPatch>,
}

impl StoredSet {
    /// A set, ready to be written.
    pub fn new<const O: usize>(set: &OrbitSet<O>, tracks: Vec<String>, warnings: Vec<String>) -> Self
    where
        Shape<O, 6>: Supported,
    {
        let (epoch, coordinates, nominal, noise_root) =
            (set.epoch(), set.coordinates(), set.nominal().to_array(), set.noise_root.map(Into::into));
        let store = |patch: &Patch<O, 6, 6>| StoredPatch {
            cuts: patch.domain.clone(),
            quality: patch.quality,
            coefficients: patch.map.each_ref().map(|component| component.coefficients().to_vec()),
        };
        Self {
            header: Header {
                tracks,
                warnings,
                epoch,
                order: O,
                coordinates,
                nominal,
                noise_root,
                turn: set.turn().map(Into::into),
            },
            patches: set.manifold().patches().iter().map(store).collect(),
        }
    }

    /// The order of its polynomials.
    pub fn order(&self) -> usize {
        self.header.order
    }

    /// The tracks that it came from.
    pub fn tracks(&self) -> &[String] {
        &self.header.tracks
    }

    /// The warnings that it had when it was made.
    pub fn warnings(&self) -> &[String] {
        &self.header.warnings
    }

    /// The set, bit for bit; `None` if it has another order.
    pub fn to_set<const O: usize>(&self) -> Option<OrbitSet<O>>
    where
        Shape<O, 6>: Supported,
    {
        let Header { epoch, coordinates, nominal, noise_root, turn, .. } = self.header;
        let polynomial = |coefficients: &Vec<f64>| {
            let mut polynomial = Taylor::<O, 6>::default();
            polynomial.coefficients_mut().copy_from_slice(coefficients);
            polynomial
        };
        let patches = self
            .patches
            .iter()
            .map(|patch| Patch::new(patch.cuts.clone(), patch.coefficients.each_ref().map(polynomial), patch.quality));
        let mut set =
            (self.order() == O).then(|| OrbitSet::from_parts(epoch, nominal.into(), coordinates, patches.collect()))?;
        set.noise_root = noise_root.map(Matrix6::from);
        set.turn = turn.and_then(|turn| Turn::new(turn.into()));
        Some(set)
    }

    /// Every set of a file.
    pub fn read(path: impl AsRef<Path>) -> Result<Vec<Self>, FileError> {
        Lines::open(path.as_ref()).and_then(Self::from_lines).map_err(|fault| fault.in_file(path.as_ref()))
    }

    fn from_lines(lines: Lines) -> Result<Vec<Self>, Fault> {
        const CUT_SHORT: &str = "the file of orbit sets is cut short";
        let (mut sets, mut is_whole) = (Vec::<Self>::new(), false);
        lines.for_each(|number, text| {
            if number == 1 {
                return match serde_json::from_str::<Opening>(text).ok().filter(|opening| opening.format == FORMAT) {
                    Some(Opening { version: VERSION, .. }) => Ok(()),
                    Some(Opening { version, .. }) => Err(format!("the file has format version {version}, and this orbitset reads {VERSION}: a newer release wrote it").into()),
                    None => Err("this is not a file of orbit sets, as `orbitset iod --save` writes, or it is cut short".into()),
                };
            }
            if is_whole {
                return if text.trim().is_empty() { Ok(()) } else { Err("there is more after the end".into()) };
            }
            match serde_json::from_str(text).map_err(|error| if error.is_eof() { CUT_SHORT.into() } else { Fault::at_column(error.column(), "the orbit set is damaged") })? {
                Line::Set(Header { turn: Some(turn), .. }) if Turn::new(turn.into()).is_none() => {
                    return Err("the orbit set is damaged: its turn is no scaled rotation".into());
                }
                Line::Set(header) => sets.push(Self { header, patches: Vec::new() }),
                Line::Patch(patch) => sets.last_mut().ok_or("a patch comes before any set")?.add(patch)?,
                Line::End { sets: count, patches } => {
                    is_whole = (count, patches) == (sets.len(), sets.iter().map(|set| set.patches.len()).sum()) && sets.iter().all(|set| !set.patches.is_empty());
                    return if is_whole { Ok(()) } else { Err("lines are missing from the file of orbit sets".into()) };
                }
            }
            Ok(())
        })?;
        if is_whole { Ok(sets) } else { Err(CUT_SHORT.into()) }
    }

    fn add(&mut self, patch: StoredPatch) -> Result<(), Fault> {
        let expected = (1..=6).try_fold(1_usize, |count, k| Some(count.checked_mul(self.order().checked_add(k)?)? / k));
        if patch.coefficients.iter().any(|component| Some(component.len()) != expected) {
            return Err(format!("the patch does not have the coefficients of order {}", self.order()).into());
        }
        self.patches.push(patch);
        Ok(())
    }
}

/// Writes sets to a file one by one. The file appears, whole, only on [`finish`](Self::finish).
#[derive(Debug)]
pub struct SetWriter {
    file: AtomicFile,
    sets: usize,
    patches: usize,
}

impl SetWriter {
    /// Begins a file.
    pub fn create(path: impl AsRef<Path>) -> Result<Self, FileError> {
        let mut writer = Self { file: AtomicFile::create(path)?, sets: 0, patches: 0 };
        writer.line(&Opening { format: FORMAT.into(), version: VERSION })?;
        Ok(writer)
    }

    fn line(&mut self, content: &impl Serialize) -> Result<(), FileError> {
        self.file.write_with(|out| {
            serde_json::to_writer(&mut *out, content).map_err(Into::into).and_then(|()| out.write_all(b"\n"))
        })
    }

    /// Adds a set.
    pub fn write(&mut self, set: &StoredSet) -> Result<(), FileError> {
        (self.sets, self.patches) = (self.sets + 1, self.patches + set.patches.len());
        self.line(&Line::<_, ()>::Set(&set.header))?;
        set.patches.iter().try_for_each(|patch| self.line(&Line::<(), _>::Patch(patch)))
    }

    /// Ends the file, and puts it in place.
    pub fn finish(mut self) -> Result<(), FileError> {
        self.line(&Line::<(), ()>::End { sets: self.sets, patches: self.patches })?;
        self.file.finish()
    }
}
