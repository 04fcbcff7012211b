//! The search for orbits that fit new observations, near a prior.
//!
//! By the time of the observations, the prior may have spread along the track, even over several revolutions. So the
//! starts lie on the line through the prior's centre along which the final longitude changes fastest for each sigma.

use nalgebra::{DVector, Vector6};

use super::candidate::{Candidate, keep_better};
use super::found::Orbits;
use super::proposal::{Batch, Origin, Proposal, may_compete};
use super::refine::Refiner;
use super::run::Search;
use super::sample::Sample;
use super::scope::Scope;
use crate::astro::{Coordinates, State};
use crate::dynamics::{Dynamics, Surrogate};
use crate::estimate::{ALLOWED, Estimator, IodError, ROUGH_INSTANTS, Settings, Start, state_at};
use crate::sorting::Sorting;

/// Spacing of the starts in final longitude, rad: well within the arc of a low orbit that a site sees.
const SPACING: f64 = 0.05;
/// The most starts on each side of the prior, which cover some thirty revolutions.
const MAX_STARTS: usize = 4000;

/// The orbits near a prior. `whole` is at the prior's epoch, `nominal` is the prior's orbit, and `tracks` has each
/// observation's track.
pub(crate) fn near_prior(
    whole: &Estimator,
    tracks: &[usize],
    nominal: State,
    scope: Scope,
) -> Result<Orbits, IodError> {
    let (sample, centre) = (Sample::new(whole, tracks, scope.rejects), whole.start(nominal, whole.all.epoch));
    let (estimator, mut line) = (&sample.estimator, None);
    if whole.all.dynamics.orbits_earth() && nominal.period().is_some() {
        let bare = sample.bare(Coordinates::alternate_equinoctial(&nominal), &nominal);
        let surrogate = Refiner::new(&sample, scope.rejects).anchor(&bare, &mut centre.clone(), None)?;
        line = Some(estimator.through(&surrogate, |cheap| along_track(cheap, &surrogate, &centre)));
        estimator.surrogate.replace(Some(surrogate));
    }
    let mut search = Search::new(&sample, scope);
    search.take(Batch::from_iter([centre]));
    // If the line could not be computed, the search is marked as incomplete.
    line.into_iter()
        .for_each(|line| search.take(line.unwrap_or(Batch { is_exhaustive: Some(false), ..Batch::default() })));
    search.finish(whole)
}

/// Proposals from the promising minima of the cost along the line; none if the prior is so narrow that its centre is
/// start enough. `cheap` runs on `surrogate`.
fn along_track<'a>(cheap: &Estimator, surrogate: &Surrogate, centre: &Start) -> Option<Batch<'a>> {
    let (all, coordinates) = (&cheap.all, surrogate.coordinates);
    let point = centre.point(coordinates);
    let root = cheap.lineariser(&cheap.problem(&[], all.epoch), coordinates)(&point).ok()?.covariance_root()?;
    let farthest =
        all.epochs.iter().copied().max_by(|&a, &b| (a - all.epoch).abs().total_cmp(&(b - all.epoch).abs()))?;
    let (mut by_state, place) = (Vector6::zeros(), surrogate.epochs.binary_search(&farthest).ok()?);
    let start = state_at(coordinates, &point);
    surrogate
        .visit_coordinates((&start, all.epoch), &[farthest], &mut |_, _, end| by_state = end[5].gradient().into())
        .ok()?;
    let by_parameters = surrogate.slopes.iter().map(|slopes| slopes[place][5]);
    let gradient = by_state.iter().copied().chain(by_parameters).chain(std::iter::repeat(0.0)).take(point.len());
    let whitened = root.tr_mul(&DVector::from_iterator(point.len(), gradient));

    let reach = (ALLOWED * all.prior()?.variance_factor()).sqrt();
    let wanted = (reach * whitened.norm() / SPACING) as usize;
    let (steps, step) = (wanted.min(MAX_STARTS) as i32, root * &whitened * (SPACING / whitened.norm_squared()));
    let used = all.thin(cheap.everything(), 2 * ROUGH_INSTANTS);
    let sample = cheap.problem(&used, all.epoch).with_prior(None).on_sky();
    let at = |k: i32| {
        let start = Start::at(centre.epoch, coordinates, &(&point + &step * f64::from(k)));
        (cheap.with_extras(&sample, &start.extras, |problem| problem.cost(&start.state)), start)
    };
    let line: Vec<_> = (-steps..=steps).filter(|_| steps > 0).map(at).collect();
    let is_dip = |k: &usize| {
        line[*k].0.is_finite()
            && line[k.saturating_sub(1)..line.len().min(k + 2)].iter().all(|other| line[*k].0 <= other.0)
    };
    let dips = (0..line.len()).filter(is_dip).filter_map(|k| cheap.fit(used.clone(), &line[k].1, Settings::ROUGH).ok());
    let (mut fits, rows, score) =
        (Vec::new(), cheap.problem(&used, all.epoch).rows(), |own: &Candidate| own.score.of_data());
    for fit in dips {
        keep_better(&mut fits, Candidate::new(fit, rows), |old, new| old.is_duplicate(new, all.span()), score);
    }
    fits.order_by_number(score);
    // Far from the prior these scores include the surrogate's error, so keep whatever could still be a rival.
    let rival = fits.first().map_or(0.0, score) + ALLOWED;
    // They all get the same cost, so that none is skipped for trailing; only the search's limits stop them.
    let proposal = |fit: &Candidate| Proposal { origin: Origin::Orbit(fit.estimate.start()), cost: Some(0.0) };
    let proposals = fits.iter().filter(|fit| may_compete(score(fit), rival)).map(proposal).collect();
    Some(Batch { proposals, is_exhaustive: Some(wanted <= MAX_STARTS), ..Batch::default() })
}
