//! The settings of a fit, and its entry points.

use std::sync::Arc;

use super::fitted::Fitted;
use super::fitting::Fitting;
use super::options::{Chain, FitOptions, Loss, Transmitter};
use crate::astro::{Epoch, State};
use crate::dynamics::{Dynamics, Jitter};
use crate::estimate::{Apply, IodError, Parameter, Parameters, SensorOffset, Unknown};
use crate::observe::{AnySensor, AnyTrack, Observer, Offset, Originals, Quantity, Track};
use crate::search::{self, AnyGuesser, Guesser, Scope};

/// The settings of a fit, for any dynamics and sensors. It estimates only what it is told to, and the [offsets that
/// sensors state](Observer::offset_sigma). For the built-in dynamics, `job::FitJob` has the defaults of the command, which
/// estimate Cd and Cr.
///
/// ```
/// use orbitset::prelude::*;
///
/// let epoch: Epoch = "2022-01-23T00:00:00".parse()?;
/// let truth = State::from([-7318.2, -41527.9, 0.0, 3.0277, -0.5337, 0.0]);
/// let telescope = GroundSensor::new(Site::geodetic(28.3, 130.0, 2390.0));
/// let sigmas = Quantity::OPTICAL.map(|quantity| (quantity, ARCSEC));
/// let mut noise = Noise::seeded(1);
/// let nights = [0.0, 90_000.0, 166_000.0].map(|start| {
///     let epochs = [0.0, 120.0, 240.0, 360.0, 480.0].map(|seconds| epoch + (start + seconds));
///     Track::simulate(&Kepler, &truth, epoch, &telescope, &epochs, &sigmas).unwrap().with_noise(1.0, &mut noise)
/// });
///
/// let fitted = Fit::new(Kepler).solve(&nights)?;
/// assert!(fitted.warnings.is_empty() && fitted.bounds[0].contains(truth.position.x));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Fit<D, O> {
    pub(super) dynamics: D,
    pub(super) parameters: Vec<Parameter<D>>,
    biases: Vec<(Unknown, Offset, IsBiased<O>)>,
    options: FitOptions,
    /// The white noise that the dynamics lack; `None` if they are taken as exact.
    jitter: Option<Jitter>,
    /// Sets the degree of their gravity, if the fit may raise it.
    pub(super) set_degree: Option<Apply<D>>,
}

type IsBiased<O> = Box<dyn Fn(&O) -> bool + Send + Sync>;

impl<D: Dynamics, O: Observer + Clone> Fit<D, O> {
    /// Least squares at the first time tag, rejecting outliers, with no further parameter.
    pub fn new(dynamics: D) -> Self {
        let options = FitOptions {
            transmitter: Transmitter::Nominal,
            loss: Loss::Squares,
            prune: true,
            chain: Chain::WhenCheap,
            slice: false,
            set_at_last_tag: true,
            epoch: None,
            guess: None,
            scope: Scope::default(),
        };
        Self { dynamics, parameters: Vec::new(), biases: Vec::new(), options, jitter: None, set_degree: None }
    }

    /// With another loss.
    #[must_use]
    pub fn loss(self, loss: Loss) -> Self {
        Self { options: FitOptions { loss, ..self.options }, ..self }
    }

    /// Whether outliers are rejected.
    #[must_use]
    pub fn prune(self, prune: bool) -> Self {
        Self { options: FitOptions { prune, ..self.options }, ..self }
    }

    /// When to run the [chain](Chain), a sequential filter that gives one more first guess.
    #[must_use]
    pub fn chain(self, chain: Chain) -> Self {
        Self { options: FitOptions { chain, ..self.options }, ..self }
    }

    /// Whether to trace [`Fitted::slice`].
    #[must_use]
    pub fn slice(self, slice: bool) -> Self {
        Self { options: FitOptions { slice, ..self.options }, ..self }
    }

    /// Whether the [set](Fitted::set) of a long arc, and those of its rivals, are moved to the last time tag, as they
    /// are by default. That takes a few more integrations each, which a caller that does not use the sets can save.
    #[must_use]
    pub fn set_at_last_tag(self, set_at_last_tag: bool) -> Self {
        Self { options: FitOptions { set_at_last_tag, ..self.options }, ..self }
    }

    /// With the result at this epoch.
    #[must_use]
    pub fn epoch(self, epoch: Epoch) -> Self {
        Self { options: FitOptions { epoch: Some(epoch), ..self.options }, ..self }
    }

    /// Also starts from this orbit. A better one elsewhere still wins, and rivals are still listed.
    /// Dynamics that name no central body need one, or a [`Guesser`].
    #[must_use]
    pub fn guess(self, state: State, epoch: Epoch) -> Self {
        Self { options: FitOptions { guess: Some((state, epoch)), ..self.options }, ..self }
    }

