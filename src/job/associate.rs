//! Anonymous tracks to objects.

use std::collections::HashSet;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use super::answer::Answer;
use super::assumptions::blame;
use super::catalogue::{self, Catalogue};
use super::error::JobError;
use super::fitter::{Fitter, answer_of, doubts};
use super::input::Input;
use super::messages::Expected;
use super::orbit_reader::OrbitReader;
use super::output::Output;
use super::physics::{Physics, World};
use super::run::{Job, Workers};
use super::writer::{Solved, Wants, Writer};
use crate::Warning;
use crate::associate::{Association, Group, Loner};
use crate::astro::Epoch;
use crate::catalogue::{Entry, Fate, KnownOrbit, Night};
use crate::fit::Fitted;
use crate::io::{Identity, NamedTrack, StoredSet};
use crate::report::Plot;
use crate::search::MAX_RIVALS;
use crate::sorting::Sorting;

/// Groups tracks by object, and fits each group. A track that fits no other, or two groups, gets a
/// failed answer that says so.
///
/// ```
/// use orbitset::job::{Associate, Input, Job};
///
/// // Three passes each of three objects, and one of a fourth.
/// let mut associate = Associate::default();
/// associate.input = Input::new(["examples/data/day.csv"]).sensors("examples/data/sensors.toml");
/// let answers = associate.run()?.answers;
/// let groups: Vec<_> = answers.iter().map(|answer| (answer.tracks.len(), answer.is_ok())).collect();
/// assert_eq!(groups, [(3, true), (3, true), (3, true), (1, false)]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Associate {
    /// The observations.
    pub input: Input,
    /// Files of TLEs, of OMMs or of stored sets, or kept catalogues. Their objects' tracks are set aside, and stored sets take
    /// theirs up. [`Output::save`] then gets every set, old and new.
    pub catalogue: Vec<PathBuf>,
    /// Sets that follow those of the files.
    pub sets: Vec<StoredSet>,
    /// The most rivals that are listed.
    pub max_rivals: usize,
    /// The dynamics.
    pub physics: Physics,
    /// The files to write.
    pub output: Output,
}

impl Default for Associate {
    fn default() -> Self {
        let (input, catalogue, sets, physics, output) = Default::default();
        Self { input, catalogue, sets, max_rivals: MAX_RIVALS, physics, output }
    }
}

/// Why a track is in no group, as a sentence.
pub(super) fn reason(all: &[NamedTrack], why: &Loner) -> String {
    let ids = |side: &Vec<usize>| side.iter().map(|&k| all[k].id.as_str()).collect::<Vec<_>>().join(", ");
    match why {
        Loner::Ambiguous(sides) => {
            format!("it fits two groups: {}", sides.iter().map(ids).collect::<Vec<_>>().join("; and "))
        }
        Loner::Unusable(cause) => cause.to_string(),
        Loner::Unconfirmed(side) => format!("it fits {}, but that may be by chance", ids(side)),
        Loner::Unmatched => "it fits no other track".into(),
    }
}

fn alone(all: &[NamedTrack], track: usize, why: &Loner) -> Answer {
    let mut warnings = doubts(&[&all[track]]);
    blame([&all[track]], !matches!(why, Loner::Ambiguous(_)), &mut warnings);
    Answer::of_tracks([&all[track]], &warnings, Err(reason(all, why)))
}

/// A line of the output, with the indices of its tracks.
type Line = (Vec<usize>, Part);

enum Part {
    Ready(Box<Solved>),
    /// With any warning that it may be a known object.
    Group(Box<Fitted>, Option<Warning>),
    Alone(Loner),
}

/// The sets that each entry began as: its own, and those that were merged into it.
fn sources_of(night: &Night<Fitter>, given: &[(Identity, KnownOrbit)]) -> Vec<Vec<String>> {
    let mut all = vec![Vec::new(); given.len()];
    for (index, (_, orbit)) in given.iter().enumerate() {
        let KnownOrbit::Set(set) = orbit else { continue };
        let own = &mut all[night.heir_of(index)];
        let new: Vec<_> = set.tracks().iter().filter(|&id| !own.contains(id)).cloned().collect();
        own.extend(new);
    }
    all
}

