//! Orbits that are known before a job: guesses and priors.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::any_set::{check_usable, family};
use super::custom::CustomGuesser;
use super::error::JobError;
use super::findings::GuessReport;
use super::orbit_body::Orbit;
use super::orbit_reader::OrbitReader;
use super::physics::{Physics, World};
use super::predict::Predict;
use super::source::Source;
use super::subject::off_ephemeris;
use super::unknowns::tuned;
use crate::Warning;
use crate::astro::constants::DAY;
use crate::astro::{Epoch, State};
use crate::dynamics::{Dynamics, DynamicsError, Model, ModelSettings};
use crate::estimate::spread;
use crate::fit::{ParameterEstimate, Prior};
use crate::io::{FileError, Identity, NamedTrack, StoredSet};
use crate::set::{SPAN_SIGMAS, SetKind};
use crate::sorting::Sorting;
use crate::warning::CodedWarning;

/// Each guess costs a few integrations, so a whole catalogue would take hours.
const MAX_GUESSES: usize = 100;
/// Over longer than this, s, a guess has lost its phase whatever carries it, and the stand-in is as
/// good as a slow integration.
const INTEGRATED: f64 = 60.0 * DAY;
/// A result is named after a guess only if their angular momenta and energies differ by less than
/// this share. An old element set drifts less, and an orbit that wins from elsewhere differs more.
const ALIKE: f64 = 0.05;
/// Of several guesses, one wins if the next is so many times as far from the result.
const CLEARLY_FARTHER: f64 = 2.0;
/// So many of the nearest are listed.
const LISTED_GUESSES: usize = 5;

/// An orbit to start from, besides those that the search finds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Guess {
    /// A GCRF state at the job's epoch.
    State(State),
    /// A TLE, OMM, OPM, OEM, SP3, CPF or stored set, at any epoch.
    File(PathBuf),
    /// Sets in memory, each with its rivals.
    Sets(Vec<StoredSet>),
    /// Those that a user's function gives for each arc.
    Custom(CustomGuesser),
}

/// A guess with its file read.
pub(super) enum Known {
    State(State),
    Orbits(Vec<Source>),
    Custom(CustomGuesser),
}

/// A state, its epoch, and the estimates of the forces on it.
type KnownOrbit = (State, Epoch, Vec<ParameterEstimate>);

fn carried(world: &World, (state, from, estimates): KnownOrbit, at: Epoch) -> Result<State, DynamicsError> {
    let carry = |model: Model| if from == at { Ok(state) } else { model.propagate(&state, from, at) };
    let integrated = ((at - from).abs() < INTEGRATED).then(|| carry(tuned(world, &estimates)).ok()).flatten();
    integrated.map_or_else(|| carry(world.stand_in(at)), Ok)
}

/// An object's orbit near an epoch, and then any rivals.
fn orbits_of(source: &Source, near: Epoch) -> Vec<KnownOrbit> {
    match source {
        Source::Stored(set) => set.family().map(|own| (own.nominal(), own.epoch(), own.estimates())).collect(),
        Source::File(own) => own.state_near(near).into_iter().map(|(state, at)| (state, at, Vec::new())).collect(),
    }
}

impl Known {
    /// Each orbit for some tracks near an epoch, with the estimates of the forces on it.
    fn orbits(&self, tracks: &[NamedTrack], near: Epoch) -> Vec<KnownOrbit> {
        match self {
            Self::State(state) => vec![(*state, near, Vec::new())],
            Self::Orbits(sources) => sources.iter().flat_map(|own| orbits_of(own, near)).collect(),
            Self::Custom(guesser) => guesser.0(tracks).into_iter().map(|(state, at)| (state, at, Vec::new())).collect(),
        }
    }

    /// The coefficients of drag and radiation per mass that it gives its object, m²/kg.
    pub fn coefficients(&self, near: Epoch) -> [Option<f64>; 2] {
        if let [Source::File(only)] = self.sources() { only.stated_coefficients(near) } else { [None; 2] }
    }

    fn sources(&self) -> &[Source] {
        if let Self::Orbits(sources) = self { sources } else { &[] }
    }

