//! From the classical first guesses to the minima of one arc.

use super::{fold, guess, rivals};
use crate::astro::{CentralBody, State};
use crate::dynamics::{Dynamics, J2, Kepler, body_of};
use crate::estimate::{
    Estimate, Estimator, FALSE_ALARM, IodError, Linear, Minimum, Problem, Settings, as_vector, orbit_warning,
};
use crate::observe::{Sighting, chi_squared_tail};
use crate::sorting::Sorting;

/// Guesses are corrected on this many instants of each make-up.
pub(super) const ROUGH_INSTANTS: usize = 7;
/// How many of a batch of guesses are corrected, the best first.
const CORRECTED: usize = 6;
/// A rough minimum goes on if it costs under this many times the least, and this much more.
pub(super) const PROMISING: (f64, f64) = (30.0, 300.0);
/// A fit is good enough to end the search if variances this many times those stated would explain it.
const VARIANCE_LEEWAY: f64 = 2.0;
/// A linear step stands in for a fit if it gains less chi-squared than this: three sigmas.
const LINEAR_GAIN: f64 = 9.0;
/// A guess is in a minimum's bowl if the linear model there gives its cost to within this share.
const FORETOLD: f64 = 0.02;

/// How far the minima of an arc are taken.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Polish {
    /// To the end, on every instant.
    Fine,
    /// Enough to tell one from another.
    Rough,
}

/// The distinct minima that some starts and the built-in guesses lead to.
pub(super) fn minima(problem: &Problem, starts: &[State], polish: Polish) -> Result<Vec<Minimum>, IodError> {
    let own = if problem.dynamics.orbits_earth() { classical(problem, polish) } else { Err(IodError::NoGuess) };
    if starts.is_empty() {
        return own;
    }
    polished(problem, starts.iter().copied(), Settings::FINE, own.unwrap_or_default())
}

/// Dearer guesses are tried only while no minimum is both a good fit and a possible satellite; or if
/// every root fits, as with three directions.
fn classical(problem: &Problem, polish: Polish) -> Result<Vec<Minimum>, IodError> {
    let fewer = (problem.observations.len() > ROUGH_INSTANTS).then(|| problem.thinned(ROUGH_INSTANTS));
    let (thinned, is_final) = (fewer.as_ref().unwrap_or(problem), polish == Polish::Fine);
    let mut sightings: Vec<Sighting> = thinned.observations.iter().filter_map(|o| o.sighting()).collect();
    sightings.dedup_by_key(|sighting| sighting.epoch);
    if sightings.len() < 2 {
        return Err(IodError::NoDirections);
    }
    let is_bare = problem.rows() == 6 && sightings.len() == 3;
    let rough = thinned.under(&Kepler).on_sky();
    let (mut tried, mut found, mut error) = (Vec::<Minimum>::new(), Vec::new(), IodError::NoOrbit);
    for batch in [guess::direct, guess::corners, guess::scan] {
        let at_epoch = batch(&sightings)
            .into_iter()
            .filter_map(|(state, epoch)| Kepler.propagate(&state, epoch, problem.epoch).ok());
        let known = tried.len();
        correct(&rough, at_epoch.collect(), &mut tried);
        let least = tried.iter().map(Minimum::cost).fold(f64::INFINITY, f64::min);
        let mut starts = Vec::new();
        for promising in tried[known..].iter().filter(|m| m.cost() < PROMISING.0 * least + PROMISING.1) {
            match (!is_final).then(|| nudged(problem, &rough, promising)).flatten() {
                None => starts.push(promising.state),
                Some(minimum) => add(&mut found, minimum),
            }
        }
        match polished(
            problem,
            starts.into_iter(),
            if is_final { Settings::FINE } else { Settings::ROUGH },
            found.clone(),
        ) {
            Ok(more) => found = more,
            Err(cause) => error = cause,
        }
        let is_good = |cost: f64| chi_squared_tail(cost / VARIANCE_LEEWAY, problem.rows() as f64 - 6.0) > FALSE_ALARM;
        let fits = |m: &Minimum| is_good(m.cost()) || cost_with_oblateness(problem, m).is_some_and(is_good);
        if !is_bare && found.iter().any(|m| m.converged && orbit_warning(&m.state).is_none() && fits(m)) {
            break;
        }
    }
    if is_bare {
        let estimator = Estimator::plain(problem.clone());
        let twins = found.iter().filter_map(|own| fold::twin(&estimator, &Estimate::of_all(problem, own.clone())));
        found = polished(problem, twins.map(|twin| twin.state), Settings::FINE, found.clone())?;
    }
    if found.is_empty() { Err(error) } else { Ok(found) }
}