/// The lines of the tracks that are of known objects, and the stored sets that took up none.
fn known(
    night: &mut Night<Fitter>,
    fitter: &Fitter,
    given: &[(Identity, KnownOrbit)],
) -> Result<(Vec<Line>, Vec<StoredSet>), JobError> {
    let (all, mut lines, mut idle) = (fitter.tracks, Vec::new(), Vec::new());
    // A track that a set already holds would count twice.
    let is_held = |&k: &usize| given.iter().any(|own| matches!(&own.1, KnownOrbit::Set(set) if holds(set, &all[k])));
    let (mut named, free): (Vec<_>, Vec<_>) = (0..all.len()).partition(is_held);
    night.recognise(fitter.workers, &Vec::from_iter(0..given.len()), &free);

    // These update nothing, and their lines list their candidates.
    let of_elements = night.unfitted.iter().filter(|(_, own)| matches!(given[**own].1, KnownOrbit::Elements(_)));
    named.extend(night.contested.keys().chain(of_elements.map(|own| own.0)));
    if !named.is_empty() {
        let tracks: Vec<_> = named.iter().map(|&k| all[k].clone()).collect();
        let outcomes =
            Catalogue::of(given.to_vec()).identify(fitter.workers, (fitter.physics, fitter.world), &tracks)?;
        let found = named.iter().zip(outcomes).filter(|(_, own)| own.as_ref().is_ok_and(|own| !own.is_empty()));
        lines.extend(found.map(|(&k, own)| (vec![k], Part::Ready(Box::new(catalogue::answer(&all[k], &own).into())))));
    }
    for ((entry, fate), sources) in night.entries.iter().zip(&night.fates).zip(sources_of(night, given)) {
        match (fate, &entry.orbit) {
            (Fate::Updated(Some(solved)), _) => {
                let mut solved = Box::new(solved.clone());
                let Solved { answer, .. } = &mut *solved;
                answer.object.complete_from(&entry.object);
                answer.set = answer.set.take().map(|set| set.with_tracks([&sources[..], &answer.tracks].concat()));
                entry.unexplained.iter().for_each(|&time| answer.warn(&Warning::UnexplainedTrack(time)));
                answer.updates = sources;
                lines.push((entry.tracks.clone(), Part::Ready(solved)));
            }
            (Fate::Untouched, KnownOrbit::Set(set)) => {
                let doubt =
                    entry.unexplained.map(|time| format!("{}: {}", entry.name(), Warning::UnexplainedTrack(time)));
                doubt.iter().for_each(|text| fitter.workers.listener.note("warning", text));
                idle.push(set.as_ref().clone().with_tracks(sources).with_object(entry.object.clone()));
            }
            _ => {}
        }
    }
    Ok((lines, idle))
}

/// The lines of the tracks with these indices.
fn linked(night: &Night<Fitter>, fitter: &Fitter, rest: &[usize]) -> Vec<Line> {
    let Association { groups, loners } = fitter.groups(rest);
    let group = |Group { tracks, fit }| {
        let twin = night.twin_of((&fit.state, fit.epoch), fit.epoch).map(|k| Warning::Twin(night.entries[k].name()));
        (tracks.iter().map(|&place| rest[place]).collect(), Part::Group(Box::new(fit), twin))
    };
    let loners = loners.into_iter().map(|(place, why)| (vec![rest[place]], Part::Alone(why.renumbered(rest))));
    groups.into_iter().map(group).chain(loners).collect()
}

fn holds(stored: &StoredSet, named: &NamedTrack) -> bool {
    let is_within = |(span, start): (RangeInclusive<Epoch>, Epoch)| span.contains(&start);
    stored.tracks().contains(&named.id) && stored.span().zip(named.track.start()).is_some_and(is_within)
}

