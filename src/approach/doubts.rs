//! Reasons not to take an encounter's probability at face value.

use super::branch::FAR;
use super::scene::{Scene, Tally};
use crate::Warning;
use crate::astro::Epoch;

/// Operators commonly act above this probability.
pub(super) const ACTION: f64 = 1e-4;
/// A collision within so many sigmas is not ruled out.
const PLAUSIBLE: f64 = 3.0;
/// Sets that are narrower than so many radii are well known, whatever their probability.
const VAGUE: f64 = 10.0;
/// The most that passes without a warning: of the relative sampling error, of the share of unsolved draws, and of the
/// stand-in's error in sigmas.
const SAMPLING_ERROR: f64 = 0.1;
const UNSOLVED: f64 = 0.02;
const STAND_IN_ERROR: f64 = 0.2;

/// How far the likeliest collision is.
fn sigmas(scene: &Scene) -> f64 {
    scene.branches.likeliest.map_or(FAR, |own| own.1)
}

/// Warns if a collision is plausible, and yet not even a direct hit of the nominal orbits would call for action.
pub(super) fn dilution(scene: &Scene, tally: &Tally, radius: f64) -> Option<Warning> {
    let (sigmas, is_vague) = (sigmas(scene), scene.nodes().any(|(node, _)| node.widest > VAGUE * radius));
    let if_direct = tally.mean() * (sigmas * sigmas / 2.0).exp();
    (sigmas < PLAUSIBLE && is_vague && if_direct < ACTION).then_some(Warning::Diluted(sigmas))
}

/// Warns of each end of the span at which a collision is about as likely as within it, or beyond which one is.
pub(super) fn open_ends(scene: &Scene, ends: [Epoch; 2], beside: &[Scene]) -> impl Iterator<Item = Warning> {
    let limit = sigmas(scene).hypot(PLAUSIBLE).min(FAR);
    let is_open = move |&side: &usize| {
        let time = ends[side] - scene.window.anchor;
        let is_beyond = |other: &Scene| usize::from(other.window.anchor > scene.window.anchor) == side;
        scene.nodes().any(|(node, _)| (node.time - time).abs() < 1e-6 && node.point.norm() < limit)
            || beside.iter().any(|other| is_beyond(other) && sigmas(other) < limit)
    };
    (0..2).filter(is_open).map(move |side| Warning::OpenEncounter(ends[side]))
}

/// The faults of an estimate that had at most so many draws, for this share of the span's flux. Its error is
/// judged beside the probability of the span `so_far`, which includes it.
pub(super) fn roughness(
    scene: &Scene,
    tally: &Tally,
    draws: usize,
    share: f64,
    so_far: f64,
) -> impl Iterator<Item = Warning> {
    let has_spread = scene.flights.iter().any(|flight| flight.has_spread());
    let is_scarce = scene.branches.is_singular && has_spread && tally.mean() * (draws as f64) < 1.0;
    let is_astray = scene.stand_in_error().is_some_and(|error| error > STAND_IN_ERROR);
    let causes = [
        (is_scarce, "the covariances have no spread in some direction, and no plain draw hit"),
        (tally.sigma() * share.sqrt() > SAMPLING_ERROR * so_far, "its sampling error is large"),
        (tally.unsolved_share() > UNSOLVED, "some draws could not be made to collide, so it may be too low"),
        (scene.branches.is_partial, "the search may have missed some ways to collide, so it may be too low"),
        (is_astray, "the forces differ too much across the sets during the encounter"),
    ];
    causes.into_iter().filter(|own| own.0).map(|own| Warning::RoughProbability(own.1))
}
