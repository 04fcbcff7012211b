//! Initial orbit determination: from a track to an [`OrbitSet`], and that set at later times.

mod admissible;
mod tracklet;

use nalgebra::Matrix6;

pub use self::tracklet::TrackletMethod;
use crate::Warning;
use crate::astro::State;
use crate::dynamics::{AnyDynamics, Dynamics, Numerical, body_of};
pub use crate::estimate::IodError;
use crate::estimate::{Estimator, Problem, REJECTION_SIGMAS, Settings, orbit_warning, warning_about};
use crate::observe::{AnyTrack, Observer, Originals, Regression, Track};
pub use crate::predict::{Compatibility, Prediction, Predictor};
pub use crate::search::guess;
use crate::search::{self, AnyGuesser, Guesser, Others, Scope, Weigher, Whole, arc};
pub use crate::set::{Admissible, Bounded, ElementBounds, InElements, Moments, OrbitSet, Rival};
use crate::set::{Driver, Reduction, Rivals, SPAN_SIGMAS};
use crate::split::{Ads, AnySplitter, Limits, Splitter};
use crate::taylor::{Shape, Supported, Taylor};

/// Simple dynamics may move a result by this many sigmas without a warning.
const HARMLESS_SHIFT: f64 = 1.0;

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
    /// The other orbits that the track allows, the best first. The set holds none of them.
    pub rivals: Vec<Rival>,
    /// Empty if the set can be taken at face value.
    pub warnings: Vec<Warning>,
}

impl<const ORDER: usize> Solution<ORDER>
where
    Shape<ORDER, 6>: Supported,
{
    /// For a set that spans `factor` times three sigmas, which its covariance must not.
    fn spanning(mut self, factor: f64) -> Self {
        if !self.set.is_region() {
            (self.covariance, self.set.stretch) = (self.covariance / (factor * factor), factor);
            self.covariance += self.set.process_noise().unwrap_or_default();
        }
        self
    }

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
    scope: Scope,
    is_guess_alone: bool,
    is_without_regions: bool,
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

    /// Also starts from this state at the first time tag. A better orbit elsewhere still wins, and
    /// rivals are still listed. Dynamics that name no central body need one, or a [`Guesser`].
    #[must_use]
    pub fn guess(mut self, state: State) -> Self {
        self.options.guess = Some(state);
        self
    }

    /// Starts from this state alone, to compare first guesses.
    pub(crate) fn only_from(mut self, state: State) -> Self {
        self.options.is_guess_alone = true;
        self.guess(state)
    }

    /// With no admissible region in place of a failure, for callers that need a Gaussian set.
    pub(crate) fn without_regions(mut self) -> Self {
        self.options.is_without_regions = true;
        self
    }

    /// Lists at most this many rivals, in place of [`MAX_RIVALS`](crate::search::MAX_RIVALS). The time
    /// that the search may take grows with it.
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

    /// The orbit set of a track. Missing sigmas are estimated from the residuals, for each sensor, and the
    /// set then spans Student's intervals.
    ///
    /// A short arc that does not fix an orbit gives its [admissible region](Self::admissible_region).
    pub fn solve<O: Observer + Clone>(&self, track: &Track<O>) -> Result<Solution<ORDER>, IodError> {
        self.solve_with(track, &())
    }

    /// The same, with further first guesses.
    pub fn solve_with<O: Observer + Clone>(
        &self,
        track: &Track<O>,
        guesser: &impl Guesser<O>,
    ) -> Result<Solution<ORDER>, IodError> {
        let originals = Originals::of(std::slice::from_ref(track));
        self.solver().solve(&track.erased(), &search::erased(guesser, &originals))
    }

    fn solver(&self) -> Solver<'_, ORDER> {
        Solver { dynamics: (&self.dynamics).into(), splitter: AnySplitter(&self.splitter), options: &self.options }
    }
}

/// An [`Iod`] with its types erased, so that it is compiled once for each order.
struct Solver<'a, const ORDER: usize>
where
    Shape<ORDER, 6>: Supported,
{
    dynamics: AnyDynamics<'a, Taylor<ORDER, 6>>,
    splitter: AnySplitter<'a, Taylor<ORDER, 6>>,
    options: &'a Options,
}

