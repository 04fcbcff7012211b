//! An orbit set as a few samples, which the J2 theory carries to a track at little cost.

use std::f64::consts::TAU;

use nalgebra::{Matrix6, Vector6};

use super::filter::{Filter, LEASE, Ring};
use super::offsets::{Offsets, Sample};
use crate::astro::constants::{DAY, SHORTEST_PERIOD};
use crate::astro::{Coordinates, Epoch, State};
use crate::dynamics::{Dynamics, J2};
use crate::observe::Observer;

/// The set reaches this many times farther than the farthest of its samples.
const BEYOND: f64 = 2.5;
/// What the J2 theory lacks, rad in a day: along the path, which drag moves with the square of the time, and across it.
const DRIFT: [f64; 2] = [1e-2, 2e-3];
/// The least sigma of an element, so that process noise and the forces' errors have room.
const FLOOR: f64 = 1e-5;

pub(crate) struct Cloud {
    pub epoch: Epoch,
    pub nominal: State,
    pub samples: Vec<State>,
}

impl Cloud {
    /// Enough to know a set's size to a quarter.
    pub const SAMPLES: usize = 24;

    /// The nominal state at an instant, and each sample's elements less its own.
    fn at(&self, at: Epoch) -> Option<(State, Vec<Vector6<f64>>)> {
        let carry = |state: &State| J2::default().propagate(state, self.epoch, at).ok();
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
        let ring = self.at(filter.epoch).and_then(|(nominal, apart)| {
            let most = |size: &dyn Fn(&Vector6<f64>) -> f64| BEYOND * apart.iter().map(size).fold(0.0, f64::max);
            let (days, period) = ((filter.epoch - self.epoch).abs() / DAY, nominal.period()?);
            let along = most(&|own| own[5].abs()) + DRIFT[0] * days * (1.0 + days * SHORTEST_PERIOD / period);
            let across = most(&|own| 2.0 * own.rows(1, 4).norm() + own[0].abs() * period / TAU) + DRIFT[1] * days;
            Ring::new(nominal, filter.epoch, [along, across], LEASE.0)
        });
        ring.is_none_or(|ring| filter.admits(&ring))
    }

    /// A track against the nominal orbit under some dynamics, with the samples' spread.
    pub fn offsets(&self, dynamics: &impl Dynamics, sample: &Sample) -> Option<Offsets> {
        let mut states = vec![self.nominal; sample.epochs().len()];
        dynamics.trajectory(&self.nominal, self.epoch, sample.epochs(), &mut |k, state| states[k] = *state).ok()?;
        let (nominal, apart) = self.at(sample.epoch)?;
        let spread = apart.iter().map(|own| own * own.transpose()).sum::<Matrix6<f64>>() / apart.len() as f64;
        let mut floors = Vector6::repeat(FLOOR * FLOOR);
        floors[0] *= (TAU / nominal.period()?).powi(2);
        sample.offsets(&states, &(spread + Matrix6::from_diagonal(&floors)).cholesky()?.unpack())
    }
}
