//! The user's dynamics and options, as the keeping of a catalogue needs them.

use std::sync::Arc;

use super::allowances::Allowed;
use super::any_set::family;
use super::assumptions::blame;
use super::catalogue::{self, Catalogue};
use super::error::JobError;
use super::fit::solved;
use super::known::Earlier;
use super::physics::{Physics, World, default_settings, sensors_of};
use super::run::Workers;
use super::source::Source;
use super::unknowns::{Coefficient, SolveFor, constants, fit_for};
use super::writer::{Solved, Wants};
use crate::Warning;
use crate::associate::{Association, associate_with};
use crate::astro::Epoch;
use crate::catalogue::{Bid, Entry, KnownOrbit, Motion, Refit, Solver, Window};
use crate::dynamics::{ModelSettings, Nature, StandIn};
use crate::estimate::{ParameterKind, Unknown};
use crate::fit::{Approximation, Fitted};
use crate::io::{Identity, NamedTrack};
use crate::observe::{GroundSensor, Track};

pub(super) struct Fitter<'a> {
    pub workers: &'a Workers<'a>,
    pub physics: &'a Physics,
    pub world: &'a World,
    pub tracks: &'a [NamedTrack],
    pub max_rivals: usize,
    /// What the answer of each fit is to have. A kept catalogue wants no answers. It has each orbit at the last time tag
    /// only, and improves element sets too.
    pub wants: Option<Wants>,
}

/// The doubts about some tracks, from their files and their sensors.
pub(super) fn doubts(tracks: &[&NamedTrack]) -> Vec<Warning> {
    Warning::distinct(tracks.iter().flat_map(|named| [named.warnings.clone(), named.track.doubts()]).flatten())
}

/// The answer for a fit of some tracks, and of any prior.
pub(super) fn answer_of(
    world: &World,
    tracks: &[&NamedTrack],
    (fitted, prior): (&Fitted, Option<&Earlier>),
    wants: Wants,
) -> Solved {
    let mut warnings = doubts(tracks);
    warnings.retain(|own| !fitted.warnings.contains(own));
    warnings.extend(fitted.warnings.iter().cloned());
    Warning::drop_answered(&mut warnings);
    let epoch = prior.map(|own| own.epoch);
    warnings.extend(world.leap(tracks.iter().copied(), epoch.as_slice()).into_iter().chain(world.substitution()));
    blame(tracks.iter().copied(), false, &mut warnings);
    solved(world, tracks, fitted, (&warnings, prior.map_or(&[], |own| &own.warnings)), wants)
}

impl Fitter<'_> {
    /// Fails if the job lacks what some entries' orbits were made with. A substitute gets a note.
    pub fn check(&self, entries: &[Entry]) -> Result<(), JobError> {
        for entry in entries {
            let KnownOrbit::Set(set) = &entry.orbit else { continue };
            let world = self.physics.over(set.dynamics(), self.world)?;
            world.admit(set).and_then(|()| family(set)).map_err(JobError::Options)?;
            if let Some(doubt) = world.substitution() {
                self.workers.listener.note("warning", &format!("{}: {doubt}", entry.name()));
            }
        }
        Ok(())
    }

    /// The tracks with every sigma.
    pub fn weighted(&self) -> Vec<Allowed<'_>> {
        catalogue::allowed(self.workers, self.tracks, &[SolveFor::Auto])
    }

    /// An orbit as a prior for observations near a time, and its dynamics.
    fn earlier(&self, orbit: &KnownOrbit, near: Epoch) -> Option<(World, Earlier)> {
        let earlier = match orbit {
            KnownOrbit::Set(set) => Earlier::of_set(set, self.world),
            KnownOrbit::Elements(_) => {
                Earlier::of_source(&Source::of(orbit, &Identity::default()), self.world, near).ok()?
            }
        };
        let earlier = earlier.ok()?;
        let world = match orbit {
            KnownOrbit::Set(_) => self.physics.over(earlier.dynamics, self.world),
            KnownOrbit::Elements(_) => self.physics.of_object(earlier.coefficients, self.world),
        };
        Some((world.ok()?, earlier))
    }

    /// The dynamics of an orbit, for a fit that starts afresh. That chooses its own degree of gravity.
    fn dynamics_of(&self, orbit: &KnownOrbit) -> Option<World> {
        let stored = if let KnownOrbit::Set(set) = orbit { set.dynamics() } else { None };
        let afresh = |own: ModelSettings| match own.nature {
            Some(Nature { keeps_degree: false, .. }) => {
                ModelSettings { gravity_degree: default_settings().gravity_degree, ..own }
            }
            _ => own,
        };
        self.physics.over(stored.map(afresh), self.world).ok()
    }

    fn plain(&self, tracks: &[usize]) -> Vec<Track<Arc<GroundSensor>>> {
        tracks.iter().map(|&k| self.tracks[k].track.clone()).collect()
    }

    /// The groups among some tracks, which it numbers by their places here.
    pub fn groups(&self, tracks: &[usize]) -> Association {
        let wants_set = self.wants.is_none_or(|own| own.set);
        let fit = fit_for(self.world, self.tracks, &[SolveFor::Auto], &[]).max_rivals(self.max_rivals);
        associate_with(self.workers, &fit.set_at_last_tag(wants_set), &self.plain(tracks))
    }

    /// A fit as an entry's orbit. `None` if a catalogue could not read its set again.
    pub fn stored(
        &self,
        world: &World,
        tracks: &[usize],
        fit: (&Fitted, Option<&Earlier>),
    ) -> Option<Refit<Option<Solved>>> {
        let wants = self.wants.map_or(Wants::SET, |own| Wants { set: true, ..own });
        let mut solved = answer_of(world, &tracks.iter().map(|&k| &self.tracks[k]).collect::<Vec<_>>(), fit, wants);
        let set = solved.answer.set.clone().filter(|own| family(own).is_ok())?;
        solved.answer.set.take_if(|_| self.wants.is_some_and(|own| !own.set));
        Some(Refit::new(fit.0, tracks, (set, self.wants.map(|_| solved))))
    }
}