    /// If it has several objects, the nearest to a result, which `dynamics` carry to a few of its tracks. Near guesses all
    /// lead to one orbit, so which of them was fitted first says nothing.
    pub fn ranked(
        &self,
        world: &World,
        (result, dynamics): (&Orbit, &impl Dynamics),
        tracks: &[NamedTrack],
    ) -> Vec<GuessReport> {
        let (objects, found) = (self.sources(), State::from(result.state));
        if objects.len() < 2 {
            return Vec::new();
        }
        let starts: Vec<_> =
            BTreeSet::from_iter(tracks.iter().filter_map(|named| named.track.start())).into_iter().collect();
        let path = spread(starts.len(), 3)
            .filter_map(|k| Some((starts[k], dynamics.propagate(&found, result.epoch, starts[k]).ok()?)));
        let (mut squares, path) = (vec![0.0; objects.len()], path.collect::<Vec<_>>());
        for &(at, there) in &path {
            for (sum, source) in squares.iter_mut().zip(objects) {
                let own = orbits_of(source, at).into_iter().next().and_then(|own| carried(world, own, at).ok());
                *sum += own.map_or(f64::NAN, |own| (own.position - there.position).norm_squared());
            }
        }
        let report = |(k, (source, sum)): (usize, (&Source, f64))| GuessReport {
            place: k + 1,
            object: source.object().clone(),
            distance_km: (sum / path.len() as f64).sqrt(),
            won: false,
        };
        let mut all: Vec<_> =
            objects.iter().zip(squares).enumerate().map(report).filter(|own| own.distance_km.is_finite()).collect();
        all.order_by_number(|own| own.distance_km);
        all.truncate(LISTED_GUESSES);
        let error = SPAN_SIGMAS * (0..3).map(|k| result.covariance[k][k]).sum::<f64>().sqrt();
        let next = all.get(1).map_or(f64::INFINITY, |own| own.distance_km);
        if let Some(best) = all.first_mut() {
            best.won = best.distance_km < ALIKE * found.position.norm()
                && next > error.max(CLEARLY_FARTHER * best.distance_km);
        }
        all
    }

    /// The names of its object, if it has but one.
    fn object(&self) -> Option<&Identity> {
        <&[_; 1]>::try_from(self.sources()).ok().map(|[only]| only.object()).filter(|only| !only.is_unknown())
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
        for own in self.orbits(tracks, at) {
            match carried(world, own, at) {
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

    pub(super) fn load(&self, reader: &OrbitReader) -> Result<Known, JobError> {
        let (path, sources) = match self {
            Self::State(state) if state.is_finite() => return Ok(Known::State(*state)),
            Self::State(_) => return Err(JobError::options("--guess: expected six finite numbers")),
            Self::Custom(guesser) => return Ok(Known::Custom(guesser.clone())),
            Self::File(path) => (path.as_path(), reader.read(path, &[])?),
            Self::Sets(sets) => (Path::new("--guess"), sets.iter().cloned().map(Source::from).collect()),
        };
        for source in &sources {
            let Source::Stored(set) = source else { continue };
            reader.world.admit(set).and_then(|()| check_usable(set)).map_err(|cause| FileError::new(path, cause))?;
        }
        if sources.len() > MAX_GUESSES {
            let advice = format!(
                "a guess is the object's own orbit, or at most {MAX_GUESSES} candidates; put # and its name after the file's"
            );
            return Err(FileError::new(path, format!("holds {} objects: {advice}", sources.len())).into());
        }
        Ok(Known::Orbits(sources))
    }
}

/// A prior, with what a stored set says beside it.
pub(super) struct Earlier {
    pub prior: Prior,
    pub epoch: Epoch,
    pub state: State,
    pub object: Identity,
    pub dynamics: Option<ModelSettings>,
    pub parameters: Vec<ParameterEstimate>,
    /// An OPM's or an element set's coefficients of drag and radiation per mass, m²/kg.
    pub coefficients: [Option<f64>; 2],
    /// Those that still hold after an update, as it repeats them.
    pub warnings: Vec<CodedWarning>,
}

impl Earlier {
    /// From a file's only object or the one with this number, for observations over a `span`.
    pub fn read(
        (path, number): (&Path, Option<u32>),
        reader: &OrbitReader,
        physics: &Physics,
        span: &[Epoch],
    ) -> Result<Self, JobError> {
        let (source, world, near) =
            (reader.only(path, number)?, reader.world, span.first().copied().unwrap_or(Epoch::J2000));
        span.iter()
            .try_for_each(|&tag| source.check_reach(tag, physics, world))
            .map_err(|cause| FileError::new(path, cause))?;
        let mut earlier = Self::of_source(&source, world, near)?.map_err(|cause| FileError::new(path, cause))?;
        // An ephemeris may run through a burn without marking it.
        let unmarked = || {
            let listed = source.listed_state(Some(near)).filter(|(_, at)| *at != earlier.epoch)?;
            let set = source.set(Some(near), physics, world).ok()?;
            off_ephemeris(&Predict::default().object(&set, physics.over(set.dynamics(), world).ok()?).ok()?, listed)
        };
        let doubt = source.doubt_across(&[span, &[earlier.epoch]].concat()).or_else(unmarked);
        earlier.warnings.extend(doubt.as_ref().map(CodedWarning::from));
        Ok(earlier)
    }

    /// The inner error is a sentence for the user, which does not name the file.
    pub fn of_source(source: &Source, world: &World, near: Epoch) -> Result<Result<Self, String>, JobError> {
        Ok(match source {
            Source::Stored(set) => Self::of_set(set, world),
            Source::File(orbit) => {
                let set = orbit.prior(near)?;
                let prior = Prior::new(&set).map(|mut prior| {
                    prior.orbits[0].is_carried = source.element_set(near).is_some();
                    prior
                });
                prior.map_err(|cause| cause.to_string()).map(|prior| Self {
                    prior,
                    epoch: set.epoch(),
                    state: *set.nominal(),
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
            state: stored.nominal(),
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
