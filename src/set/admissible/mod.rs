//! The admissible region: every orbit of a satellite that a short arc of directions allows (Milani et al. 2004; Tommei
//! et al. 2007; as polynomials, Pirovano et al. 2020).
//!
//! It is the result when there are only two directions, or when a fold of the measurement function breaks the expansion
//! of a short arc. The driver then takes the two unmeasured ranges as variables (`chart`), and the `sieve` drops the
//! domains that violate the limits on the orbit (`walls`) or disagree with any further measurements (`checks`).

mod chart;
mod checks;
mod limits;
mod nominal;
mod sieve;
mod sight;
mod walls;

use nalgebra::{Matrix6, Vector6};

pub(super) use self::chart::is_range;
pub use self::limits::Admissible;
pub(crate) use self::limits::{HILL_RADIUS, TOP_SPEED};
use self::sieve::{Sieve, Sweep};
use super::prune::Resolving;
use super::{ElementBounds, OrbitSet};
use crate::astro::State;
use crate::estimate::{IodError, Problem, as_vector};
use crate::split::{Limits, Splitter};
use crate::taylor::{Interval, Real, Shape, Supported};

/// Sample size for a region's covariance, which is then good to about 3 %.
const COVARIANCE_SAMPLES: usize = 2000;

/// An admissible region as an orbit set.
pub(crate) struct Region<const ORDER: usize>
where
    Shape<ORDER, 6>: Supported,
{
    pub set: OrbitSet<ORDER>,
    /// Sample covariance of orbits drawn uniformly from the set.
    pub covariance: Matrix6<f64>,
    /// Root mean square of the nominal orbit's residuals, in sigmas.
    pub rms: f64,
}

impl Admissible {
    /// The admissible orbits that a short arc allows, at its first time tag. The best fit `best` becomes the nominal
    /// orbit if it is admissible.
    ///
    /// Data that are not a short arc with two directions give [`IodError::TooFewData`].
    pub(crate) fn set<const ORDER: usize, H: Real>(
        &self,
        problem: &Problem<H>,
        splitter: &impl Splitter,
        limits: Limits,
        best: Option<&State>,
    ) -> Result<Region<ORDER>, IodError>
    where
        Shape<ORDER, 6>: Supported,
    {
        let mut sieve = Sieve::new(self, problem, best)?;
        sieve.survey()?;
        let mut manifold = Sweep::<ORDER>::Final(&|map| Resolving(splitter).inaccuracy(map)).sift(&sieve, limits);
        let nominal = nominal::choose(&sieve, &manifold).ok_or_else(|| sieve.why_empty())?;
        sieve.drop_worse_than(&nominal, &mut manifold);
        let set = OrbitSet::of_region(problem.epoch, nominal, *self, &manifold).ok_or_else(|| sieve.why_empty())?;
        let rms = (problem.cost(&nominal) / problem.rows() as f64).sqrt();
        let states: Vec<_> = set.samples(0).take(COVARIANCE_SAMPLES).map(|state| as_vector(&state)).collect();
        let mean = states.iter().sum::<Vector6<f64>>() / states.len() as f64;
        let scatter: Matrix6<f64> = states.iter().map(|state| (state - mean) * (state - mean).transpose()).sum();
        Ok(Region { covariance: scatter / states.len() as f64, set, rms })
    }

    /// Bounds on the state and elements of [`set`](Self::set), from the order-2 survey alone: slightly wider, and much
    /// cheaper.
    pub(crate) fn bounds<H: Real>(
        &self,
        problem: &Problem<H>,
        best: &State,
    ) -> Result<([Interval; 6], ElementBounds), IodError> {
        let mut sieve = Sieve::new(self, problem, Some(best))?;
        let manifold = sieve.survey()?;
        let nominal = nominal::choose(&sieve, &manifold);
        let set = nominal.and_then(|nominal| OrbitSet::of_region(problem.epoch, nominal, *self, &manifold));
        set.map(|set| (set.bounds(), set.elements())).ok_or_else(|| sieve.why_empty())
    }
}
