//! Passes with a known truth, and how an answer is scored against it.

use nalgebra::{Matrix6, Vector6};

use crate::Runner;
use crate::astro::constants::{EARTH_RADIUS, MU_EARTH};
use crate::astro::{Coordinates, State, wrap_near};
use crate::dynamics::Dynamics;
use crate::estimate::{Problem, as_vector};
use crate::iod::{Iod, OrbitSet};
use crate::observe::{AnyTrack, Noise, Observer, Track};
use crate::split::Splitter;
use crate::taylor::{Shape, Supported};

/// A track without noise, and the true state at its first time tag.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SimulatedPass<O> {
    /// The true state.
    pub truth: State,
    /// What the sensor would read, with the sigmas that it states.
    pub track: Track<O>,
}

/// How good one answer is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// The error of the state, with positions over the Earth's radius and velocities over the circular speed there
    /// (Fossà, Losacco and Armellin, *Perturbed initial orbit determination*, Eq. 99).
    pub error: f64,
    /// The magnitude of the error in each [Keplerian](Coordinates::Keplerian) element.
    pub element_errors: [f64; 6],
    /// The share of the state's six components that are within the bounds. NaN for a bare state,
    /// as are the two below.
    pub inside: f64,
    /// Half the width of each element's bounds.
    pub element_bounds: [f64; 6],
    /// The number of domains.
    pub domains: f64,
}

fn scales() -> Vector6<f64> {
    Vector6::from_fn(|k, _| if k < 3 { EARTH_RADIUS } else { (MU_EARTH / EARTH_RADIUS).sqrt() })
}

impl<O: Observer + Clone> SimulatedPass<O> {
    /// A pass with its truth.
    pub fn new(truth: State, track: Track<O>) -> Self {
        Self { truth, track }
    }

    /// The length of the track, in orbital periods.
    pub fn arc(&self) -> f64 {
        self.truth.period().map_or(0.0, |period| self.track.duration() / period)
    }

    /// The least covariance that any unbiased method can have, at the stated sigmas.
    pub fn least_covariance(&self, dynamics: &impl Dynamics) -> Option<Matrix6<f64>> {
        let track: AnyTrack = self.track.erased();
        let root = Problem::of_track(dynamics, &track).ok()?.linearise_at(&self.truth).ok()?.covariance_root()?;
        Some((&root * root.transpose()).fixed_view::<6, 6>(0, 0).into())
    }

    /// The Cramér-Rao bound on the root mean square of [`Score::error`].
    pub fn cramer_rao(&self, dynamics: &impl Dynamics) -> Option<f64> {
        Some(self.least_covariance(dynamics)?.diagonal().component_div(&scales().map(|x| x * x)).sum().sqrt())
    }

    /// Scores a bare state at the first time tag.
    pub fn score_state(&self, state: &State) -> Score {
        let (found, truth) = (Coordinates::Keplerian.of(state), Coordinates::Keplerian.of(&self.truth));
        let element_errors =
            std::array::from_fn(|k| (if k < 3 { found[k] } else { wrap_near(found[k], truth[k]) } - truth[k]).abs());
        let error = (as_vector(state) - as_vector(&self.truth)).component_div(&scales()).norm();
        Score { error, element_errors, inside: f64::NAN, element_bounds: [f64::NAN; 6], domains: f64::NAN }
    }

    /// Scores an orbit set.
    pub fn score<const ORDER: usize>(&self, set: &OrbitSet<ORDER>) -> Score
    where
        Shape<ORDER, 6>: Supported,
    {
        let inside =
            set.bounds().iter().zip(self.truth.to_array()).filter(|(bounds, truth)| bounds.contains(*truth)).count()
                as f64
                / 6.0;
        let element_bounds = set.elements().keplerian().map(|element| (element.bounds.width() / 2.0).min(f64::MAX));
        Score {
            inside,
            element_bounds,
            domains: set.manifold().patches().len() as f64,
            ..self.score_state(set.nominal())
        }
    }

    /// Adds noise of `factor` times the sigmas, solves, and scores; `None` if no orbit was found.
    pub fn trial<D: Dynamics, S: Splitter, const ORDER: usize>(
        &self,
        iod: &Iod<D, S, ORDER>,
        factor: f64,
        noise: &mut Noise,
    ) -> Option<Score>
    where
        Shape<ORDER, 6>: Supported,
    {
        iod.solve(&self.track.with_noise(factor, noise)).ok().map(|solution| self.score(&solution.set))
    }
}

/// One trial on each of many passes, for any dynamics, sensor and splitter.
///
/// ```
/// use orbitset::Serial;
/// use orbitset::prelude::*;
/// use orbitset::study::{Campaign, SimulatedPass};
///
/// # let start: Epoch = "2022-01-23T00:00:00Z".parse()?;
/// # let truth = State::from([-3300.0, 4400.0, 4650.0, 3.5, -3.4, 5.65]);
/// # let radar = GroundSensor::new(Site::geodetic(44.07, 5.53, 180.0));
/// # let sigmas = [(Quantity::Azimuth, 3e-4), (Quantity::Elevation, 3e-4), (Quantity::Range, 0.02)];
/// # let instants: Vec<_> = (0..25).map(|k| start + 5.0 * f64::from(k)).collect();
/// # let track = Track::simulate(&Kepler, &truth, start, &radar, &instants, &sigmas)?;
/// // `track` is a radar's noise-free pass of `truth`, as in the example of `Iod`.
/// let passes = [SimulatedPass::new(truth, track)];
/// let error = |factor| {
///     let scores = Campaign::new(&passes).noise_factor(factor).run(&Serial, &Iod::new(Kepler));
///     scores[0].as_ref().unwrap().error
/// };
///
/// // One seed draws the same noise, so half as much gives half the error.
/// assert!((error(0.5) / error(1.0) - 0.5).abs() < 0.01);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Campaign<'a, O> {
    passes: &'a [SimulatedPass<O>],
    factor: f64,
    seed: u64,
}

impl<'a, O: Observer + Clone> Campaign<'a, O> {
    /// At the stated sigmas, with seed 1.
    pub fn new(passes: &'a [SimulatedPass<O>]) -> Self {
        Self { passes, factor: 1.0, seed: 1 }
    }

    /// With the sigmas and the noise multiplied by this.
    #[must_use]
    pub fn noise_factor(self, factor: f64) -> Self {
        Self { factor, ..self }
    }

    /// With another seed. Methods that are run under one seed see the same noise.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The score on each pass, in order.
    pub fn run<D: Dynamics, S: Splitter, const ORDER: usize>(
        &self,
        runner: &impl Runner,
        iod: &Iod<D, S, ORDER>,
    ) -> Vec<Option<Score>>
    where
        Shape<ORDER, 6>: Supported,
    {
        runner.map(self.passes.len(), |k| {
            self.passes[k].trial(iod, self.factor, &mut Noise::seeded(self.seed).stream(k as u64))
        })
    }
}
