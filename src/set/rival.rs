//! The other orbits that some data allow, each with its own bounds.

use nalgebra::Matrix6;

use super::confidence::{Confidence, summary};
use super::element_bounds::ElementBounds;
use super::orbit_set::OrbitSet;
use super::reduction::natural_scales;
use crate::Warning;
use crate::astro::{Epoch, State};
use crate::dynamics::body_of;
use crate::estimate::{ALLOWED, Estimate, Estimator, IodError, as_vector, warning_about};
use crate::search::{Candidate, Others, Refit, keep_pace};
use crate::taylor::Interval;

/// Largest relative error that the search's cheaper dynamics may leave in an orbit. A candidate so close to the result
/// is refitted before it counts as a rival.
const NEAR: f64 = 0.02;

/// An orbit that fits about as well as a result, and lies outside its bounds or makes another
/// number of revolutions. It holds at the result's epoch.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rival {
    /// Its best orbit: a local minimum of the cost.
    pub state: State,
    /// Its own confidence region at 99.73 %. Like [a fit's](crate::fit::Fitted::set), it may hold at the last time tag.
    pub set: OrbitSet,
    /// Its covariance, to first order.
    pub covariance: Matrix6<f64>,
    /// Bounds of the state over its region.
    pub bounds: [Interval; 6],
    /// The osculating elements, with their bounds over the same region.
    pub elements: ElementBounds,
    /// The root mean square of the residuals that it keeps, in sigmas.
    pub rms: f64,
    /// The time tags of the instants that it rejects.
    pub outliers: Vec<Epoch>,
    /// Empty if its bounds can be taken at face value.
    pub warnings: Vec<Warning>,
}

impl Rival {
    /// A candidate as a rival at `epoch`, with its confidence region, and its fit there.
    fn at(estimator: &Estimator, orbit: &Candidate, epoch: Epoch) -> Result<(Self, Estimate), IodError> {
        let estimate = estimator.moved(orbit.estimate.clone(), epoch)?;
        let surrogate =
            if orbit.estimate.epoch == epoch { orbit.surrogate.clone() } else { estimator.surrogate_at(&estimate) };
        let root = estimate.minimum.linear.covariance_root().ok_or(IodError::Undetermined)?;
        let (set, of_region) = Confidence::RIVAL.set(estimator, surrogate.as_ref(), &estimate, &estimate.start())?;
        let of_orbit = warning_about(body_of(&estimator.all.dynamics), set.nominal());
        let (bounds, elements) = set.extent();
        let rival = Self {
            state: estimate.minimum.state,
            covariance: root.fixed_rows::<6>(0) * root.fixed_rows::<6>(0).transpose(),
            bounds,
            elements,
            set,
            rms: (estimate.cost() / estimate.rows() as f64).sqrt(),
            outliers: orbit.rejected.iter().map(|&k| estimator.all.epochs[k]).collect(),
            warnings: of_region.into_iter().chain(of_orbit).collect(),
        };
        Ok((rival, estimate))
    }
}

/// Gathers the rivals of a result from the other orbits that were found.
pub(crate) struct Rivals {
    result: State,
    bounds: [Interval; 6],
    epoch: Epoch,
    /// The length of the arc over which revolutions are counted, s; `None` if the dynamics are not of an Earth orbit.
    span: Option<f64>,
    /// Whether their sets are wanted at the last time tag.
    pub at_last_tag: bool,
    /// The result's score, against which candidates are judged again under nature.
    pub score: f64,
    listed: Vec<Rival>,
    /// Whether more orbits may fit than are listed.
    pub is_cut_short: bool,
}

impl Rivals {
    pub fn of((result, epoch): (State, Epoch), bounds: [Interval; 6], span: Option<f64>) -> Self {
        Self {
            result,
            bounds,
            epoch,
            span,
            at_last_tag: false,
            score: f64::INFINITY,
            listed: Vec::new(),
            is_cut_short: false,
        }
    }

    /// Whether a state differs from the result and from each listed rival: by its bounds, or by its count of
    /// revolutions.
    fn is_new(&self, state: &State) -> bool {
        let holds = |centre: &State, bounds: &[Interval; 6]| {
            self.span.is_none_or(|span| keep_pace(centre, state, span))
                && bounds.iter().zip(state.to_array()).all(|(bounds, x)| bounds.contains(x))
        };
        !holds(&self.result, &self.bounds) && !self.listed.iter().any(|old| holds(&old.state, &old.bounds))
    }

