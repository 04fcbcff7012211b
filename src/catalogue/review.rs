//! The best account of an object's window when a track does not fit: a storm, a burn, or another object's track.

use super::outlook::{Explanation, Hypothesis, Outlook, is_plausible, stray};
use crate::astro::Epoch;
use crate::fit::Approximation;
use crate::sorting::Sorting;

/// A burn is believed once this many tracks follow it. Its four unknowns could bring the object to almost any one.
const WITNESSES: usize = 2;
/// A track that misses a prediction by less than this chi-squared calls for a review, whatever explains it.
const NEAR_MISS: f64 = 400.0;

/// The tracks that are an object's, and its orbit.
pub(super) struct Account {
    /// Those of the outlook's tracks that are not the object's.
    pub refused: Vec<usize>,
    pub orbit: Approximation,
    /// The start of a last track that only a new burn explains, and that is refused until another follows.
    pub unexplained: Option<Epoch>,
}

struct Case {
    places: Vec<usize>,
    hypothesis: Hypothesis,
    found: Explanation,
    /// With the price of the tracks that it leaves out.
    score: f64,
}

/// Whether a track that an orbit has not predicted may be the object's all the same.
pub(super) fn may_be_own(outlook: &Outlook, place: usize) -> bool {
    let (epoch, flight) = (outlook.sights[place].epoch, &outlook.flight);
    let with_burn =
        Hypothesis { burn: Some([epoch.min(flight.epoch), epoch.max(flight.epoch)]), ..Hypothesis::default() };
    let calm = outlook.explain(&[place], Hypothesis::default()).map_or(f64::INFINITY, |own| own.excess);
    // An orbit that has taken one track from after a burn is itself off, by a small part of what the burn does.
    let is_cured = |own: Explanation| own.excess < NEAR_MISS.max(calm.sqrt());
    !is_plausible(calm, 1) && (calm < NEAR_MISS || outlook.explain(&[place], with_burn).is_some_and(is_cured))
}

/// The case for a hypothesis. The tracks that fit worst are left out until the rest are plausible.
fn case(outlook: &Outlook, hypothesis: Hypothesis, is_old: &impl Fn(usize) -> bool, ceiling: f64) -> Option<Case> {
    let all = outlook.sights.len();
    let of = |places: Vec<usize>| {
        let found = outlook.explain(&places, hypothesis)?;
        Some(Case { score: found.score + stray() * (all - places.len()) as f64, places, hypothesis, found })
    };
    let old = |places: &[usize]| places.iter().filter(|&&k| is_old(outlook.sights[k].track)).count();
    let (mut places, mut best): (Vec<_>, _) = ((0..all).collect(), None::<Case>);
    // It would no longer be the same object.
    let least_old = old(&places).div_ceil(2);
    let mut next = of(places.clone());
    loop {
        let fits = |own: &Case, tracks: usize| is_plausible(own.found.excess, tracks.max(1));
        // One track's misfit may hide among the noise of all, so the search goes a little further than it must.
        let is_done = next.as_ref().is_some_and(|own| fits(own, own.places.len() / 2));
        best = best
            .into_iter()
            .chain(next.filter(|own| fits(own, own.places.len())))
            .min_by(|a, b| a.score.total_cmp(&b.score));
        let ceiling = best.as_ref().map_or(ceiling, |own| own.score.min(ceiling));
        if is_done || places.len() < 2 || stray() * (all + 1 - places.len()) as f64 > ceiling {
            return best;
        }
        let without = |k: usize| [&places[..k], &places[k + 1..]].concat();
        let fewer = (0..places.len()).map(without).filter(|own| old(own) >= least_old).filter_map(of);
        next = fewer.min_by(|a, b| a.score.total_cmp(&b.score));
        let Some(own) = &next else { return best };
        places.clone_from(&own.places);
    }
}

/// The best account of all the outlook's tracks, some of which are `old` ones of the object. A new burn needs so many
/// tracks `before` it. With `is_open`, the flight's last burn is in question too.
pub(super) fn review(
    outlook: &Outlook,
    is_old: impl Fn(usize) -> bool,
    before: usize,
    is_open: bool,
) -> Option<Account> {
    let (sights, last) = (&outlook.sights, outlook.sights.last()?.epoch);
    let first = before.checked_sub(1).map_or(outlook.flight.epoch, |k| sights.get(k).map_or(last, |own| own.epoch));
    let mut hypotheses = Vec::new();
    for undoes_burn in [true, false].into_iter().filter(|&own| !own || (is_open && !outlook.flight.burns.is_empty())) {
        let calm = Hypothesis { undoes_burn, ..Hypothesis::default() };
        hypotheses.extend((first < last).then_some(Hypothesis { burn: Some([first, last]), ..calm }));
        hypotheses.extend([calm, Hypothesis { has_storm: true, ..calm }]);
    }
    let is_believed = |case: &Case| {
        let Some(found) = &case.found.burn else { return true };
        let earlier = case.places.partition_point(|&k| sights[k].epoch <= found.burn.epoch);
        earlier >= before && case.places.len() - earlier >= WITNESSES
    };
    let mut cases = Vec::<Case>::new();
    for hypothesis in hypotheses {
        let ceiling = cases.iter().filter(|own| is_believed(own)).map(|own| own.score).fold(f64::INFINITY, f64::min);
        cases.extend(case(outlook, hypothesis, &is_old, ceiling));
    }
    cases.order_by_number(|own| own.score);
    let Case { places, hypothesis, found, .. } = cases.iter().find(|own| is_believed(own))?;
    let unexplained = cases[0].places.last().filter(|&last| Some(last) > places.last());
    Some(Account {
        refused: (0..sights.len()).filter(|k| !places.contains(k)).map(|k| sights[k].track).collect(),
        orbit: outlook.orbit(places, *hypothesis, found)?,
        unexplained: unexplained.map(|&k| sights[k].epoch),
    })
}
