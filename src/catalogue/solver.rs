//! What the keeping of a catalogue asks of its caller, which knows the user's dynamics.

use super::assign::Bid;
use super::entry::{Entry, KnownOrbit, Window};
use super::flight::Motion;
use crate::Warning;
use crate::astro::Epoch;
use crate::estimate::median;
use crate::fit::{Approximation, Fitted, Manoeuvre};
use crate::io::StoredSet;
use crate::sorting::Sorting;

/// An object's new orbit.
pub(crate) struct Refit<S> {
    pub set: StoredSet,
    /// The burns within its window.
    pub burns: Vec<Manoeuvre>,
    pub warnings: Vec<Warning>,
    /// The tracks of which it rejects half or more.
    pub rejected: Vec<usize>,
    /// See [`misfit`].
    pub misfit: f64,
    pub solution: S,
}

/// The variance of a fit's residuals over that of their noise, which is judged by their second differences within each
/// track, and is no less than stated. So sigmas that are too small do not raise it, and a foreign track does.
pub(super) fn misfit(fitted: &Fitted) -> f64 {
    /// The median of a unit Gaussian's square. A median is not raised by a blunder.
    const MEDIAN_SQUARE: f64 = 0.455;
    let mut kept: Vec<_> = fitted.residuals.iter().filter(|own| !own.is_outlier).collect();
    kept.order_by_key(|own| (own.track, own.quantity));
    let series = kept.chunk_by(|a, b| (a.track, a.quantity) == (b.track, b.quantity));
    let squares = series
        .flat_map(|own| own.windows(3))
        .map(|own| (own[0].sigmas - 2.0 * own[1].sigmas + own[2].sigmas).powi(2) / 6.0);
    fitted.rms.powi(2) / (median(squares.collect()) / MEDIAN_SQUARE).max(1.0)
}

impl<S> Refit<S> {
    /// From the fit of some tracks, which is stored as `set`.
    pub fn new(fitted: &Fitted, tracks: &[usize], (set, solution): (StoredSet, S)) -> Self {
        let mut balance = vec![0_i64; tracks.len()];
        fitted.residuals.iter().for_each(|own| balance[own.track] += if own.is_outlier { -1 } else { 1 });
        let rejected = tracks.iter().zip(balance).filter(|own| own.1 <= 0).map(|own| *own.0).collect();
        Self {
            set,
            burns: fitted.manoeuvres.clone(),
            warnings: fitted.warnings.clone(),
            rejected,
            misfit: misfit(fitted),
            solution,
        }
    }

    /// Whether one orbit explains all its tracks.
    pub fn is_sound(&self) -> bool {
        let is_doubt = |own: &Warning| own.is_misfit() || matches!(own, Warning::Manoeuvre(_) | Warning::ExactDynamics);
        self.rejected.is_empty() && !self.warnings.iter().any(is_doubt)
    }
}

pub(crate) trait Solver: Sync {
    /// What the caller keeps of each fit.
    type Solution: Send + Sync;

    /// An orbit near a time as one Gaussian, with what carries it. `None` if it has rivals, or is no such thing.
    fn motion(&self, orbit: &KnownOrbit, near: Epoch) -> Option<Motion>;

    /// The bids of some orbits for some tracks, by a search of each whole set. They number the orbits by their places here.
    fn search(&self, orbits: &[&KnownOrbit], tracks: &[usize]) -> Vec<Bid>;

    /// The fit of an entry's window. Without an approximation, the orbit is searched for.
    fn refit(&self, entry: &Entry, window: &Window, near: Option<&Approximation>) -> Option<Refit<Self::Solution>>;
}