fn timeline(all: &[NamedTrack], lines: &[Line]) -> Plot {
    let times = |tracks: &[usize]| tracks.iter().filter_map(|&k| all[k].track.start()).collect::<Vec<_>>();
    let name = |(tracks, part): &Line| {
        let known = if let Part::Ready(solved) = part { solved.answer.known_object().label() } else { String::new() };
        if known.is_empty() { all[tracks[0]].id.clone() } else { known }
    };
    let (alone, placed): (Vec<_>, Vec<_>) = lines.iter().partition(|(_, part)| matches!(part, Part::Alone(_)));
    let alone: Vec<_> = alone.iter().flat_map(|(tracks, _)| times(tracks)).collect();
    Plot::timeline(&placed.iter().map(|line| (name(line), times(&line.0))).collect::<Vec<_>>(), &alone, &[])
}

fn finished(world: &World, all: &[NamedTrack], (indices, part): &Line, wants: Wants) -> Solved {
    match part {
        Part::Ready(solved) => (**solved).clone(),
        Part::Alone(why) => alone(all, indices[0], why).into(),
        Part::Group(fitted, twin) => {
            let tracks: Vec<_> = indices.iter().map(|&track| &all[track]).collect();
            let mut solved = answer_of(world, &tracks, (fitted, None), wants);
            twin.iter().for_each(|own| solved.answer.warn(own));
            solved
        }
    }
}

impl Job for Associate {
    fn run_on(&self, workers: &Workers) -> Result<bool, JobError> {
        workers.install(|| {
            let claims = self.input.check_output(&self.output, self.physics.paths().chain(&self.catalogue))?;
            let (world, listener) = (self.physics.load()?, workers.listener);
            let has_catalogue = !(self.catalogue.is_empty() && self.sets.is_empty());
            let load = if has_catalogue { Input::load_any } else { Input::load };
            let observations = load(&self.input, &world.earth, listener)?;
            let world = self.physics.for_tracks(world, &observations.tracks)?;
            let (all, wants) = (&observations.tracks, Wants::new(&self.output, listener));
            let mut writer =
                Writer::begin((&self.output, claims), &world, listener, "associate", &Expected::of_tracks(all))?;

            let reader = OrbitReader::new(&world, listener);
            let given = Catalogue::orbits(&self.catalogue, &self.sets, &reader)?;
            let entries: Vec<_> = given.iter().map(|own| Entry::imported(own.0.clone(), own.1.clone())).collect();
            let (physics, max_rivals) = (&self.physics, self.max_rivals);
            let fitter = Fitter { workers, physics, world: &world, tracks: all, max_rivals, wants: Some(wants) };
            fitter.check(&entries)?;
            let weighted = if entries.is_empty() { Vec::new() } else { fitter.weighted() };
            let weighted: Vec<_> = weighted.iter().map(|track| track.weighted().erased()).collect();
            let mut night = Night::new(&fitter, entries, all, &weighted);
            night.is_unbounded = true;
            let (mut lines, idle) =
                if given.is_empty() { Default::default() } else { known(&mut night, &fitter, &given)? };
            let taken: HashSet<_> = lines.iter().flat_map(|(tracks, _)| tracks).copied().collect();
            let rest: Vec<_> = (0..all.len()).filter(|k| !taken.contains(k)).collect();
            lines.extend(linked(&night, &fitter, &rest));
            lines.order_by_key(|(tracks, _)| tracks[0]);
            writer.overview("all tracks", || timeline(all, &lines));

            let groups: Vec<_> = (0..lines.len()).filter(|&k| matches!(lines[k].1, Part::Group(..))).collect();
            let answer = |k: usize| {
                let own = finished(&world, all, &lines[k], wants.at(groups.partition_point(|&group| group < k)));
                Solved { answer: own.answer.with_notes(&observations.notes), ..own }
            };
            workers.in_order(lines.len(), answer, |batch| writer.add(batch))?;
            writer.keep(idle)?;
            Ok(writer.finish()? && reader.is_whole())
        })
    }
}