    /// Refits a candidate near the result with the full dynamics, since it may be the result itself under the search's
    /// cheaper ones. `None` for any other candidate, or if the fit fails.
    fn refitted(&self, estimator: &Estimator, orbit: &Candidate) -> Option<Candidate> {
        let (Estimate { epoch, used, .. }, state) = (&orbit.estimate, orbit.state());
        let apart = natural_scales(state).try_inverse()? * (as_vector(state) - as_vector(&self.result));
        let keeps_pace = self.span.is_some_and(|span| keep_pace(&self.result, state, span));
        (*epoch == self.epoch && keeps_pace && apart.norm() < NEAR && self.is_new(state)).then_some(())?;
        let estimate = orbit.confirm(estimator, used.clone()).ok()?;
        Some(Candidate { surrogate: estimator.surrogate_at(&estimate), estimate, ..orbit.clone() })
    }

    /// Lists the candidates that lie outside the result's bounds and those of every rival so far.
    pub fn add(&mut self, estimator: &Estimator, others: &Others) {
        self.is_cut_short |= others.is_cut_short;
        for orbit in &others.candidates {
            let refitted = self.refitted(estimator, orbit);
            let orbit = refitted.as_ref().unwrap_or(orbit);
            if orbit.estimate.epoch != self.epoch || self.is_new(orbit.state()) {
                match Rival::at(estimator, orbit, self.epoch) {
                    Ok((mut rival, estimate)) if self.is_new(&rival.state) => {
                        let last =
                            self.at_last_tag.then(|| Confidence::RIVAL.at_last_tag(estimator, &estimate)).flatten();
                        match last {
                            Some(Ok(set)) => rival.set = set,
                            Some(Err(warning)) => rival.warnings.push(warning),
                            None => {}
                        }
                        self.listed.push(rival);
                    }
                    Ok(_) => {}
                    // A rival that cannot be bounded is left out, and a warning says that the list is incomplete.
                    Err(_) => self.is_cut_short = true,
                }
            }
        }
    }

    /// As [`add`](Self::add), with each candidate first fitted again under nature, if `refit` has any.
    pub fn add_under(&mut self, refit: Refit, estimator: &Estimator, others: &Others) {
        if refit.jitter.is_none() {
            return self.add(estimator, others);
        }
        self.is_cut_short |= others.is_cut_short;
        for orbit in &others.candidates {
            if orbit.estimate.epoch == self.epoch && !self.is_new(orbit.state()) {
                continue;
            }
            let plain = Estimator { surrogate: orbit.surrogate.clone().into(), ..estimator.on(estimator.all.clone()) };
            let outcome = refit.of(&plain, orbit.estimate.clone(), |own, estimate| {
                if summary(own, &estimate).score < self.score + ALLOWED {
                    let rejected =
                        own.everything().into_iter().filter(|k| estimate.used.binary_search(k).is_err()).collect();
                    let natural = Candidate { surrogate: own.surrogate_at(&estimate), estimate, rejected, ..*orbit };
                    self.add(own, &Others { candidates: vec![natural], is_cut_short: false });
                }
                Ok(())
            });
            if outcome.is_err() {
                // It is listed as the search found it, with bounds that may be too narrow.
                self.add(estimator, &Others { candidates: vec![orbit.clone()], is_cut_short: true });
            }
        }
    }

    /// The rivals, and the warnings about them.
    pub fn finish(self) -> (Vec<Rival>, Vec<Warning>) {
        let nearest = self.listed.first().map(|rival| Warning::Rival {
            distance_km: (rival.state.position - self.result.position).norm(),
            speed_km_s: (rival.state.velocity - self.result.velocity).norm(),
        });
        let order = (nearest.is_some() && self.span.is_some()).then_some(Warning::Ambiguous(self.listed.len() + 1));
        let warnings = [nearest, order, self.is_cut_short.then_some(Warning::RivalLimit(self.listed.len()))];
        (self.listed, warnings.into_iter().flatten().collect())
    }
}
