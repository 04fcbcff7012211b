//! Observations in passes, and a screen of each pass for gross outliers.

use std::ops::Range;

use super::{arc, guess};
use crate::astro::constants::SHORTEST_PERIOD;
use crate::dynamics::Kepler;
use crate::estimate::{
    CHECKING_PASSES, GROSS_SIGMAS, Minimum, Misses, Problem, ROUGH_INSTANTS, Settings, flyby, spread,
};
use crate::observe::{AnyObservation, Noise, Observer, Quantity};
use crate::sorting::Sorting;

/// A pass ends at a longer gap than this, s.
pub(crate) const GAP: f64 = 1200.0;
/// A run of observations that lasts this long, s, is cut into passes with equal numbers of instants.
const LONGEST: f64 = 2.0 * GAP;
/// With at most this many passes, one foreign pass can pull the fit to itself, so each is left out in turn.
pub(super) const FEW_PASSES: usize = 12;
/// Random subsets for the screen. With 40 % of outliers, at least one is clean about 94 times in 100.
const DRAWS: usize = 20;
/// A random subset takes one instant from each of this many equal stretches of the pass.
const SUBSET: usize = 4;
/// Times that the best arc is refitted to its inliers.
const REFITS: usize = 2;

/// Whether the count of revolutions is unambiguous: the observations span less than the shortest period, or have no gap
/// longer than [`GAP`].
pub(super) fn is_one_arc(all: &Problem) -> bool {
    all.span() < SHORTEST_PERIOD || all.epochs.windows(2).all(|pair| pair[1] - pair[0] <= GAP)
}

/// Groups the observations `among` into passes: short runs from one track and one station. Each is a list of indices,
/// and they are in order of their starts. `tracks` has each observation's track.
pub(super) fn passes(all: &Problem, tracks: &[usize], among: Range<usize>) -> Vec<Vec<usize>> {
    let mut order: Vec<_> = among.collect();
    let station = |k: usize| all.observations[k].observer.station(all.epoch).map(|place| place.x.to_bits());
    let sources: Vec<_> = (0..all.epochs.len()).map(|k| (tracks[k], station(k))).collect();
    order.order_by_key(|&k| sources[k]);
    let mut passes = Vec::new();
    for run in order.chunk_by(|&a, &b| sources[a] == sources[b] && all.epochs[b] - all.epochs[a] <= GAP) {
        let parts = ((all.epochs[run[run.len() - 1]] - all.epochs[run[0]]) / LONGEST) as usize + 1;
        passes.extend(run.chunks(run.len().div_ceil(parts)).map(Vec::from));
    }
    passes.order_by_key(|pass| pass[0]);
    passes
}

/// The indices of a pass's observations, without its gross outliers.
pub(crate) fn screened(all: &Problem, pass: Vec<usize>) -> Vec<usize> {
    let own = all.subset(pass.iter().copied()).with_prior(None).at(all.epochs[pass[0]]);
    let kept = screen_curve(&own).or_else(|| screen(&own));
    kept.map(|kept| kept.into_iter().map(|k| pass[k]).collect()).unwrap_or(pass)
}

/// At most `count` of the passes, as consecutive pairs spread over the arc. Only passes close in time can fix the count
/// of revolutions between them.
pub(super) fn in_pairs<P: Clone>(passes: Vec<P>, count: usize) -> Vec<P> {
    if passes.len() <= count {
        return passes;
    }
    let mut chosen: Vec<_> = spread(passes.len() - 1, count / 2).flat_map(|k| [k, k + 1]).collect();
    chosen.dedup();
    chosen.into_iter().map(|k| passes[k].clone()).collect()
}

/// The inliers of a Doppler curve, by index; `None` if the pass is anything else, or too short.
fn screen_curve(pass: &Problem) -> Option<Vec<usize>> {
    let point = |seen: &&AnyObservation| match seen.measurements() {
        [m] if m.quantity == Quantity::Frequency => {
            seen.observer.carrier().map(|hz| (seen.epoch - pass.epoch, m.value / hz))
        }
        _ => None,
    };
    Some(flyby::scatter(&pass.observations.iter().map(point).collect::<Option<Vec<_>>>()?)?.1)
}

