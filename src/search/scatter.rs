//! Plain least squares from many random orbits, for high orbits seen without directions.
//!
//! There a pass hardly says where on its ring the object is, which leaves the ring with many false
//! minima. But the revolutions are few, so the timing can be fitted from the start.

use super::families::Kind;
use crate::astro::State;
use crate::dynamics::{Dynamics, Kepler};
use crate::estimate::{Estimator, Parameters, Settings};
use crate::observe::{Noise, Observer};
use crate::sorting::Sorting;

/// How many starts are fitted in all.
const STARTS: usize = 240;
/// A start is the best of this many random orbits.
const DRAWS: usize = 24;
/// A start is fitted to this many passes near its own before it meets them all.
const FIRST_PASSES: usize = 3;
/// How many of the best fits go on to the true dynamics.
const KEPT: usize = 4;
/// Enough to rank the starts.
const QUICK: Settings = Settings { budget: 25, gain: 1.0, ..Settings::ROUGH };
/// Two fits are taken for one if the worse costs under this many times the better, and this much more.
const SAME_COST: (f64, f64) = (1.01, 0.1);

/// The best few two-body orbits, at the estimator's epoch. `passes` has the indices of a few
/// observations of each.
pub(super) fn orbits(estimator: &Estimator, passes: &[Vec<usize>]) -> Vec<State> {
    let (all, mut noise) = (&estimator.all, Noise::seeded(0));
    let plain = Estimator::new(all.under(&Kepler), Parameters::NONE, estimator.biases);
    let nearest = |own: &[usize], count: usize| {
        let mut order: Vec<_> = passes.iter().collect();
        let distance = |pass: &[usize]| (all.epochs[pass[0]] - all.epochs[own[0]]).abs();
        order.order_by(|a, b| distance(a).total_cmp(&distance(b)));
        let mut used: Vec<_> = order.into_iter().take(count).flatten().copied().collect();
        used.sort_unstable();
        used
    };
    let attempt = |(kind, pass): (&Kind, &Vec<usize>)| {
        let (first, near) = (all.observations[pass[0]], nearest(pass, FIRST_PASSES));
        let (station, problem) = (first.observer.station(first.epoch)?, plain.problem(&near, first.epoch));
        let drawn = (0..DRAWS).map(|_| kind.draw(&mut noise).above(&station, &mut noise));
        let (_, state) = drawn.map(|state| (problem.cost(&state), state)).min_by(|a, b| a.0.total_cmp(&b.0))?;
        let rough = plain.fit(near, &plain.start(state, first.epoch), QUICK).ok()?;
        plain.fit(nearest(pass, passes.len()), &rough.start(), QUICK).ok()
    };
    let kinds = [Kind::Geosynchronous, Kind::Transfer, Kind::Any];
    // Each kind meets each pass.
    let turns = passes.iter().flat_map(|pass| kinds.iter().map(move |kind| (kind, pass))).cycle().take(STARTS);
    let mut fits: Vec<_> = turns.filter_map(attempt).collect();
    fits.order_by(|a, b| a.cost().total_cmp(&b.cost()));
    fits.dedup_by(|a, b| a.cost() < SAME_COST.0 * b.cost() + SAME_COST.1);
    let at_epoch = fits.iter().filter_map(|fit| Kepler.propagate(&fit.minimum.state, fit.epoch, all.epoch).ok());
    at_epoch.take(KEPT).collect()
}