    /// Lists at most this many [rivals](super::Rival), in place of [`MAX_RIVALS`](search::MAX_RIVALS). The time that
    /// the search may take grows with it.
    #[must_use]
    pub fn max_rivals(self, rivals: usize) -> Self {
        Self { options: FitOptions { scope: Scope { rivals, ..self.options.scope }, ..self.options }, ..self }
    }

    /// Also estimates a parameter of the dynamics.
    #[must_use]
    pub fn solve_for(mut self, parameter: Parameter<D>) -> Self {
        self.parameters.push(parameter);
        self
    }

    /// Also estimates a constant bias, with this prior sigma, in one quantity of the sensors that
    /// `is_biased` picks.
    #[must_use]
    pub fn solve_for_bias(
        self,
        name: impl Into<String>,
        quantity: Quantity,
        sigma: f64,
        is_biased: impl Fn(&O) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.solve_for_offset(Unknown::new(name, 0.0, sigma), Offset::Bias(quantity), is_biased)
    }

    /// Also estimates, with this prior sigma, the seconds by which the time tags of some sensors are late.
    #[must_use]
    pub fn solve_for_clock(
        self,
        name: impl Into<String>,
        sigma: f64,
        is_late: impl Fn(&O) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.solve_for_offset(Unknown::new(name, 0.0, sigma), Offset::Clock, is_late)
    }

    /// Also estimates the object's own transmitter: its frequency and its drift in each pass, under priors that the data
    /// set. That is for frequencies whose sensors have a [carrier](Observer::carrier), and for all range rates.
    #[must_use]
    pub fn solve_for_frequency(self) -> Self {
        self.transmitter(Transmitter::Whole)
    }

    pub(crate) fn transmitter(self, transmitter: Transmitter) -> Self {
        Self { options: FitOptions { transmitter, ..self.options }, ..self }
    }

    /// Allows for nature: this white noise, and the populations and variations of the parameters.
    #[cfg(feature = "job")]
    pub(crate) fn with_nature(self, jitter: Jitter, set_degree: Option<Apply<D>>) -> Self {
        Self { jitter: Some(jitter), set_degree, ..self }
    }

    pub(crate) fn solve_for_offset(
        mut self,
        unknown: Unknown,
        offset: Offset,
        is_biased: impl Fn(&O) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.biases.push((unknown, offset, Box::new(is_biased)));
        self
    }

    /// The orbit that most of the observations support. Missing sigmas are estimated from its residuals,
    /// for each sensor.
    ///
    /// # Errors
    /// - [`IodError::TooFewData`] for fewer than six measurements or a single instant.
    /// - [`IodError::BadMeasurement`] for a value that is not finite or a sigma that is not positive, and
    ///   [`IodError::Needs`] for the same in a parameter or bias.
    /// - [`IodError::Regression`] if missing sigmas cannot be estimated from so few instants.
    /// - [`IodError::NoDirections`] or [`IodError::NoGuess`] if there is nothing to start from.
    /// - [`IodError::NoOrbit`] if no start leads to an orbit, and [`IodError::Undetermined`] if the data do not fix
    ///   one.
    /// - [`IodError::Dynamics`] if the dynamics do not cover the observations, or the way to the result's epoch.
    ///
    /// A poor or ambiguous fit is no error: it has [warnings](Fitted::warnings).
    pub fn solve(&self, tracks: &[Track<O>]) -> Result<Fitted, IodError> {
        self.solve_with(tracks, &())
    }

    /// As [`solve`](Self::solve), with further first guesses.
    ///
    /// # Errors
    /// As [`solve`](Self::solve).
    pub fn solve_with(&self, tracks: &[Track<O>], guesser: &impl Guesser<O>) -> Result<Fitted, IodError> {
        self.erased(tracks, guesser, |fitting, tracks, guesser| fitting.solve(tracks, guesser))
    }

    /// Calls `work` with this fit, the tracks and the guesser, their types erased.
    pub(crate) fn erased<R>(
        &self,
        tracks: &[Track<O>],
        guesser: &impl Guesser<O>,
        work: impl FnOnce(&Fitting, &[AnyTrack], AnyGuesser) -> R,
    ) -> R {
        let originals = &Originals::of(tracks);
        let mut parameters = Parameters::NONE.with_gravity(&self.dynamics, &self.parameters, self.set_degree.as_ref());
        parameters.jitter = self.jitter;
        for (unknown, offset, is_biased) in &self.biases {
            let is_in = Arc::new(move |sensor: &AnySensor| originals.sensor(sensor).is_some_and(is_biased));
            parameters
                .blocks
                .push((unknown.clone(), SensorOffset { offset: *offset, is_in, is_stated: false, term: None }).into());
        }
        let fitting = Fitting { dynamics: (&self.dynamics).into(), parameters, options: self.options };
        work(&fitting, &originals.erased(), &search::erased(guesser, originals))
    }
}
