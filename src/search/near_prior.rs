//! The orbits that new observations allow, where a prior says where to look.
//!
//! By their time the prior may have spread along the orbit, even over several revolutions. So the
//! starts lie on the line through it along which the longitude changes fastest.

use nalgebra::{DVector, Vector6};

use super::fitter::Fitter;
use super::handover::Handover;
use super::passes::passes;
use super::ring::Theory;
use super::rivals::{ALLOWED, Candidate, EARTH, contenders};
use super::{Others, Scope, insert};
use crate::astro::{Coordinates, State};
use crate::dynamics::Dynamics;
use crate::estimate::{Estimator, IodError, Settings, Start, Surrogate, settle, state_at};
use crate::sorting::Sorting;

/// Starts are this far apart in longitude, rad: well within the stretch of a low orbit that a site sees.
const SPACING: f64 = 0.05;
/// The most starts on each side of the prior, which cover some thirty revolutions.
const MAX_STARTS: usize = 4000;
/// They are compared on this many instants of each make-up.
const INSTANTS: usize = 12;
/// A start is worth an integration if its rough fit costs under this many times the least, and this
/// much more: far from the prior, the surrogate's own error is in those costs.
const PROMISING: (f64, f64) = (3.0, 10.0 * ALLOWED);

/// The best first. The estimator is at the prior's epoch, and `nominal` is the prior's orbit.
pub(crate) fn near_prior(
    estimator: &Estimator,
    tracks: &[usize],
    nominal: State,
    scope: Scope,
) -> Result<Others, IodError> {
    let (all, count) = (&estimator.all, tracks.len());
    let centre = estimator.start(nominal, all.epoch);
    if !all.dynamics.orbits_earth() || nominal.period().is_none() {
        let estimate = settle(estimator, estimator.fit((0..count).collect(), &centre, Settings::FINE)?)?;
        return Ok(Others { candidates: vec![Candidate::new(estimate, all.rows()).among(count)], is_cut_short: false });
    }
    let mut passes = passes(all, tracks, 0..count);
    passes.retain(|pass| !estimator.is_prior(pass[0]));
    let theory = Theory::imitating(&all.dynamics, all.epoch, all.epoch + all.reach());
    let handover = Handover::new(estimator, &passes, theory.effects, &all.epochs);
    let surrogate = handover.anchored(&mut centre.clone(), Coordinates::alternate_equinoctial(&nominal))?;
    let (starts, is_whole) =
        estimator.through(&surrogate, |cheap| along_track(cheap, &surrogate, &centre)).unwrap_or_default();

    let from_centre = handover.fit(surrogate, &centre, &[]);
    let mut fitter = Fitter::new(handover, &theory, all.rows(), scope);
    fitter.add(from_centre, f64::NEG_INFINITY);
    fitter.try_starts(starts);
    let (found, is_complete, error) = fitter.finish();
    let is_cut_short = !(is_whole && is_complete);
    let candidates: Vec<_> = contenders(found, EARTH, Candidate::standing);
    if candidates.is_empty() {
        Err(error.map_or(IodError::NoOrbit, |cause| cause.unless_of_a_trial(IodError::NoOrbit)))
    } else {
        Ok(Others { candidates: candidates.into_iter().map(|orbit| orbit.among(count)).collect(), is_cut_short })
    }
}

/// The promising minima along the line, the best first, and whether all of it was covered. There are
/// none if the prior is so narrow that its centre will do.
fn along_track(cheap: &Estimator, surrogate: &Surrogate, centre: &Start) -> Option<(Vec<Start>, bool)> {
    let all = &cheap.all;
    let (coordinates, everything) = (surrogate.coordinates, 0..all.epochs.len());
    let (prior, point) = (everything.clone().find(|&k| cheap.is_prior(k))?, centre.point(coordinates));
    let root = cheap.lineariser(&cheap.problem(&[prior], all.epoch), coordinates)(&point).ok()?.covariance_root()?;

    let farthest =
        all.epochs.iter().copied().max_by(|&a, &b| (a - all.epoch).abs().total_cmp(&(b - all.epoch).abs()))?;
    let (mut by_state, place) = (Vector6::zeros(), surrogate.epochs.binary_search(&farthest).ok()?);
    let start = state_at(coordinates, &point);
    surrogate
        .visit_coordinates((&start, all.epoch), &[farthest], &mut |_, end| by_state = end[5].gradient().into())
        .ok()?;
    let by_parameters = surrogate.slopes.iter().map(|slopes| slopes[place][5]);
    let gradient = by_state.iter().copied().chain(by_parameters).chain(std::iter::repeat(0.0)).take(point.len());
    let whitened = root.tr_mul(&DVector::from_iterator(point.len(), gradient));

    let variance = cheap.earlier.and_then(|earlier| earlier.summary).map_or(1.0, |data| data.variance_factor());
    let reach = (ALLOWED * variance).sqrt();
    let wanted = (reach * whitened.norm() / SPACING) as usize;
    let (steps, step) = (wanted.min(MAX_STARTS) as i32, root * &whitened * (SPACING / whitened.norm_squared()));
    let mut used = all.thin(everything.filter(|&k| k != prior), INSTANTS);
    let sample = cheap.problem(&used, all.epoch).on_sky();
    used.insert(used.partition_point(|&k| k < prior), prior);
    let at = |k: i32| {
        let there = &point + &step * f64::from(k);
        let start = Start {
            state: state_at(coordinates, &there).value(),
            extras: there.rows(6, centre.extras.len()).into(),
            ..*centre
        };
        (cheap.with_extras(&sample, &start.extras, |problem| problem.cost(&start.state)), start)
    };
    let line: Vec<_> = (-steps..=steps).filter(|_| steps > 0).map(at).collect();
    let is_dip = |k: &usize| {
        line[*k].0.is_finite()
            && line[k.saturating_sub(1)..line.len().min(k + 2)].iter().all(|other| line[*k].0 <= other.0)
    };
    let dips = (0..line.len()).filter(is_dip).filter_map(|k| cheap.fit(used.clone(), &line[k].1, Settings::ROUGH).ok());
    let (mut fits, rows) = (Vec::new(), cheap.problem(&used, all.epoch).rows());
    dips.for_each(|fit| insert(&mut fits, Candidate::new(fit, rows), all.span()));
    fits.order_by_number(|own| own.score);
    let limit = fits.first().map_or(0.0, |best| PROMISING.0 * best.score + PROMISING.1);
    Some((fits.iter().filter(|fit| fit.score < limit).map(|fit| fit.estimate.start()).collect(), wanted <= MAX_STARTS))
}
