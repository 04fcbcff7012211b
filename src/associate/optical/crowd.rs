//! Partitions a *crowd*, the tracklets of objects that fly close together, into objects under the precise dynamics.
//!
//! One orbit has enough freedom to fit a mix of two neighbours' tracklets, so only the best partition (*division*) of
//! them all decides. The residuals are linearised about one central orbit, so a trial group costs a microsecond.

use std::collections::{HashMap, HashSet};

use nalgebra::{Matrix6, Vector4, Vector6};

use super::rough::{Rough, linearised};
use crate::associate::tracklet::Tracklet;
use crate::dynamics::{AnyDynamics, Dynamics};
use crate::estimate::{CHECKING_PASSES, EQUAL, FALSE_REFUSAL, Score};
use crate::observe::{AnyTrack, Track, chi_squared_tail};
use crate::sorting::Sorting;

/// Most tracklets in a crowd: one for each bit of a [`Subset`].
pub(super) const MAX_CROWD: usize = 64;
/// Model error of the precise dynamics, as from a wrong area-to-mass ratio, as an angle on the sky, rad.
const FLOOR: f64 = 1e-5;
/// Width of the crowd, in sigmas: the prior range of each of the four numbers of an unexplained attributable.
const CROWD_WIDTH: f64 = 80.0;
/// The beam widths of the search for groups.
const BEAM: Beam = Beam { grown: 1500, kept: 400, seeds: 60 };

struct Beam {
    /// Triples that are grown, and as many quadruples.
    grown: usize,
    /// Fully grown groups that are kept.
    kept: usize,
    /// The best of those, each of which begins a partition.
    seeds: usize,
}

/// Number of best partitions that are improved by exchanges between their parts.
const IMPROVED: usize = 12;
/// Most tracklets in an exchange, which tries every way to split them in two.
const MAX_EXCHANGED: u32 = 14;
/// Gains that differ by less than this count as equal.
const ROUNDING: f64 = 1e-3;

/// Tracklets of the crowd, as a bit mask.
type Subset = u64;
/// A partition: its total gain in score, and its disjoint parts.
type Division = (f64, Vec<Subset>);

/// The indices of the tracklets in a subset.
fn bits(subset: Subset) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(subset), |rest| Some(rest & rest.wrapping_sub(1)))
        .take_while(|&rest| rest != 0)
        .map(|rest| rest.trailing_zeros() as usize)
}

/// For each tracklet, `JᵀJ`, `Jᵀr` and `rᵀr` of its weighted residuals about the central orbit.
pub(super) struct Crowd(Vec<(Matrix6<f64>, Vector6<f64>, f64)>);

/// Which tracklets are of the same object as a given one, by their indices in the crowd.
pub(super) struct Membership {
    /// Those that stay together in every partition that is about as good as the best.
    pub sure: Vec<usize>,
    /// Those that such a partition puts elsewhere, each with its companions there.
    pub doubtful: Vec<(usize, Vec<usize>)>,
    /// Whether the best partition explains the whole crowd, and no other is about as good.
    pub is_settled: bool,
}

impl Crowd {
    /// Linearises the tracklets `members` of `all` about `centre`. The residuals are against its precise path as each
    /// sensor would see it, and their derivatives come from the stand-in.
    pub fn new(
        dynamics: AnyDynamics,
        tracks: &[&AnyTrack],
        all: &[Tracklet],
        centre: &Rough,
        members: &[usize],
    ) -> Option<Self> {
        let (epochs, mut offsets): (Vec<_>, _) =
            (members.iter().map(|&k| all[k].epoch).collect(), vec![None::<Vector4<f64>>; members.len()]);
        let outcome = dynamics.trajectory(&centre.state, centre.epoch, &epochs, &mut |k, state| {
            let own = &all[members[k]];
            let seen = tracks[own.track].observations();
            let (tags, sigmas): (Vec<_>, Vec<_>) = (
                seen.iter().map(|one| one.epoch).collect(),
                seen[0].measurements().iter().map(|m| (m.quantity, own.sigmas[0])).collect(),
            );
            let simulated = Track::simulate(&centre.stand_in, state, own.epoch, seen[0].observer, &tags, &sigmas).ok();
            offsets[k] = simulated.and_then(|track| Tracklet::of(0, &track)).map(|would| {
                let [range, rate] = would.ranging(state);
                Vector4::from(own.misses(&would.state(range, rate))).component_mul(&Vector4::from(own.weights(FLOOR)))
            });
        });
        let (offsets, mut equations) = (outcome.ok().and(offsets.into_iter().collect::<Option<Vec<_>>>())?, Vec::new());
        let visited =
            centre.spread_at(all, members, |k, state| equations.push((k, linearised(&all[k], state, FLOOR).1)));
        equations.order_by_key(|&(k, _)| k);
        let normal = equations
            .iter()
            .zip(offsets)
            .map(|((_, slopes), misses)| (slopes.tr_mul(slopes), slopes.tr_mul(&misses), misses.norm_squared()));
        visited.ok().map(|()| Self(normal.collect()))
    }

