//! One orbit from many observations, with no prior orbit, and its confidence region.
//!
//! [`Fit`] is the whole job: it links passes, rejects outliers and bounds the result. [`TaylorFit`]
//! is the high-order solver for one arc, with the tools to explore its [`ConfidenceRegion`].

mod chain;
mod region;
mod slice;
mod taylor_fit;

use std::sync::Arc;

use nalgebra::Matrix6;

pub use self::chain::ChainStep;
pub use self::region::{Boundary, BoundaryMethod, ConfidenceRegion, Slice};
pub use self::taylor_fit::{ArcFit, TaylorFit};
use crate::Warning;
use crate::astro::{Epoch, State};
use crate::dynamics::Dynamics;
use crate::estimate::{
    Bias, Estimate, Estimator, IodError, Problem, Settings, lsar, main_stretch, orbit_warning, residual_warning,
    settle, with_sigmas,
};
pub use crate::estimate::{Parameter, ParameterEstimate};
use crate::observe::{Observation, Observer, Quantity, Residual, Track};
use crate::search::guess::Guess;
use crate::search::{self, Guesser, Orbits, Others, Scope};
pub use crate::set::Rival;
use crate::set::{Admissible, ENVELOPE_LIMITS, ElementBounds, Envelope};
use crate::taylor::Interval;

/// The most instants of [`Chain::WhenCheap`].
const CHEAP_CHAIN: usize = 40;

/// What a fit minimises.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Loss {
    /// The sum of squared residuals.
    #[default]
    Squares,
    /// The sum of their magnitudes (LSAR), which resists outliers that are left in.
    Absolute,
}

/// When the propagate, project, prune and merge chain of Fossà et al. is run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Chain {
    /// For several passes with at most 40 instants in all, and only as far as takes about a second.
    #[default]
    WhenCheap,
    /// Whenever the first track gives an accurate orbit set.
    Always,
    /// Never.
    Never,
}

/// A fitted orbit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fitted {
    /// When the state holds.
    pub epoch: Epoch,
    /// The best orbit.
    pub state: State,
    /// Its covariance, to first order, with the parameters marginalised.
    pub covariance: Matrix6<f64>,
    /// Bounds of the state over the nonlinear confidence region at 99.73 %.
    pub bounds: [Interval; 6],
    /// The osculating elements, with their bounds over the same region.
    pub elements: ElementBounds,
    /// The parameters and biases that were estimated.
    pub parameters: Vec<ParameterEstimate>,
    /// Of every measurement, in time order.
    pub residuals: Vec<Residual>,
    /// The time tags of the rejected instants.
    pub outliers: Vec<Epoch>,
    /// The root mean square of the residuals that were kept, in sigmas.
    pub rms: f64,
    /// The domain counts at each instant of the chain; empty if it was not run.
    pub chain: Vec<ChainStep>,
    /// The region in the plane of its two weakest directions, if [asked for](Fit::slice).
    pub slice: Option<Slice>,
    /// The other orbits that the data allow, the best first.
    pub rivals: Vec<Rival>,
    /// Empty if the orbit can be taken at face value.
    pub warnings: Vec<Warning>,
    envelope: Envelope,
}

impl Fitted {
    /// Orbits drawn from the likelihood, inside the confidence region and along its bends, without
    /// end: the start of a particle filter.
    pub fn samples(&self, seed: u64) -> impl Iterator<Item = State> + '_ {
        self.envelope.samples(seed)
    }
}

/// The settings of a fit, for any dynamics and sensors.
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
    dynamics: D,
    parameters: Vec<Parameter<D>>,
    biases: Vec<Bias<O>>,
    loss: Loss,
    prune: bool,
    chain: Chain,
    slice: bool,
    epoch: Option<Epoch>,
    guess: Option<Guess>,
    scope: Scope,
}

impl<D: Dynamics, O: Observer + Clone> Fit<D, O> {
    /// Least squares at the first time tag, rejecting outliers, with no further parameter.
    pub fn new(dynamics: D) -> Self {
        let (parameters, biases) = (Vec::new(), Vec::new());
        Self {
            dynamics,
            parameters,
            biases,
            loss: Loss::Squares,
            prune: true,
            chain: Chain::WhenCheap,
            slice: false,
            epoch: None,
            guess: None,
            scope: Scope::default(),
        }
    }

    /// With another loss.
    #[must_use]
    pub fn loss(self, loss: Loss) -> Self {
        Self { loss, ..self }
    }

    /// Whether outliers are rejected.
    #[must_use]
    pub fn prune(self, prune: bool) -> Self {
        Self { prune, ..self }
    }

    /// When to run the chain.
    #[must_use]
    pub fn chain(self, chain: Chain) -> Self {
        Self { chain, ..self }
    }

    /// Whether to trace [`Fitted::slice`].
    #[must_use]
    pub fn slice(self, slice: bool) -> Self {
        Self { slice, ..self }
    }

    /// With the result at this epoch.
    #[must_use]
    pub fn epoch(self, epoch: Epoch) -> Self {
        Self { epoch: Some(epoch), ..self }
    }

