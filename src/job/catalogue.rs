//! Known objects, from element sets and stored sets, and which of them explain each track.

use std::borrow::Cow;
use std::path::PathBuf;
use std::sync::Arc;

use super::answer::{Answer, Body};
use super::assumptions::blame;
use super::error::JobError;
use super::findings::{Candidate, Identified};
use super::object::Object;
use super::physics::{Physics, World};
use super::predict::Predict;
use super::run::Workers;
use super::source::Source;
use crate::astro::constants::{ARCSEC, DAY};
use crate::catalogue::KnownOrbit;
use crate::dynamics::StandIn;
use crate::estimate::IodError;
use crate::identify::{Cloud, ElementSet, Filter, Offsets, TrackSample, matches};
use crate::io::{FileError, Identity, NamedTrack, StoredSet};
use crate::observe::{GroundSensor, Measurement, Quantity, Track};
use crate::predict::Compatibility;
use crate::search::Weigher;
use crate::sorting::Sorting;
use crate::{Runner, Warning};

/// No more candidates are listed.
const MAX_CANDIDATES: usize = 20;
/// For a track too short to tell its noise: a coarse sensor's sigma of an angle, a range and a range rate.
const COARSE: [f64; 3] = [60.0 * ARCSEC, 0.1, 0.01];

type Seen = Track<Arc<GroundSensor>>;

#[derive(Default)]
pub(super) struct Catalogue {
    names: Vec<Identity>,
    elements: Vec<Vec<ElementSet>>,
    sets: Vec<StoredSet>,
    /// Where each of the element sets' objects, and then each set, stood among the orbits that were given.
    places: Vec<usize>,
}

/// A candidate, and what is not listed of it.
pub(super) struct Matched {
    pub candidate: Candidate,
    /// Among the stored sets, or among the objects with element sets.
    index: usize,
    is_set: bool,
    offsets: Offsets,
}

impl Matched {
    fn new((object, index): (&Identity, usize), age: f64, offsets: Offsets) -> Self {
        let [time_error_s, cross_track_km] = [offsets.late, offsets.aside].map(|own| Some(own).filter(|x| !x.is_nan()));
        let candidate = Candidate {
            object: object.clone(),
            set: Vec::new(),
            age_days: age / DAY,
            time_error_s,
            cross_track_km,
            rms: offsets.rms,
            score: offsets.score.total(),
        };
        Self { candidate, index, is_set: false, offsets }
    }

    fn of_set(stored: &StoredSet, index: usize, age: f64, offsets: Offsets) -> Self {
        let mut found = Self::new((stored.object(), index), age, offsets);
        (found.candidate.set, found.is_set) = (stored.tracks().into(), true);
        found
    }
}

/// A track's candidates, the best first.
pub(super) type Outcome = Result<Vec<Matched>, IodError>;

/// Why the first of some candidates is not surely the object.
pub(super) fn doubts(found: &[Matched]) -> Vec<Warning> {
    let [best, others @ ..] = found else { return Vec::new() };
    // A stored set and an element set may be of one object.
    let number = best.candidate.object.number;
    let others = others.iter().filter(|other| number.is_none() || other.candidate.object.number != number);
    best.offsets.doubts(others.map(|other| &other.offsets))
}

/// A track's line.
pub(super) fn answer(named: &NamedTrack, outcome: &Outcome) -> Answer {
    let found = outcome.as_deref().unwrap_or_default();
    let mut warnings = [named.warnings.clone(), named.track.doubts(), doubts(found)].concat();
    blame([named], found.is_empty(), &mut warnings);
    let candidates = found.iter().take(MAX_CANDIDATES).map(|own| own.candidate.clone()).collect();
    Answer::of_tracks([named], &warnings, outcome.as_ref().map(|_| Body::Identified(Identified { candidates })))
}

/// A track with every sigma.
pub(super) fn weighted(track: &Seen) -> Cow<'_, Seen> {
    let coarse = |m: &mut Measurement| {
        let kind = if m.quantity.is_angle() { 0 } else { 1 + usize::from(m.quantity == Quantity::RangeRate) };
        *m = Measurement::new(m.quantity, m.value, m.sigma().unwrap_or(COARSE[kind]));
    };
    Weigher::new(&StandIn::REAL).widened(track).map(|(own, _)| own).unwrap_or_else(|_| {
        let mut all = track.observations().to_vec();
        all.iter_mut().flat_map(|seen| seen.measurements_mut()).for_each(coarse);
        Cow::Owned(all.into_iter().collect())
    })
}

impl Catalogue {
    /// The objects of some files, and then some sets.
    pub fn orbits(
        paths: &[PathBuf],
        sets: &[StoredSet],
        world: &World,
    ) -> Result<Vec<(Identity, KnownOrbit)>, FileError> {
        let mut all = Vec::new();
        for path in paths {
            for source in Source::read(path, world)? {
                let refusal = || FileError::new(path, "a catalogue holds TLEs, OMMs or stored sets, and no OPM or OEM");
                all.push((source.object().clone(), source.into_known().ok_or_else(refusal)?));
            }
        }
        all.extend(sets.iter().map(|set| (set.object().clone(), KnownOrbit::Set(Box::new(set.clone())))));
        Ok(all)
    }

    pub fn read(paths: &[PathBuf], sets: &[StoredSet], world: &World) -> Result<Self, FileError> {
        Ok(Self::of(Self::orbits(paths, sets, world)?))
    }

