//! Known objects, from element sets and stored sets, and which of them explain each track.

use std::path::PathBuf;

use super::allowances::{Allowed, Seen};
use super::answer::{Answer, Body};
use super::assumptions::blame;
use super::error::JobError;
use super::findings::{Candidate, Identified};
use super::object::Object;
use super::orbit_reader::OrbitReader;
use super::physics::{Physics, World};
use super::predict::Predict;
use super::run::Workers;
use super::unknowns::SolveFor;
use crate::astro::constants::DAY;
use crate::catalogue::KnownOrbit;
use crate::estimate::{IodError, Score};
use crate::identify::{Cloud, ElementSet, Filter, Offsets, Prediction, TrackSample, joint_offsets, matches};
use crate::io::{FileError, Identity, NamedTrack, StoredSet};
use crate::predict::Compatibility;
use crate::sorting::Sorting;
use crate::{Runner, Warning};

/// No more candidates are listed.
const MAX_CANDIDATES: usize = 20;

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
    /// The index of its stored set.
    stored: Option<usize>,
    /// The index of its object among those of the element sets; or of its orbit among a stored set and its rivals.
    member: usize,
    offsets: Offsets,
    /// That of an element set.
    prediction: Option<Prediction>,
}

impl Matched {
    fn new(object: &Identity, age: f64, offsets: Offsets) -> Self {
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
        Self { candidate, stored: None, member: 0, offsets, prediction: None }
    }

