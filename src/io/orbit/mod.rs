//! Orbits as input: element sets, the CCSDS Orbit Data Messages OPM, OMM and OEM (502.0-B-3), SP3 and CPF.

pub(super) mod block;
pub(super) mod catalogue;
mod cpf;
mod elements;
mod kvn;
mod lists;
mod message;
mod positions;
mod segment;
mod sp3;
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
use super::tle;
#[cfg(feature = "job")]
use super::tle::Tle;
use crate::astro::{EarthOrientation, Epoch, State};

/// The orbits of one or more objects, from a file of element sets, CCSDS Orbit Data Messages, SP3 or CPF.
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
    left_out: Option<FileError>,
}

impl OrbitFile {
    /// Reads a file whose format is told by its content: two-line element sets, with or without name
    /// lines; OPM, OMM or OEM in KVN or XML; OMM as CelesTrak's JSON or CSV; SP3; or CPF. `earth` turns
    /// Earth-fixed states into the GCRF.
    ///
    /// # Errors
    /// If the file cannot be read, is of no such format, is malformed, or holds no usable orbit; or if an OPM or OEM is
    /// in a frame or time system that is not read. An element set that cannot be used is only [left out](Self::left_out).
    pub fn read(path: impl AsRef<Path>, earth: &EarthOrientation) -> Result<Self, FileError> {
        let path = path.as_ref();
        Lines::open(path).and_then(|lines| Self::from_lines(lines, path, earth)).map_err(|fault| fault.in_file(path))
    }

    fn from_lines(lines: Lines, path: &Path, earth: &EarthOrientation) -> Result<Self, Fault> {
        let (objects, left_out) = read_objects(lines, earth)?.finish()?;
        Ok(Self { path: path.into(), objects, left_out: left_out.map(|fault| fault.in_file(path)) })
    }

    /// How many of the file's orbits could not be used, and why the first could not.
    pub fn left_out(&self) -> Option<&FileError> {
        self.left_out.as_ref()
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
        Self {
            path: PathBuf::new(),
            objects: vec![Object { identity, sets: sets.collect(), ..Object::default() }],
            left_out: None,
        }
    }

    /// Each object as a file of its own.
    pub(crate) fn into_each(self) -> impl Iterator<Item = Self> {
        self.objects.into_iter().map(move |object| Self {
            path: self.path.clone(),
            objects: vec![object],
            left_out: None,
        })
    }

    /// The first object's element set that is nearest to an epoch, unless it has a covariance.
    #[cfg(feature = "job")]
    pub(crate) fn element_set(&self, epoch: Epoch) -> Option<&Tle> {
        let object = self.objects.first().filter(|object| object.covariances().next().is_none())?;
        catalogue::nearest(&object.sets, epoch, |(set, _)| set.epoch).map(|(set, _)| set)
    }

    /// The first instant at which the first object has a covariance, or else the epoch of its latest element set.
    #[cfg(feature = "job")]
    pub(crate) fn own_epoch(&self) -> Epoch {
        let of = |object: &Object| {
            let assumed = object.segments.iter().filter(|own| own.sigmas.is_some()).map(|own| own.start());
            object.covariances().map(|own| own.epoch).chain(assumed).min().or(object
                .sets
                .iter()
                .map(|(set, _)| set.epoch)
                .max())
        };
        self.objects.first().and_then(of).unwrap_or(Epoch::J2000)
    }

    /// The end of a break in the first object's ephemeris that lies among some instants.
    #[cfg(feature = "job")]
    pub(crate) fn break_among(&self, instants: &[Epoch]) -> Option<Epoch> {
        self.objects.first()?.break_among(instants)
    }

    /// When its ephemeris begins again after its last break.
    #[cfg(feature = "job")]
    pub(crate) fn last_break(&self) -> Option<Epoch> {
        self.objects.first()?.breaks().map(|[_, start]| start).max()
    }

    /// Whether its errors are assumed, and its set is made anew at each instant that its ephemeris covers.
    #[cfg(feature = "job")]
    pub(crate) fn is_interpolated(&self) -> bool {
        self.objects.iter().flat_map(|own| &own.segments).any(|own| own.sigmas.is_some())
    }