    pub fn of(orbits: impl IntoIterator<Item = (Identity, KnownOrbit)>) -> Self {
        let (mut catalogue, mut of_sets) = (Self::default(), Vec::new());
        for (place, (object, orbit)) in orbits.into_iter().enumerate() {
            match orbit {
                KnownOrbit::Set(set) => {
                    catalogue.sets.push(*set);
                    of_sets.push(place);
                }
                KnownOrbit::Elements(all) => {
                    catalogue.names.push(object);
                    catalogue.elements.push(all);
                    catalogue.places.push(place);
                }
            }
        }
        catalogue.places.extend(of_sets);
        catalogue
    }

    /// The place of a candidate among the orbits that it was made of.
    pub fn place_of(&self, found: &Matched) -> usize {
        self.places[if found.is_set { self.elements.len() + found.index } else { found.index }]
    }

    /// A stored set, with what carries it.
    fn object(
        &self,
        index: usize,
        workers: &Workers,
        (physics, world): (&Physics, &World),
    ) -> Result<Object<'_>, JobError> {
        let (stored, world) = (&self.sets[index], physics.over(self.sets[index].dynamics(), world)?);
        if let Some(doubt) = world.substitution() {
            workers.listener.note("warning", &format!("{}: {doubt}", stored.tracks().join(", ").escape_debug()));
        }
        Predict::default().object(stored, world).map_err(JobError::Options)
    }

    /// The candidates of each track where no stand-in can rule any out, so that every set is tested on every track.
    fn test_all(
        &self,
        workers: &Workers,
        dynamics: (&Physics, &World),
        tracks: &[NamedTrack],
    ) -> Result<Vec<Outcome>, JobError> {
        let of_sets = workers.map(self.sets.len(), |index| {
            let object = self.object(index, workers, dynamics)?;
            Ok(tracks.iter().map(|named| object.verdict(&named.track).map(|own| own.1)).collect::<Vec<_>>())
        });
        let of_sets = of_sets.into_iter().collect::<Result<Vec<_>, JobError>>()?;
        let outcome = |(k, named): (usize, &NamedTrack)| {
            let mut found = Vec::new();
            for (index, verdicts) in of_sets.iter().enumerate() {
                match &verdicts[k] {
                    Ok(verdict) if verdict.compatible => {
                        let (stored, offsets) = (&self.sets[index], wide_offsets(verdict, &named.track));
                        found.push(Matched::of_set(
                            stored,
                            index,
                            named.track.start().map_or(0.0, |at| at - stored.epoch()),
                            offsets,
                        ));
                    }
                    Ok(_) => {}
                    // An orbit that has come down explains nothing. Any other failure leaves the question open.
                    Err(IodError::Dynamics(cause)) if cause.is_end() => {}
                    Err(cause) => return Err(cause.clone()),
                }
            }
            found.order_by_number(|own| own.candidate.score);
            Ok(found)
        };
        Ok(tracks.iter().enumerate().map(outcome).collect())
    }

    /// The candidates of each track. A stored set is one if `predict` would call the track compatible.
    pub fn identify(
        &self,
        workers: &Workers,
        (physics, world): (&Physics, &World),
        tracks: &[NamedTrack],
    ) -> Result<Vec<Outcome>, JobError> {
        if !world.settings.orbits_earth() {
            return self.test_all(workers, (physics, world), tracks);
        }
        let weighted = workers.map(tracks.len(), |k| weighted(&tracks[k].track));
        let erased: Vec<_> = weighted.iter().map(|track| track.erased()).collect();
        let (mut outcomes, mut places, mut usable) = (Vec::<Outcome>::new(), Vec::new(), Vec::new());
        for (place, track) in weighted.iter().enumerate() {
            let both = TrackSample::new(&erased[place])
                .and_then(|sample| Ok((Filter::new(track).ok_or(IodError::NoOrbit)?, sample)));
            places.extend(both.is_ok().then_some(place));
            outcomes.push(both.map(|both| usable.push(both)).map(|()| Vec::new()));
        }
        let mut add = |k: usize, found: Matched| outcomes[places[k]].iter_mut().next().map(|all| all.push(found));
        for (k, all) in matches(workers, &self.elements, &usable).into_iter().enumerate() {
            for (object, epoch, offsets) in all {
                add(k, Matched::new((&self.names[object], object), usable[k].1.epoch - epoch, offsets));
            }
        }
        let of_sets = workers.map(self.sets.len(), |index| {
            let object = self.object(index, workers, (physics, world))?;
            let clouds = object.clouds_of(Cloud::SAMPLES);
            let near = (0..usable.len()).filter(|&k| clouds.iter().any(|cloud| cloud.may_explain(&usable[k].0)));
            let judge = |k: usize| Some((k, of_set(&object, index, &clouds, &weighted[places[k]], &usable[k].1)?));
            Ok::<Vec<_>, JobError>(near.filter_map(judge).collect())
        });
        for (k, found) in of_sets.into_iter().collect::<Result<Vec<_>, _>>()?.into_iter().flatten() {
            add(k, found);
        }
        outcomes.iter_mut().flatten().for_each(|all| all.order_by_number(|own| own.candidate.score));
        Ok(outcomes)
    }
}

fn of_set(object: &Object, index: usize, clouds: &[Cloud], track: &Seen, sample: &TrackSample) -> Option<Matched> {
    let (member, verdict) = object.verdict(track).ok().filter(|(_, verdict)| verdict.compatible)?;
    let wide = || wide_offsets(&verdict, track);
    // The set itself has passed the track, so no change of its elements is too far.
    let offsets = Offsets { sigmas: [0.0; 6], ..clouds[member].offsets(&object.model, sample).unwrap_or_else(wide) };
    Some(Matched::of_set(object.stored, index, sample.epoch - clouds[member].epoch, offsets))
}

fn wide_offsets(verdict: &Compatibility, track: &Seen) -> Offsets {
    Offsets::of_wide_set(verdict.chi_squared, track.observations().iter().flat_map(|seen| seen.measurements()).count())
}
