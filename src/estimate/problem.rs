//! A least-squares problem: blocks of residuals, and the dynamics that reach them from one state.
//!
//! Each observation is a block, with a row for each measurement. A prior on the orbit is one more, the last.

use std::ops::Range;

use smallvec::SmallVec;

use super::error::IodError;
use super::pole::PolarDirection;
use super::prior::PriorBlock;
use super::sampling::{main_stretch, spread};
use super::term::Kind;
use crate::astro::{CentralBody, Coordinates, Epoch, State};
use crate::dynamics::{AnyDynamics, Dynamics, MeanChart, body_of};
use crate::observe::{AnyObservation, AnyTrack, Measurement, Observation, Observer, Quantity};
use crate::taylor::{Real, Standard};

/// Arc length, in revolutions, beyond which a fit uses equinoctial elements: an error in the period then makes the
/// residuals nonlinear in the Cartesian state.
const LONG_ARC: f64 = 0.4;
/// Arc length, in revolutions, beyond which a fit uses a surrogate. On shorter arcs integration is cheap, and a fit
/// converges on approximate derivatives.
const MANY_REVOLUTIONS: f64 = 4.0;

/// The direct effect of a fit's parameters on one block of residuals, as opposed to their effect through the orbit.
#[derive(Clone, Default)]
pub(super) struct Adjustment {
    /// Clock offset, s: the time tag less the true time of the measurement.
    pub lag: f64,
    /// Added to the constants of its sensor.
    pub constants: Vec<f64>,
    /// Added to its residuals, in sigmas.
    pub shifts: SmallVec<[f64; 4]>,
    /// Added to the mean elements that the dynamics give it.
    pub departure: Option<(MeanChart, [f64; 6])>,
}

/// Observations, dynamics and an optional prior. Residuals can be evaluated in the [erased
/// scalars](crate::taylor::pick) and in `H`.
#[derive(Clone)]
pub(crate) struct Problem<'a, H: Real = Standard> {
    pub dynamics: AnyDynamics<'a, H>,
    /// The epoch of the state that is solved for.
    pub epoch: Epoch,
    /// In time order.
    pub observations: Vec<&'a AnyObservation<'a, H>>,
    /// Their time tags.
    pub epochs: Vec<Epoch>,
    /// One over the sigma of each measurement.
    pub weights: Vec<f64>,
    /// The first row of each observation, and then that of the prior.
    starts: Vec<usize>,
    /// The prior, and the sorted epochs of all blocks including it.
    prior: Option<(&'a PriorBlock<'a>, Vec<Epoch>)>,
    /// One for each block, or empty if no block is adjusted.
    pub(super) adjustments: Vec<Adjustment>,
}

/// Whether a measurement is an angle of a [`PolarDirection`], and so has its residual in the tangent plane.
fn is_polar<O>(observation: &Observation<O>, measurement: &Measurement) -> bool {
    PolarDirection::of(observation).is_some_and(|polar| polar.pair.contains(&measurement.quantity))
}

/// For a longitude, the cosine of its latitude; else 1.
fn foreshortening<O>(observation: &Observation<O>, measurement: &Measurement) -> f64 {
    let pair = Quantity::PAIRS.iter().find(|pair| pair[0] == measurement.quantity);
    pair.and_then(|pair| observation.get(pair[1])).map_or(1.0, |latitude| latitude.value.cos().abs())
}

impl<'a, H: Real> Problem<'a, H> {
    /// A missing or bad sigma gives a weight of NaN, which [`validate`](Self::validate) reports.
    pub fn new(
        dynamics: impl Into<AnyDynamics<'a, H>>,
        epoch: Epoch,
        observations: impl IntoIterator<Item = &'a AnyObservation<'a, H>>,
    ) -> Self {
        Self::of_list(dynamics.into(), epoch, observations.into_iter().collect())
    }

    fn of_list(dynamics: AnyDynamics<'a, H>, epoch: Epoch, observations: Vec<&'a AnyObservation<'a, H>>) -> Self {
        let (mut starts, mut weights) = (vec![0], Vec::with_capacity(3 * observations.len()));
        starts.extend(observations.iter().map(|observation| {
            let polar = PolarDirection::of(observation);
            let weight = |m: &Measurement| {
                let on_sky = polar.filter(|polar| polar.pair.contains(&m.quantity)).map(|polar| polar.sigma);
                m.sigma().filter(|&own| own > 0.0).map_or(f64::NAN, |own| on_sky.unwrap_or(own).recip())
            };
            weights.extend(observation.measurements().iter().map(weight));
            weights.len()
        }));
        let epochs = observations.iter().map(|o| o.epoch).collect();
        Self { dynamics, epoch, epochs, observations, starts, weights, prior: None, adjustments: Vec::new() }
    }

    /// The problem at the first time tag. Fails unless the measurements are valid, and enough for an orbit.
    pub fn checked(
        dynamics: impl Into<AnyDynamics<'a, H>>,
        observations: impl IntoIterator<Item = &'a AnyObservation<'a, H>>,
    ) -> Result<Self, IodError> {
        let problem = Self::new(dynamics, Epoch::J2000, observations);
        problem.validate()?;
        problem.require_enough()?;
        Ok(Self { epoch: problem.epochs[0], ..problem })
    }