impl<const ORDER: usize> Solver<'_, ORDER>
where
    Shape<ORDER, 6>: Supported,
{
    fn weigher(&self) -> Weigher<'_> {
        Weigher::new(self.dynamics.standard())
    }

    fn solve(&self, track: &AnyTrack<Taylor<ORDER, 6>>, guesser: AnyGuesser) -> Result<Solution<ORDER>, IodError> {
        let weigher = Weigher { guess: self.options.guess.zip(track.start()), guesser, ..self.weigher() };
        let (weighted, widening) = weigher.widened(track)?;
        let solution = self.solve_weighted(&weighted, &weigher)?;
        let stretch =
            if let Smoothing::Polynomial(regression) = self.options.smoothing { regression.stretch() } else { 1.0 };
        Ok(Solution { rms: solution.rms * widening, ..solution }.spanning(widening * stretch))
    }

    fn solve_weighted(
        &self,
        track: &AnyTrack<Taylor<ORDER, 6>>,
        weigher: &Weigher,
    ) -> Result<Solution<ORDER>, IodError> {
        let Options { guess, scope, is_guess_alone, is_without_regions, .. } = *self.options;
        let (standard, own) = (track.standard(), Problem::of_track(self.dynamics, track));
        let own = match own {
            Err(IodError::TooFewData { .. }) if !is_without_regions => return self.region(track, None),
            other => other?,
        };
        let problem = Problem::of_track(self.dynamics.standard(), &standard)?;
        let found = if is_guess_alone {
            Whole::of_minima(&problem, arc::polished(&problem, guess.into_iter(), Settings::FINE, Vec::new())?, scope)
        } else {
            Whole::search(&problem, &weigher.guesses(&problem), scope).map(|found| found.audited(&problem))
        };
        let outcome =
            found.as_ref().map_err(Clone::clone).and_then(|found| self.expand(track, &found.as_fitted(&own), found));
        let has_trials = body_of(&self.dynamics).is_some();
        let outcome =
            outcome.map_err(|cause| if has_trials { cause.unless_of_a_trial(IodError::Undetermined) } else { cause });
        let solution =
            if is_without_regions { outcome } else { self.mended(outcome, track, &own, found.as_ref().ok()) }?;
        // Orbits that no satellite can have are no rivals to a region of those that one can.
        let is_comparable = |found: &Whole| !solution.set.is_region() || orbit_warning(&found.best.state).is_none();
        let others = found.ok().filter(is_comparable).map(|found| found.others).unwrap_or_default();
        Ok(solution.with_rivals(problem, &others))
    }

    fn expand(
        &self,
        track: &AnyTrack<Taylor<ORDER, 6>>,
        problem: &Problem<Taylor<ORDER, 6>>,
        found: &Whole,
    ) -> Result<Solution<ORDER>, IodError> {
        let smoothing = &self.options.smoothing;
        let smoothed;
        let reduction = match smoothing {
            Smoothing::Orbit => Reduction::projection(problem.clone(), &found.best, SPAN_SIGMAS)?,
            Smoothing::None => Reduction::selection(problem, &found.best.state)?,
            Smoothing::Polynomial(regression) => {
                smoothed = regression.smooth_each(track)?;
                Reduction::selection(&Problem::of_track(problem.dynamics, &smoothed)?, &found.best.state)?
            }
        };
        let may_turn = *smoothing != Smoothing::Orbit && !self.options.measurement_axes;
        let driver = Driver::new(reduction, &found.best.state)?;
        let mut solution = self.solution(track, &driver, found, may_turn)?;
        // A raw value that far out is an outlier, which has its own warning.
        if let Smoothing::Polynomial(regression) = smoothing {
            let sigmas = driver.largest_miss(&found.best.state).map(|miss| miss * regression.stretch());
            let limit = REJECTION_SIGMAS * found.best.rms().max(1.0);
            solution.warnings.extend(sigmas.filter(|&sigmas| sigmas > limit).map(Warning::PoorSmoothing));
        }
        Ok(solution)
    }

    fn solution(
        &self,
        track: &AnyTrack<Taylor<ORDER, 6>>,
        driver: &Driver<Taylor<ORDER, 6>>,
        found: &Whole,
        may_turn: bool,
    ) -> Result<Solution<ORDER>, IodError> {
        let set = driver.orbit_set(&self.splitter, self.options.limits, may_turn)?;
        let warnings = self.warnings(track, driver, &set, found.warnings.clone());
        Ok(Solution { set, covariance: driver.covariance(), rms: found.best.rms(), rivals: Vec::new(), warnings })
    }

    fn warnings(
        &self,
        track: &AnyTrack<Taylor<ORDER, 6>>,
        driver: &Driver<Taylor<ORDER, 6>>,
        set: &OrbitSet<ORDER>,
        of_search: Vec<Warning>,
    ) -> Vec<Warning> {
        let mut warnings = track.doubts();
        warnings.extend(of_search);
        warnings.extend(warning_about(body_of(&self.dynamics), set.nominal()));
        warnings.extend(set.warning());
        let shift = self.options.reference.as_ref().and_then(|reference| driver.shift_under(reference));
        warnings.extend(shift.filter(|&sigmas| sigmas > HARMLESS_SHIFT).map(Warning::Dynamics));
        Warning::drop_answered(&mut warnings);
        warnings
    }
}
