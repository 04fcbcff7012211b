//! Fits over many revolutions: each is made under a surrogate, which is then anchored to the true
//! dynamics where the fit ended, until that changes nothing.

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

/// A surrogate serves within this distance of its anchor, km.
const REACH: f64 = 10.0;
/// A surrogate that is off by this many sigmas, one sigma from its anchor, gives wrong bounds.
const WRONG_DERIVATIVES: f64 = 1.5;
/// Most integrations in one fit.
const MAX_ANCHORS: usize = 6;
/// If this many anchors have not been enough, the slopes may have gone stale.
const STALE_AFTER: usize = 2;

impl Surrogate {
    /// Its anchor, if that is within [`REACH`] of an orbit.
    pub(crate) fn anchor_near(&self, orbit: &Start) -> Option<&Anchor> {
        let is_near =
            |own: &&Anchor| own.epoch == orbit.epoch && (own.state.position - orbit.state.position).norm() < REACH;
        self.anchor.as_deref().filter(is_near)
    }
}

impl Estimator<'_> {
    /// A surrogate, corrected to agree with the dynamics on an orbit. Unless its slopes by the forces are given, they
    /// cost an integration each.
    pub fn anchor(
        &self,
        near: &Surrogate,
        orbit: &Start,
        slopes: Option<Arc<[Course]>>,
    ) -> Result<Surrogate, IodError> {
        let own = self.forces().course(orbit, &near.epochs, near.coordinates)?;
        let integrated = || self.forces().slopes(orbit, (&near.epochs, near.coordinates), &own).map(Into::into);
        let Start { epoch, state, extras } = orbit.clone();
        Ok(near.anchored(Anchor { epoch, state, extras }, &own, slopes.map_or_else(integrated, Ok)?)?)
    }

    /// The forces as parameters of a surrogate, in which they are linear.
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

    /// Hands `work` the same estimation under a surrogate, if there is one.
    pub fn through<'s, R>(&self, surrogate: impl Into<Option<&'s Surrogate>>, work: impl FnOnce(&Estimator) -> R) -> R {
        let Some(surrogate) = surrogate.into() else { return work(self) };
        let parameters = self.parameters.with_forces(surrogate, &self.surrogate_forces());
        work(&Estimator::new(self.all.under(surrogate), &parameters))
    }

    /// Whether a fit is *firm*: within three sigmas of a surrogate's anchor, so that the true dynamics give the same.
    pub fn is_firm(&self, surrogate: &Surrogate, fit: &Estimate) -> bool {
        let Some(anchor) = surrogate.anchor_near(&fit.start()) else { return false };
        let (count, mut extras) = (surrogate.slopes.len(), fit.extras.clone());
        extras.rows_mut(0, count).copy_from(&anchor.extras.rows(0, count));
        let there =
            self.through(surrogate, |cheap| cheap.values(&cheap.problem(&fit.used, fit.epoch), &anchor.state, &extras));
        let sigmas = there.map_or(f64::NAN, |there| (there - &fit.minimum.linear.residuals).rows(0, fit.rows()).norm());
        sigmas < SPAN_SIGMAS * fit.minimum.rms().max(1.0)
    }

    /// Anchors a surrogate where a fit ended and fits again, until the fit is firm. One that never is
    /// has not converged. `anchor` is [`anchor`](Self::anchor), or does its work. `refit` is told what the last fit used.
    pub fn firm(
        &self,
        (mut fit, mut surrogate): (Estimate, Surrogate),
        anchor: impl Fn(&Surrogate, &mut Start, Option<Arc<[Course]>>) -> Result<Surrogate, IodError>,
        refit: impl Fn(&Estimator, &Start, &[usize]) -> Result<Estimate, IodError>,
    ) -> Result<(Estimate, Surrogate), IodError> {
        for round in 0..MAX_ANCHORS {
            if !surrogate.is_borrowed && self.is_firm(&surrogate, &fit) {
                return Ok((fit, surrogate));
            }
            let (keeps_slopes, mut start) = (round != STALE_AFTER && !surrogate.is_borrowed, fit.start());
            surrogate = anchor(&surrogate, &mut start, keeps_slopes.then(|| surrogate.slopes.clone()))?;
            fit = self.through(&surrogate, |cheap| refit(cheap, &start, &fit.used))?;
        }
        fit.minimum.converged &= self.is_firm(&surrogate, &fit);
        Ok((fit, surrogate))
    }

    /// The last surrogate if it starts at an orbit's epoch and reaches some observations, or else a
    /// new one on that orbit. `None` over a few revolutions, where the dynamics are cheap enough, and
    /// if their own derivatives are exact.
    fn surrogate_near(&self, problem: &Problem, orbit: &Start) -> Option<Surrogate> {
        let (dynamics, epochs) = (&self.all.dynamics, problem.instants());
        (problem.spans_many_revolutions(&orbit.state) && !dynamics.has_exact_derivatives()).then_some(())?;
        let will_do = |known: &Surrogate| {
            known.anchor.as_ref().is_some_and(|anchor| anchor.epoch == orbit.epoch)
                && epochs.iter().all(|epoch| known.epochs.binary_search(epoch).is_ok())
        };
        let known = self.surrogate.borrow().as_ref().map(Surrogate::without_floor).filter(will_do);
        known.or_else(|| {
            // With the same epochs as a search has, so that one near this orbit can take it over.
            let epochs = Surrogate::epochs([*epochs.first()?, *epochs.last()?], epochs);
            let (stand_in, coordinates) = (StandIn::of(dynamics, orbit.epoch), problem.coordinates(&orbit.state));
            self.anchor(&Surrogate::bare(stand_in, dynamics.burns(), coordinates, epochs), orbit, None).ok()
        })
    }

    /// A surrogate that agrees with the dynamics at a fit, if that spans many revolutions.
    pub fn surrogate_at(&self, fit: &Estimate) -> Option<Surrogate> {
        let near = self.surrogate_near(&self.problem(&fit.used, fit.epoch), &fit.start())?;
        if self.is_firm(&near, fit) {
            Some(near)
        } else {
            self.anchor(&near, &fit.start(), Some(near.slopes.clone())).ok()
        }
    }

    /// A warning if the surrogate's derivatives are not those of the dynamics. They lack how drag
    /// changes across the region, which does no harm where a parameter takes that up.
    pub fn doubt_of(&self, surrogate: &Surrogate, fit: &Estimate) -> Option<Warning> {
        surrogate.slopes.is_empty().then_some(())?;
        let (problem, root) = (self.problem(&fit.used, fit.epoch), fit.minimum.linear.covariance_root()?);
        let elements = map::jacobian(&surrogate.coordinates.of(&Dual::variables(fit.minimum.state.to_array()).into()));
        // One sigma along each axis, but no further than the surrogate is meant for.
        let step: Vector6<f64> = root.fixed_rows::<6>(0).column_sum();
        let step = step * (REACH / step.fixed_rows::<3>(0).norm()).min(1.0);
        let moved = Vector6::from(surrogate.coordinates.of(&fit.minimum.state)) + elements * step;
        let moved = surrogate.coordinates.state(&moved.into());
        let gap = (problem.values(&moved).ok()? - problem.under(surrogate).values(&moved).ok()?).norm();
        (gap > WRONG_DERIVATIVES * fit.minimum.rms().max(1.0)).then_some(Warning::UnestimatedForce)
    }

    /// `None` if the dynamics' own derivatives are better, or if an anchor fails.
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
