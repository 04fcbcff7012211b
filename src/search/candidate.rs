//! An orbit that a search found, when two are the same, and which of several the data allow.

use std::f64::consts::{PI, TAU};

use super::families::oddness;
use crate::astro::{CentralBody, State};
use crate::dynamics::Surrogate;
use crate::estimate::{
    ALLOWED, Estimate, Estimator, FALSE_ALARM, IodError, Minimum, SAME_SIGMAS, Score, Settings, warning_about,
};
use crate::observe::chi_squared_tail;
use crate::sorting::Sorting;

/// A fitted orbit and its score.
#[derive(Clone)]
pub(crate) struct Candidate {
    pub estimate: Estimate,
    /// The surrogate that it was fitted under; `None` for the true dynamics.
    pub surrogate: Option<Surrogate>,
    /// Indices of the observations that it rejects.
    pub rejected: Vec<usize>,
    pub score: Score,
}

impl Candidate {
    /// Scores a fit against `rows` measurements in all; those that it does not use count as rejected.
    pub fn new(estimate: Estimate, rows: usize) -> Self {
        Self { score: Score::of_fit(&estimate, rows), estimate, surrogate: None, rejected: Vec::new() }
    }

    /// Its fit to the observations `used`, under the true dynamics and to full precision.
    pub fn confirm(&self, estimator: &Estimator, used: Vec<usize>) -> Result<Estimate, IodError> {
        if self.surrogate.is_none() && used == self.estimate.used {
            return Ok(self.estimate.clone());
        }
        estimator.surrogate.replace(self.surrogate.clone());
        estimator.fit(used, &self.estimate.start(), Settings::FINE)
    }

    pub fn state(&self) -> &State {
        &self.estimate.minimum.state
    }

    /// The score and state that [`contenders`] ranks it by.
    pub fn standing(&self) -> (Score, State) {
        (self.score, *self.state())
    }

    /// Whether another is the same orbit. Revolutions are counted over `span` seconds.
    pub(super) fn is_duplicate(&self, other: &Self, span: f64) -> bool {
        self.estimate.epoch == other.estimate.epoch
            && keep_pace(self.state(), other.state(), span)
            && is_same(&self.estimate.minimum, other.state())
    }

    /// Whether it uses all `rows` measurements, and its residuals pass the chi-squared test.
    pub(super) fn is_clean(&self, rows: usize) -> bool {
        self.estimate.rows() == rows
            && chi_squared_tail(self.estimate.cost(), (rows as f64 - 6.0).max(1.0)) > FALSE_ALARM
    }
}

/// Whether two Earth orbits make the same number of revolutions in `seconds`: they drift apart by under half of one.
pub(crate) fn keep_pace(a: &State, b: &State, seconds: f64) -> bool {
    let motion = |state: &State| state.period().map_or(0.0, |period| TAU / period);
    (motion(a) - motion(b)).abs() * seconds < PI
}

/// Whether a state is within [`SAME_SIGMAS`] of a minimum, with the sigmas scaled up by an rms above 1.
pub(super) fn is_same(minimum: &Minimum, other: &State) -> bool {
    minimum.sigmas_to(other) < SAME_SIGMAS * minimum.rms().max(1.0)
}

/// Adds `new` to `found`, or if it repeats an entry, keeps whichever of the two scores lower. For a repeat, returns the
/// one kept and the one dropped.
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

/// The least score, leaving out the population prior; infinite if there is no orbit.
pub(super) fn least_score<'a>(orbits: impl IntoIterator<Item = &'a Candidate>) -> f64 {
    orbits.into_iter().map(|orbit| orbit.score.of_data()).fold(f64::INFINITY, f64::min)
}

/// Keeps and ranks the orbits within [`ALLOWED`] of the best score. If any can be a satellite's, those that cannot (as
/// by being unbound) are dropped. Orbits that the data cannot tell from the best come first, ordered by their score
/// with the population prior.
pub(crate) fn contenders<C>(
    mut orbits: Vec<C>,
    body: Option<CentralBody>,
    standing: impl Fn(&C) -> (Score, State),
) -> Vec<C> {
    let best = |orbits: &[C]| {
        let scores = orbits.iter().map(|orbit| standing(orbit).0);
        scores.min_by(|a, b| a.of_data().total_cmp(&b.of_data())).unwrap_or_default()
    };
    let is_possible = |orbit: &C| warning_about(body, &standing(orbit).1).is_none();
    let ceiling = best(&orbits).of_data() + ALLOWED;
    orbits.retain(|orbit| standing(orbit).0.of_data() <= ceiling);
    if orbits.iter().any(is_possible) {
        orbits.retain(is_possible);
    }
    let best = best(&orbits);
    orbits.order_by_number(|orbit| {
        let (score, state) = standing(orbit);
        Score { population: if body == Some(CentralBody::EARTH) { oddness(&state) } else { 0.0 }, ..score }.total()
    });
    orbits.order_by_key(|orbit| !standing(orbit).0.rivals(&best));
    orbits
}