/// The minimum of `problem` that one linear step reaches from a minimum of `rough`, which has the
/// same rows; `None` if that step is longer than three sigmas.
fn nudged(problem: &Problem, rough: &Problem, minimum: &Minimum) -> Option<Minimum> {
    if !minimum.converged || problem.rows() != rough.rows() {
        return None;
    }
    let mut jacobian = minimum.linear.jacobian.clone();
    for (row, mut slopes) in jacobian.row_iter_mut().enumerate() {
        slopes *= problem.weights[row] / rough.weights[row];
    }
    let mut linear = Linear { residuals: problem.values(&minimum.state).ok()?, jacobian };
    let step = Some(linear.triangular()).filter(|triangular| triangular.cost() < LINEAR_GAIN)?.step()?;
    linear.residuals += &linear.jacobian * &step;
    let state = <[f64; 6]>::from(as_vector(&minimum.state) + step).into();
    Some(Minimum { state, linear, converged: true })
}

/// What a minimum would cost under J2, to first order. A misfit that this removes is the fault of
/// two-body motion, and no reason to look for another orbit.
fn cost_with_oblateness(problem: &Problem, minimum: &Minimum) -> Option<f64> {
    let residuals = problem.under(&J2::default()).values(&minimum.state).ok()?;
    let linear = Linear { residuals, jacobian: minimum.linear.jacobian.clone() };
    Some(linear.cost() - linear.triangular().cost())
}

/// Adds the new minima that the best of some guesses lead to.
pub(crate) fn correct(problem: &Problem, guesses: Vec<State>, minima: &mut Vec<Minimum>) {
    let mut ranked: Vec<_> =
        guesses.into_iter().map(|state| (problem.cost(&state), state)).filter(|(cost, _)| cost.is_finite()).collect();
    ranked.order_by_number(|own| own.0);
    for (cost, guess) in ranked.into_iter().take(CORRECTED) {
        let foretold =
            |m: &Minimum| m.converged && (m.sigmas_to(&guess).powi(2) + m.cost() - cost).abs() < FORETOLD * cost;
        if !minima.iter().any(foretold)
            && let Ok(minimum) = problem.minimise(&guess, Settings::ROUGH)
        {
            add(minima, minimum);
        }
    }
}

pub(crate) fn polished(
    problem: &Problem,
    starts: impl Iterator<Item = State>,
    settings: Settings,
    mut minima: Vec<Minimum>,
) -> Result<Vec<Minimum>, IodError> {
    let mut error = IodError::NoOrbit;
    for start in starts {
        match problem.minimise(&start, settings) {
            Ok(minimum) => add(&mut minima, minimum),
            Err(cause) => error = cause,
        }
    }
    if body_of(&problem.dynamics).is_some() {
        error = error.unless_of_a_trial(IodError::NoOrbit);
    }
    if minima.is_empty() { Err(error) } else { Ok(minima) }
}

pub(super) fn add(minima: &mut Vec<Minimum>, new: Minimum) {
    rivals::keep_better(minima, new, |old, new| rivals::is_same(old, &new.state), Minimum::cost);
}

/// The minima that the data allow, in the order of [`rivals::contenders`].
pub(super) fn contenders(minima: Vec<Minimum>, body: Option<CentralBody>) -> Vec<Minimum> {
    rivals::contenders(minima, body, |m| (rivals::score(m.cost(), m.linear.residuals.len(), 0), m.state))
}
