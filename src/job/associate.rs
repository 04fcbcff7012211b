//! Anonymous tracks to objects.

use std::collections::HashSet;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use super::answer::Answer;
use super::assumptions::blame;
use super::catalogue::{self, Catalogue};
use super::error::JobError;
use super::fit::{FitJob, solved};
use super::input::Input;
use super::messages::Expected;
use super::output::Output;
use super::physics::{Physics, World};
use super::run::{Job, Workers};
use super::unknowns::{SolveFor, fit_for};
use super::uptake::take_up;
use super::writer::{Solved, Wants, Writer};
use crate::associate::{Association, Loner, associate_with};
use crate::astro::Epoch;
use crate::fit::Fitted;
use crate::io::{NamedTrack, StoredSet};
use crate::report::Plot;
use crate::search::MAX_RIVALS;
use crate::sorting::Sorting;
use crate::{Runner, Warning};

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
    /// Files of TLEs, of OMMs or of stored sets. Their objects' tracks are set aside, and stored sets take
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

fn doubts(tracks: &[&NamedTrack]) -> Vec<Warning> {
    Warning::distinct(tracks.iter().flat_map(|named| [named.warnings.clone(), named.track.doubts()]).flatten())
}

fn alone(all: &[NamedTrack], track: usize, why: &Loner) -> Answer {
    let ids = |side: &Vec<usize>| side.iter().map(|&k| all[k].id.as_str()).collect::<Vec<_>>().join(", ");
    let reason = match why {
        Loner::Ambiguous(sides) => {
            format!("it fits two groups: {}", sides.iter().map(ids).collect::<Vec<_>>().join("; and "))
        }
        Loner::Unusable(cause) => cause.to_string(),
        Loner::Unconfirmed(side) => format!("it fits {}, but that may be by chance", ids(side)),
        Loner::Unmatched => "it fits no other track".into(),
    };
    let mut warnings = doubts(&[&all[track]]);
    blame([&all[track]], !matches!(why, Loner::Ambiguous(_)), &mut warnings);
    Answer::of_tracks([&all[track]], &warnings, Err(reason))
}

/// A line of the output, with the indices of its tracks.
type Line = (Vec<usize>, Part);

enum Part {
    Ready(Box<Solved>),
    Group(Box<Fitted>),
    Alone(Loner),
}

impl Associate {
    /// The lines of the tracks that are of known objects, and the stored sets that took up none.
    fn known(
        &self,
        workers: &Workers,
        world: &World,
        all: &[NamedTrack],
        wants: Wants,
    ) -> Result<(Vec<Line>, Vec<StoredSet>), JobError> {
        if self.catalogue.is_empty() && self.sets.is_empty() {
            return Ok(Default::default());
        }
        let catalogue = Catalogue::read(&self.catalogue, &self.sets, world)?;
        let outcomes = catalogue.identify(workers, (&self.physics, world), all)?;
        let (mut lines, mut claims) = (Vec::new(), vec![Vec::new(); catalogue.sets.len()]);
        for (track, outcome) in outcomes.iter().enumerate() {
            let found = outcome.as_deref().unwrap_or_default();
            let (Some(best), doubts) = (found.first(), catalogue::doubts(found)) else { continue };
            match best.stored {
                // A track that a set already holds would count twice.
                Some(set) if doubts.is_empty() && !holds(&catalogue.sets[set], &all[track]) => {
                    claims[set].push((best.candidate.score, track));
                }
                _ if doubts.iter().any(|doubt| matches!(doubt, Warning::FarCandidate(_))) => {}
                _ => lines.push((vec![track], Part::Ready(Box::new(catalogue::answer(&all[track], outcome).into())))),
            }
        }
        let fit = FitJob { max_rivals: self.max_rivals, physics: self.physics.clone(), ..FitJob::default() };
        let updates = workers.map(claims.len(), |set| {
            let mut own = claims[set].clone();
            own.order_by_number(|own| own.0);
            let own: Vec<_> = own.into_iter().map(|(_, track)| track).collect();
            (!own.is_empty()).then(|| take_up(&fit, (&catalogue.sets[set], world), (all, &own), wants.at(set)))?
        });
        let mut idle = Vec::new();
        for (stored, update) in catalogue.sets.into_iter().zip(updates) {
            match update {
                Some((solved, tracks)) => lines.push((tracks, Part::Ready(Box::new(solved)))),
                None => idle.push(stored),
            }
        }
        Ok((lines, idle))
    }