    /// As [`checked`](Self::checked), for a track.
    pub fn of_track(dynamics: impl Into<AnyDynamics<'a, H>>, track: &'a AnyTrack<'a, H>) -> Result<Self, IodError> {
        Self::checked(dynamics, track.observations())
    }

    /// Fails at the first measurement without a finite value and a positive sigma.
    pub fn validate(&self) -> Result<(), IodError> {
        let is_sound = |m: &Measurement, weight: f64| m.value.is_finite() && weight > 0.0 && weight.is_finite();
        match self.measurements().zip(&self.weights).find(|&((_, m), &weight)| !is_sound(m, weight)) {
            Some(((k, m), _)) => Err(IodError::BadMeasurement { epoch: self.epochs[k], quantity: m.quantity }),
            None => Ok(()),
        }
    }

    /// Fails unless there is a prior, or six measurements at two instants or more.
    pub fn require_enough(&self) -> Result<(), IodError> {
        let (measurements, instants) = (self.rows(), self.epochs.chunk_by(|a, b| a == b).count());
        let is_enough = self.prior.is_some() || (measurements >= 6 && instants >= 2);
        if is_enough { Ok(()) } else { Err(IodError::TooFewData { measurements, instants }) }
    }

    /// Replaces the prior, or removes it.
    pub fn with_prior(self, prior: Option<&'a PriorBlock<'a>>) -> Self {
        let with_epochs = |prior: &'a PriorBlock| {
            let (before, after) = self.epochs.split_at(self.epochs.partition_point(|&own| own < prior.epoch));
            (prior, [before, &[prior.epoch], after].concat())
        };
        Self { prior: prior.map(with_epochs), ..self }
    }

    pub fn prior(&self) -> Option<&'a PriorBlock<'a>> {
        self.prior.as_ref().map(|(prior, _)| *prior)
    }

    /// The epochs of all the blocks, in time order.
    pub fn instants(&self) -> &[Epoch] {
        self.prior.as_ref().map_or(&self.epochs, |(_, all)| all)
    }

    /// The observations within the [`main_stretch`] of all the blocks' epochs. A prior is never taken for a stray.
    pub fn main_stretch(&self) -> Range<usize> {
        let main = &self.instants()[main_stretch(self.instants())];
        match main {
            [first, .., last] if self.prior().is_none_or(|prior| (first..=last).contains(&&prior.epoch)) => {
                self.epochs.partition_point(|own| own < first)..self.epochs.partition_point(|own| own <= last)
            }
            _ => 0..self.epochs.len(),
        }
    }

    /// The index of the block at an index into [`instants`](Self::instants). The prior's block is the last, whatever
    /// its epoch.
    pub(super) fn block_at(&self, instant: usize) -> usize {
        match self.prior() {
            Some(prior) if self.instants()[instant] >= prior.epoch => {
                let is_later = instant > 0 && self.epochs[instant - 1] >= prior.epoch;
                if is_later { instant - 1 } else { self.epochs.len() }
            }
            _ => instant,
        }
    }

    /// The time tag of a block, or the prior's epoch.
    pub(super) fn epoch_of(&self, block: usize) -> Epoch {
        self.epochs.get(block).copied().or(self.prior().map(|prior| prior.epoch)).unwrap_or(self.epoch)
    }

    /// The number of residuals, with those of a prior.
    pub fn rows(&self) -> usize {
        self.weights.len() + self.prior().map_or(0, |prior| prior.by_chart.nrows())
    }

    pub fn rows_of(&self, block: usize) -> Range<usize> {
        self.starts[block]..self.starts.get(block + 1).map_or_else(|| self.rows(), |&next| next)
    }

    /// Each row's measurement, with the index of its observation. A prior's rows follow these.
    pub fn measurements(&self) -> impl Iterator<Item = (usize, &'a Measurement)> + '_ {
        self.observations.iter().enumerate().flat_map(|(k, o)| o.measurements().iter().map(move |m| (k, m)))
    }

    /// The longest time from the epoch to any block, s.
    pub fn reach(&self) -> f64 {
        self.instants().iter().fold(0.0, |most, &epoch| (epoch - self.epoch).abs().max(most))
    }

    /// The time from the earliest block to the latest, s.
    pub fn span(&self) -> f64 {
        self.instants().first().zip(self.instants().last()).map_or(0.0, |(&first, &last)| last - first)
    }

    /// The same blocks under other dynamics.
    pub fn under(&self, dynamics: impl Into<AnyDynamics<'a, H>>) -> Self {
        Self { dynamics: dynamics.into(), ..self.clone() }
    }

    /// The same blocks, from a state at another epoch.
    pub fn at(self, epoch: Epoch) -> Self {
        Self { epoch, ..self }
    }

    /// The problem of the observations with these ascending indices, and any prior.
    pub fn subset(&self, indices: impl IntoIterator<Item = usize>) -> Self {
        self.subset_of(&indices.into_iter().collect::<Vec<_>>())
    }

    fn subset_of(&self, indices: &[usize]) -> Self {
        let (mut starts, mut weights) = (vec![0], Vec::with_capacity(3 * indices.len()));
        starts.extend(indices.iter().map(|&k| {
            weights.extend_from_slice(&self.weights[self.rows_of(k)]);
            weights.len()
        }));
        let blocks = indices.iter().copied().chain([self.epochs.len()]);
        let subset = Self {
            observations: indices.iter().map(|&k| self.observations[k]).collect(),
            epochs: indices.iter().map(|&k| self.epochs[k]).collect(),
            adjustments: blocks.filter_map(|k| self.adjustments.get(k)).cloned().collect(),
            starts,
            weights,
            prior: None,
            ..*self
        };
        subset.with_prior(self.prior())
    }

    /// At most `count` observations of each combination of quantities, spread evenly from the first to the last.
    pub fn thinned(&self, count: usize) -> Self {
        self.subset(self.thin(0..self.observations.len(), count))
    }

    /// The indices that [`thinned`](Self::thinned) would keep among `indices`.
    pub fn thin(&self, indices: impl IntoIterator<Item = usize>, count: usize) -> Vec<usize> {
        let quantities = |k: usize| self.observations[k].measurements().iter().map(|m| m.quantity);
        let mut groups: Vec<Vec<usize>> = Vec::new();
        for k in indices {
            match groups.iter_mut().find(|group| quantities(group[0]).eq(quantities(k))) {
                Some(group) => group.push(k),
                None => groups.push(vec![k]),
            }
        }
        let mut kept: Vec<_> = groups.iter().flat_map(|group| spread(group.len(), count).map(|k| group[k])).collect();
        kept.sort_unstable();
        kept
    }

    /// Multiplies each longitude's weight by the cosine of its latitude, so that it counts as an angle on the sky. With
    /// its stated sigma, an azimuth near the zenith constrains the orbit so sharply that a rough guess would be
    /// trapped.
    pub fn on_sky(mut self) -> Self {
        for (k, observation) in self.observations.iter().enumerate() {
            for (m, weight) in observation.measurements().iter().zip(&mut self.weights[self.starts[k]..]) {
                *weight *= if is_polar(observation, m) { 1.0 } else { foreshortening(observation, m) };
            }
        }
        self
    }

    /// Widens the sigma of each one-way frequency by the offset that its transmitter may have, for a rough fit that does
    /// not estimate that.
    pub fn untuned(mut self) -> Self {
        let carrier = |(k, m): (usize, &Measurement)| {
            self.observations[k].observer.carrier().filter(|_| m.quantity == Quantity::Frequency)
        };
        let carriers: Vec<_> = self.measurements().map(carrier).collect();
        for (weight, hz) in self.weights.iter_mut().zip(carriers).filter_map(|(weight, hz)| Some((weight, hz?))) {
            *weight = weight.recip().hypot(hz * Kind::Offset.sigma()).recip();
        }
        self
    }

    /// The partial of each residual of an observation by a bias in `quantity`.
    pub(super) fn bias_slopes(&self, observation: usize, quantity: Quantity) -> impl Iterator<Item = f64> {
        let (own, weights) = (self.observations[observation], &self.weights[self.rows_of(observation)]);
        own.measurements().iter().zip(weights).map(move |(m, &weight)| match m.quantity == quantity {
            // An oscillator's error is shifted with its signal.
            true if quantity == Quantity::Frequency => weight * own.observer.carrier().map_or(1.0, |hz| m.value / hz),
            true if is_polar(own, m) => weight * foreshortening(own, m),
            is_biased => weight * f64::from(is_biased),
        })
    }

    pub(super) fn adjustment_of(&mut self, block: usize) -> &mut Adjustment {
        self.adjustments.resize_with(self.starts.len(), Adjustment::default);
        &mut self.adjustments[block]
    }

    /// Adds to the residuals of one block, in sigmas.
    pub fn shift(&mut self, block: usize, sigmas: impl IntoIterator<Item = f64>) {
        self.adjustment_of(block).shift(sigmas);
    }

    /// The coordinates in which the residuals are most nearly linear: Cartesian over a short arc,
    /// and equinoctial once the error in the period has had time to grow.
    pub fn coordinates(&self, near: &State) -> Coordinates {
        let is_long = |body: &CentralBody| body.period(near).is_some_and(|period| self.reach() > LONG_ARC * period);
        body_of(&self.dynamics).filter(is_long).map_or(Coordinates::Cartesian, |body| Coordinates::about(body, near))
    }

    /// Whether an Earth orbit makes so many revolutions that a surrogate should replace the dynamics.
    pub fn spans_many_revolutions(&self, near: &State) -> bool {
        self.dynamics.orbits_earth() && near.period().is_some_and(|period| self.reach() > MANY_REVOLUTIONS * period)
    }
}

impl Adjustment {
    pub fn shift(&mut self, sigmas: impl IntoIterator<Item = f64>) {
        for (row, more) in sigmas.into_iter().enumerate() {
            self.shifts.resize(self.shifts.len().max(row + 1), 0.0);
            self.shifts[row] += more;
        }
    }
}
