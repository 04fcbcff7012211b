//! Orbits as input: element sets, and the CCSDS Orbit Data Messages OPM, OMM and OEM (502.0-B-3).

pub(super) mod block;
pub(super) mod catalogue;
mod elements;
mod kvn;
mod lists;
mod message;
#[cfg(test)]
mod tests;
mod vectors;
mod xml;

use std::path::{Path, PathBuf};

use nalgebra::Matrix6;

use self::catalogue::{Catalogue, Object};
use super::ccsds;
use super::error::{Fault, FileError};
use super::identity::Identity;
#[cfg(feature = "job")]
use super::stored::{StoredSet, holds_sets, sets_from_lines};
use super::text::Lines;
use super::tle::Tle;
use crate::astro::{EarthOrientation, Epoch, State};

/// The orbits of one or more objects, from a file of element sets or CCSDS Orbit Data Messages.
///
/// Those messages are the OPM (a state), the OMM (mean elements) and the OEM (an ephemeris), each as keyword-value
/// notation (KVN) or XML.
///
/// ```
/// use nalgebra::Matrix6;
/// use orbitset::astro::EarthOrientation;
/// use orbitset::io::{OrbitFile, write};
/// use orbitset::prelude::*;
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("orbit.opm");
/// let (epoch, state) = (Epoch::J2000, State::from([7000.0, 0.0, 0.0, 0.0, 6.0, 4.5]));
/// let covariance = Matrix6::identity() * 1e-6;
/// write::opm(&mut std::fs::File::create(&path)?, "SAT", &[], epoch, (epoch, &state), &covariance)?;
///
/// let file = OrbitFile::read(&path, &EarthOrientation::default())?;
/// assert_eq!(file.objects().next().unwrap().name.as_deref(), Some("SAT"));
/// assert_eq!(file.with_covariance(epoch)?, (epoch, state, covariance));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct OrbitFile {
    path: PathBuf,
    objects: Vec<Object>,
}

impl OrbitFile {
    /// Reads a file whose format is told by its content: two-line element sets, with or without name
    /// lines; OPM, OMM or OEM in KVN or XML; or OMM as CelesTrak's JSON or CSV. `earth` turns
    /// Earth-fixed states into the GCRF.
    ///
    /// # Errors
    /// If the file cannot be read, is of no such format, is malformed, or holds no orbit; or if an orbit is in a frame,
    /// time system or theory that is not read.
    pub fn read(path: impl AsRef<Path>, earth: &EarthOrientation) -> Result<Self, FileError> {
        let path = path.as_ref();
        let objects = Lines::open(path).and_then(|lines| read_objects(lines, earth));
        Ok(Self { path: path.into(), objects: objects.map_err(|fault| fault.in_file(path))? })
    }

    /// What the file calls each object, in its order.
    pub fn objects(&self) -> impl Iterator<Item = &Identity> {
        self.objects.iter().map(|object| &object.identity)
    }

    /// The element sets of each object, in the same order.
    #[cfg(feature = "job")]
    pub(crate) fn element_sets(&self) -> impl Iterator<Item = impl Iterator<Item = &Tle>> {
        self.objects.iter().map(|object| object.sets.iter().map(|(set, _)| set))
    }

    /// One object that is known by element sets. Those that SGP4 refuses are left out.
    #[cfg(feature = "job")]
    pub(crate) fn of_element_sets(identity: Identity, sets: impl Iterator<Item = Tle>) -> Self {
        let sets = sets.filter_map(|set| Some((set.state(set.epoch).ok()?, set))).map(|(state, set)| (set, state));
        Self { path: PathBuf::new(), objects: vec![Object { identity, sets: sets.collect(), ..Object::default() }] }
    }

    /// Each object as a file of its own.
    #[cfg(feature = "job")]
    pub(crate) fn into_each(self) -> impl Iterator<Item = Self> {
        self.objects.into_iter().map(move |object| Self { path: self.path.clone(), objects: vec![object] })
    }

    /// The first object's element set that is nearest to an epoch, unless it has a covariance.
    #[cfg(feature = "job")]
    pub(crate) fn element_set(&self, epoch: Epoch) -> Option<&Tle> {
        let object = self.objects.first().filter(|object| object.covariances.is_empty())?;
        catalogue::nearest(&object.sets, epoch, |(set, _)| set.epoch).map(|(set, _)| set)
    }

