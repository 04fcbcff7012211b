//! Anonymous tracks to objects.

use super::answer::Answer;
use super::assumptions::blame;
use super::error::JobError;
use super::fit::solved;
use super::input::Input;
use super::messages::Expected;
use super::output::Output;
use super::physics::Physics;
use super::run::{Job, Workers};
use super::unknowns::{SolveFor, fit_for};
use super::writer::{Solved, Wants, Writer};
use crate::Warning;
use crate::associate::{Association, Loner, associate_with};
use crate::fit::MAX_DOUBTS;
use crate::io::NamedTrack;
use crate::search::MAX_RIVALS;

/// Groups tracks by object, and fits each group. A track that fits no other, or two groups, gets a
/// failed answer that says so.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Associate {
    /// The observations.
    pub input: Input,
    /// The most rivals that are listed.
    pub max_rivals: usize,
    /// The dynamics.
    pub physics: Physics,
    /// The files to write.
    pub output: Output,
}

impl Default for Associate {
    fn default() -> Self {
        Self { input: Input::default(), max_rivals: MAX_RIVALS, physics: Physics::default(), output: Output::default() }
    }
}

fn doubts(tracks: &[&NamedTrack]) -> Vec<Warning> {
    tracks.iter().flat_map(|named| [named.warnings.clone(), named.track.doubts()]).flatten().take(MAX_DOUBTS).collect()
}

fn alone(all: &[NamedTrack], track: usize, why: &Loner) -> Answer {
    let ids = |side: &Vec<usize>| side.iter().map(|&k| all[k].id.as_str()).collect::<Vec<_>>().join(", ");
    let reason = match why {
        Loner::Ambiguous(sides) => {
            format!("it fits two groups: {}", sides.iter().map(ids).collect::<Vec<_>>().join("; and "))
        }
        Loner::Unusable(cause) => cause.to_string(),
        Loner::Unmatched => "it fits no other track".into(),
    };
    let mut warnings = doubts(&[&all[track]]);
    blame([&all[track]], !matches!(why, Loner::Ambiguous(_)), &mut warnings);
    Answer::of_tracks([&all[track]], &warnings, Err(reason))
}

impl Job for Associate {
    fn run_on(&self, workers: &Workers) -> Result<bool, JobError> {
        workers.install(|| {
            let claims = self.output.check(self.input.paths().chain(self.physics.paths()))?;
            let (world, listener) = (self.physics.load()?, workers.listener);
            let observations = self.input.load(&world.earth, listener)?;
            let (all, wants) = (&observations.tracks, Wants::new(&self.output, listener));
            let mut writer = Writer::begin(&self.output, claims, listener, "associate", &Expected::of_tracks(all))?;
            let fit =
                fit_for(&world, all, &[SolveFor::Auto], &[]).max_rivals(self.max_rivals).set_at_last_tag(wants.set);
            let plain: Vec<_> = all.iter().map(|named| named.track.clone()).collect();
            let Association { groups, loners } = associate_with(workers, &fit, &plain);

            let firsts = groups.iter().map(|group| group.tracks[0]).chain(loners.iter().map(|(track, _)| *track));
            let mut order: Vec<_> = firsts.zip(0..).collect();
            order.sort_unstable();
            let answer = |place: usize| {
                let (first, k) = order[place];
                let own = match groups.get(k) {
                    Some(group) => {
                        let tracks: Vec<_> = group.tracks.iter().map(|&track| &all[track]).collect();
                        let mut warnings = [doubts(&tracks), group.fit.warnings.clone()].concat();
                        Warning::drop_answered(&mut warnings);
                        warnings.extend(world.leap(tracks.iter().copied(), &[]));
                        blame(tracks.iter().copied(), false, &mut warnings);
                        solved(&world, &tracks, &group.fit, &warnings, wants.at(k))
                    }
                    None => alone(all, first, &loners[k - groups.len()].1).into(),
                };
                Solved { answer: own.answer.with_notes(&observations.notes), ..own }
            };
            workers.in_order(order.len(), answer, |batch| writer.add(batch))?;
            writer.finish()
        })
    }
}