impl Solver for Fitter<'_> {
    type Solution = Option<Solved>;

    fn motion(&self, orbit: &KnownOrbit, near: Epoch) -> Option<Motion> {
        let (world, Earlier { prior, dynamics, parameters, .. }) = self.earlier(orbit, near)?;
        let ([belief], model) = (<[_; 1]>::try_from(prior.orbits).ok()?, world.model());
        (world.settings.orbits_earth() && StandIn::follows(&model, &belief.nominal, belief.epoch)).then_some(())?;
        let coefficients = Coefficient::BOTH.into_iter().filter_map(|own| own.parameter(&world, false));
        let forces: Vec<_> = coefficients.chain(constants(&world)).collect();
        // Only a search of the set applies an estimated bias, or the drag of single days.
        let is_applied = |(unknown, kind): &(Unknown, ParameterKind)| {
            kind.is_stated || forces.iter().any(|own| own.unknown.name == unknown.name)
        };
        let holds = |own: Coefficient| own.holds(&dynamics.unwrap_or(world.settings), &world.settings);
        (belief.parameters.iter().all(is_applied) && parameters.iter().filter_map(Coefficient::of).all(holds))
            .then_some(())?;
        let least = || Nature::new(false).jitter(world.settings.gravity_degree, world.settings.tides);
        let usual = default_settings().gravity_degree;
        let coarse = (world.is_numerical() && world.settings.gravity_degree > usual)
            .then(|| world.at_degree(Some(usual)).model());
        Some(Motion { model, coarse, forces, jitter: world.jitter().unwrap_or_else(least), belief })
    }

    fn search(&self, orbits: &[&KnownOrbit], tracks: &[usize]) -> Vec<Bid> {
        let known = Catalogue::of(orbits.iter().map(|&own| (Identity::default(), own.clone())));
        let named: Vec<_> = tracks.iter().map(|&k| self.tracks[k].clone()).collect();
        let outcomes = known.identify(self.workers, (self.physics, self.world), &named).unwrap_or_default();
        let mut bids = Vec::new();
        for (&track, found) in tracks.iter().zip(&outcomes) {
            let near = found.iter().flatten().filter(|own| catalogue::doubts(std::slice::from_ref(own)).is_empty());
            bids.extend(near.map(|own| Bid { entry: known.place_of(own), track, score: own.candidate.score }));
        }
        bids
    }

    fn refit(&self, entry: &Entry, window: &Window, near: Option<&Approximation>) -> Option<Refit<Self::Solution>> {
        (self.wants.is_none() || matches!(entry.orbit, KnownOrbit::Set(_))).then_some(())?;
        let named: Vec<_> = window.tracks.iter().map(|&k| self.tracks[k].clone()).collect();
        let (world, earlier) = match window.prior {
            Some(prior) => self.earlier(prior, named.first()?.track.start()?).map(|own| (own.0, Some(own.1)))?,
            None => (self.dynamics_of(&entry.orbit)?, None),
        };
        let world = if earlier.as_ref().is_some_and(|own| own.dynamics.is_some()) {
            world
        } else {
            self.physics.for_sensors(world, sensors_of(&named))
        };
        let mut fit = fit_for(&world, &named, &[SolveFor::Auto], earlier.as_ref().map_or(&[], |own| &own.parameters));
        if self.wants.is_none() {
            let last = named.iter().filter_map(|own| own.track.end()).max()?;
            fit = fit.epoch(last).set_at_last_tag(false);
        }
        let (fit, tracks) = (fit.max_rivals(self.max_rivals), self.plain(&window.tracks));
        let guess = vec![(entry.orbit.nominal(), entry.orbit.epoch())];
        let fitted = match (near, earlier.as_ref().map(|own| &own.prior)) {
            (Some(near), None) => fit.solve_near(&tracks, None, near),
            (Some(near), Some(prior)) if prior.orbits.len() == 1 => fit.solve_near(&tracks, prior.orbits.first(), near),
            (_, Some(prior)) => fit.update(prior, &tracks),
            (None, None) if world.is_numerical() => fit.solve_with_burns(&tracks, &guess),
            (None, None) => fit.solve_with(&tracks, &guess),
        };
        self.stored(&world, &window.tracks, (&fitted.ok()?, earlier.as_ref()))
    }
}
