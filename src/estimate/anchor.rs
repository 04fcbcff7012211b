//! Fits over many revolutions. Each runs on a [`Surrogate`], which is then *anchored*: corrected by one integration of
//! the true dynamics from the fitted orbit. Fit and anchor alternate until they agree.
//!
//! This converges over hundreds of revolutions, where J2's derivatives along the true trajectory would stall the fit.

use std::sync::Arc;

use nalgebra::Vector6;

use super::conventions::SPAN_SIGMAS;
use super::error::IodError;
use super::estimator::{Estimate, Estimator};
use super::least_squares::{Dual, Settings};
use super::parameter::{Differencing, Parameter, Unknown};
use super::problem::Problem;
use super::start::Start;
use crate::Warning;
use crate::dynamics::{Anchor, Course, Dynamics, StandIn, Surrogate};
use crate::taylor::map;

/// A surrogate is valid for orbits within this distance of its anchor, km.
const REACH: f64 = 10.0;
/// Largest error of a surrogate's residuals, in sigmas, at one sigma from the fit. Beyond it the bounds are wrong.
const WRONG_DERIVATIVES: f64 = 1.5;
/// Over days in a low orbit, each integration has some metres of noise of its own. Departures take that up, so with them
/// a fit may end this many times as far from its anchor.
const ABSORBED: f64 = 10.0;
/// Most times that one fit anchors its surrogate.
const MAX_ANCHORS: usize = 6;
/// If a fit is not firm after this many anchors, the partials by the force parameters are integrated again.
const STALE_AFTER: usize = 2;

impl Surrogate {
    /// The surrogate's anchor, if it has the epoch of `orbit` and lies within [`REACH`] of it.
    pub(crate) fn anchor_near(&self, orbit: &Start) -> Option<&Anchor> {
        let is_near =
            |own: &&Anchor| own.epoch == orbit.epoch && (own.state.position - orbit.state.position).norm() < REACH;
        self.anchor.as_deref().filter(is_near)
    }
}

