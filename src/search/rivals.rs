//! The one test of whether two orbits fit equally well, and of which comes first.

use std::f64::consts::PI;

use super::families::oddness;
use crate::astro::{CentralBody, State};
use crate::estimate::{
    Estimate, Estimator, FALSE_ALARM, IodError, Minimum, Settings, Surrogate, cauchy, settle, warning_about,
};
use crate::observe::chi_squared_tail;
use crate::sorting::Sorting;

/// The data allow an orbit within this much chi-squared of the best. It is the 99.73 % quantile for
/// six degrees of freedom, which also bounds a fit's confidence region.
pub(crate) const ALLOWED: f64 = 20.06;
/// An orbit within this much is over 1 % as likely as the best, and may be put before it.
pub(crate) const EQUAL: f64 = 9.0;
/// What a rejected measurement costs: about one point in fifty is a blunder, and a blunder may land
/// anywhere within some hundred sigmas.
const REJECTION: f64 = 16.0;
/// What it costs to hold that all the sigmas are too small, and the most that they can be, squared.
const WRONG_SIGMAS: f64 = 10.0;
const MAX_VARIANCE_FACTOR: f64 = 100.0;
/// A prior is a guess at a force's size: it counts less beyond this many of its sigmas.
const PRIOR_SCALE: f64 = 2.0;
/// Two minima nearer than this many sigmas are one.
const SAME: f64 = 2.0;

pub(crate) const EARTH: Option<CentralBody> = Some(CentralBody::EARTH);

/// An orbit that a search found.
#[derive(Clone)]
pub(crate) struct Candidate {
    pub estimate: Estimate,
    /// What it was fitted under, unless that was the true dynamics.
    pub surrogate: Option<Surrogate>,
    /// The observations that it does not use.
    pub rejected: Vec<usize>,
    /// Lower is better, in the unit of chi-squared.
    pub score: f64,
}

/// Minus twice the logarithm of the likelihood of a fit to some rows, with others rejected.
pub(super) fn score(cost: f64, rows: usize, rejected: usize) -> f64 {
    let factor = (cost / rows as f64).clamp(1.0, MAX_VARIANCE_FACTOR);
    cost.min(cost / factor + rows as f64 * factor.ln() + WRONG_SIGMAS) + REJECTION * rejected as f64
}

impl Candidate {
    /// From a fit to some of this many rows.
    pub fn new(estimate: Estimate, rows: usize) -> Self {
        let priors: f64 = estimate.extras.iter().map(|&extra| cauchy(extra, PRIOR_SCALE)).sum();
        let score = score(estimate.cost(), estimate.rows(), rows - estimate.rows()) + priors;
        Self { estimate, surrogate: None, rejected: Vec::new(), score }
    }

    /// The fit, made for good.
    pub fn confirm(&self, estimator: &Estimator, used: Vec<usize>) -> Result<Estimate, IodError> {
        if self.surrogate.is_none() && used == self.estimate.used {
            return Ok(self.estimate.clone());
        }
        estimator.surrogate.replace(self.surrogate.clone());
        estimator.fit(used, &self.estimate.start(), Settings::FINE)
    }

    /// With every observation that agrees with it, and scored against them all.
    pub(super) fn on_all(self, estimator: &Estimator) -> Self {
        let settled = match &self.surrogate {
            Some(surrogate) => estimator.through(surrogate, |cheap| settle(cheap, self.estimate.clone())),
            None => settle(estimator, self.estimate.clone()),
        };
        let estimate = settled.unwrap_or(self.estimate);
        Self { surrogate: self.surrogate, ..Self::new(estimate, estimator.all.rows()) }
            .among(estimator.all.observations.len())
    }

    /// With those of so many observations that it does not use as `rejected`.
    pub(super) fn among(self, count: usize) -> Self {
        Self { rejected: (0..count).filter(|k| self.estimate.used.binary_search(k).is_err()).collect(), ..self }
    }

    pub fn state(&self) -> &State {
        &self.estimate.minimum.state
    }

