//! Initial orbit determination: from a track to an [`OrbitSet`].
//!
//! It also re-exports the types of [`set`](crate::set) and [`predict`](crate::predict).

mod admissible;
mod solver;
mod tracklet;

use nalgebra::Matrix6;

pub use self::tracklet::TrackletMethod;
use crate::Warning;
use crate::astro::State;
use crate::dynamics::{Dynamics, Numerical};
pub use crate::estimate::IodError;
use crate::estimate::{Estimator, Problem};
use crate::observe::Regression;
pub use crate::predict::{Compatibility, Prediction, Predictor};
pub use crate::search::guess;
use crate::search::{Others, Reach, Scope};
use crate::set::Rivals;
pub use crate::set::{Admissible, Bounded, ElementBounds, InElements, Moments, OrbitSet, Rival};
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

/// An orbit set with its covariance, goodness of fit, rivals and warnings.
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
    /// The other orbits that the track allows, the best first. The set holds none of them.
    pub rivals: Vec<Rival>,
    /// Empty if the set can be taken at face value.
    pub warnings: Vec<Warning>,
}

impl<const ORDER: usize> Solution<ORDER>
where
    Shape<ORDER, 6>: Supported,
{
    /// Records that the set spans `factor` times three sigmas, and rescales the covariance to one sigma, with any
    /// process noise added. An admissible region is left as it is.
    fn spanning(mut self, factor: f64) -> Self {
        if !self.set.is_region() {
            (self.covariance, self.set.stretch) = (self.covariance / (factor * factor), factor);
            self.covariance += self.set.process_noise().unwrap_or_default();
        }
        self
    }

    /// Adds the rivals among the search's other orbits, and the warnings about them.
    fn with_rivals(mut self, problem: Problem, others: &Others) -> Self {
        if others.candidates.is_empty() && !others.is_cut_short {
            return self;
        }
        let span = problem.dynamics.orbits_earth().then(|| problem.span());
        let mut rivals = Rivals::of((*self.set.nominal(), self.set.epoch()), self.set.bounds(), span);
        rivals.add(&Estimator::plain(problem), others);
        let (rivals, warnings) = rivals.finish();
        self.warnings.extend(warnings);
        Self { rivals, ..self }
    }
}

/// The settings of an initial orbit determination, for any dynamics, sensor and splitter.
///
/// ```
/// use orbitset::prelude::*;
///
/// // Two minutes of a radar's angles and ranges.
/// let start: Epoch = "2022-01-23T00:00:00Z".parse()?;
/// let truth = State::from([-3300.0, 4400.0, 4650.0, 3.5, -3.4, 5.65]);
/// let radar = GroundSensor::new(Site::geodetic(44.07, 5.53, 180.0));
/// let sigmas = [(Quantity::Azimuth, 3e-4), (Quantity::Elevation, 3e-4), (Quantity::Range, 0.02)];
/// let instants: Vec<_> = (0..25).map(|k| start + 5.0 * f64::from(k)).collect();
/// let track = Track::simulate(&Kepler, &truth, start, &radar, &instants, &sigmas)?;
/// let track = track.with_noise(1.0, &mut Noise::seeded(1));
///
/// let solution = Iod::new(Kepler).solve(&track)?;
/// assert!(solution.warnings.is_empty() && solution.rivals.is_empty());
/// assert!(solution.set.bounds().iter().zip(truth.to_array()).all(|(bounds, x)| bounds.contains(x)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Iod<D, S = Ads, const ORDER: usize = 4> {
    dynamics: D,
    splitter: S,
    options: IodOptions,
}

#[derive(Clone, Debug, Default)]
struct IodOptions {
    smoothing: Smoothing,
    limits: Limits,
    guess: Option<State>,
    reference: Option<Numerical>,
    measurement_axes: bool,
    admissible: Admissible,
    scope: Scope,

    is_without_regions: bool,
}

impl<D: Dynamics> Iod<D> {
    /// Order 4, smoothing through the orbit, and the default [`Ads`] and [`Limits`].
    pub fn new(dynamics: D) -> Self {
        Self { dynamics, splitter: Ads::default(), options: IodOptions::default() }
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

    /// Whether a set that six single measurements span (with any [`Smoothing`] but the default) is split along those
    /// measurements, as published. By default it is split along [combinations of them](OrbitSet::turn), the first of
    /// which is the most nonlinear. On a short arc that takes a few domains in place of hundreds.
    #[must_use]
    pub fn measurement_axes(mut self, measurement_axes: bool) -> Self {
        self.options.measurement_axes = measurement_axes;
        self
    }

    /// Also starts from this state at the first time tag. A better orbit elsewhere still wins, and
    /// rivals are still listed. Dynamics that name no central body need one, or a [`Guesser`](crate::search::Guesser).
    #[must_use]
    pub fn guess(mut self, state: State) -> Self {
        self.options.guess = Some(state);
        self
    }

    /// Starts from this state alone, to compare first guesses.
    pub(crate) fn only_from(mut self, state: State) -> Self {
        self.options.scope.reach = Reach::Guesses;
        self.guess(state)
    }

    /// Disables the fallback on an admissible region, for callers that need a Gaussian set.
    pub(crate) fn without_regions(mut self) -> Self {
        self.options.is_without_regions = true;
        self
    }

    /// Lists at most this many [rivals](Rival), in place of [`MAX_RIVALS`](crate::search::MAX_RIVALS). The time that
    /// the search may take grows with it.
    #[must_use]
    pub fn max_rivals(mut self, rivals: usize) -> Self {
        self.options.scope.rivals = rivals;
        self
    }

    /// Warns when this fuller model would move the result by more than a sigma.
    #[must_use]
    pub fn check_against(mut self, reference: Numerical) -> Self {
        self.options.reference = Some(reference);
        self
    }
}
