//! Initial orbit determination: from a track to an [`OrbitSet`], and that set at later times.

mod admissible;
mod tracklet;

use nalgebra::Matrix6;

pub use self::tracklet::TrackletMethod;
use crate::Warning;
use crate::astro::State;
use crate::dynamics::{Dynamics, Numerical};
pub use crate::estimate::IodError;
use crate::estimate::{Problem, orbit_warning, with_sigmas};
use crate::observe::{Observer, Regression, Track};
pub use crate::predict::{Compatibility, Prediction, Predictor};
use crate::search::arc;
pub use crate::search::guess;
pub use crate::set::{Admissible, Bounded, ElementBounds, InElements, Moments, OrbitSet};
use crate::set::{Driver, Reduction, SPAN_SIGMAS};
use crate::split::{Ads, Limits, Splitter};
use crate::taylor::{Shape, Supported};

/// How a track becomes the six numbers that span its orbit set.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Smoothing {
    /// All instants, through the orbit: the set is centred on the maximum-likelihood orbit, and its
    /// six variables are independent and hold all the information.
    #[default]
    Orbit,
    /// Six values from a regression in time, each over its confidence interval.
    Polynomial(Regression),
    /// Six raw measurements: directions at three instants, or with ranges or rates at two.
    None,
}

/// An orbit set with what is known of its worth.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution<const ORDER: usize = 4>
where
    Shape<ORDER, 6>: Supported,
{
    /// The orbits that the track allows, at its first time tag.
    pub set: OrbitSet<ORDER>,
    /// The covariance of the state, to first order.
    pub covariance: Matrix6<f64>,
    /// The root mean square of the best orbit's residuals, in sigmas.
    pub rms: f64,
    /// Empty if the set can be taken at face value.
    pub warnings: Vec<Warning>,
}

/// The settings of an initial orbit determination, for any dynamics, sensor and splitter.
///
/// The crate's front page has an example.
#[derive(Clone, Debug)]
pub struct Iod<D, S = Ads, const ORDER: usize = 4> {
    dynamics: D,
    splitter: S,
    options: Options,
}

#[derive(Clone, Debug, Default)]
struct Options {
    smoothing: Smoothing,
    limits: Limits,
    guess: Option<State>,
    reference: Option<Numerical>,
    measurement_axes: bool,
    admissible: Admissible,
}

impl<D: Dynamics> Iod<D> {
    /// Order 4, smoothing through the orbit, and the default [`Ads`] and [`Limits`].
    pub fn new(dynamics: D) -> Self {
        Self { dynamics, splitter: Ads::default(), options: Options::default() }
    }
}

impl<D: Dynamics, S: Splitter, const ORDER: usize> Iod<D, S, ORDER>
where
    Shape<ORDER, 6>: Supported,
{
    /// With polynomials of another order.
    pub fn order<const NEW: usize>(self) -> Iod<D, S, NEW> {
        Iod { dynamics: self.dynamics, splitter: self.splitter, options: self.options }
    }

    /// With another rule for splitting. It judges the Cartesian state; see [`InElements`].
    pub fn splitter<New: Splitter>(self, splitter: New) -> Iod<D, New, ORDER> {
        Iod { dynamics: self.dynamics, splitter, options: self.options }
    }

    /// With another kind of smoothing.
    #[must_use]
    pub fn smoothing(mut self, smoothing: Smoothing) -> Self {
        self.options.smoothing = smoothing;
        self
    }

    /// With other limits on splitting.
    #[must_use]
    pub fn limits(mut self, limits: Limits) -> Self {
        self.options.limits = limits;
        self
    }

    /// Whether a box of six single measurements is split along those measurements, as the papers
    /// do it. By default it is split along [turned axes](OrbitSet::turn), which on a short arc takes
    /// a few domains in place of hundreds.
    #[must_use]
    pub fn measurement_axes(mut self, measurement_axes: bool) -> Self {
        self.options.measurement_axes = measurement_axes;
        self
    }

    /// Starts from this state at the first time tag, in place of the built-in first guesses.
    #[must_use]
    pub fn guess(mut self, state: State) -> Self {
        self.options.guess = Some(state);
        self
    }

    /// Warns when this fuller model would move the result by more than a sigma.
    #[must_use]
    pub fn check_against(mut self, reference: Numerical) -> Self {
        self.options.reference = Some(reference);
        self
    }

    /// The orbit set of a track. Missing sigmas are estimated by [`Regression::fill_sigmas`].
    ///
    /// A short arc that does not fix an orbit gives its [admissible region](Self::admissible_region).
    pub fn solve<O: Observer + Clone>(&self, track: &Track<O>) -> Result<Solution<ORDER>, IodError> {
        let Options { smoothing, guess, .. } = &self.options;
        let weighted = with_sigmas(track)?;
        let problem = match Problem::of_track(&self.dynamics, &weighted) {
            Err(IodError::TooFewData { .. }) => return self.valley(&weighted, None),
            other => other?,
        };
        let found = arc::best_orbit(&problem, *guess, *smoothing == Smoothing::Orbit);
        let best = found.as_ref().ok().map(|found| found.best.state);
        self.or_valley(found.and_then(|found| self.expand(track, problem, found)), &weighted, best.as_ref())
    }

    fn expand<O: Observer + Clone>(
        &self,
        track: &Track<O>,
        problem: Problem<D, O>,
        found: arc::Search,
    ) -> Result<Solution<ORDER>, IodError> {
        let Options { smoothing, limits, .. } = &self.options;
        let smoothed;
        let reduction = match smoothing {
            Smoothing::Orbit => Reduction::projection(problem, &found.best, SPAN_SIGMAS)?,
            Smoothing::None => Reduction::selection(&problem, &found.best.state)?,
            Smoothing::Polynomial(regression) => {
                smoothed = regression.smooth(track)?;
                Reduction::selection(&Problem::of_track(&self.dynamics, &smoothed)?, &found.best.state)?
            }
        };
        let driver = Driver::new(reduction, &found.best.state)?;
        let may_turn = *smoothing != Smoothing::Orbit && !self.options.measurement_axes;
        let set = driver.orbit_set(&self.splitter, *limits, may_turn)?;
        let warnings = self.warnings(track, &driver, &set, found.warnings);
        Ok(Solution { set, covariance: driver.covariance(), rms: found.best.rms(), warnings })
    }

    fn warnings<O: Observer>(
        &self,
        track: &Track<O>,
        driver: &Driver<D, O>,
        set: &OrbitSet<ORDER>,
        of_search: Vec<Warning>,
    ) -> Vec<Warning> {
        let mut warnings = track.doubts();
        warnings.extend(of_search);
        warnings.extend(orbit_warning(set.nominal()).filter(|_| self.dynamics.orbits_earth()));
        warnings.extend(set.warning());
        let shift = self.options.reference.as_ref().and_then(|reference| driver.shift_under(reference));
        warnings.extend(shift.filter(|&sigmas| sigmas > 1.0).map(Warning::Dynamics));
        warnings
    }
}