    /// What [`contenders`] judges it by.
    pub fn standing(&self) -> (f64, State) {
        (self.score, *self.state())
    }

    /// Whether another is the same orbit, over an arc of some seconds.
    pub(super) fn is_duplicate(&self, other: &Self, span: f64) -> bool {
        self.estimate.epoch == other.estimate.epoch
            && keep_pace(self.state(), other.state(), span)
            && is_same(&self.estimate.minimum, other.state())
    }

    /// Whether noise explains its score, as that of a fit to all of this many rows.
    pub(super) fn is_clean(&self, rows: usize) -> bool {
        self.estimate.rows() == rows
            && chi_squared_tail(self.estimate.cost(), (rows as f64 - 6.0).max(1.0)) > FALSE_ALARM
    }
}

/// Whether two orbits make the same number of revolutions in some seconds.
pub(crate) fn keep_pace(a: &State, b: &State, seconds: f64) -> bool {
    let motion = |state: &State| state.period().map_or(0.0, |period| 2.0 * PI / period);
    (motion(a) - motion(b)).abs() * seconds < PI
}

pub(super) fn is_same(minimum: &Minimum, other: &State) -> bool {
    minimum.sigmas_to(other) < SAME * minimum.rms().max(1.0)
}

/// Adds something new; or if it repeats an old one, keeps whichever scores lower. Then it gives the
/// one that was kept and the one that was dropped.
pub(super) fn keep_better<C>(
    found: &mut Vec<C>,
    new: C,
    is_repeat: impl Fn(&C, &C) -> bool,
    score: impl Fn(&C) -> f64,
) -> Option<(&mut C, C)> {
    let Some(place) = found.iter().position(|old| is_repeat(old, &new)) else {
        found.push(new);
        return None;
    };
    let old = &mut found[place];
    let dropped = if score(&new) < score(old) { std::mem::replace(old, new) } else { new };
    Some((old, dropped))
}

/// Adds an orbit, or keeps the better of two that are the same over an arc of `span` seconds.
pub(crate) fn insert(orbits: &mut Vec<Candidate>, new: Candidate, span: f64) {
    keep_better(orbits, new, |old, new| old.is_duplicate(new, span), |orbit| orbit.score);
}

/// Infinite if there is no orbit.
pub(super) fn least_score<'a>(orbits: impl IntoIterator<Item = &'a Candidate>) -> f64 {
    orbits.into_iter().map(|orbit| orbit.score).fold(f64::INFINITY, f64::min)
}

/// Whether one of some orbits explains all of this many rows.
pub(super) fn is_settled<'a>(orbits: impl IntoIterator<Item = &'a Candidate>, rows: usize) -> bool {
    orbits.into_iter().any(|orbit| orbit.is_clean(rows))
}

/// The orbits that the data allow, from their scores and states. Those that fit equally well come
/// first, the most like real satellites before the rest. An orbit that can be a satellite's beats
/// one that cannot, which is no rival to it.
pub(crate) fn contenders<C>(
    mut orbits: Vec<C>,
    body: Option<CentralBody>,
    judge: impl Fn(&C) -> (f64, State),
) -> Vec<C> {
    if orbits.len() < 2 {
        return orbits;
    }
    let least = |orbits: &[C]| orbits.iter().map(|orbit| judge(orbit).0).fold(f64::INFINITY, f64::min);
    let is_possible = |orbit: &C| warning_about(body, &judge(orbit).1).is_none();
    let ceiling = least(&orbits) + ALLOWED;
    orbits.retain(|orbit| judge(orbit).0 <= ceiling);
    if orbits.iter().any(is_possible) {
        orbits.retain(is_possible);
    }
    let equal = least(&orbits) + EQUAL;
    let place = |orbit: &C| {
        let (score, state) = judge(orbit);
        (score > equal, score + if body == EARTH { oddness(&state) } else { 0.0 })
    };
    orbits.order_by(|a, b| place(a).0.cmp(&place(b).0).then(place(a).1.total_cmp(&place(b).1)));
    orbits
}