    /// The lines of the tracks with these indices.
    fn linked(
        &self,
        workers: &Workers,
        world: &World,
        (all, rest): (&[NamedTrack], &[usize]),
        wants: Wants,
    ) -> Vec<Line> {
        let fit = fit_for(world, all, &[SolveFor::Auto], &[]).max_rivals(self.max_rivals).set_at_last_tag(wants.set);
        let plain: Vec<_> = rest.iter().map(|&k| all[k].track.clone()).collect();
        let Association { groups, loners } = associate_with(workers, &fit, &plain);
        let among = |places: &Vec<usize>| places.iter().map(|&place| rest[place]).collect::<Vec<_>>();
        let loners = loners.into_iter().map(|(place, why)| {
            let why = match why {
                Loner::Ambiguous(sides) => Loner::Ambiguous(sides.iter().map(among).collect()),
                Loner::Unconfirmed(side) => Loner::Unconfirmed(among(&side)),
                other => other,
            };
            (vec![rest[place]], Part::Alone(why))
        });
        groups.into_iter().map(|group| (among(&group.tracks), Part::Group(Box::new(group.fit)))).chain(loners).collect()
    }
}

fn holds(stored: &StoredSet, named: &NamedTrack) -> bool {
    let is_within = |(span, start): (RangeInclusive<Epoch>, Epoch)| span.contains(&start);
    stored.tracks().contains(&named.id) && stored.span().zip(named.track.start()).is_some_and(is_within)
}

fn timeline(all: &[NamedTrack], lines: &[Line]) -> Plot {
    let times = |tracks: &[usize]| tracks.iter().filter_map(|&k| all[k].track.start()).collect::<Vec<_>>();
    let (alone, placed): (Vec<_>, Vec<_>) = lines.iter().partition(|(_, part)| matches!(part, Part::Alone(_)));
    let alone: Vec<_> = alone.iter().flat_map(|(tracks, _)| times(tracks)).collect();
    Plot::timeline(&placed.iter().map(|(tracks, _)| times(tracks)).collect::<Vec<_>>(), &alone)
}

fn finished(world: &World, all: &[NamedTrack], (indices, part): &Line, wants: Wants) -> Solved {
    match part {
        Part::Ready(solved) => (**solved).clone(),
        Part::Alone(why) => alone(all, indices[0], why).into(),
        Part::Group(fitted) => {
            let tracks: Vec<_> = indices.iter().map(|&track| &all[track]).collect();
            let mut warnings = [doubts(&tracks), fitted.warnings.clone()].concat();
            Warning::drop_answered(&mut warnings);
            warnings.extend(world.leap(tracks.iter().copied(), &[]));
            blame(tracks.iter().copied(), false, &mut warnings);
            solved(world, &tracks, fitted, (&warnings, &[]), wants)
        }
    }
}

impl Job for Associate {
    fn run_on(&self, workers: &Workers) -> Result<bool, JobError> {
        workers.install(|| {
            let claims = self.output.check(self.input.paths().chain(self.physics.paths()).chain(&self.catalogue))?;
            let (world, listener) = (self.physics.load()?, workers.listener);
            let observations = self.input.load(&world.earth, listener)?;
            let world = self.physics.for_tracks(world, &observations.tracks)?;
            let (all, wants) = (&observations.tracks, Wants::new(&self.output, listener));
            let mut writer =
                Writer::begin((&self.output, claims), &world, listener, "associate", &Expected::of_tracks(all))?;

            let (mut lines, idle) = self.known(workers, &world, all, wants)?;
            let taken: HashSet<_> = lines.iter().flat_map(|(tracks, _)| tracks).copied().collect();
            let rest: Vec<_> = (0..all.len()).filter(|k| !taken.contains(k)).collect();
            lines.extend(self.linked(workers, &world, (all, &rest), wants));
            lines.order_by_key(|(tracks, _)| tracks[0]);
            writer.overview("all tracks", || timeline(all, &lines));

            let groups: Vec<_> = (0..lines.len()).filter(|&k| matches!(lines[k].1, Part::Group(_))).collect();
            let answer = |k: usize| {
                let own = finished(&world, all, &lines[k], wants.at(groups.partition_point(|&group| group < k)));
                Solved { answer: own.answer.with_notes(&observations.notes), ..own }
            };
            workers.in_order(lines.len(), answer, |batch| writer.add(batch))?;
            idle.iter().try_for_each(|set| writer.keep(set))?;
            writer.finish()
        })
    }
}
