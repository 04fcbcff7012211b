//! Two-line element sets: reading and writing them.

mod fit;
mod read;
mod write;

use std::path::Path;

pub(super) use self::read::check_ephemeris_type;
use super::error::{Fault, FileError};
use super::identity::{Identity, UNCATALOGUED};
use super::text::Lines;
use crate::astro::{Epoch, State};
use crate::dynamics::{DynamicsError, MeanElements, Sgp4};

/// What stands for the ten thousands of a number, from 0 to 33 (Alpha-5).
const TEN_THOUSANDS: &[u8] = b"0123456789ABCDEFGHJKLMNPQRSTUVWXYZ";
/// What separates a name from the miss of a fitted set, in a name line.
const MISS: &str = " RMS ";

/// Of a line's first 68 columns.
fn checksum(line: &str) -> u32 {
    line.chars().map(|c| c.to_digit(10).unwrap_or(u32::from(c == '-'))).sum::<u32>() % 10
}

/// A two-line element set. `Display` writes its two lines, with a number from 100,000 to 339,999 in
/// Alpha-5, and any higher as 99999.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tle {
    /// The catalogue number.
    pub number: u32,
    /// The international designator, as `1998-067A`.
    pub designator: Option<String>,
    /// From the line before the two.
    pub name: Option<String>,
    /// When the elements hold.
    pub epoch: Epoch,
    /// SGP4's mean elements.
    pub elements: MeanElements,
    /// The drag term, in inverse Earth radii.
    pub bstar: f64,
}

impl Tle {
    /// A set without names.
    pub(super) fn new(epoch: Epoch, elements: MeanElements, bstar: f64) -> Self {
        Self { number: UNCATALOGUED, designator: None, name: None, epoch, elements, bstar }
    }

    /// The GCRF state at any time.
    pub fn state(&self, at: Epoch) -> Result<State, DynamicsError> {
        Sgp4::with_bstar(self.bstar).state(&self.elements, self.epoch, at)
    }

    /// Reads the two lines. A set of another theory than SGP4 is refused.
    pub fn parse(first: &str, second: &str) -> Result<Self, String> {
        read::set(first, second).map_err(|(_, fault)| fault.into_cause())
    }

    /// What the set calls its object.
    pub fn object(&self) -> Identity {
        let number = Some(self.number).filter(|number| ![0, UNCATALOGUED].contains(number));
        Identity { name: self.name.clone(), number, designator: self.designator.clone() }
    }

    /// The same elements under these names.
    #[must_use]
    pub fn with_object(self, object: &Identity) -> Self {
        let Identity { name, number, designator } = object.clone();
        Self { name, number: number.unwrap_or(UNCATALOGUED), designator, ..self }
    }

    /// Every set of a file, with or without name lines.
    pub fn read(path: impl AsRef<Path>) -> Result<Vec<Self>, FileError> {
        let sets = Lines::open(path.as_ref()).and_then(|lines| {
            let mut sets = Vec::new();
            Self::for_each(lines, |set| {
                sets.push(set);
                Ok(())
            })?;
            Ok(sets)
        });
        sets.map_err(|fault| fault.in_file(path.as_ref()))
    }

    /// Whether this looks like a set's line that starts with `number`.
    pub(super) fn is_line(line: &str, number: &str) -> bool {
        line.trim().len() > 30 && line.trim_start().replace('\u{a0}', " ").starts_with(number)
    }

    pub(super) fn for_each(lines: Lines, mut take: impl FnMut(Self) -> Result<(), Fault>) -> Result<(), Fault> {
        let (mut has_sets, mut name, mut first) = (false, None, None::<(usize, String)>);
        lines.for_each(|number, line| {
            match first.take() {
                waiting if line.trim().is_empty() => first = waiting,
                Some((start, first)) => {
                    let set = read::set(&first, line).map_err(|(k, fault)| fault.on_line([start, number][k]))?;
                    has_sets = true;
                    take(Self { name: name.take(), ..set })?;
                }
                None if Self::is_line(line, "2 ") => {
                    return Err("line 2 of an element set comes without its line 1".into());
                }
                None if Self::is_line(line, "1 ") => first = Some((number, line.into())),
                None => name = read::name(line),
            }
            Ok(())
        })?;
        if has_sets && first.is_none() { Ok(()) } else { Err("expected whole two-line element sets".into()) }
    }
}
