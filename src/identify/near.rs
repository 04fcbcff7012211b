//! The objects that pass near each of many tracks, at a cost that hardly exceeds one test for each pair.

use super::filter::{Filter, TUBE_SECONDS, Tube};
use crate::Runner;
use crate::astro::Epoch;
use crate::observe::Observer;
use crate::sorting::Sorting;

/// Objects that one parallel task propagates.
const CHUNK: usize = 1024;

/// Gives the tube that holds an object, by its index, within so many seconds of an epoch.
pub(crate) type Tubes<'a> = &'a (dyn Fn(usize, Epoch, f64) -> Option<Tube> + Sync);

/// For each track, the indices of those of `count` objects that its filter admits.
pub(crate) fn near<O: Observer>(
    runner: &impl Runner,
    (count, tube): (usize, Tubes),
    filters: &[&Filter<O>],
) -> Vec<Vec<usize>> {
    let (mut order, mut found): (Vec<_>, _) = ((0..filters.len()).collect(), vec![Vec::new(); filters.len()]);
    order.order_by_key(|&k| filters[k].epoch);
    // Each object is propagated once for all the tracks of a time slot, whose instants one tube then covers.
    let width = 1.5 * TUBE_SECONDS;
    let slot = |k: usize| ((filters[k].epoch - Epoch::J2000) / width).floor();
    for group in order.chunk_by(|&a, &b| slot(a) == slot(b)) {
        let centre = Epoch::J2000 + (slot(group[0]) + 0.5) * width;
        let tubes = runner.map(count.div_ceil(CHUNK), |chunk| {
            let own = CHUNK * chunk..count.min(CHUNK * (chunk + 1));
            own.filter_map(|object| Some((object, tube(object, centre, TUBE_SECONDS)?))).collect::<Vec<_>>()
        });
        let each = runner.map(group.len(), |place| {
            let filter = filters[group[place]];
            // A tube for this track alone is far narrower.
            let is_near =
                |&object: &usize| tube(object, filter.epoch, filter.reach()).is_some_and(|own| filter.admits(&own));
            tubes.iter().flatten().filter(|(_, tube)| filter.admits(tube)).map(|own| own.0).filter(is_near).collect()
        });
        group.iter().zip(each).for_each(|(&k, own)| found[k] = own);
    }
    found
}
