//! Shares out tracks among the objects that explain them.
//!
//! In each round every object takes the track that it predicts best, unless another predicts that about as well. What it
//! has taken sharpens its next predictions, so neighbours that were confused at first can part.

use std::collections::BTreeMap;

use super::outlook::{Hypothesis, Outlook, is_plausible, stray};
use crate::Runner;
use crate::estimate::EQUAL;
use crate::sorting::Sorting;

/// A track is predicted from no more than this many of those that the object has taken, the nearest in time.
const GIVEN: usize = 6;

/// An object's claim to a track.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bid {
    pub entry: usize,
    pub track: usize,
    /// The [score](crate::estimate::Score) of the track as that object's.
    pub score: f64,
}

pub(super) struct Assignment {
    /// The tracks that each entry has taken, the surest first.
    pub taken: Vec<Vec<usize>>,
    /// The tracks that several entries explain about equally well, each with their number.
    pub contested: Vec<(usize, usize)>,
}

/// The bids of an entry for the tracks that are `open`, given those that it has `taken`.
pub(super) fn bids(entry: usize, outlook: &Outlook, taken: &[usize], is_open: impl Fn(usize) -> bool) -> Vec<Bid> {
    let taken: Vec<_> = taken.iter().filter_map(|&track| outlook.place_of(track)).collect();
    let mut known = BTreeMap::new();
    let bid = |place: usize| {
        let (sight, mut given) = (&outlook.sights[place], taken.clone());
        given.order_by_number(|&own| (outlook.sights[own].epoch - sight.epoch).abs());
        given.truncate(GIVEN);
        given.sort_unstable();
        let both = |places: &[usize]| outlook.explain(places, Hypothesis::default()).map(|own| [own.excess, own.score]);
        let before = (*known.entry(given.clone()).or_insert_with(|| both(&given)))?;
        given.insert(given.partition_point(|&own| own < place), place);
        let [excess, score] = both(&given).map(|after| [after[0] - before[0], after[1] - before[1]])?;
        (is_plausible(excess, 1) && score < stray()).then(|| Bid {
            entry,
            track: sight.track,
            score: score + sight.score.total(),
        })
    };
    (0..outlook.sights.len()).filter(|&k| is_open(outlook.sights[k].track)).filter_map(bid).collect()
}

/// The bids for each track, the best first.
pub(super) fn by_track(bids: &[Vec<Bid>]) -> BTreeMap<usize, Vec<Bid>> {
    let mut all = BTreeMap::<_, Vec<_>>::new();
    bids.iter().flatten().for_each(|bid| all.entry(bid.track).or_default().push(*bid));
    all.values_mut().for_each(|own| own.order_by_number(|bid| bid.score));
    all
}

/// From the first bids of each entry. Those of an entry without an outlook never change. `numbers` are the entries'
/// catalogue numbers: two orbits of one object do not compete.
pub(super) fn assign(
    runner: &impl Runner,
    outlooks: &[Option<Outlook>],
    numbers: &[Option<u32>],
    mut all: Vec<Vec<Bid>>,
) -> Assignment {
    let mut taken = vec![Vec::new(); all.len()];
    loop {
        let (tracks, mut won, mut contested) = (by_track(&all), Vec::new(), Vec::new());
        for (&track, bids) in &tracks {
            let (best, number) = (bids[0], numbers[bids[0].entry]);
            let is_rival =
                |own: &&Bid| own.score < best.score + EQUAL && (number.is_none() || numbers[own.entry] != number);
            match bids[1..].iter().filter(is_rival).count() {
                0 => won.push(best),
                rivals => contested.push((track, rivals + 1)),
            }
        }
        won.order_by(|a, b| a.entry.cmp(&b.entry).then(a.score.total_cmp(&b.score)));
        won.dedup_by(|later, first| later.entry == first.entry && outlooks[first.entry].is_some());
        if won.is_empty() {
            return Assignment { taken, contested };
        }
        won.iter().for_each(|bid| taken[bid.entry].push(bid.track));
        let gone: std::collections::HashSet<_> = won.iter().map(|bid| bid.track).collect();
        all.iter_mut().for_each(|own| own.retain(|bid| !gone.contains(&bid.track)));
        let renewed = runner.map(won.len(), |k| {
            let entry = won[k].entry;
            let is_open = |track: usize| tracks.contains_key(&track) && !gone.contains(&track);
            outlooks[entry].as_ref().map(|outlook| bids(entry, outlook, &taken[entry], is_open))
        });
        won.iter().zip(renewed).for_each(|(bid, own)| own.into_iter().for_each(|own| all[bid.entry] = own));
    }
}