    /// The first object's state at an instant that its ephemeris covers, or by SGP4, and about how many km that is off.
    pub(super) fn state_at(&self, epoch: Epoch) -> Option<(State, f64)> {
        /// The error of a fresh element set, km.
        const OF_ELEMENTS: f64 = 1.0;
        let object = self.objects.first()?;
        let Some(segment) = object.segment_near(epoch) else {
            return Some((
                catalogue::nearest(&object.sets, epoch, |(set, _)| set.epoch)?.0.state(epoch).ok()?,
                OF_ELEMENTS,
            ));
        };
        let (state, [error, _]) =
            (segment.distance(epoch) <= segment::SAME_INSTANT).then(|| segment.interpolate(epoch))?;
        Some((state, segment.sigmas.map_or(error, |[sigma, _]| sigma.hypot(error))))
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
    /// own epoch if SGP4 fails there. An ephemeris gives its nearest state and an OPM its only one, each at
    /// its own epoch.
    pub fn states_near(&self, epoch: Epoch) -> Vec<(State, Epoch)> {
        self.objects.iter().filter_map(|object| object.state_near(epoch)).collect()
    }

    /// The one object's GCRF state and covariance, in km and km/s: an OPM's; or in the segment of an OEM that holds
    /// `epoch`, the nearest covariance that has a state at its own epoch. SP3 and CPF give the state at `epoch`, or at their
    /// nearest end, with an assumed covariance.
    ///
    /// # Errors
    /// If the file has several objects, manoeuvres in an OPM, or no covariance with a state (an element set has none); if
    /// the covariance is not positive definite; or if a break in the ephemeris, which may be a burn, comes between.
    pub fn with_covariance(&self, epoch: Epoch) -> Result<(Epoch, State, Matrix6<f64>), FileError> {
        let found = self.nearest_covariance(epoch)?;
        let refusal = |at| {
            FileError::new(
                &self.path,
                format!("a new segment begins at {at}, between {epoch} and the nearest covariance"),
            )
        };
        self.objects[0].break_among(&[found.0, epoch]).map_or(Ok(found), |at| Err(refusal(at)))
    }

    /// The same, across any break.
    pub(crate) fn nearest_covariance(&self, epoch: Epoch) -> Result<(Epoch, State, Matrix6<f64>), FileError> {
        let outcome = match &self.objects[..] {
            [object] => object.with_covariance(epoch),
            several => Err(format!("the file has {} objects, and a covariance must be of one", several.len()).into()),
        };
        outcome.map_err(|fault| fault.in_file(&self.path))
    }
}

/// The file and the object's name in `orbits.sp3#G05`, unless a file has that whole name.
pub(crate) fn file_and_name(path: &Path) -> (&Path, Option<&str>) {
    let parts = path.to_str().and_then(|text| text.rsplit_once('#')).filter(|_| !path.exists());
    parts.map_or((path, None), |(file, name)| (Path::new(file), Some(name)))
}

/// A file of stored sets or of other orbits, whichever it is.
#[cfg(feature = "job")]
pub(crate) enum AnyOrbits {
    /// With a word on those that are left out.
    Sets(Vec<StoredSet>, Option<FileError>),
    Others(OrbitFile),
}

#[cfg(feature = "job")]
impl AnyOrbits {
    /// Opens the file only once, so it may be a pipe.
    pub fn read(path: &Path, earth: &EarthOrientation) -> Result<Self, FileError> {
        let read = |lines: Lines| {
            if holds_sets(&lines) {
                sets_from_lines(lines)
                    .map(|(sets, left_out)| Self::Sets(sets, left_out.map(|fault| fault.in_file(path))))
            } else {
                OrbitFile::from_lines(lines, path, earth).map(Self::Others)
            }
        };
        Lines::open(path).and_then(read).map_err(|fault| fault.in_file(path))
    }
}

fn read_objects(lines: Lines, earth: &EarthOrientation) -> Result<Catalogue, Fault> {
    let (head, mut catalogue) = (lines.head.clone(), Catalogue::default());
    if ccsds::xml::is_start(&head) {
        xml::read(&lines.into_string()?, earth, &mut catalogue)?;
    } else if head.lines().any(ccsds::kvn::is_first_line) {
        kvn::read(lines, earth, &mut catalogue)?;
    } else if head.lines().any(sp3::is_first_line) {
        sp3::read(lines, earth, &mut catalogue)?;
    } else if head.lines().any(cpf::is_first_line) {
        cpf::read(lines, earth, &mut catalogue)?;
    } else if head.lines().any(|line| tle::file::line_index(line).is_some()) {
        elements::read_two_line(lines, &mut catalogue)?;
    } else if head.trim_start().starts_with(['[', '{']) {
        lists::read_json(&lines.into_string()?, &mut catalogue)?;
    } else if head.lines().any(|line| lists::delimiter_of_header(line).is_some()) {
        lists::read_csv(lines, &mut catalogue)?;
    } else if head.trim().is_empty() {
        return Err("the file is empty".into());
    } else {
        return Err(
            "the format is not known: expected two-line element sets, a CCSDS OPM, OMM or OEM, SP3 or CPF".into()
        );
    }
    Ok(catalogue)
}
