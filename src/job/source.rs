//! Any orbit as a set: a stored set, an OPM or OEM with a covariance, SP3, CPF, or an element set.

use std::borrow::Cow;
use std::path::Path;

use super::ballistic::matching_drag;
use super::error::JobError;
use super::physics::{Physics, World};
use crate::Warning;
use crate::astro::{Epoch, State};
use crate::catalogue::KnownOrbit;
use crate::dynamics::{DynamicsError, ModelKind, ModelSettings};
use crate::identify::ElementSet;
use crate::io::{Identity, OrbitFile, StoredSet, Tle};
use crate::set::OrbitSet;
use crate::sorting::Sorting;

/// What is known of one object's orbit.
pub(super) enum Source {
    Stored(Box<StoredSet>),
    File(FileOrbit),
}

/// One object of a file of messages or element sets.
pub(super) struct FileOrbit {
    file: OrbitFile,
    object: Identity,
    /// What stands for its tracks: its number, or a name.
    label: [String; 1],
}

/// Why a source has no set.
#[derive(Debug, thiserror::Error)]
pub(super) enum SourceError {
    /// It has none at any time.
    #[error(transparent)]
    Unusable(#[from] JobError),
    /// SGP4 does not reach the time that was asked for.
    #[error(transparent)]
    Unreached(#[from] DynamicsError),
}

impl From<SourceError> for JobError {
    fn from(error: SourceError) -> Self {
        match error {
            SourceError::Unusable(cause) => cause,
            SourceError::Unreached(cause) => Self::Options(format!("the element set cannot be used: {cause}")),
        }
    }
}

/// The error for an `--object` that none of a job's orbits has.
pub(super) fn absent(number: u32) -> JobError {
    JobError::Options(format!("--object is {number}: no orbit has that catalogue number"))
}

impl Source {
    /// From a file of one object.
    pub fn of_file(file: OrbitFile, path: &Path) -> Self {
        Self::File(FileOrbit::new(file, path))
    }

    /// An object of a catalogue.
    pub fn of(orbit: &KnownOrbit, object: &Identity) -> Self {
        match orbit {
            KnownOrbit::Set(set) => set.as_ref().clone().with_object(object.clone()).into(),
            KnownOrbit::Elements(all) => {
                let sets = all.iter().map(|own| Tle::new(own.epoch, own.elements, own.bstar));
                Self::File(FileOrbit::new(OrbitFile::of_element_sets(object.clone(), sets), Path::new("")))
            }
        }
    }

    /// Its set or its element sets; `None` for a message.
    pub fn into_known(self) -> Option<KnownOrbit> {
        match self {
            Self::Stored(set) => Some(KnownOrbit::Set(set)),
            Self::File(own) => {
                let mut all: Vec<_> = own.file.element_sets().flatten().map(ElementSet::from).collect();
                all.order_by_key(|own| own.epoch);
                (!all.is_empty()).then_some(KnownOrbit::Elements(all))
            }
        }
    }

    pub fn is_among(&self, numbers: &[u32]) -> bool {
        self.object().number.is_some_and(|own| numbers.contains(&own))
    }

    pub fn object(&self) -> &Identity {
        match self {
            Self::Stored(set) => set.object(),
            Self::File(own) => &own.object,
        }
    }

    pub fn tracks(&self) -> &[String] {
        match self {
            Self::Stored(set) => set.tracks(),
            Self::File(own) => &own.label,
        }
    }

    /// Its element set that is nearest to a time, if it is known by such.
    pub fn element_set(&self, near: Epoch) -> Option<ElementSet> {
        if let Self::File(own) = self { own.element_set(near) } else { None }
    }

    pub fn is_element_set(&self) -> bool {
        self.element_set(Epoch::J2000).is_some()
    }

    /// The state nearest to a time among those that a message lists.
    pub fn listed_state(&self, near: Option<Epoch>) -> Option<(State, Epoch)> {
        match self {
            Self::File(own) if !self.is_element_set() && !own.file.is_interpolated() => own.state_near(near?),
            _ => None,
        }
    }

    /// When its ephemeris begins again after its last break.
    pub fn last_break(&self) -> Option<Epoch> {
        if let Self::File(own) = self { own.file.last_break() } else { None }
    }

    /// A warning if its ephemeris has a break among some instants.
    pub fn doubt_across(&self, instants: &[Epoch]) -> Option<Warning> {
        if let Self::File(own) = self { own.doubt_across(instants) } else { None }
    }

    /// Refuses a time that its orbit would take too long to reach. The error is a sentence for the user.
    pub fn check_reach(&self, time: Epoch, physics: &Physics, world: &World) -> Result<(), String> {
        let (start, own_world) = match (self, self.element_set(time)) {
            (Self::Stored(set), _) => (Some((set.nominal(), set.epoch())), physics.over(set.dynamics(), world).ok()),
            (_, Some(_)) if physics.leaves_sgp4() => return Ok(()),
            (Self::File(own), set) => (own.state_near(set.map_or(time, |set| set.epoch)), None),
        };
        start.map_or(Ok(()), |(state, epoch)| {
            own_world.as_ref().unwrap_or(world).check_reach(Some(&state), &[epoch, time])
        })
    }

    /// Its set for questions about a time; by default about its own epoch.
    ///
    /// A message gives the set at its nearest covariance. Of element sets the nearest serves. Unless the job names other
    /// dynamics, SGP4 takes it to that very time, where it gets the error of its age.
    pub fn set(
        &self,
        near: Option<Epoch>,
        physics: &Physics,
        world: &World,
    ) -> Result<Cow<'_, StoredSet>, SourceError> {
        match self {
            Self::Stored(set) => Ok(Cow::Borrowed(set)),
            Self::File(own) => own.set(near.unwrap_or(own.file.own_epoch()), physics, world).map(Cow::Owned),
        }
    }
}

impl From<&Tle> for ElementSet {
    fn from(tle: &Tle) -> Self {
        Self { epoch: tle.epoch, elements: tle.elements, bstar: tle.bstar }
    }
}

impl From<StoredSet> for Source {
    fn from(set: StoredSet) -> Self {
        Self::Stored(Box::new(set))
    }
}

impl FileOrbit {
    fn new(file: OrbitFile, path: &Path) -> Self {
        let object = file.objects().next().cloned().unwrap_or_default();
        let name = object.number.map(|number| number.to_string()).or(object.name.clone()).or(object.designator.clone());
        let label = [name.unwrap_or_else(|| path.file_stem().unwrap_or_default().to_string_lossy().into())];
        Self { file, object, label }
    }

