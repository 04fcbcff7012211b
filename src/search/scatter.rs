//! Plain least squares from many random orbits, for high orbits seen without directions.
//!
//! On such an orbit a pass hardly fixes the object's phase, so the search over rings has many false minima. But the
//! revolutions are few, so the whole orbit can be fitted at once.

use super::families::HIGH_SHAPES;
use super::proposal::Batch;
use super::ranging::{BLIND_PASSES, blind_passes};
use super::sample::Sample;
use super::scope::FINALISTS;
use crate::dynamics::{Dynamics, Kepler};
use crate::estimate::{CHECKING_PASSES, Estimate, Estimator, ROUGH_INSTANTS, Settings, has_gained};
use crate::observe::{Noise, Observer};
use crate::sorting::Sorting;

/// Random starts that are fitted in all.
const STARTS: usize = 240;
/// A start is the best of this many random orbits.
const DRAWS: usize = 24;

/// The best few two-body fits; `None` if every pass has directions, or there is only one.
pub(super) fn starts<'a>(sample: &Sample) -> Option<Batch<'a>> {
    let (estimator, all, mut noise) = (&sample.estimator, &sample.estimator.all, Noise::seeded(0));
    // If passes have only an instant or two each, more of them are used, to keep the number of instants.
    let instants = (all.epochs.len() / sample.passes.len()).clamp(1, ROUGH_INSTANTS);
    let passes = blind_passes(sample, BLIND_PASSES * ROUGH_INSTANTS / instants)?;
    let offsets = estimator.parameters.with_forces(&Kepler, &[]);
    let plain = Estimator::new(all.under(&Kepler), &offsets);
    let nearest = |own: &[usize], count: usize| {
        let mut order = passes.clone();
        order.order_by_number(|pass| (all.epochs[pass[0]] - all.epochs[own[0]]).abs());
        let mut used: Vec<_> = order.into_iter().take(count).flatten().collect();
        used.sort_unstable();
        used
    };
    let attempt = |turn: usize| {
        // Cycle through every combination of a family of orbits and a pass.
        let (shape, pass) = (&HIGH_SHAPES[turn % HIGH_SHAPES.len()], &passes[turn / HIGH_SHAPES.len() % passes.len()]);
        let (first, near) = (all.observations[pass[0]], nearest(pass, CHECKING_PASSES * ROUGH_INSTANTS / instants));
        let (station, problem) = (first.observer.station(first.epoch)?, plain.problem(&near, first.epoch));
        let drawn = (0..DRAWS).map(|_| shape.draw(&mut noise).above(&station, &mut noise));
        let (_, state) = drawn.map(|state| (problem.cost(&state), state)).min_by(|a, b| a.0.total_cmp(&b.0))?;
        let rough = plain.fit(near, &plain.start(state, first.epoch), Settings::BRIEF).ok()?;
        plain.fit(nearest(pass, passes.len()), &rough.start(), Settings::BRIEF).ok()
    };
    let mut fits: Vec<_> = (0..STARTS).filter_map(attempt).collect();
    fits.order_by_number(|fit| fit.minimum.cost());
    fits.dedup_by(|later, kept| !has_gained(later.minimum.cost(), kept.minimum.cost()));
    let at_epoch = |fit: &Estimate| Kepler.propagate(&fit.minimum.state, fit.epoch, all.epoch).ok();
    // The best, and its nearest contenders.
    Some(fits.iter().filter_map(at_epoch).take(1 + FINALISTS).map(|state| estimator.start(state, all.epoch)).collect())
}
