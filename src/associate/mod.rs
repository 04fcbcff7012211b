//! Anonymous tracks into groups that are one object each.
//!
//! Each track gives an orbit set. Pairs are kept only if they agree in what changes slowly along an orbit. They are
//! tested by carrying one set to the other track, and merged best first. Optical tracklets (very short tracks) have no
//! orbit of their own, and are linked by pairs and triples instead. Every group is confirmed by a joint fit.

mod gate;
mod group;
mod link;
mod optical;
mod outcome;
mod partition;
mod single;
#[cfg(test)]
mod tests;
mod tracklet;

use std::collections::{BTreeMap, HashSet};

use self::gate::Gated;
use self::group::Grouper;
use self::link::{Link, link};
use self::optical::Linked;
pub use self::outcome::{Association, Group, Loner};
pub(crate) use self::partition::MIXABLE;
use self::partition::{Partition, components};
use self::single::Single;
use self::tracklet::Tracklet;
use crate::astro::Epoch;
use crate::dynamics::{Dynamics, StandIn};
use crate::estimate::IodError;
use crate::fit::{Fit, Fitting};
use crate::observe::{AnyTrack, Observer, Track};
use crate::runner::AnyRunner;
use crate::search::Weigher;
use crate::sorting::Sorting;
use crate::{Runner, Serial, Warning};

/// With no more tracklets than this, each pair gets the full orbit search, which is a thousand times slower than the
/// optical linker but misses less.
const FEW_TRACKLETS: usize = 8;

/// Groups tracks of Earth satellites by object, on one thread. `fit` has the dynamics and the
/// parameters of the joint fits.
///
/// ```
/// use orbitset::associate::associate;
/// use orbitset::prelude::*;
///
/// let start: Epoch = "2022-01-23T00:00:00Z".parse()?;
/// let radar = GroundSensor::new(Site::geodetic(44.07, 5.53, 180.0));
/// let sigmas = [(Quantity::Azimuth, 3e-4), (Quantity::Elevation, 3e-4), (Quantity::Range, 0.02)];
/// let pass = |state: [f64; 6], seconds: f64| {
///     let instants: Vec<_> = (0..15).map(|k| start + seconds + 5.0 * f64::from(k)).collect();
///     Track::simulate(&J2::default(), &state.into(), start, &radar, &instants, &sigmas)
/// };
/// let (one, other) = ([-3300.0, 4400.0, 4650.0, 3.5, -3.4, 5.65], [-3300.0, 4400.0, 4650.0, -6.0, -4.4, 0.0]);
///
/// let tracks = [pass(one, 0.0)?, pass(other, 0.0)?, pass(one, 240.0)?];
/// let association = associate(&Fit::new(J2::default()), &tracks);
/// assert_eq!(association.groups[0].tracks, [0, 2]);
/// assert_eq!(association.loners[0].0, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn associate<D: Dynamics, O: Observer + Clone>(fit: &Fit<D, O>, tracks: &[Track<O>]) -> Association {
    associate_with(&Serial, fit, tracks)
}

/// The same, with the work shared out by `runner`. The result does not depend on how.
pub fn associate_with<D: Dynamics, O: Observer + Clone>(
    runner: &impl Runner,
    fit: &Fit<D, O>,
    tracks: &[Track<O>],
) -> Association {
    let runner = AnyRunner(&|count, task| drop(runner.map(count, task)));
    fit.erased(tracks, &(), |fit, tracks, _| group_all(&runner, fit, tracks))
}

fn group_all(runner: &AnyRunner, fit: &Fitting, tracks: &[AnyTrack]) -> Association {
    let stand_in = StandIn::of(&fit.dynamics, tracks.iter().find_map(Track::start).unwrap_or(Epoch::J2000));
    let weighed = runner.map(tracks.len(), |k| {
        fit.dynamics.orbits_earth().then_some(()).ok_or(IodError::Needs("dynamics of an Earth orbit"))?;
        Weigher::new(&stand_in).widened(&tracks[k]).map(|(track, _)| track)
    });
    let tracks: Vec<&AnyTrack> =
        weighed.iter().zip(tracks).map(|(own, given)| own.as_deref().unwrap_or(given)).collect();
    let loosened: Vec<_> = tracks.iter().map(|track| track.loosened()).collect();
    let loose: Vec<&AnyTrack> = loosened.iter().map(|track| &**track).collect();
    let mut tracklets: Vec<_> =
        (0..tracks.len()).filter(|&k| weighed[k].is_ok()).filter_map(|k| Tracklet::of(k, loose[k])).collect();
    if tracklets.iter().filter(|tracklet| tracklet.is_whole).count() <= FEW_TRACKLETS {
        tracklets.clear();
    }
    let solved = runner.map(tracks.len(), |k| {
        weighed[k].as_ref().map_err(Clone::clone)?;
        let is_short = Tracklet::find(&tracklets, k).is_some_and(|own| own.is_whole);
        if is_short { Single::of_tracklet(stand_in, tracks[k]) } else { Single::of(stand_in, tracks[k]) }
    });
    let mut loners = Vec::new();
    let usable = |(k, own): (usize, Result<_, _>)| own.map_err(|cause| loners.push((k, Loner::Unusable(cause)))).ok();
    let singles: Vec<Option<Single>> = solved.into_iter().enumerate().map(usable).collect();
    tracklets.retain(|own| singles[own.track].is_some());
    let gated = |k: usize| {
        let tracklet = Tracklet::find(&tracklets, k);
        singles[k].as_ref().map(|own| Gated { invariants: own.invariants.as_ref(), tracklet })
    };
    let pairs = gate::pairs(&(0..tracks.len()).map(gated).collect::<Vec<_>>());
    let mut links: Vec<_> =
        runner.map(pairs.len(), |k| link(stand_in, &loose, &singles, pairs[k])).into_iter().flatten().collect();
    let Linked { links: of_tracklets, loners: doubtful, crowded } =
        optical::links(runner, (fit.dynamics, stand_in), &loose, tracklets);
    let known: HashSet<_> = of_tracklets.iter().map(|link| link.tracks).collect();
    links.retain(|&Link { tracks: [a, b], .. }| !known.contains(&[a.min(b), a.max(b)]));
    links.extend(of_tracklets);

    let components = components(tracks.len(), links);
    let grouper = Grouper { fit, stand_in, tracks: &tracks, loose: &loose, singles: &singles };
    let mut association = Association { groups: Vec::new(), loners };
    for part in runner.map(components.len(), |k| Partition::new(&grouper, &components[k]).resolve()) {
        association.groups.extend(part.groups);
        association.loners.extend(part.loners);
    }
    for group in association.groups.iter_mut().filter(|group| group.tracks.len() <= MIXABLE) {
        let is_new =
            group.tracks.iter().any(|k| crowded.contains(k)) && !group.fit.warnings.contains(&Warning::Crowded);
        group.fit.warnings.extend(is_new.then_some(Warning::Crowded));
    }
    let mut unplaced: BTreeMap<_, _> = (0..tracks.len()).map(|k| (k, Loner::Unmatched)).chain(doubtful).collect();
    let grouped = association.groups.iter().flat_map(|group| &group.tracks);
    grouped.chain(association.loners.iter().map(|(k, _)| k)).for_each(|k| drop(unplaced.remove(k)));
    association.loners.extend(unplaced);
    association.groups.order_by_key(|group| group.tracks[0]);
    association.loners.order_by_key(|&(index, _)| index);
    association
}