/// The inliers of a pass, by index; `None` if a plain fit shows no gross outlier, or the screen cannot be made.
///
/// This is least median of squares: of the two-body arcs through random subsets, that with the least median residual.
fn screen(pass: &Problem) -> Option<Vec<usize>> {
    // With fewer instants, or under twice the six measurements that fix an orbit, the rest cannot outvote an outlier.
    let count = Some(pass.observations.len()).filter(|&count| count >= ROUGH_INSTANTS && pass.rows() >= 2 * 6)?;
    let (pass, mut noise) = (pass.under(&Kepler).on_sky().untuned(), Noise::seeded(0));
    let judge = |minimum: Minimum| {
        let misses = Misses::new(&pass, &pass.values(&minimum.state).ok()?, |_| 1.0);
        Some((misses.median(), misses, minimum))
    };
    let through = |subset: Problem| {
        let mut minima = Vec::new();
        arc::correct(&subset, arc::guesses(&subset, guess::direct)?, &mut minima);
        minima.into_iter().filter_map(judge).min_by(|a, b| a.0.total_cmp(&b.0))
    };
    let plain = through(pass.thinned(ROUGH_INSTANTS));
    if plain.as_ref().is_some_and(|(_, misses, _)| misses.within(|_| GROSS_SIGMAS).len() == count) {
        return None;
    }
    let mut draw = || {
        let mut chosen: Vec<_> =
            (0..SUBSET).map(|stretch| (stretch * count + (noise.uniform() * count as f64) as usize) / SUBSET).collect();
        chosen.dedup();
        through(pass.subset(chosen))
    };
    let mut best = (0..DRAWS).filter_map(|_| draw()).chain(plain).min_by(|a, b| a.0.total_cmp(&b.0))?;
    let inliers = |(typical, misses, _): &(f64, Misses, Minimum)| misses.within(|_| GROSS_SIGMAS * typical.max(1.0));
    for _ in 0..REFITS {
        best = judge(pass.subset(inliers(&best)).minimise(&best.2.state, Settings::ROUGH).ok()?)?;
    }
    Some(inliers(&best)).filter(|kept| !kept.is_empty())
}

/// A subset of the passes, by index, to be searched in case the others are of another object.
pub(super) struct PassSubset {
    pub passes: Vec<usize>,
    /// Whether it is only a short run, whose orbit is expected to explain further passes.
    pub may_grow: bool,
}

/// The subsets to search, given each pass's track. First come all passes but one track's, and all but one pass, where
/// tracks or passes are few; then runs of consecutive passes.
pub(super) fn parts(tracks: &[usize]) -> Vec<PassSubset> {
    /// The most runs that are tried.
    const RUNS: usize = 6;
    /// A run holds one in this many of the passes.
    const RUN_SHARE: usize = 3;
    let (count, mut names) = (tracks.len(), tracks.to_vec());
    names.sort_unstable();
    names.dedup();
    let but_track = names
        .iter()
        .filter(|_| names.len() <= FEW_PASSES)
        .map(|&name| (0..count).filter(|&k| tracks[k] != name).collect());
    let but_pass = (0..count).filter(|_| count <= FEW_PASSES).map(|pass| (0..count).filter(|&k| k != pass).collect());
    let length = (count / RUN_SHARE).max(CHECKING_PASSES);
    let runs = spread(count.saturating_sub(length) + 1, RUNS).map(|first| (first..count.min(first + length)).collect());
    let mut parts = Vec::<PassSubset>::new();
    for (passes, may_grow) in
        but_track.chain(but_pass).map(|all_but| (all_but, false)).chain(runs.map(|run| (run, true)))
    {
        let part = PassSubset { passes, may_grow };
        if part.passes.len() < count && parts.iter().all(|other| other.passes != part.passes) {
            parts.push(part);
        }
    }
    parts
}