    fn element_set(&self, near: Epoch) -> Option<ElementSet> {
        self.file.element_set(near).map(ElementSet::from)
    }

    fn doubt_across(&self, instants: &[Epoch]) -> Option<Warning> {
        self.file.break_among(instants).map(Warning::EphemerisBreak)
    }

    /// Its state at an epoch, or as near to that as the file gives one.
    pub fn state_near(&self, epoch: Epoch) -> Option<(State, Epoch)> {
        self.file.states_near(epoch).pop()
    }

    /// The coefficients of drag and radiation per mass that the file states, m²/kg.
    pub fn stated_coefficients(&self, near: Epoch) -> [Option<f64>; 2] {
        self.file.coefficients(near)
    }

    fn gaussian(&self, near: Epoch) -> Result<OrbitSet, JobError> {
        let (epoch, state, covariance) = self.file.nearest_covariance(near)?;
        Ok(OrbitSet::from_equinoctial_gaussian(epoch, &state, &covariance).map_err(|cause| self.file.error(cause))?)
    }

    /// The coefficients of drag and radiation per mass that it gives the job's numerical model, m²/kg.
    pub fn coefficients(&self, near: Epoch, world: &World) -> [Option<f64>; 2] {
        let [drag, radiation] = self.file.coefficients(near);
        [
            drag.map(|rough| self.element_set(near).and_then(|own| matching_drag(&own, rough, world)).unwrap_or(rough)),
            radiation,
        ]
    }

    /// Its set as a prior for observations near a time, under any dynamics.
    pub fn prior(&self, near: Epoch) -> Result<OrbitSet, SourceError> {
        Ok(match self.element_set(near) {
            Some(own) => own.osculating_set(near)?,
            None => self.gaussian(near)?,
        })
    }

    fn set(&self, near: Epoch, physics: &Physics, world: &World) -> Result<StoredSet, SourceError> {
        let of_object = |coefficients| physics.of_object(coefficients, world).map(|own| own.settings);
        let mut doubt = None;
        let (set, dynamics) = match self.element_set(near) {
            Some(own) if physics.leaves_sgp4() => {
                let own = ElementSet { bstar: physics.bstar.unwrap_or(own.bstar), ..own };
                let settings = of_object(self.file.coefficients(near))?;
                doubt = own.doubt_at(near);
                (own.set(near)?, ModelSettings { model: ModelKind::Sgp4, bstar: own.bstar, ..settings })
            }
            Some(own) => (own.osculating_set(own.epoch)?, of_object(self.coefficients(near, world))?),
            None => (self.gaussian(near)?, of_object(self.coefficients(near, world))?),
        };
        Ok(StoredSet::new(&set, self.label.to_vec(), Vec::new())
            .with_warnings(doubt.or(self.doubt_across(&[set.epoch(), near])).as_slice())
            .with_object(self.object.clone())
            .with_dynamics(dynamics))
    }
}
