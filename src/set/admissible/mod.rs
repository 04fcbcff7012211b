//! The admissible region: every orbit of a satellite that a short arc of directions allows (Milani
//! et al. 2004; Tommei et al. 2007; as polynomials, Pirovano et al. 2020).

mod chart;
mod checks;
mod limits;
mod nominal;
mod sieve;
mod sight;
mod walls;

use nalgebra::{Matrix6, Vector6};

use self::chart::Chart;
use self::checks::Checks;
pub use self::limits::Admissible;
pub(crate) use self::limits::{HILL_RADIUS, TOP_SPEED};
use self::sieve::Sieve;
use self::sight::Sight;
use super::{ElementBounds, OrbitSet};
use crate::astro::State;
use crate::estimate::{IodError, Problem, as_vector};
use crate::split::{Limits, Splitter};
use crate::taylor::{Interval, Real, Shape, Supported};

/// Enough orbits for a covariance that is good to a few per cent.
const COVARIANCE_SAMPLES: usize = 2000;

/// An admissible region as an orbit set.
pub(crate) struct Region<const ORDER: usize>
where
    Shape<ORDER, 6>: Supported,
{
    pub set: OrbitSet<ORDER>,
    /// Of orbits drawn evenly from the set.
    pub covariance: Matrix6<f64>,
    /// Of the nominal orbit's residuals, in sigmas.
    pub rms: f64,
}

impl Admissible {
    /// The set of the admissible orbits that a short arc allows, at its first time tag. `best`, if
    /// it is one of them, is the nominal orbit.
    ///
    /// Data that are no such arc give [`IodError::TooFewData`].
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
        let mut manifold = sieve.resolve::<ORDER>(splitter, limits);
        let nominal = match sieve.best {
            Some(best) => best,
            None => nominal::roundest(&sieve, &manifold).ok_or_else(|| sieve.why_empty())?,
        };
        sieve.drop_worse_than(&nominal, &mut manifold);
        let set = OrbitSet::of_region(problem.epoch, nominal, *self, &manifold).ok_or_else(|| sieve.why_empty())?;
        let rms = (problem.cost(&nominal) / problem.rows() as f64).sqrt();
        Ok(Region { covariance: scatter(&set), set, rms })
    }

    /// The bounds of that set's state and elements, a little wider and much sooner.
    pub(crate) fn bounds<H: Real>(
        &self,
        problem: &Problem<H>,
        best: &State,
    ) -> Result<([Interval; 6], ElementBounds), IodError> {
        let mut sieve = Sieve::new(self, problem, Some(best))?;
        let manifold = sieve.survey()?;
        let nominal = sieve.best.or_else(|| nominal::roundest(&sieve, &manifold));
        let set = nominal.and_then(|nominal| OrbitSet::of_region(problem.epoch, nominal, *self, &manifold));
        set.map(|set| (set.bounds(), set.elements())).ok_or_else(|| sieve.why_empty())
    }
}

fn scatter<const ORDER: usize>(set: &OrbitSet<ORDER>) -> Matrix6<f64>
where
    Shape<ORDER, 6>: Supported,
{
    let states: Vec<_> = set.samples(0).take(COVARIANCE_SAMPLES).map(|state| as_vector(&state)).collect();
    let mean = states.iter().sum::<Vector6<f64>>() / states.len() as f64;
    states.iter().map(|state| (state - mean) * (state - mean).transpose()).sum::<Matrix6<f64>>() / states.len() as f64
}
