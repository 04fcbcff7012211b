//! Rough orbits that link two tracks, for an association to rank before it pays for a fit.

use super::guess::Guess;
use super::proposal::{Origin, TRAILING};
use super::refine::Refiner;
use super::rings::Rings;
use super::sample::Sample;
use super::scope::{Rejects, Scope};
use crate::astro::State;
use crate::estimate::{Estimator, Problem, VARIANCE_LEEWAY};

/// A few states at the problem's epoch, the likeliest first, each with a different count of revolutions. The search
/// starts only from `guesses` and from each pass's classical orbits.
pub(crate) fn links(problem: Problem, tracks: &[usize], guesses: &[Guess]) -> Vec<State> {
    let (sample, scope) = (Sample::new(&Estimator::plain(problem), tracks, Rejects::Instants), Scope::brief());
    let (rings, refiner) = (Rings::new(&sample, scope), Refiner::new(&sample, scope.rejects));
    let ceiling = sample.estimator.all.rows() as f64 + VARIANCE_LEEWAY * TRAILING;
    let proposals = rings.sights_near(guesses).or_else(|| rings.ranging_near(guesses)).unwrap_or_default().proposals;
    let plausible = proposals.iter().filter(|own| own.cost.is_some_and(|cost| cost < ceiling)).take(1 + scope.rivals);
    let state = |origin: &Origin| match origin {
        Origin::Orbit(start) => Some(start.state),
        Origin::Path(path) => refiner.aligned(path).ok().map(|(_, start, _)| start.state),
    };
    plausible.filter_map(|own| state(&own.origin)).collect()
}