    fn of_set(stored: &StoredSet, index: usize, age: f64, offsets: Offsets) -> Self {
        let mut found = Self::new(stored.object(), age, offsets);
        (found.candidate.set, found.stored) = (stored.tracks().into(), Some(index));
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
    joint_answer(std::slice::from_ref(named), outcome)
}

/// The line of some tracks that are taken for one object's.
pub(super) fn joint_answer(tracks: &[NamedTrack], outcome: &Outcome) -> Answer {
    let found = outcome.as_deref().unwrap_or_default();
    let mut warnings: Vec<_> = tracks.iter().flat_map(|named| named.warnings.clone()).collect();
    warnings.extend(
        Warning::distinct(tracks.iter().flat_map(|named| named.track.doubts())).into_iter().chain(doubts(found)),
    );
    blame(tracks, found.is_empty(), &mut warnings);
    let candidates = found.iter().take(MAX_CANDIDATES).map(|own| own.candidate.clone()).collect();
    Answer::of_tracks(tracks, &warnings, outcome.as_ref().map(|_| Body::Identified(Identified { candidates })))
}

impl Catalogue {
    /// The objects of some files, and then some sets.
    pub fn orbits(
        paths: &[PathBuf],
        sets: &[StoredSet],
        reader: &OrbitReader,
    ) -> Result<Vec<(Identity, KnownOrbit)>, FileError> {
        let mut all = Vec::new();
        for path in paths {
            for source in reader.read(path, &[])? {
                let refusal =
                    || FileError::new(path, "a catalogue holds TLEs, OMMs or stored sets, and no OPM or ephemeris");
                all.push((source.object().clone(), source.into_known().ok_or_else(refusal)?));
            }
        }
        all.extend(sets.iter().map(|set| (set.object().clone(), KnownOrbit::Set(Box::new(set.clone())))));
        Ok(all)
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
        self.places[found.stored.map_or(found.member, |set| self.elements.len() + set)]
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
        tracks: &[&Seen],
    ) -> Result<Vec<Outcome>, JobError> {
        let of_sets = workers.map(self.sets.len(), |index| {
            let object = self.object(index, workers, dynamics)?;
            Ok(tracks.iter().map(|track| object.verdict(track).map(|own| own.1)).collect::<Vec<_>>())
        });
        let of_sets = of_sets.into_iter().collect::<Result<Vec<_>, JobError>>()?;
        let outcome = |(k, track): (usize, &&Seen)| {
            let mut found = Vec::new();
            for (index, verdicts) in of_sets.iter().enumerate() {
                match &verdicts[k] {
                    Ok(verdict) if verdict.compatible => {
                        let (stored, offsets) = (&self.sets[index], wide_offsets(verdict, track));
                        found.push(Matched::of_set(
                            stored,
                            index,
                            track.start().map_or(0.0, |at| at - stored.epoch()),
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
        dynamics: (&Physics, &World),
        tracks: &[NamedTrack],
    ) -> Result<Vec<Outcome>, JobError> {
        self.identify_allowed(workers, dynamics, &allowed(workers, tracks, &[SolveFor::Auto]))
    }

    /// The same for tracks with their own allowances.
    pub fn identify_allowed(
        &self,
        workers: &Workers,
        (physics, world): (&Physics, &World),
        tracks: &[Allowed],
    ) -> Result<Vec<Outcome>, JobError> {
        if !world.settings.orbits_earth() {
            return self.test_all(
                workers,
                (physics, world),
                &tracks.iter().map(Allowed::for_verdict).collect::<Vec<_>>(),
            );
        }
        let erased: Vec<_> = tracks.iter().map(|track| track.weighted().erased()).collect();
        let (mut outcomes, mut places, mut usable) = (Vec::<Outcome>::new(), Vec::new(), Vec::new());
        for (place, track) in tracks.iter().enumerate() {
            let both = track
                .sample(&erased[place])
                .and_then(|sample| Ok((Filter::new(track.weighted()).ok_or(IodError::NoOrbit)?, sample)));
            places.extend(both.is_ok().then_some(place));
            outcomes.push(both.map(|both| usable.push(both)).map(|()| Vec::new()));
        }
        let mut add = |k: usize, found: Matched| outcomes[places[k]].iter_mut().next().map(|all| all.push(found));
        for (k, all) in matches(workers, &self.elements, &usable).into_iter().enumerate() {
            for (object, epoch, (offsets, prediction)) in all {
                let found = Matched::new(&self.names[object], usable[k].1.epoch - epoch, offsets);
                add(k, Matched { member: object, prediction: Some(prediction), ..found });
            }
        }
        let of_sets = workers.map(self.sets.len(), |index| {
            let object = self.object(index, workers, (physics, world))?;
            let clouds = object.clouds_of(Cloud::SAMPLES);
            let near = (0..usable.len()).filter(|&k| clouds.iter().any(|cloud| cloud.may_explain(&usable[k].0)));
            let judge =
                |k: usize| Some((k, of_set(&object, index, &clouds, tracks[places[k]].for_verdict(), &usable[k].1)?));
            Ok::<Vec<_>, JobError>(near.filter_map(judge).collect())
        });
        for (k, found) in of_sets.into_iter().collect::<Result<Vec<_>, _>>()?.into_iter().flatten() {
            add(k, found);
        }
        outcomes.iter_mut().flatten().for_each(|all| all.order_by_number(|own| own.candidate.score));
        Ok(outcomes)
    }

    /// The objects that are candidates of every track, ranked on all of them together.
    pub fn joined(
        &self,
        workers: &Workers,
        dynamics: (&Physics, &World),
        tracks: &[Allowed],
        outcomes: Vec<Outcome>,
    ) -> Outcome {
        let each = outcomes.into_iter().collect::<Result<Vec<_>, _>>()?;
        let erased: Vec<_> = tracks.iter().map(|track| track.weighted().erased()).collect();
        let samples =
            tracks.iter().zip(&erased).map(|(track, erased)| track.sample(erased)).collect::<Result<Vec<_>, _>>()?;
        let mut order: Vec<_> = (0..tracks.len()).collect();
        order.order_by_key(|&k| samples[k].epoch);
        let latest = order.last().map_or(&[][..], |&k| &each[k]);
        let join = |last: &Matched| {
            let is_same =
                |own: &&Matched| own.stored == last.stored && (own.stored.is_some() || own.member == last.member);
            let same = |&k: &usize| each[k].iter().find(is_same);
            let all = order.iter().map(same).collect::<Option<Vec<_>>>()?;
            let together = |predict: &dyn Fn(&Matched, &TrackSample) -> Option<Prediction>| {
                let legs = order.iter().zip(&all).map(|(&k, own)| Some((&samples[k], predict(own, &samples[k])?)));
                joint_offsets(&legs.collect::<Option<Vec<_>>>()?)
            };
            let offsets = match last.stored {
                None => together(&|own, _| own.prediction.clone())?,
                Some(index) => {
                    let object = self.object(index, workers, dynamics).ok()?;
                    let cloud = object.clouds_of(Cloud::SAMPLES).swap_remove(last.member);
                    // A set too wide for a Gaussian has no error to share between the tracks.
                    let apart = || Offsets {
                        score: all.iter().fold(Score::default(), |sum, own| sum + own.offsets.score),
                        ..last.offsets
                    };
                    Offsets {
                        sigmas: [0.0; 6],
                        ..together(&|_, sample| cloud.prediction(&object.model, sample)).unwrap_or_else(apart)
                    }
                }
            };
            let mut found = Matched::new(&last.candidate.object, last.candidate.age_days * DAY, offsets);
            found.candidate.set.clone_from(&last.candidate.set);
            Some(found)
        };
        let mut found: Vec<_> = workers.map(latest.len(), |k| join(&latest[k])).into_iter().flatten().collect();
        found.order_by_number(|own| own.candidate.score);
        Ok(found)
    }
}

fn of_set(object: &Object, index: usize, clouds: &[Cloud], track: &Seen, sample: &TrackSample) -> Option<Matched> {
    let (member, verdict) = object.verdict(track).ok().filter(|(_, verdict)| verdict.compatible)?;
    let wide = || wide_offsets(&verdict, track);
    // The set itself has passed the track, so no change of its elements is too far.
    let offsets = Offsets { sigmas: [0.0; 6], ..clouds[member].offsets(&object.model, sample).unwrap_or_else(wide) };
    let found = Matched::of_set(object.stored, index, sample.epoch - clouds[member].epoch, offsets);
    Some(Matched { member, ..found })
}

/// Each track with the offsets that it may have.
pub(super) fn allowed<'a>(workers: &Workers, tracks: &'a [NamedTrack], wanted: &[SolveFor]) -> Vec<Allowed<'a>> {
    workers.map(tracks.len(), |k| Allowed::new(&tracks[k].track, wanted))
}

fn wide_offsets(verdict: &Compatibility, track: &Seen) -> Offsets {
    Offsets::of_wide_set(verdict.chi_squared, track.observations().iter().flat_map(|seen| seen.measurements()).count())
}