    /// How much better a subset scores as one object than unexplained; `None` if it is too small or fits poorly. The
    /// orbit is charged as much as two unexplained tracklets.
    fn gain(&self, subset: Subset) -> Option<f64> {
        let start = (Matrix6::zeros(), Vector6::zeros(), 0.0);
        let (normal, gradient, squares) =
            bits(subset).map(|k| &self.0[k]).fold(start, |sum, own| (sum.0 + own.0, sum.1 + own.1, sum.2 + own.2));
        let size = Some(subset.count_ones() as usize).filter(|&size| size >= CHECKING_PASSES)?;
        let (residuals, freedom) =
            (squares - gradient.dot(&normal.cholesky()?.solve(&gradient)), (4 * size - 6) as f64);
        let [orbit, apart] = [2, size].map(|tracklets| Score::of_unexplained(4 * tracklets, CROWD_WIDTH));
        let is_sound =
            residuals < freedom || (residuals < apart.total() && chi_squared_tail(residuals, freedom) > FALSE_REFUSAL);
        is_sound.then_some(apart.total() - Score { residuals, ..orbit }.total())
    }

    /// Every subset with one more tracklet.
    fn larger(&self, subset: Subset) -> impl Iterator<Item = Subset> {
        (0..self.0.len()).map(move |k| subset | 1 << k).filter(move |&larger| larger != subset)
    }

    /// The `most` distinct subsets with the highest gains, the best first.
    fn best_of(&self, subsets: impl Iterator<Item = Subset>, most: usize) -> Vec<(f64, Subset)> {
        let mut seen = HashSet::new();
        let mut best: Vec<_> =
            subsets.filter(|&own| seen.insert(own)).filter_map(|own| Some((self.gain(own)?, own))).collect();
        best.order_by(|a, b| b.0.total_cmp(&a.0));
        best.truncate(most);
        best
    }

    /// Beam search for groups: the best triples and quadruples, each grown greedily while it gains. The best come
    /// first.
    fn groups(&self) -> Vec<(f64, Subset)> {
        let pairs = self.larger(0).flat_map(|one| self.larger(one));
        let triples = self.best_of(pairs.flat_map(|pair| self.larger(pair)), BEAM.grown);
        let fours = self.best_of(triples.iter().flat_map(|&(_, own)| self.larger(own)), BEAM.grown);
        let mut seen = HashSet::new();
        let grow = |&(mut gain, mut subset): &(f64, Subset)| {
            while seen.insert(subset) {
                match self.best_of(self.larger(subset), 1).pop().filter(|larger| larger.0 > gain) {
                    Some(larger) => (gain, subset) = larger,
                    None => return Some(subset),
                }
            }
            None
        };
        self.best_of(fours.iter().chain(&triples).filter_map(grow), BEAM.kept)
    }

