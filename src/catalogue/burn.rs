//! The burn that best explains what some tracks miss of a flight.
//!
//! At any one time its effect is linear in its three components. So each trial time costs a system of three equations.

use nalgebra::{DMatrix, DVector, Matrix3, Matrix6, Vector3, Vector6};

use super::flight::Flight;
use crate::astro::{Burn, Epoch};
use crate::estimate::EQUAL;
use crate::sorting::Sorting;

/// The sigmas of Δv that are tried, km/s. Together they stand for a prior that is log-uniform in its size.
const SIZES: [f64; 4] = [3e-5, 3e-4, 3e-3, 3e-2];
/// Times that are tried in each revolution, and the fewest and the most in all.
const PER_REVOLUTION: f64 = 32.0;
const TIMES: [f64; 2] = [32.0, 4096.0];
/// The best so many local minima are then found exactly.
const REFINED: usize = 12;
/// Each halves the step, which ends at a few millionths of a revolution.
const HALVINGS: usize = 12;

/// The tracks' residuals, made independent.
pub(super) struct Whitened<'a> {
    /// The time of each track, rising, and the partials of its six residuals by the elements at the flight's start.
    pub tracks: &'a [(Epoch, Matrix6<f64>)],
    /// The lower triangular root of the covariance of all the residuals.
    pub root: &'a DMatrix<f64>,
    /// What the flight misses, divided by that.
    pub misses: &'a DVector<f64>,
}

pub(super) struct FoundBurn {
    pub burn: Burn,
    /// Burns at other times that do about as well.
    pub alternatives: Vec<Burn>,
    /// What it takes from the whitened misses.
    pub effect: DVector<f64>,
    /// The chi-squared of its size under the prior, and Occam's factor for that prior's width.
    pub cost: f64,
    pub occam: f64,
}

/// The whitened effects of a change of the elements in one gap between tracks, and their normal equations.
struct Gap {
    effects: DMatrix<f64>,
    information: Matrix6<f64>,
    pull: Vector6<f64>,
}

#[derive(Clone, Copy)]
struct Trial {
    burn: Burn,
    cost: f64,
    occam: f64,
    /// Less that of no burn.
    score: f64,
}

/// The best burn between two times; `None` if the arithmetic fails.
pub(super) fn likeliest(flight: &Flight, [first, last]: [Epoch; 2], whitened: &Whitened) -> Option<FoundBurn> {
    let Whitened { tracks, root, misses } = *whitened;
    // The gaps are also divided at the flight's epoch, where a burn's effect turns from the earlier tracks to the later.
    let mut edges: Vec<_> = tracks.iter().map(|own| own.0).chain([flight.epoch]).collect();
    edges.sort_unstable();
    let gap = |k: usize| {
        let (within, mut effects) =
            (if k == 0 { edges[0] + -1.0 } else { edges[k - 1] }, DMatrix::zeros(misses.len(), 6));
        for (row, (at, partials)) in tracks.iter().enumerate() {
            effects.rows_mut(6 * row, 6).copy_from(&(partials * flight.crossing(within, *at)));
        }
        let effects = root.solve_lower_triangular(&effects)?;
        let own = effects.fixed_columns::<6>(0);
        Some(Gap { information: own.tr_mul(&own), pull: own.tr_mul(misses), effects })
    };
    let gaps = (0..=edges.len()).map(gap).collect::<Option<Vec<_>>>()?;
    let gap_at = |at: Epoch| &gaps[edges.partition_point(|&own| own <= at)];

    let trial = |at: Epoch| {
        let (impulse, gap) = (flight.impulse(at)?, gap_at(at));
        let (information, pull) = (impulse.tr_mul(&(gap.information * impulse)), impulse.tr_mul(&gap.pull));
        let under = |sigma: f64| {
            let root = (Matrix3::identity() + information * (sigma * sigma)).cholesky()?;
            let (sigmas, occam): (Vector3<f64>, _) = (root.solve(&(pull * sigma)), root.ln_determinant());
            let score = occam - sigmas.dot(&pull) * sigma;
            Some(Trial { burn: Burn::new(at, sigmas * sigma), cost: sigmas.norm_squared(), occam, score })
        };
        SIZES.into_iter().filter_map(under).min_by(|a, b| a.score.total_cmp(&b.score))
    };
    let count = (PER_REVOLUTION * (last - first) / flight.period).clamp(TIMES[0], TIMES[1]) as usize;
    let step = (last - first) / count as f64;
    let coarse: Vec<_> = (0..count).filter_map(|k| trial(first + step * (k as f64 + 0.5))).collect();
    let is_dip = |&k: &usize| {
        coarse[k.saturating_sub(1)..coarse.len().min(k + 2)].iter().all(|own| coarse[k].score <= own.score)
    };
    let mut dips: Vec<_> = (0..coarse.len()).filter(is_dip).map(|k| coarse[k]).collect();
    dips.order_by_number(|own| own.score);
    for dip in dips.iter_mut().take(REFINED) {
        for reach in (1..=HALVINGS).map(|k| step / f64::from(1 << k)) {
            let sides = [-reach, reach].map(|seconds| dip.burn.epoch + seconds).into_iter();
            let sides = sides.filter(|at| (first..last).contains(at)).filter_map(trial);
            *dip = sides.fold(*dip, |best, own| if own.score < best.score { own } else { best });
        }
    }
    let Trial { burn, cost, occam, score } = *dips.iter().min_by(|a, b| a.score.total_cmp(&b.score))?;
    let alternatives = dips.iter().chain(&coarse).filter(|own| own.score < score + EQUAL).map(|own| own.burn).collect();
    let effect = gap_at(burn.epoch).effects.fixed_columns::<6>(0) * (flight.impulse(burn.epoch)? * burn.delta_v);
    Some(FoundBurn { burn, alternatives, effect, cost, occam })
}