    /// Also starts from this orbit. A better one elsewhere still wins, and rivals are still listed.
    /// Dynamics that are not an Earth orbit need one, or a [`Guesser`].
    #[must_use]
    pub fn guess(self, state: State, epoch: Epoch) -> Self {
        Self { guess: Some((state, epoch)), ..self }
    }

    /// Lists at most this many rivals, in place of [`MAX_RIVALS`](search::MAX_RIVALS). The time that
    /// the search may take grows with it.
    #[must_use]
    pub fn max_rivals(self, rivals: usize) -> Self {
        Self { scope: Scope { rivals, ..self.scope }, ..self }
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
        mut self,
        name: impl Into<String>,
        quantity: Quantity,
        sigma: f64,
        is_biased: impl Fn(&O) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.biases.push(Bias { name: name.into(), quantity, sigma, is_biased: Arc::new(is_biased) });
        self
    }

    /// The orbit that most of the observations support.
    pub fn solve(&self, tracks: &[Track<O>]) -> Result<Fitted, IodError> {
        self.solve_with(tracks, &())
    }

    /// The same, with further first guesses.
    pub fn solve_with(&self, tracks: &[Track<O>], guesser: &impl Guesser<O>) -> Result<Fitted, IodError> {
        let weighted = tracks.iter().map(with_sigmas).collect::<Result<Vec<_>, _>>()?;
        let data = Data::new(weighted.iter().map(|track| &**track));
        let estimator = self.estimator(&data)?;
        // The chain would carry its set all the way to a stray time tag.
        let has_stray = main_stretch(&estimator.all.epochs).len() < data.observations.len();
        let first = weighted.first().filter(|_| self.wants_chain(&data) && !has_stray);
        let (chain, from_chain) =
            first.and_then(|first| chain::run(&estimator, first, self.chain != Chain::Always)).unwrap_or_default();
        let guesses: Vec<_> =
            self.guess.into_iter().chain(guesser.guesses(&data.observations)).chain(from_chain).collect();
        let Orbits { best, others } = search::orbits(&estimator, &data.tracks, &guesses, self.scope)?;
        let estimate = best.confirm(&estimator, best.estimate.used.clone()).and_then(|fit| settle(&estimator, fit));
        let outcome = estimate.and_then(|estimate| self.finish(&estimator, &data, estimate, &others));
        // Only on the way to another epoch can the object itself come down.
        let is_own = self.epoch.is_some() || !self.dynamics.orbits_earth();
        let mut fitted =
            outcome.map_err(|cause| if is_own { cause } else { cause.unless_of_a_trial(IodError::Undetermined) })?;
        let mut doubts: Vec<_> = tracks.iter().flat_map(Track::doubts).collect();
        doubts.dedup_by_key(|doubt| std::mem::discriminant(doubt));
        fitted.warnings.splice(0..0, doubts.into_iter().take(4));
        Ok(Fitted { chain, ..fitted })
    }

    fn wants_chain(&self, data: &Data<O>) -> bool {
        let is_cheap = data.observations.len() <= CHEAP_CHAIN;
        self.dynamics.orbits_earth()
            && data.tracks.iter().any(|&track| track > 0)
            && (self.chain == Chain::Always || (self.chain == Chain::WhenCheap && is_cheap))
    }

    /// The orbits near one that is known to fit, with other counts of revolutions.
    pub(crate) fn orbits_near(
        &self,
        estimator: &Estimator<D, O>,
        data: &Data<O>,
        known: Guess,
    ) -> Result<Orbits, IodError> {
        search::orbits(estimator, &data.tracks, &[known], Scope { is_near: true, may_reject: false, ..self.scope })
    }

    pub(crate) fn estimator<'a>(&'a self, data: &Data<'a, O>) -> Result<Estimator<'a, D, O>, IodError> {
        let start = data.observations.first().map_or(Epoch::J2000, |observation| observation.epoch);
        let all = Problem::new(&self.dynamics, start, data.observations.iter().copied());
        all.validate()?;
        all.require_enough()?;
        Ok(Estimator::new(all, &self.parameters, &self.biases))
    }