    /// A greedy partition: `first`, and then each time the best group among the tracklets left. The last part holds
    /// those that no group explains.
    fn division(&self, groups: &[(f64, Subset)], first: Subset) -> Division {
        let (mut parts, mut taken) = (vec![first], first);
        while let Some((_, part)) = self.best_of(groups.iter().map(|group| group.1 & !taken), 1).pop() {
            taken |= part;
            parts.push(part);
        }
        parts.push(self.larger(0).sum::<Subset>() & !taken);
        (parts.iter().flat_map(|&part| self.gain(part)).sum(), parts)
    }

    /// The partitions with a gain above `floor` that split two parts anew, with or without the unexplained tracklets.
    /// `known` caches the gains of subsets.
    fn exchanges(&self, (gain, parts): &Division, floor: f64, known: &mut HashMap<Subset, f64>) -> Vec<Division> {
        let mut worth = |part: Subset| *known.entry(part).or_insert_with(|| self.gain(part).unwrap_or(0.0));
        let mut found = Vec::new();
        let idle: Subset = parts.iter().filter(|&&part| worth(part) == 0.0).sum();
        let pairs = (0..parts.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
        for ((a, b), extra) in
            pairs.flat_map(|pair| [(pair, 0), (pair, idle)].into_iter().take(1 + usize::from(idle != 0)))
        {
            let (both, rest) = (parts[a] | parts[b] | extra, gain - worth(parts[a]) - worth(parts[b]));
            // One tracklet stays on a fixed side, so that each split is tried once.
            let movable = Some(both & both.wrapping_sub(1)).filter(|_| both.count_ones() <= MAX_EXCHANGED);
            for side in std::iter::successors(movable, |&side| Some(side.checked_sub(1)? & movable?)) {
                let gain = rest + worth(side) + worth(both & !side);
                if gain > floor {
                    let mut parts: Vec<_> = parts.iter().map(|part| part & !both).collect();
                    (parts[a], parts[b]) = (side, both & !side);
                    found.push((gain, parts));
                }
            }
        }
        found
    }

    /// The best partition found, and then those that are about as good, without their unexplained parts.
    fn divisions(&self) -> Vec<Division> {
        let (groups, mut known) = (self.groups(), HashMap::new());
        let by_gain = |a: &Division, b: &Division| b.0.total_cmp(&a.0);
        let mut all: Vec<_> = groups.iter().take(BEAM.seeds).map(|first| self.division(&groups, first.1)).collect();
        all.order_by(by_gain);
        all.dedup_by(|a, b| (a.0 - b.0).abs() < ROUNDING);
        for division in all.iter_mut().take(IMPROVED) {
            while let Some(better) =
                self.exchanges(division, division.0 + ROUNDING, &mut known).into_iter().min_by(by_gain)
            {
                *division = better;
            }
        }
        all.order_by(by_gain);
        let Some(best) = all.first().cloned() else { return all };
        all.extend(self.exchanges(&best, best.0 - EQUAL, &mut known));
        all.retain(|(gain, _)| *gain > best.0 - EQUAL);
        all.iter_mut().for_each(|(_, parts)| parts.retain(|&part| self.gain(part).is_some()));
        all
    }

    /// The group of tracklet `anchor`, over the best partition and its rivals; `None` if the best leaves it
    /// unexplained.
    pub fn verdict(&self, anchor: usize) -> Option<Membership> {
        let divisions = self.divisions();
        let (_, best) = divisions.first()?;
        let own = *best.iter().find(|part| *part & 1 << anchor != 0)?;
        let (mut sure, mut doubtful) = (own, Vec::new());
        for (_, parts) in &divisions {
            let alike = parts.iter().max_by_key(|part| (*part & sure).count_ones())?;
            for k in bits(sure & !alike) {
                let elsewhere = parts.iter().find(|part| *part & 1 << k != 0).map_or(0, |part| part & !(1 << k));
                doubtful.push((k, bits(elsewhere).collect()));
            }
            sure &= alike;
        }
        let is_same = |(_, parts): &Division| parts.len() == best.len() && parts.iter().all(|part| best.contains(part));
        let explained: u32 = best.iter().map(|part| part.count_ones()).sum();
        let is_settled = explained as usize == self.0.len() && divisions.iter().all(is_same);
        Some(Membership { sure: bits(sure).collect(), doubtful, is_settled })
    }
}
