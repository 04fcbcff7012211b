//! Orbits as input: element sets, and the CCSDS Orbit Data Messages OPM, OMM and OEM (502.0-B-3).

mod block;
mod catalogue;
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

    /// The coefficients of drag and of radiation pressure per mass, m²/kg, that the file gives its one object near an
    /// epoch: an OPM's, or the drag that an element set's B* stands for.
    #[cfg(feature = "job")]
    pub(crate) fn coefficients(&self, epoch: Epoch) -> [Option<f64>; 2] {
        /// Twice the inverse of SGP4's reference density: the m²/kg for a B* of one inverse Earth radius.
        const OF_BSTAR: f64 = 12.741_621;
        let [object] = &self.objects[..] else { return [None; 2] };
        let nearest = catalogue::nearest(&object.sets, epoch, |(set, _)| set.epoch);
        [object.coefficients[0].or(nearest.map(|(set, _)| OF_BSTAR * set.bstar)), object.coefficients[1]]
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
