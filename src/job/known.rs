//! Orbits that are known before a job: guesses and priors.

use std::path::{Path, PathBuf};

use super::answer::Orbit;
use super::any_set::family;
use super::custom::CustomGuesser;
use super::error::JobError;
use super::physics::World;
use super::source::Source;
use super::unknowns::tuned;
use crate::Warning;
use crate::astro::constants::DAY;
use crate::astro::{Epoch, State};
use crate::dynamics::{Dynamics, Model, ModelSettings};
use crate::fit::{ParameterEstimate, Prior};
use crate::io::{AnyOrbits, FileError, Identity, NamedTrack, OrbitFile, StoredSet};
use crate::set::SetKind;
use crate::warning::CodedWarning;

/// Each guess costs a few integrations, so a whole catalogue would take hours.
const MAX_GUESSES: usize = 100;
/// Over longer than this, s, a guess has lost its phase whatever carries it, and the stand-in is as
/// good as a slow integration.
const INTEGRATED: f64 = 60.0 * DAY;
/// A result is named after a guess only if their angular momenta and energies differ by less than
/// this share. An old element set drifts less, and an orbit that wins from elsewhere differs more.
const ALIKE: f64 = 0.05;

/// An orbit to start from, besides those that the search finds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Guess {
    /// A GCRF state at the job's epoch.
    State(State),
    /// A TLE, OMM, OPM, OEM or stored set, at any epoch.
    File(PathBuf),
    /// Sets in memory, each with its rivals.
    Sets(Vec<StoredSet>),
    /// Those that a user's function gives for each arc.
    Custom(CustomGuesser),
}

/// A guess with its file read.
pub(super) enum Known {
    State(State),
    Orbits(OrbitFile),
    Sets(Vec<StoredSet>),
    Custom(CustomGuesser),
}

impl Known {
    pub fn read(path: &Path, world: &World) -> Result<Self, FileError> {
        match AnyOrbits::read(path, &world.earth)? {
            AnyOrbits::Sets(sets) => Ok(Self::Sets(sets)),
            AnyOrbits::Others(file) => {
                world.require_earth("a file of orbits").map_err(|cause| FileError::new(path, cause))?;
                Ok(Self::Orbits(file))
            }
        }
    }

    /// Each orbit for some tracks near an epoch, with the estimates of the forces on it.
    fn orbits(&self, tracks: &[NamedTrack], near: Epoch) -> Vec<(State, Epoch, Vec<ParameterEstimate>)> {
        match self {
            Self::State(state) => vec![(*state, near, Vec::new())],
            Self::Orbits(file) => {
                file.states_near(near).into_iter().map(|(state, at)| (state, at, Vec::new())).collect()
            }
            Self::Custom(guesser) => guesser.0(tracks).into_iter().map(|(state, at)| (state, at, Vec::new())).collect(),
            Self::Sets(sets) => {
                let all = sets.iter().flat_map(family).flatten();
                all.map(|set| (set.nominal(), set.epoch(), set.parameters())).collect()
            }
        }
    }

    /// The coefficients of drag and radiation per mass that it gives its object, m²/kg.
    pub fn coefficients(&self, near: Epoch) -> [Option<f64>; 2] {
        if let Self::Orbits(file) = self { file.coefficients(near) } else { [None; 2] }
    }

    /// The names of its object, if it has but one.
    fn object(&self) -> Option<&Identity> {
        let objects: Vec<_> = match self {
            Self::State(_) | Self::Custom(_) => Vec::new(),
            Self::Orbits(file) => file.objects().collect(),
            Self::Sets(sets) => sets.iter().map(StoredSet::object).collect(),
        };
        <[_; 1]>::try_from(objects).ok().map(|[only]| only).filter(|only| !only.is_unknown())
    }

    /// The same, if a result is like its orbit.
    pub fn object_of(&self, world: &World, result: &Orbit) -> Option<Identity> {
        let (object, found) = (self.object()?, State::from(result.state));
        let is_alike = |(guess, _): &(State, Epoch)| {
            (guess.momentum() - found.momentum()).norm() < ALIKE * found.momentum().norm()
                && (guess.inverse_axis() / found.inverse_axis() - 1.0).abs() < ALIKE
        };
        self.guesses(world, &[], result.epoch).0.iter().any(is_alike).then(|| object.clone())
    }

    /// The guesses for some tracks at an epoch, and a warning if none can be carried there.
    pub fn guesses(&self, world: &World, tracks: &[NamedTrack], at: Epoch) -> (Vec<(State, Epoch)>, Option<Warning>) {
        let (mut guesses, mut warning) = (Vec::new(), None);
        for (state, from, estimates) in self.orbits(tracks, at) {
            let carry = |model: Model| if from == at { Ok(state) } else { model.propagate(&state, from, at) };
            let integrated = ((at - from).abs() < INTEGRATED).then(|| carry(tuned(world, &estimates)).ok()).flatten();
            match integrated.map_or_else(|| carry(world.stand_in(at)), Ok) {
                Ok(state) => guesses.push((state, at)),
                Err(cause) => warning = Some(Warning::UnusedGuess(cause.to_string())),
            }
        }
        let warning = warning.filter(|_| guesses.is_empty());
        (guesses, warning)
    }
}

