//! Stored sets take up their new tracks.

use super::fit::FitJob;
use super::known::Earlier;
use super::physics::World;
use super::writer::{Solved, Wants};
use crate::Warning;
use crate::io::{NamedTrack, StoredSet};

/// A set updated with some tracks, unless one orbit of it does not explain them all.
fn updated(fit: &FitJob, (earlier, world): (&Earlier, &World), tracks: &[NamedTrack], wants: Wants) -> Option<Solved> {
    let (solved, warnings) = fit.solve(world, (None, Some(earlier)), tracks, wants);
    (solved.answer.is_ok() && !warnings.iter().any(Warning::is_misfit)).then_some(solved)
}

/// The update of a set with its candidates, the likeliest first, and the indices of those that it keeps.
/// A wide set may be compatible with each of several tracks that are not all of one object.
pub(super) fn take_up(
    fit: &FitJob,
    (stored, world): (&StoredSet, &World),
    (all, candidates): (&[NamedTrack], &[usize]),
    wants: Wants,
) -> Option<(Solved, Vec<usize>)> {
    let earlier = Earlier::of_set(stored, world).ok()?;
    let world = fit.physics.over(earlier.dynamics, world).ok()?;
    let with = |mut indices: Vec<usize>| {
        indices.sort_unstable();
        let tracks: Vec<_> = indices.iter().map(|&k| all[k].clone()).collect();
        Some((updated(fit, (&earlier, &world), &tracks, wants)?, indices))
    };
    let add = |so_far: Option<(Solved, Vec<usize>)>, &next: &usize| {
        with(so_far.iter().flat_map(|(_, kept)| kept).copied().chain([next]).collect()).or(so_far)
    };
    let (mut solved, kept) =
        with(candidates.into()).or_else(|| (candidates.len() > 1).then(|| candidates.iter().fold(None, add))?)?;
    let tracks = [stored.tracks(), &solved.answer.tracks].concat();
    solved.answer.set = solved.answer.set.take().map(|set| set.with_tracks(tracks));
    solved.answer.updates = stored.tracks().into();
    Some((solved, kept))
}
