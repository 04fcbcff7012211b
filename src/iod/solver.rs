//! One track to its orbit set.

use super::{Iod, IodOptions, Smoothing, Solution};
use crate::Warning;
use crate::dynamics::{AnyDynamics, Dynamics, body_of};
use crate::estimate::{IodError, Problem, REJECTION_SIGMAS, orbit_warning, warning_about};
use crate::observe::{AnyTrack, Observer, Originals, Track};
use crate::search::{self, AnyGuesser, Guesser, Weigher, Whole};
use crate::set::{Driver, OrbitSet, Reduction, SPAN_SIGMAS};
use crate::split::{AnySplitter, Splitter};
use crate::taylor::{Shape, Supported, Taylor};

/// Largest shift of the orbit under the reference dynamics, in sigmas, that gives no warning.
const HARMLESS_SHIFT: f64 = 1.0;

impl<D: Dynamics, S: Splitter, const ORDER: usize> Iod<D, S, ORDER>
where
    Shape<ORDER, 6>: Supported,
{
    /// The orbit set of a track. Missing sigmas are estimated from the residuals, for each sensor, and the
    /// set then spans Student's intervals.
    ///
    /// A short arc that does not fix an orbit gives its [admissible region](Self::admissible_region).
    ///
    /// # Errors
    /// - [`IodError::BadMeasurement`] for a value that is not finite, or a sigma that is not positive.
    /// - [`IodError::TooFewData`] or [`IodError::NoAdmissibleOrbit`] if there are fewer than six measurements or a
    ///   single instant, and no admissible region either.
    /// - [`IodError::Regression`] if there are too few instants to estimate missing sigmas, or if the regression of
    ///   [`Smoothing::Polynomial`] fails.
    /// - [`IodError::NoDirections`] or [`IodError::NoGuess`] if there is nothing to start from.
    /// - [`IodError::NoOrbit`], [`IodError::NoExactOrbit`] or [`IodError::Undetermined`] if no orbit is found or the
    ///   data fix none, and no admissible region takes its place.
    /// - [`IodError::Dynamics`] if the dynamics do not cover the track.
    ///
    /// A poor or ambiguous result is no error: it has [warnings](Solution::warnings).
    pub fn solve<O: Observer + Clone>(&self, track: &Track<O>) -> Result<Solution<ORDER>, IodError> {
        self.solve_with(track, &())
    }

    /// As [`solve`](Self::solve), with further first guesses.
    ///
    /// # Errors
    /// As [`solve`](Self::solve).
    pub fn solve_with<O: Observer + Clone>(
        &self,
        track: &Track<O>,
        guesser: &impl Guesser<O>,
    ) -> Result<Solution<ORDER>, IodError> {
        let originals = Originals::of(std::slice::from_ref(track));
        self.solver().solve(&track.erased(), &search::erased(guesser, &originals))
    }

    pub(super) fn solver(&self) -> Solver<'_, ORDER> {
        Solver { dynamics: (&self.dynamics).into(), splitter: AnySplitter(&self.splitter), options: &self.options }
    }
}

/// An [`Iod`] with its types erased, so that it is compiled once for each order.
pub(super) struct Solver<'a, const ORDER: usize>
where
    Shape<ORDER, 6>: Supported,
{
    pub dynamics: AnyDynamics<'a, Taylor<ORDER, 6>>,
    pub splitter: AnySplitter<'a, Taylor<ORDER, 6>>,
    pub options: &'a IodOptions,
}

impl<const ORDER: usize> Solver<'_, ORDER>
where
    Shape<ORDER, 6>: Supported,
{
    pub fn weigher(&self) -> Weigher<'_> {
        Weigher::new(self.dynamics.standard())
    }

    /// Estimates any missing sigmas, and then solves.
    #[inline(never)]
    fn solve(&self, track: &AnyTrack<Taylor<ORDER, 6>>, guesser: AnyGuesser) -> Result<Solution<ORDER>, IodError> {
        let weigher = Weigher { guess: self.options.guess.zip(track.start()), guesser, ..self.weigher() };
        let (weighted, widening) = weigher.widened(track)?;
        let solution = self.solve_weighted(&weighted, &weigher)?;
        let stretch =
            if let Smoothing::Polynomial(regression) = self.options.smoothing { regression.stretch() } else { 1.0 };
        Ok(Solution { rms: solution.rms * widening, ..solution }.spanning(widening * stretch))
    }

    /// Searches for the best orbit of a track that has all its sigmas, expands it, and lists its rivals.
    fn solve_weighted(
        &self,
        track: &AnyTrack<Taylor<ORDER, 6>>,
        weigher: &Weigher,
    ) -> Result<Solution<ORDER>, IodError> {
        let IodOptions { scope, is_without_regions, .. } = *self.options;
        let own = match Problem::of_track(self.dynamics, track) {
            Err(IodError::TooFewData { .. }) if !is_without_regions => return self.region(track, None),
            other => other?,
        };
        // The search is compiled once, for the standard order.
        let standard = track.standard();
        let problem = Problem::new(self.dynamics.standard(), own.epoch, standard.observations());
        let found = Whole::search(&problem, &weigher.guesses(&problem), scope).map(|found| found.audited(&problem));
        let outcome =
            found.as_ref().map_err(Clone::clone).and_then(|found| self.expand(track, &found.as_fitted(&own), found));
        let has_trials = body_of(&self.dynamics).is_some();
        let outcome =
            outcome.map_err(|cause| if has_trials { cause.unless_of_a_trial(IodError::Undetermined) } else { cause });
        let solution =
            if is_without_regions { outcome } else { self.mended(outcome, track, &own, found.as_ref().ok()) }?;
        // If the best orbit is impossible for a satellite, the search gives no rivals to an admissible region.
        let is_comparable = |found: &Whole| !solution.set.is_region() || orbit_warning(&found.best.state).is_none();
        let others = found.ok().filter(is_comparable).map(|found| found.others).unwrap_or_default();
        Ok(solution.with_rivals(problem, &others))
    }

    /// Reduces the track to six measurements, as the smoothing says, and expands the best orbit in them.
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
        let driver = match smoothing {
            Smoothing::Orbit if found.surrogate.is_none() => Driver::of_fit(reduction, &found.best)?.condensed(),
            Smoothing::Orbit => Driver::new(reduction, &found.best.stepped())?.condensed(),
            _ => Driver::new(reduction, &found.best.state)?,
        };
        let mut solution = self.solution(track, &driver, found, may_turn)?;
        // Only regressed values are checked: a raw value so far from the orbit is an outlier, with its own warning.
        if let Smoothing::Polynomial(regression) = smoothing {
            let sigmas = driver.largest_miss(&found.best.state).map(|miss| miss * regression.stretch());
            let limit = REJECTION_SIGMAS * found.best.rms().max(1.0);
            solution.warnings.extend(sigmas.filter(|&sigmas| sigmas > limit).map(Warning::PoorSmoothing));
        }
        Ok(solution)
    }

    pub fn solution(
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

    pub fn warnings(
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
