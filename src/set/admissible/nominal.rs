//! One orbit to stand for a region.

use nalgebra::{DMatrix, DVector};

use super::checks::FAINT;
use super::limits::Figure;
use super::sieve::{Sieve, Sifted};
use super::walls::LEAST_SCALE;
use crate::astro::State;
use crate::estimate::{Dual, Linear, Settings};
use crate::set::prune::CHECKS;
use crate::set::region::duals_at;
use crate::sorting::Sorting;
use crate::split::{Patch, Quality};
use crate::taylor::{Real, Shape, Supported, map};

/// The eccentricity's weight as a residual: enough to choose among orbits that fit alike.
const ROUNDNESS: f64 = 2.0;
/// The search aims this share of each range inside it. Passing the limit itself then costs ten sigmas.
const INSET: f64 = 1e-3;
const STIFFNESS: f64 = 10.0 / INSET;
/// A search starts with every range taken as this wide, in shares of its natural size, and narrows them
/// in stages: it could not slide along a limit that was stiff from the start.
const STAGES: [f64; 4] = [100.0, 1.0, 1e-3, LEAST_SCALE];
/// Every patch gets this many steps, and this many of the best a full search.
const FIRST_STEPS: usize = 2;
const FINALISTS: usize = 16;

/// An admissible orbit that fits and is as near circular as can be found.
pub(super) fn roundest<const N: usize, H: Real>(sieve: &Sieve<H>, sifted: &Sifted<N>) -> Option<State>
where
    Shape<N, 6>: Supported,
{
    let windows = sieve.limits.windows();
    // For each limit, the share of its range by which an orbit is outside the inset range.
    let trespasses = |figure: &Figure<Dual>, least: f64| {
        let (limited, sizes) = (figure.limited(), [figure.radius.value().recip(), 1.0, windows[2].lower]);
        [0, 1, 2].map(|k| {
            let (window, scale) = (windows[k], windows[k].width().min(sizes[k]).max(least * sizes[k]));
            let inset = INSET * window.width().min(sizes[k]);
            let nearest = limited[k].value().max(window.lower + inset).min(window.upper - inset);
            if nearest == limited[k].value() { Dual::default() } else { (limited[k] - nearest) / scale }
        })
    };
    let search = |patch: &Patch<N, 6, { 6 + CHECKS }>, start, budget, least| {
        let found = Settings { boxed: 6, budget, ..Settings::FINE }.minimise(start, &mut |x| {
            let point = std::array::from_fn(|k| x[k]);
            let (values, places) =
                (duals_at(&patch.map, &point), duals_at::<1, 6>(&patch.domain.variables::<1>(), &point));
            let figure = Figure::of(&State::from(std::array::from_fn(|k| values[k])));
            let rows: Vec<Dual> = (places[..4].iter().map(|place| *place * sieve.sigmas))
                .chain(values[6..].iter().copied())
                .chain(figure.eccentricity.iter().map(|e| *e * ROUNDNESS))
                .chain(trespasses(&figure, least).map(|share| share * STIFFNESS))
                .collect();
            let residuals = DVector::from_iterator(rows.len(), rows.iter().map(Dual::value));
            let jacobian = DMatrix::from_fn(rows.len(), 6, |k, v| rows[k].gradient()[v]);
            Ok(Linear { residuals, jacobian }.with_priors(&DVector::repeat(6, FAINT), x))
        });
        found.ok().map(|found| (found.linear.cost(), found.point))
    };
    // A failed patch knows nothing of the checks.
    let any_sound = sifted.patches().iter().any(|patch| patch.quality != Quality::Failed);
    let patches = sifted.patches().iter().filter(|patch| !any_sound || patch.quality != Quality::Failed);
    let mut trials: Vec<_> =
        patches.filter_map(|patch| Some((search(patch, DVector::zeros(6), FIRST_STEPS, STAGES[0])?, patch))).collect();
    trials.order_by_number(|own| own.0.0);
    let finalists = trials.into_iter().take(FINALISTS).filter_map(|(start, patch)| {
        let (cost, point) = STAGES
            .into_iter()
            .try_fold(start, |(_, point), least| search(patch, point, Settings::ROUGH.budget, least))?;
        let values = map::evaluate(&patch.map, &std::array::from_fn(|k| point[k]));
        Some((cost, State::from(std::array::from_fn(|k| values[k]))))
    });
    // A range of one value can be met only nearly.
    let is_within = |state: &State| {
        trespasses(&Figure::of(&state.lift()), LEAST_SCALE).iter().all(|share| share.value().abs() <= INSET)
    };
    finalists.filter(|(_, state)| is_within(state)).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, state)| state)
}