    /// From a least-squares orbit of the inliers to the result that was asked for.
    pub(crate) fn finish(
        &self,
        estimator: &Estimator<D, O>,
        data: &Data<O>,
        inliers: Estimate,
        others: &Others,
    ) -> Result<Fitted, IodError> {
        let (epochs, main) = (&estimator.all.epochs, main_stretch(&estimator.all.epochs));
        let stray = (0..epochs.len()).find(|k| !main.contains(k) && inliers.used.binary_search(k).is_err());
        let first = if self.prune && stray.is_some() { epochs[main.start] } else { estimator.all.epoch };
        let (epoch, everything) = (self.epoch.unwrap_or(first), (0..epochs.len()).collect::<Vec<_>>());
        let used = if self.prune { inliers.used.clone() } else { everything.clone() };
        // An absolute loss shrugs off outliers, so its uncertainty is still that of the inliers.
        let basis = if self.loss == Loss::Squares { used.clone() } else { inliers.used.clone() };
        let squares = if basis == inliers.used {
            estimator.moved(inliers, epoch)?
        } else {
            estimator.moved(estimator.fit(basis, &inliers.start(), Settings::FINE)?, epoch)?
        };
        let (best, widening) = match self.loss {
            Loss::Squares => (squares.start(), 1.0),
            Loss::Absolute => (lsar::minimise(estimator, &used, squares.start())?, lsar::SIGMA_FACTOR),
        };

        let root = squares.minimum.linear.covariance_root().ok_or(IodError::Undetermined)? * widening;
        let surrogate = estimator.surrogate_at(&squares);
        let (envelope, of_region) = match &surrogate {
            Some(surrogate) => {
                estimator.through(surrogate, |cheap| Envelope::new(cheap, &squares, &root, widening, ENVELOPE_LIMITS))
            }
            None => Envelope::new(estimator, &squares, &root, widening, ENVELOPE_LIMITS),
        }?;
        let values = match self.loss {
            Loss::Squares => estimator.residuals_of(&squares)?,
            Loss::Absolute => estimator.residuals_everywhere(&best, &used)?,
        };
        let residuals = self.residuals(estimator, data, values.as_slice(), &used);
        let (mut bounds, mut elements) = (envelope.bounds(&best.state), envelope.elements(&best.state));
        // Where the polynomials lose the valley of a short arc, its admissible region holds the rest.
        let (admissible, problem) = (Admissible::default(), estimator.problem(&squares.used, epoch));
        let is_lost = of_region.is_some() && self.biases.is_empty() && problem.epochs.first() == Some(&epoch);
        if let Some((wider, of_elements)) = is_lost.then(|| admissible.bounds(&problem, &best.state).ok()).flatten() {
            bounds = std::array::from_fn(|k| bounds[k].hull(wider[k]));
            elements = elements.hull(&of_elements);
        }
        let (rivals, of_rivals) = Rival::list(estimator, others, (&best.state, epoch), || bounds);
        let kept = || residuals.iter().filter(|residual| !residual.is_outlier);
        let outliers: Vec<_> =
            everything.iter().filter(|k| used.binary_search(k).is_err()).map(|&k| data.observations[k].epoch).collect();
        let (rejected, total) = (everything.len() - squares.used.len(), everything.len());
        let warnings = [
            residual_warning(&estimator.all.subset(squares.used.iter().copied()), &squares.minimum.linear),
            stray.map(|k| Warning::StrayTime(epochs[k])),
            (3 * rejected > total).then_some(Warning::ManyOutliers { rejected, total }),
            (!squares.minimum.converged).then_some(Warning::NotConverged),
            orbit_warning(&best.state).filter(|_| self.dynamics.orbits_earth()),
            surrogate.and_then(|surrogate| estimator.doubt_of(&surrogate, &squares)),
            of_region,
        ];
        Ok(Fitted {
            epoch,
            state: best.state,
            covariance: (root.rows(0, 6) * root.rows(0, 6).transpose()).fixed_view::<6, 6>(0, 0).into(),
            bounds,
            rivals,
            elements,
            parameters: estimator.report(&best, &root),
            rms: (kept().map(|residual| residual.sigmas.powi(2)).sum::<f64>() / kept().count() as f64).sqrt(),
            residuals,
            outliers,
            chain: Vec::new(),
            slice: self.slice.then(|| slice::trace(estimator, &squares)).flatten(),
            warnings: of_rivals.into_iter().chain(warnings.into_iter().flatten()).collect(),
            envelope,
        })
    }

    fn residuals(&self, estimator: &Estimator<D, O>, data: &Data<O>, values: &[f64], used: &[usize]) -> Vec<Residual> {
        let rows = estimator.all.measurements().zip(values.iter().zip(&estimator.all.weights));
        let residual =
            |((k, measurement), (&sigmas, weight)): ((usize, &crate::observe::Measurement), (&f64, &f64))| Residual {
                track: data.tracks[k],
                epoch: data.observations[k].epoch,
                quantity: measurement.quantity,
                value: -sigmas / weight,
                sigmas: -sigmas,
                is_outlier: used.binary_search(&k).is_err(),
            };
        rows.map(residual).collect()
    }
}

/// The observations of some tracks in time order, and the index of each one's track.
pub(crate) struct Data<'a, O> {
    pub observations: Vec<&'a Observation<O>>,
    pub tracks: Vec<usize>,
}

impl<'a, O> Data<'a, O> {
    pub fn new(tracks: impl Iterator<Item = &'a Track<O>>) -> Self {
        let mut all: Vec<_> = tracks
            .enumerate()
            .flat_map(|(index, track)| track.observations().iter().map(move |o| (o, index)))
            .collect();
        all.sort_by_key(|(observation, _)| observation.epoch);
        let (observations, tracks) = all.into_iter().unzip();
        Self { observations, tracks }
    }
}
