//! The nominal orbit of an admissible region.
//!
//! Where the best fit is not admissible, or there is none, it is the most nearly circular admissible orbit that fits.
//! That is found by least squares over each patch, with the eccentricity and any violation of the limits as extra
//! residuals.

use nalgebra::DVector;

use super::limits::ConicShape;
use super::sieve::{Part, Sieve, Sifted};
use super::walls::LEAST_SCALE;
use crate::astro::State;
use crate::estimate::{Dual, Linear, Settings};
use crate::set::constraints::minimise_in_box;
use crate::set::region::duals_at;
use crate::sorting::Sorting;
use crate::split::Quality;
use crate::taylor::{Real, Shape, Supported, map};

/// The tuning of the search for the most nearly circular orbit.
struct NominalSearch {
    /// Weight of the eccentricity as a residual: just enough to choose among orbits that fit alike.
    eccentricity_weight: f64,
    /// The penalty starts this fraction of each allowed range inside its limit, so that the minimum is admissible.
    inset: f64,
    /// The penalty at the limit itself, in sigmas.
    sigmas_at_limit: f64,
    /// Continuation: the least scale of a violation in each stage, relative to the quantity's natural size. The solver
    /// could not slide along a limit that was stiff from the start.
    stages: [f64; 4],
    /// Solver steps with which every patch is ranked.
    ranking_steps: usize,
    /// Number of best-ranked patches that go through all the stages.
    finalists: usize,
}

const SEARCH: NominalSearch = NominalSearch {
    eccentricity_weight: 2.0,
    inset: 1e-3,
    sigmas_at_limit: 10.0,
    stages: [100.0, 1.0, 1e-3, LEAST_SCALE],
    ranking_steps: 2,
    finalists: 16,
};

/// The caller's best fit if it is in the region, or else the most nearly circular admissible orbit that fits; `None` if
/// none is found.
pub(super) fn choose<const N: usize, H: Real>(sieve: &Sieve<H>, sifted: &Sifted<N>) -> Option<State>
where
    Shape<N, 6>: Supported,
{
    if sieve.best.is_some() {
        return sieve.best;
    }
    let windows = sieve.limits.windows();
    // For each limit, how far an orbit is outside the inset range, as a fraction of the range's width.
    let violations = |conic: &ConicShape<Dual>, least: f64| {
        let (limited, sizes) = (conic.limited(), [conic.radius.value().recip(), 1.0, windows[2].lower]);
        [0, 1, 2].map(|k| {
            let (window, scale) = (windows[k], windows[k].width().min(sizes[k]).max(least * sizes[k]));
            let inset = SEARCH.inset * window.width().min(sizes[k]);
            let nearest = limited[k].value().max(window.lower + inset).min(window.upper - inset);
            if nearest == limited[k].value() { Dual::default() } else { (limited[k] - nearest) / scale }
        })
    };
    let search = |patch: &Part<N>, start, budget, least| {
        let settings = Settings { budget, ..Settings::FINE };
        let found = minimise_in_box(settings, start, &|x| {
            let point = std::array::from_fn(|k| x[k]);
            let (values, places) =
                (duals_at(&patch.map, &point), duals_at::<1, 6>(&patch.domain.variables::<1>(), &point));
            let conic = ConicShape::of(&State::from(std::array::from_fn(|k| values[k])));
            let rows: Vec<Dual> = (places[..4].iter().map(|place| *place * sieve.sigmas))
                .chain(values[6..].iter().copied())
                .chain(conic.eccentricity.iter().map(|e| *e * SEARCH.eccentricity_weight))
                .chain(violations(&conic, least).map(|share| share * (SEARCH.sigmas_at_limit / SEARCH.inset)))
                .collect();
            Linear::of(&rows)
        });
        found.map(|found| (found.linear.cost(), found.point))
    };
    // A failed patch has no polynomials for the checks, so it would seem to fit them perfectly.
    let any_sound = sifted.patches().iter().any(|patch| patch.quality != Quality::Failed);
    let patches = sifted.patches().iter().filter(|patch| !any_sound || patch.quality != Quality::Failed);
    let rank = |patch| Some((search(patch, DVector::zeros(6), SEARCH.ranking_steps, SEARCH.stages[0])?, patch));
    let mut trials: Vec<_> = patches.filter_map(rank).collect();
    trials.order_by_number(|((cost, _), _)| *cost);
    let finalists = trials.into_iter().take(SEARCH.finalists).filter_map(|(start, patch)| {
        let stage = |(_, point), least| search(patch, point, Settings::ROUGH.budget, least);
        let (cost, point) = SEARCH.stages.into_iter().try_fold(start, stage)?;
        let values = map::evaluate(&patch.map, &std::array::from_fn(|k| point[k]));
        Some((cost, State::from(std::array::from_fn(|k| values[k]))))
    });
    // A range of a single value can be met only approximately.
    let is_within = |state: &State| {
        violations(&ConicShape::of(&state.lift()), LEAST_SCALE).iter().all(|share| share.value().abs() <= SEARCH.inset)
    };
    finalists.filter(|(_, state)| is_within(state)).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, state)| state)
}
