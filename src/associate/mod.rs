//! Anonymous tracks into groups that are one object each.
//!
//! Each track gives an orbit set. Pairs are gated on what an orbit keeps, tested by carrying one set
//! to the other track, and merged best first; every merge is confirmed by a joint fit.

mod gate;
mod group;
mod link;
mod outcome;
mod single;

use self::group::Grouper;
use self::link::link;
pub use self::outcome::{Association, Group, Loner};
use self::single::single;
use crate::dynamics::{Dynamics, J2};
use crate::fit::Fit;
use crate::observe::{Observer, Track};
use crate::search::Weigher;
use crate::{Runner, Serial};

/// Groups tracks of Earth satellites by object, on one thread. `fit` has the dynamics and the
/// parameters of the joint fits.
pub fn associate<D: Dynamics, O: Observer + Clone>(fit: &Fit<D, O>, tracks: &[Track<O>]) -> Association {
    associate_with(&Serial, fit, tracks)
}

/// The same, with the work shared out by `runner`. The result does not depend on how.
pub fn associate_with<D: Dynamics, O: Observer + Clone>(
    runner: &impl Runner,
    fit: &Fit<D, O>,
    tracks: &[Track<O>],
) -> Association {
    let prepared = runner.map(tracks.len(), |k| {
        Weigher::new(&J2::default()).widened(&tracks[k]).and_then(|(track, _)| Ok((single(&track)?, track)))
    });
    let (mut loners, mut singles, mut weighted) = (Vec::new(), Vec::new(), Vec::new());
    for (index, outcome) in prepared.into_iter().enumerate() {
        let (single, track) = outcome.map_err(|cause| loners.push((index, Loner::Unusable(cause)))).ok().unzip();
        singles.push(single);
        weighted.push(track.unwrap_or(std::borrow::Cow::Borrowed(&tracks[index])));
    }
    let tracks: Vec<&Track<O>> = weighted.iter().map(|track| &**track).collect();
    let pairs = gate::pairs(
        &singles.iter().map(|single| single.as_ref().map(|single| single.invariants.as_ref())).collect::<Vec<_>>(),
    );
    let links: Vec<_> = runner.map(pairs.len(), |k| link(&tracks, &singles, pairs[k])).into_iter().flatten().collect();

    let (components, grouper) =
        (group::components(tracks.len(), links), Grouper { fit, tracks: &tracks, singles: &singles });
    let mut association = Association { groups: Vec::new(), loners };
    for part in runner.map(components.len(), |k| grouper.resolve(&components[k])) {
        association.groups.extend(part.groups);
        association.loners.extend(part.loners);
    }
    let mut is_placed = vec![false; tracks.len()];
    association
        .groups
        .iter()
        .flat_map(|group| &group.tracks)
        .chain(association.loners.iter().map(|(k, _)| k))
        .for_each(|&k| is_placed[k] = true);
    association.loners.extend((0..tracks.len()).filter(|&k| !is_placed[k]).map(|k| (k, Loner::Unmatched)));
    association.groups.sort_by_key(|group| group.tracks[0]);
    association.loners.sort_by_key(|&(index, _)| index);
    association
}
