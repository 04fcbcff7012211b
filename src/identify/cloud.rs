//! An orbit set as a few samples, which the stand-in carries to a track at little cost.

use std::f64::consts::TAU;

use nalgebra::{Matrix6, Vector6};

use super::filter::Filter;
use super::offsets::{Offsets, Prediction, TrackSample};
use super::tube::Tube;
use crate::astro::{Coordinates, Epoch, State};
use crate::dynamics::{Dynamics, StandIn};
use crate::estimate::GATE_SIGMAS;
use crate::observe::Observer;

/// The whole set is taken to reach this many times as far as its farthest sample.
const BEYOND: f64 = 2.5;
/// It is also given this share of its radius, since so few samples may miss a thin arm.
const ROOM: f64 = 0.025;
/// Floor on the sigma of each element (relative, for the mean motion), to allow for process noise and model error.
const FLOOR: f64 = 1e-5;

pub(crate) struct Cloud {
    pub stand_in: StandIn,
    pub epoch: Epoch,
    pub nominal: State,
    pub samples: Vec<State>,
}

impl Cloud {
    /// Enough samples to estimate a set's size to about 25 %.
    pub const SAMPLES: usize = 24;

    /// The nominal state at an instant, and each sample's alternate equinoctial elements less the nominal ones.
    fn at(&self, at: Epoch) -> Option<(State, Vec<Vector6<f64>>)> {
        let carry = |state: &State| self.stand_in.propagate(state, self.epoch, at).ok();
        let nominal = carry(&self.nominal)?;
        let coordinates = Coordinates::alternate_equinoctial(&nominal);
        let centre = coordinates.of(&nominal);
        let apart = |state: &State| {
            let own = Vector6::from(coordinates.near(coordinates.of(&carry(state)?), &centre)) - Vector6::from(centre);
            Some(own).filter(|own| own.norm().is_finite())
        };
        Some((nominal, self.samples.iter().map(apart).collect::<Option<_>>()?))
    }

    /// False only if no orbit of the set comes near a track.
    pub fn may_explain<O: Observer>(&self, filter: &Filter<O>) -> bool {
        let tube = self.at(filter.epoch).and_then(|(nominal, apart)| {
            let most = |size: &dyn Fn(&Vector6<f64>) -> f64| BEYOND * apart.iter().map(size).fold(0.0, f64::max);
            let (seconds, period) = (filter.epoch - self.epoch, nominal.period()?);
            let neglected = self.stand_in.neglected(&nominal).if_light();
            let along = most(&|own| own[5].abs()) + GATE_SIGMAS * neglected.phase(seconds);
            let across = most(&|own| 2.0 * own.rows(1, 4).norm() + own[0].abs() * period / TAU)
                + GATE_SIGMAS * neglected.shape(seconds);
            Tube::new(nominal, filter.epoch, [along, across + ROOM])
        });
        tube.is_none_or(|tube| filter.admits(&tube))
    }

    /// Fits the nominal orbit, propagated by `dynamics`, to a track, with the samples' covariance as the prior.
    pub fn offsets(&self, dynamics: &impl Dynamics, sample: &TrackSample) -> Option<Offsets> {
        sample.offsets(&self.prediction(dynamics, sample)?)
    }

    /// That orbit and that covariance.
    pub fn prediction(&self, dynamics: &impl Dynamics, sample: &TrackSample) -> Option<Prediction> {
        let mut states = vec![self.nominal; sample.epochs().len()];
        dynamics.trajectory(&self.nominal, self.epoch, sample.epochs(), &mut |k, state| states[k] = *state).ok()?;
        let (nominal, apart) = self.at(sample.epoch)?;
        let spread = apart.iter().map(|own| own * own.transpose()).sum::<Matrix6<f64>>() / apart.len() as f64;
        let mut floors = Vector6::repeat(FLOOR * FLOOR);
        floors[0] *= (TAU / nominal.period()?).powi(2);
        Some(Prediction { states, root: (spread + Matrix6::from_diagonal(&floors)).cholesky()?.unpack(), growth: 0.0 })
    }
}
