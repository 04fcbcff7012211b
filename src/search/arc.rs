//! From classical first guesses to the two-body minima of one arc.

use super::candidate::{is_same, keep_better};
use super::guess::Guess;
use crate::astro::State;
use crate::dynamics::{Dynamics, Kepler};
use crate::estimate::{IodError, Minimum, Problem, ROUGH_INSTANTS, Settings};
use crate::observe::Sighting;
use crate::sorting::Sorting;

/// How many of a method's guesses are corrected, the best first.
const CORRECTED: usize = 6;
/// A two-body minimum is refined if its chi-squared is under this multiple of the least, plus [`PROMISING_MARGIN`].
/// Both allow for the forces that two-body motion lacks.
const PROMISING_FACTOR: f64 = 30.0;
const PROMISING_MARGIN: f64 = 300.0;
/// A guess is skipped, as leading to a known minimum, if that minimum's linear model gives its cost to this fraction.
const IN_BOWL: f64 = 0.02;

/// A classical method: guesses from the lines of sight of an arc.
pub(crate) type Method = fn(&[Sighting]) -> Vec<Guess>;

pub(super) fn is_promising(cost: f64, least: f64) -> bool {
    cost < PROMISING_FACTOR * least + PROMISING_MARGIN
}

/// The least chi-squared of any minimum; infinite if there is none.
pub(crate) fn least_cost(minima: &[Minimum]) -> f64 {
    minima.iter().map(Minimum::cost).fold(f64::INFINITY, f64::min)
}

/// The two-body minima that classical methods have led to, on a thinned copy of the `used` observations.
#[derive(Default)]
pub(super) struct TwoBodyArc {
    pub used: Vec<usize>,
    /// `None` until a method has run.
    minima: Option<Vec<Minimum>>,
}

impl TwoBodyArc {
    pub fn of(used: Vec<usize>) -> Self {
        Self { used, minima: None }
    }

    pub fn has_run(&self) -> bool {
        self.minima.is_some()
    }

    /// The promising minima that one more method adds; `None` without directions at two instants.
    pub fn new_minima(&mut self, problem: &Problem, method: Method) -> Option<Vec<State>> {
        // An odd number has an instant in the middle, as Gauss's method likes.
        let rough = problem.thinned(ROUGH_INSTANTS | 1).under(&Kepler).on_sky().untuned();
        let (guesses, minima) = (guesses(&rough, method)?, self.minima.get_or_insert_default());
        let known = minima.len();
        correct(&rough, guesses, minima);
        let least = least_cost(minima);
        Some(minima[known..].iter().filter(|own| is_promising(own.cost(), least)).map(|own| own.state).collect())
    }
}

/// A method's guesses at a problem's epoch; `None` without directions at two instants.
pub(crate) fn guesses(problem: &Problem, method: Method) -> Option<Vec<State>> {
    let mut sightings: Vec<Sighting> = problem.observations.iter().filter_map(|o| o.sighting()).collect();
    sightings.dedup_by_key(|sighting| sighting.epoch);
    let at_epoch = |(state, epoch): Guess| Kepler.propagate(&state, epoch, problem.epoch).ok();
    (sightings.len() > 1).then(|| method(&sightings).into_iter().filter_map(at_epoch).collect())
}

/// Runs least squares from the best few guesses, and adds any new minima.
pub(crate) fn correct(problem: &Problem, guesses: Vec<State>, minima: &mut Vec<Minimum>) {
    let mut ranked: Vec<_> =
        guesses.into_iter().map(|state| (problem.cost(&state), state)).filter(|(cost, _)| cost.is_finite()).collect();
    ranked.order_by_number(|own| own.0);
    for (cost, guess) in ranked.into_iter().take(CORRECTED) {
        let holds = |m: &Minimum| m.converged && (m.sigmas_to(&guess).powi(2) + m.cost() - cost).abs() < IN_BOWL * cost;
        if !minima.iter().any(holds)
            && let Ok(minimum) = problem.minimise(&guess, Settings::ROUGH)
        {
            add(minima, minimum);
        }
    }
}

/// The distinct minima that some starts lead to. With none, the error is that of the last.
pub(crate) fn minima(
    problem: &Problem,
    starts: impl IntoIterator<Item = State>,
    settings: Settings,
) -> Result<Vec<Minimum>, IodError> {
    let (mut minima, mut error) = (Vec::new(), IodError::NoOrbit);
    for start in starts {
        match problem.minimise(&start, settings) {
            Ok(minimum) => add(&mut minima, minimum),
            Err(cause) => error = cause,
        }
    }
    if minima.is_empty() { Err(error) } else { Ok(minima) }
}

pub(super) fn add(minima: &mut Vec<Minimum>, new: Minimum) {
    keep_better(minima, new, |old, new| is_same(old, &new.state), Minimum::cost);
}
