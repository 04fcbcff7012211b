//! Two-line element sets: reading and writing them.

pub(super) mod file;
mod fit;
mod read;
mod write;

use super::identity::{Identity, UNCATALOGUED};
use crate::astro::{Epoch, State};
use crate::dynamics::{DynamicsError, MeanElements, Sgp4};

/// The last year that two digits can stand for.
#[cfg(feature = "job")]
pub(crate) const LAST_TLE_YEAR: i32 = 2056;
/// What separates a name from the miss of a fitted set, in a name line.
const MISS: &str = " RMS ";

/// Of a line's first 68 columns.
fn checksum(line: &str) -> u32 {
    line.chars().map(|c| c.to_digit(10).unwrap_or(u32::from(c == '-'))).sum::<u32>() % 10
}

/// The catalogue writes 0 for SGP4, and CCSDS 502.0-B-3 suggests 2.
pub(super) fn check_ephemeris_type(code: f64) -> Result<(), String> {
    match code {
        0.0 | 2.0 => Ok(()),
        4.0 => Err("ephemeris type 4 is SGP4-XP, which is not read; only SGP4 is".into()),
        other => Err(format!("ephemeris type {other} is not read; only SGP4 is, as 0 or 2")),
    }
}

/// A two-line element set. `Display` writes its two lines, with a number from 100,000 to 339,999 in
/// Alpha-5, and any higher as 99999.
///
/// ```
/// use orbitset::astro::gcrf_to_teme;
/// use orbitset::io::Tle;
///
/// // The first test case of Vallado et al. 2006, "Revisiting Spacetrack Report #3".
/// let tle = Tle::parse(
///     "1 00005U 58002B   00179.78495062  .00000023  00000-0  28098-4 0  4753",
///     "2 00005  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667",
/// )?;
/// assert_eq!((tle.number, tle.designator.as_deref()), (5, Some("1958-002B")));
///
/// let teme = tle.state(tle.epoch)?.rotated(&gcrf_to_teme(tle.epoch));
/// assert!((teme.position.x - 7022.465_293).abs() < 1e-5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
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
    pub(crate) fn new(epoch: Epoch, elements: MeanElements, bstar: f64) -> Self {
        Self { number: UNCATALOGUED, designator: None, name: None, epoch, elements, bstar }
    }

    /// The GCRF state at a time, by SGP4.
    ///
    /// # Errors
    /// As [`Sgp4::state`]: chiefly, if the orbit has decayed by then.
    pub fn state(&self, at: Epoch) -> Result<State, DynamicsError> {
        Sgp4::with_bstar(self.bstar).state(&self.elements, self.epoch, at)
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
}