impl Guess {
    pub(super) fn path(&self) -> Option<&PathBuf> {
        if let Self::File(path) = self { Some(path) } else { None }
    }

    pub(super) fn load(&self, world: &World) -> Result<Known, JobError> {
        let (path, known) = match self {
            Self::State(state) if state.is_finite() => return Ok(Known::State(*state)),
            Self::State(_) => return Err(JobError::options("--guess: expected six finite numbers")),
            Self::Custom(guesser) => return Ok(Known::Custom(guesser.clone())),
            Self::File(path) => (path.as_path(), Known::read(path, world)?),
            Self::Sets(sets) => (Path::new("--guess"), Known::Sets(sets.clone())),
        };
        let count = match &known {
            Known::Sets(sets) => sets
                .iter()
                .map(|set| world.admit(set).and_then(|()| family(set)).map_err(|cause| FileError::new(path, cause)))
                .collect::<Result<Vec<_>, _>>()?
                .len(),
            other => other.orbits(&[], Epoch::J2000).len(),
        };
        if count > MAX_GUESSES {
            let cause = format!(
                "holds {count} objects: a guess is the object's own orbit, or at most {MAX_GUESSES} candidates"
            );
            return Err(FileError::new(path, cause).into());
        }
        Ok(known)
    }
}

/// A prior, with what a stored set says beside it.
pub(super) struct Earlier {
    pub prior: Prior,
    pub epoch: Epoch,
    pub object: Identity,
    pub dynamics: Option<ModelSettings>,
    pub parameters: Vec<ParameterEstimate>,
    /// An OPM's or an element set's coefficients of drag and radiation per mass, m²/kg.
    pub coefficients: [Option<f64>; 2],
    /// Those that still hold after an update, as it repeats them.
    pub warnings: Vec<CodedWarning>,
}

impl Earlier {
    /// From a file's only object or the one with this number, for observations near an epoch.
    pub fn read((path, number): (&Path, Option<u32>), world: &World, near: Epoch) -> Result<Self, JobError> {
        let earlier = Self::of_source(&Source::only(path, number, world)?, world, near)?;
        Ok(earlier.map_err(|cause| FileError::new(path, cause))?)
    }

    /// The inner error is a sentence for the user, which does not name the file.
    pub fn of_source(source: &Source, world: &World, near: Epoch) -> Result<Result<Self, String>, JobError> {
        Ok(match source {
            Source::Stored(set) => Self::of_set(set, world),
            Source::File(orbit) => {
                let set = orbit.prior(near)?;
                Prior::new(&set).map_err(|cause| cause.to_string()).map(|prior| Self {
                    prior,
                    epoch: set.epoch(),
                    object: source.object().clone(),
                    dynamics: None,
                    parameters: Vec::new(),
                    coefficients: orbit.coefficients(near, world),
                    warnings: Vec::new(),
                })
            }
        })
    }

    pub fn of_set(stored: &StoredSet, world: &World) -> Result<Self, String> {
        world.admit(stored)?;
        let sets = family(stored)?;
        let prior = sets[1..].iter().fold(sets[0].prior(None), |prior, rival| rival.prior(Some(prior?)));
        let warnings = lasting_warnings(stored, sets[0].kind());
        let prior = prior.map_err(|cause| cause.to_string())?;
        let (epoch, object) = (stored.epoch(), stored.object().clone());
        Ok(Self {
            prior,
            epoch,
            object,
            dynamics: stored.dynamics(),
            parameters: sets[0].parameters(),
            coefficients: [None; 2],
            warnings,
        })
    }
}

/// The warnings that an update inherits from its prior.
fn lasting_warnings(prior: &StoredSet, kind: SetKind) -> Vec<CodedWarning> {
    // The update has its own warnings for the rivals that are left, and for a region that bends too much.
    let of_rivals = [Warning::Rival { distance_km: 0.0, speed_km_s: 0.0 }, Warning::Ambiguous(0)];
    let is_renewed = |warning: &CodedWarning| {
        (!prior.rivals().is_empty() && of_rivals.iter().any(|own| warning.is_like(own)))
            || (kind == SetKind::ConfidenceRegion && warning.is_like(&Warning::OpenRegion))
    };
    let mut lasting = Vec::new();
    for warning in prior.coded_warnings().filter(|warning| !is_renewed(warning)) {
        // One that an earlier update inherited says so already.
        let is_inherited = warning.is_like(&Warning::Inherited("prior", String::new()));
        let warning = if is_inherited { warning } else { warning.inherited_from("prior") };
        if !lasting.contains(&warning) {
            lasting.push(warning);
        }
    }
    lasting
}