impl Estimator<'_> {
    /// The surrogate `near`, corrected to agree with the true dynamics on `orbit`. `slopes` are the orbit's partials by
    /// the force parameters; if not given, they cost one integration each.
    pub fn anchor(
        &self,
        near: &Surrogate,
        orbit: &Start,
        slopes: Option<Arc<[Course]>>,
    ) -> Result<Surrogate, IodError> {
        let own = self.forces().course(orbit, &near.epochs, near.coordinates)?;
        let integrated = || self.forces().slopes(orbit, (&near.epochs, near.coordinates), &own).map(Into::into);
        let (Start { epoch, state, extras }, is_fresh) = (orbit.clone(), slopes.is_none());
        let mut anchored = near.anchored(Anchor { epoch, state, extras }, &own, slopes.map_or_else(integrated, Ok)?)?;
        if is_fresh {
            anchored.sloped = own.into();
        }
        Ok(anchored)
    }

    /// The force parameters, restated for a surrogate, on which they act linearly.
    pub fn surrogate_forces(&self) -> Vec<Parameter<Surrogate>> {
        let parameter = |(k, (unknown, own)): (usize, (&Unknown, &Differencing))| {
            let Unknown { mean, sigma, .. } = *unknown;
            let apply = Arc::new(move |surrogate: &Surrogate, value: f64| {
                let mut changed = surrogate.clone();
                changed.amounts[k] = (value - mean) / sigma;
                changed
            });
            let differencing = Differencing { step: own.step, ..Differencing::default() };
            Parameter { unknown: unknown.clone(), differencing, apply }
        };
        self.parameters.forces().enumerate().map(parameter).collect()
    }

    /// Calls `work` with this estimator under `surrogate`, or unchanged if there is none.
    pub fn through<'s, R>(&self, surrogate: impl Into<Option<&'s Surrogate>>, work: impl FnOnce(&Estimator) -> R) -> R {
        let Some(surrogate) = surrogate.into() else { return work(self) };
        let parameters = self.parameters.with_surrogate(surrogate, &self.surrogate_forces());
        work(&Estimator::new(self.all.under(surrogate), &parameters))
    }

    /// Whether a fit is *firm*: within three sigmas of the surrogate's anchor, so that the true dynamics would give the
    /// same fit.
    pub fn is_firm(&self, surrogate: &Surrogate, fit: &Estimate) -> bool {
        self.is_near_anchor(surrogate, fit, true)
    }

    /// The same. A force and its departures nearly cancel, so a fit may trade one for the other at no cost. That counts as
    /// a move unless it `may_trade`.
    fn is_near_anchor(&self, surrogate: &Surrogate, fit: &Estimate, may_trade: bool) -> bool {
        let Some(anchor) = surrogate.anchor_near(&fit.start()) else { return false };
        let mut extras = fit.extras.clone();
        let modes = (self.parameters.named()..extras.len().min(anchor.extras.len())).filter(|_| may_trade);
        (0..surrogate.slopes.len()).chain(modes).for_each(|k| extras[k] = anchor.extras[k]);
        let there =
            self.through(surrogate, |cheap| cheap.values(&cheap.problem(&fit.used, fit.epoch), &anchor.state, &extras));
        let sigmas = there.map_or(f64::NAN, |there| (there - &fit.minimum.linear.residuals).rows(0, fit.rows()).norm());
        let room = if may_trade && self.parameters.departures.is_some() { ABSORBED } else { 1.0 };
        sigmas < room * SPAN_SIGMAS * fit.minimum.rms().max(1.0)
    }

    /// Anchors the surrogate at the fitted orbit and fits again, until the fit is [firm](Self::is_firm). If it never
    /// is, it is marked as not converged. `anchor` is [`Self::anchor`] or an equivalent. `refit` receives the indices
    /// of the observations that the last fit used.
    pub fn firm(
        &self,
        (mut fit, mut surrogate): (Estimate, Surrogate),
        anchor: impl Fn(&Surrogate, &mut Start, Option<Arc<[Course]>>) -> Result<Surrogate, IodError>,
        refit: impl Fn(&Estimator, &Start, &[usize]) -> Result<Estimate, IodError>,
    ) -> Result<(Estimate, Surrogate), IodError> {
        for round in 0..MAX_ANCHORS {
            // The first trades are large, and the last only follow the integrator's noise.
            if !surrogate.is_borrowed && self.is_near_anchor(&surrogate, &fit, round >= STALE_AFTER) {
                return Ok((fit, surrogate));
            }
            let (keeps_slopes, mut start) = (round != STALE_AFTER && !surrogate.is_borrowed, fit.start());
            surrogate = anchor(&surrogate, &mut start, keeps_slopes.then(|| surrogate.slopes.clone()))?;
            fit = self.through(&surrogate, |cheap| refit(cheap, &start, &fit.used))?;
        }
        fit.minimum.converged &= self.is_firm(&surrogate, &fit);
        Ok((fit, surrogate))
    }

    /// It does not over a few revolutions, where integration is cheap enough, nor for dynamics with exact derivatives.
    pub(super) fn calls_for_surrogate(&self, problem: &Problem, orbit: &Start) -> bool {
        problem.spans_many_revolutions(&orbit.state) && !self.all.dynamics.has_exact_derivatives()
    }

    /// The last surrogate, if it is anchored at the epoch of `orbit` and covers the problem's epochs; or else a new one
    /// anchored on `orbit`. `None` if none is called for.
    pub fn surrogate_near(&self, problem: &Problem, orbit: &Start) -> Option<Surrogate> {
        let epochs = problem.instants();
        self.calls_for_surrogate(problem, orbit).then_some(())?;
        let will_do = |known: &Surrogate| {
            known.anchor.as_ref().is_some_and(|anchor| anchor.epoch == orbit.epoch)
                && epochs.iter().all(|epoch| known.epochs.binary_search(epoch).is_ok())
        };
        let known = self.surrogate.borrow().as_ref().map(Surrogate::without_floor).filter(will_do);
        known.or_else(|| self.anchor(&self.bare_surrogate(problem, orbit)?, orbit, None).ok())
    }

    /// The stand-in alone at a problem's epochs; `None` if no surrogate is called for.
    pub(super) fn bare_surrogate(&self, problem: &Problem, orbit: &Start) -> Option<Surrogate> {
        let (dynamics, epochs) = (&self.all.dynamics, problem.instants());
        self.calls_for_surrogate(problem, orbit).then_some(())?;
        // Use the same epochs as the search, so that a search near this orbit can reuse the surrogate.
        let epochs = Surrogate::epochs([*epochs.first()?, *epochs.last()?], epochs);
        let (stand_in, coordinates) = (StandIn::of(dynamics, orbit.epoch), problem.coordinates(&orbit.state));
        Some(Surrogate::bare(stand_in, dynamics.burns(), coordinates, epochs))
    }

    /// A surrogate that agrees with the true dynamics at `fit`; `None` unless the fit spans many revolutions.
    pub fn surrogate_at(&self, fit: &Estimate) -> Option<Surrogate> {
        let near = self.surrogate_near(&self.problem(&fit.used, fit.epoch), &fit.start())?;
        if self.is_firm(&near, fit) {
            Some(near)
        } else {
            self.anchor(&near, &fit.start(), Some(near.slopes.clone())).ok()
        }
    }

    /// Warns if the surrogate's derivatives differ from those of the true dynamics. They omit how drag varies across
    /// the confidence region, which is harmless if an estimated force parameter absorbs it.
    pub fn doubt_of(&self, surrogate: &Surrogate, fit: &Estimate) -> Option<Warning> {
        surrogate.slopes.is_empty().then_some(())?;
        let root = fit.minimum.linear.covariance_root()?;
        let elements = map::jacobian(&surrogate.coordinates.of(&Dual::variables(fit.minimum.state.to_array()).into()));
        // Step one sigma along each axis of the covariance, but stay within the surrogate's reach.
        let step: Vector6<f64> = root.fixed_rows::<6>(0).column_sum();
        let step = step * (REACH / step.fixed_rows::<3>(0).norm()).min(1.0);
        let moved = Vector6::from(surrogate.coordinates.of(&fit.minimum.state)) + elements * step;
        let moved = surrogate.coordinates.state(&moved.into());
        // If so near an orbit decays, drag decides all the more.
        let values = |own: &Estimator| own.values(&own.problem(&fit.used, fit.epoch), &moved, &fit.extras).ok();
        let both = values(self).zip(self.through(surrogate, values));
        let gap = both.map_or(f64::INFINITY, |(exact, cheap)| (exact - cheap).norm());
        (gap > WRONG_DERIVATIVES * fit.minimum.rms().max(1.0)).then_some(Warning::UnestimatedForce)
    }

    /// Fits on a surrogate until the fit is firm. `None` if no surrogate is called for, or if an anchor or a fit fails.
    pub(super) fn fit_through_surrogate(
        &self,
        problem: &Problem,
        used: &[usize],
        start: &Start,
        settings: Settings,
    ) -> Option<Estimate> {
        let surrogate = self.surrogate_near(problem, start)?;
        let refit = |cheap: &Estimator, start: &Start, used: &[usize]| cheap.fit(used.to_vec(), start, settings);
        let first = self.through(&surrogate, |cheap| refit(cheap, start, used)).ok()?;
        let (fit, surrogate) =
            self.firm((first, surrogate), |near, orbit, slopes| self.anchor(near, orbit, slopes), refit).ok()?;
        self.surrogate.replace(Some(surrogate));
        Some(fit)
    }
}
