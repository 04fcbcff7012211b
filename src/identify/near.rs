//! The objects that pass near each of many tracks, at a cost that hardly exceeds one test for each pair.

use super::filter::Filter;
use super::tube::{TUBE_SECONDS, Tube};
use crate::Runner;
use crate::astro::Epoch;
use crate::observe::Observer;
use crate::sorting::Sorting;

/// Objects that one parallel task takes. So few tubes stay in the processor's cache while every track is tested.
const CHUNK: usize = 64;

/// Gives the tube that holds one object near an epoch.
pub(crate) type Tubes<'a> = Box<dyn FnMut(Epoch) -> Option<Tube> + 'a>;

/// For each track, the indices of those of `count` objects that its filter admits.
pub(crate) fn near<'a, O: Observer>(
    runner: &impl Runner,
    (count, tubes_of): (usize, &(dyn Fn(usize) -> Tubes<'a> + Sync)),
    filters: &[&Filter<O>],
) -> Vec<Vec<usize>> {
    let (mut order, mut found): (Vec<_>, _) = ((0..filters.len()).collect(), vec![Vec::new(); filters.len()]);
    order.order_by_key(|&k| filters[k].epoch);
    // Each object is propagated once for all the tracks of a time slot, whose instants one tube then covers.
    let width = 1.5 * TUBE_SECONDS;
    let slot = |k: usize| ((filters[k].epoch - Epoch::J2000) / width).floor();
    let groups: Vec<_> = order.chunk_by(|&a, &b| slot(a) == slot(b)).collect();
    let pairs = runner.map(count.div_ceil(CHUNK), |chunk| {
        let (first, mut pairs) = (CHUNK * chunk, Vec::new());
        let mut objects: Vec<_> = (first..count.min(first + CHUNK)).map(tubes_of).collect();
        for &group in &groups {
            let centre = Epoch::J2000 + (slot(group[0]) + 0.5) * width;
            let wide: Vec<_> = objects.iter_mut().map(|tubes| tubes(centre)).collect();
            for &track in group {
                let filter = filters[track];
                let admits = |tube: Option<&Tube>| tube.is_some_and(|own| filter.admits(own));
                for (k, tubes) in objects.iter_mut().enumerate() {
                    // A tube for this track alone is far narrower.
                    if admits(wide[k].as_ref()) && admits(tubes(filter.epoch).as_ref()) {
                        pairs.push((track, first + k));
                    }
                }
            }
        }
        pairs
    });
    pairs.into_iter().flatten().for_each(|(track, object)| found[track].push(object));
    found
}
