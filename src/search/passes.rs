//! Observations in passes, and a screen of each pass for gross outliers.

use std::ops::Range;

use super::{arc, guess};
use crate::astro::constants::SHORTEST_PERIOD;
use crate::dynamics::Kepler;
use crate::estimate::CHECKING_PASSES;
use crate::estimate::GROSS_SIGMAS;
use crate::estimate::{Minimum, Misses, Problem, ROUGH_INSTANTS, Settings, spread};
use crate::observe::{Noise, Observer};
use crate::sorting::Sorting;

/// A pass ends at a longer gap than this, s.
pub(crate) const GAP: f64 = 1200.0;
/// One that lasts this long, s, is cut into equal parts.
const LONGEST: f64 = 2.0 * GAP;
/// Among up to this many passes, one can bend the orbit to itself, so each is left out in turn.
pub(super) const FEW_PASSES: usize = 12;
/// Of random subsets, one is free of outliers 99 times in 100 even if 40 % are.
const DRAWS: usize = 20;
/// A random subset has one instant from each of this many equal stretches of the pass.
const SUBSET: usize = 4;
/// How often the best arc is fitted again to the instants that it explains.
const REFITS: usize = 2;

/// Whether no revolution can hide among some observations.
pub(super) fn is_one_arc(all: &Problem) -> bool {
    all.span() < SHORTEST_PERIOD || all.epochs.windows(2).all(|pair| pair[1] - pair[0] <= GAP)
}

/// Short runs of observations of one track from one station, by index and in order of their starts.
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

/// The observations of a pass that agree with each other.
pub(super) fn screened(all: &Problem, pass: Vec<usize>) -> Vec<usize> {
    let kept = screen(&all.subset(pass.iter().copied()).with_prior(None).at(all.epochs[pass[0]]));
    kept.map(|kept| kept.into_iter().map(|k| pass[k]).collect()).unwrap_or(pass)
}

/// At most `count` of some passes, as pairs of neighbours spread over the whole. Only neighbours can count the
/// revolutions.
pub(super) fn in_pairs<P: Clone>(passes: Vec<P>, count: usize) -> Vec<P> {
    if passes.len() <= count {
        return passes;
    }
    let mut chosen: Vec<_> = spread(passes.len() - 1, count / 2).flat_map(|k| [k, k + 1]).collect();
    chosen.dedup();
    chosen.into_iter().map(|k| passes[k].clone()).collect()
}

/// The observations that one short arc explains, if some others are far from it.
///
/// The arc is the one with the least median residual among those through random subsets.
fn screen(pass: &Problem) -> Option<Vec<usize>> {
    // With fewer instants, or fewer than twice the rows that fix an orbit, the rest cannot outvote a bad one.
    let count = Some(pass.observations.len()).filter(|&count| count >= ROUGH_INSTANTS && pass.rows() >= 2 * 6)?;
    let (pass, mut noise) = (pass.under(&Kepler).on_sky(), Noise::seeded(0));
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

/// Some passes, by index, that may be of one object when not all are.
pub(super) struct PassSubset {
    pub passes: Vec<usize>,
    /// Whether others are expected to join them.
    pub may_grow: bool,
}

/// From the track of each pass: all passes but those of one track, or but one, where there are few;
/// and then runs of neighbours.
pub(super) fn parts(tracks: &[usize]) -> Vec<PassSubset> {
    /// The most runs that are tried.
    const RUNS: usize = 6;
    /// A run has one in this many of the passes.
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