    /// The epoch of the first object's earliest covariance, or else of its latest element set.
    #[cfg(feature = "job")]
    pub(crate) fn own_epoch(&self) -> Epoch {
        let of = |object: &Object| {
            let covariances = object.covariances.iter().map(|own| own.epoch);
            covariances.min().or(object.sets.iter().map(|(set, _)| set.epoch).max())
        };
        self.objects.first().and_then(of).unwrap_or(Epoch::J2000)
    }

    #[cfg(feature = "job")]
    pub(crate) fn error(&self, cause: impl std::fmt::Display) -> FileError {
        FileError::new(&self.path, cause)
    }

    /// The coefficients of drag and of radiation pressure per mass, m²/kg, that the file gives its one object near an
    /// epoch: an OPM's, or the drag that an element set's B* stands for.
    #[cfg(feature = "job")]
    pub(crate) fn coefficients(&self, epoch: Epoch) -> [Option<f64>; 2] {
        /// Twice the inverse of SGP4's reference density: the m²/kg for a B* of one inverse Earth radius.
        const OF_BSTAR: f64 = 12.741_621;
        /// B* also absorbs the errors of its fit. Outside these m²/kg it is of no real object.
        const REAL: std::ops::Range<f64> = 1e-3..20.0;
        let [object] = &self.objects[..] else { return [None; 2] };
        let nearest = catalogue::nearest(&object.sets, epoch, |(set, _)| set.epoch);
        let of_bstar = nearest.map(|(set, _)| OF_BSTAR * set.bstar).filter(|own| REAL.contains(own));
        [object.coefficients[0].or(of_bstar), object.coefficients[1]]
    }

    /// One GCRF state for each object, in the file's order, as near to `epoch` as the file can give.
    ///
    /// The element set with the nearest epoch is carried by SGP4 to `epoch` itself, or stays at its
    /// own epoch if SGP4 fails there. An OEM gives its nearest state and an OPM its only one, each at
    /// its own epoch.
    pub fn states_near(&self, epoch: Epoch) -> Vec<(State, Epoch)> {
        self.objects.iter().filter_map(|object| object.state_near(epoch)).collect()
    }

    /// The one object's GCRF state and covariance, in km and km/s: an OPM's, or of the OEM
    /// covariances that have a state at their epoch, the nearest to `epoch`.
    ///
    /// # Errors
    /// If the file has several objects, manoeuvres in an OPM, or no covariance with a state (an element set has none),
    /// or if the covariance is not positive definite.
    pub fn with_covariance(&self, epoch: Epoch) -> Result<(Epoch, State, Matrix6<f64>), FileError> {
        let outcome = match &self.objects[..] {
            [object] => object.with_covariance(epoch),
            several => Err(format!("the file has {} objects, and a covariance must be of one", several.len()).into()),
        };
        outcome.map_err(|fault| fault.in_file(&self.path))
    }
}

/// A file of stored sets or of other orbits, whichever it is.
#[cfg(feature = "job")]
pub(crate) enum AnyOrbits {
    Sets(Vec<StoredSet>),
    Others(OrbitFile),
}

#[cfg(feature = "job")]
impl AnyOrbits {
    /// Opens the file only once, so it may be a pipe.
    pub fn read(path: &Path, earth: &EarthOrientation) -> Result<Self, FileError> {
        let read = |lines: Lines| {
            if holds_sets(&lines) {
                sets_from_lines(lines).map(Self::Sets)
            } else {
                read_objects(lines, earth).map(|objects| Self::Others(OrbitFile { path: path.into(), objects }))
            }
        };
        Lines::open(path).and_then(read).map_err(|fault| fault.in_file(path))
    }
}

fn read_objects(lines: Lines, earth: &EarthOrientation) -> Result<Vec<Object>, Fault> {
    let (head, mut catalogue) = (lines.head.clone(), Catalogue::default());
    if ccsds::xml::is_start(&head) {
        xml::read(&lines.into_string()?, earth, &mut catalogue)?;
    } else if head.lines().any(ccsds::kvn::is_first_line) {
        kvn::read(lines, earth, &mut catalogue)?;
    } else if head.lines().any(|line| Tle::is_line(line, "1 ") || Tle::is_line(line, "2 ")) {
        elements::read_two_line(lines, &mut catalogue)?;
    } else if head.trim_start().starts_with(['[', '{']) {
        lists::read_json(&lines.into_string()?, &mut catalogue)?;
    } else if head.lines().any(|line| lists::delimiter_of_header(line).is_some()) {
        lists::read_csv(lines, &mut catalogue)?;
    } else if head.trim().is_empty() {
        return Err("the file is empty".into());
    } else {
        return Err("the format is not known: expected two-line element sets, or a CCSDS OPM, OMM or OEM".into());
    }
    catalogue.into_objects()
}
